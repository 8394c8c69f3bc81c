"""Test problems with known optima: `get(name)` returns one, and `NAMES` lists them."""

from optplugins.problems._catalog import NAMES, get
from optplugins.problems._problem import Problem

__all__ = ["NAMES", "Problem", "get"]
