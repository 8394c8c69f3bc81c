"""Evaluating trials: in this process, in a pool, or on a cluster."""
