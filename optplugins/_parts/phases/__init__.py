"""The searches among which `auto` shares its evaluations."""
