"""Measurements of optplugins. Run each from the checkout: `python -m benchmarks.NAME`."""
