"""`auto`: a portfolio of searches, and the rule that shares evaluations among them."""
