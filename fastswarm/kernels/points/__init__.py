"""The engine of independent particles."""
