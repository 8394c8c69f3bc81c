"""The sampling rules of `rbf`."""
