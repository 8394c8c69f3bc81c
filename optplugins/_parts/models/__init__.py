"""Surrogate models of the outputs, and their minimization."""
