"""`grta`: generalized random tunneling."""
