"""Differential evolution, for one objective and for several."""
