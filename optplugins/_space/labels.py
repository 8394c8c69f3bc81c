"""Data with labels: pandas' Series and DataFrames, structured arrays, named tuples.

They are recognized by what they offer, so pandas is never imported.
"""

from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np

from optplugins._numerics.messages import some


def is_table(given: Any) -> bool:
    """Whether labelled data has several rows, or could have."""
    return hasattr(given, "columns") or (isinstance(given, np.ndarray) and given.ndim > 0)


def labels_of(given: Any) -> list[Any] | None:
    """None for data without labels, as which pandas' default of whole numbers counts too."""
    if isinstance(given, np.ndarray | np.void):
        labels = given.dtype.names
    elif isinstance(given, list | tuple):
        labels = getattr(given, "_fields", None)
    elif hasattr(given, "columns"):
        labels = given.columns
    else:
        labels = given.index if hasattr(given, "to_numpy") and hasattr(given, "index") else None
    has_text = labels is not None and any(isinstance(label, str) for label in labels)
    return list(labels) if labels is not None and has_text else None


def columns_of(name: str, given: Any, labels: list[Any], wanted: Collection[str]) -> dict[str, Any]:
    """The values under each of the `wanted` labels, as lists with one entry per row."""
    counts = Counter(labels)
    if missing := [label for label in wanted if not counts[label]]:
        raise ValueError(
            f"{name} is matched by its labels, and lacks {some(missing)}; it has {some(labels)}. "
            "To match by position, pass a plain array"
        )
    if repeated := [label for label in wanted if counts[label] > 1]:
        raise ValueError(f"{name} has the label {some(repeated)} more than once")
    if is_table(given):
        return {label: np.ravel(given[label]).tolist() for label in wanted}
    if isinstance(given, tuple):
        return {label: [getattr(given, label)] for label in wanted}
    return {label: [given[label]] for label in wanted}
