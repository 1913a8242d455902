"""Tables of positions, goals and commands."""
