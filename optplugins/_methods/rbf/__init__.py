"""`rbf`: a radial basis function surrogate, searched by tunneling."""
