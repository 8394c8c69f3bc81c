"""What the population methods share."""
