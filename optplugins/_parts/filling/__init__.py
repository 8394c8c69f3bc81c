"""The parts of `valley-fill`."""
