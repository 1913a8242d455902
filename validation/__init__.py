"""Checks of colliding discs against independent answers. docs/validation.md has the results."""
