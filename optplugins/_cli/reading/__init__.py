"""From what a solver wrote to numbers, or to the reason why there are none."""
