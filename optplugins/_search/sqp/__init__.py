"""A gradient-based local search: sequential quadratic programming."""
