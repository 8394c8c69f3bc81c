"""`valley-fill`: all local minima, by Gaussian bumps on the known ones."""
