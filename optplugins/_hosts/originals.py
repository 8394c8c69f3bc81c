"""A host's own objects for the members of a front, with all else that they hold."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from optplugins._core.history import History
from optplugins._numerics.arrays import Floats, row_keys


class Originals:
    """By design and objectives. It needs pruning beyond `per_member` for each, plus `spare`."""

    def __init__(self, per_member: int, spare: int) -> None:
        self._per_member, self._spare = per_member, spare
        self._objects: dict[bytes, Any] = {}
        self._n_members = 0

    def __copy__(self) -> Self:
        twin = type(self)(self._per_member, self._spare)
        twin._objects, twin._n_members = dict(self._objects), self._n_members
        return twin

    @property
    def needs_pruning(self) -> bool:
        return len(self._objects) > self._per_member * self._n_members + self._spare

    def add(self, objects: Iterable[Any], x: Floats, f: Floats) -> None:
        self._objects.update(zip(row_keys(np.hstack((x, f))), objects, strict=True))

    def prune_to(self, front: History) -> list[Any | None]:
        """Returns the object of each member, or None for an estimate."""
        keys = row_keys(np.hstack((front.x, front.f)))
        self._objects = {key: self._objects[key] for key in keys if key in self._objects}
        self._n_members = len(keys)
        return [self._objects.get(key) for key in keys]
