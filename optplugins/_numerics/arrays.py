"""Array types, and the one place where users' numbers become arrays."""

from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from optplugins._numerics.messages import brief

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]


def as_floats(name: str, value: Any) -> Floats:
    """Copy `value` to float64, refusing what numpy would quietly misread (text, None, complex)."""
    if (array := _converted(value)) is not None:
        return array
    where = f"got {brief(value)}"
    if isinstance(value, list | tuple) or (hasattr(value, "__array__") and np.ndim(value)):
        rows = list(value if isinstance(value, list | tuple) else np.asarray(value))
        shapes = [getattr(_converted(row), "shape", None) for row in rows]
        usual = max(set(shapes) - {None}, key=shapes.count, default=())
        if len(rows) > 1 and (odd := [i for i, shape in enumerate(shapes) if shape != usual]):
            where = f"but row {odd[0]} is {brief(rows[odd[0]])}"
    raise ValueError(f"{name} must be real numbers in a regular shape, {where}")


def _converted(value: Any) -> Floats | None:
    if isinstance(value, np.ma.MaskedArray):
        value = np.ma.filled(value.astype(float), np.nan)
    try:
        array = np.array(value)
        if array.dtype.kind in "fiub":
            return array.astype(np.float64, copy=False)
        if array.dtype.kind == "O" and not any(isinstance(item, str) for item in array.flat):
            return np.array([float(item) for item in array.flat]).reshape(array.shape)
    except (TypeError, ValueError):
        pass
    return None


def row_keys(rows: Floats) -> list[bytes]:
    """The bytes of each row: exact, hashable, and enough to rebuild it."""
    packed = np.ascontiguousarray(rows + 0.0)  # adding zero turns -0.0 into 0.0
    keys: list[bytes] = packed.view(_row_type(rows.shape[1])).ravel().tolist()
    return keys


def key_rows(keys: list[bytes], width: int) -> Floats:
    """The inverse of `row_keys`."""
    return np.frombuffer(bytearray().join(keys)).reshape(len(keys), width)


def places_of(u: Floats) -> tuple[Ints, Ints]:
    """The first row at each distinct place, and the number of each row's place among those."""
    number: dict[bytes, int] = {}
    place = np.array([number.setdefault(key, len(number)) for key in row_keys(u)])
    return np.unique(place, return_index=True)[1], place


@cache
def _row_type(width: int) -> np.dtype[Any]:
    return np.dtype((np.void, 8 * width))
