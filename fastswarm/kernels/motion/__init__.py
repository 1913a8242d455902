"""One particle against the walls."""
