"""Plans for two robots."""
