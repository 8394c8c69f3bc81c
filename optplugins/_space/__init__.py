"""The variables, their map to the unit cube, and their neighbouring levels."""
