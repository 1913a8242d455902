"""The inner loops of planners and controllers."""
