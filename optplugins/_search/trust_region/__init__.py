"""A derivative-free local search on surrogates."""
