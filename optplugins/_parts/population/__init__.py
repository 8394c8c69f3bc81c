"""The parts of `pso`, `arpso`, `de` and `alpha-pso`."""
