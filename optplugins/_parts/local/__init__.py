"""The local search on difference gradients, or on a model's own."""
