"""The local search on surrogates, shared by `auto` and `rbf`."""
