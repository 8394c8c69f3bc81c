"""Warnings about what users easily get the wrong way round."""

import inspect
import warnings
from typing import Any

import numpy as np

_BOOLEANS = {bool, np.bool_}
_OURS = ("optplugins.", "optplugins_", "scipy.", "pymoo.", "nevergrad.")  # prefixes of modules


def has_booleans(values: Any) -> bool:
    """Whether any is True or False, which an array of numbers would no longer show."""
    if isinstance(values, list | tuple):
        kinds = set(map(type, values))
        is_nested = not kinds.isdisjoint((list, tuple, np.ndarray))
        return not kinds.isdisjoint(_BOOLEANS) or (is_nested and any(map(has_booleans, values[:9])))
    dtype = getattr(values, "dtype", None)
    return type(values) is bool or (dtype is not None and getattr(dtype, "kind", "") == "b")


def warn_of_booleans(what: str, remedy: str = "limit - x for x >= limit") -> None:
    warn_user(
        f"{what} holds True or False. True is read as 1, which means that the constraint is "
        f"violated, and False as 0, which means that it holds. Better give how far off it is, "
        f"such as {remedy}"
    )


def warn_user(message: str, category: type[Warning] = UserWarning) -> None:
    """At the first line outside this package, its adapters and their hosts."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_OURS):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
