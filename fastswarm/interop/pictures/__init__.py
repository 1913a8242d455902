"""Shapes from pictures."""
