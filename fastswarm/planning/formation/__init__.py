"""Plans for any number of robots."""
