"""The engine of colliding discs."""
