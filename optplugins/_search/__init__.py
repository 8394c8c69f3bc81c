"""Searches that several methods share, and the means to combine them."""
