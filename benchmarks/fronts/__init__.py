"""Several objectives: the share of the best hypervolume that a solver reaches."""
