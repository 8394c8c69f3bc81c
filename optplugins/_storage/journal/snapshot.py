"""A study's state as JSON and raw arrays.

Unlike pickle, reading imports nothing and calls nothing that the data names: it fills in the
attributes of bare instances, and only of the classes that make up a study.
"""

import hashlib
import json
import sys
import uuid
from collections import deque
from enum import Enum
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

_STATE_PACKAGES = ("_core", "_methods", "_numerics", "_search", "_space")
_SCALARS = {type(None), bool, int, float, str}
_COLLECTIONS = {kind.__name__: kind for kind in (list, tuple, set, frozenset)}
_NUMBER_KINDS = "biufc"
_LENGTH_BYTES = 8


@cache
def fingerprint() -> str:
    """Changes with the code that gives a snapshot its meaning."""
    package = Path(__file__).parents[2]
    digest = hashlib.sha256()
    for name in (*_STATE_PACKAGES, "_storage"):
        for source in sorted((package / name).rglob("*.py")) or [package / name / "__init__.py"]:
            try:
                digest.update(source.read_bytes())
            except OSError:  # a frozen application has no sources, so it trusts no stored snapshot
                return uuid.uuid4().hex
    return digest.hexdigest()


def dumps(state: object) -> bytes:
    writer = _Writer()
    text = json.dumps(writer.write(state), separators=(",", ":")).encode()
    return b"".join((len(text).to_bytes(_LENGTH_BYTES), text, writer.raw))


def loads(data: bytes) -> Any:
    end = _LENGTH_BYTES + int.from_bytes(data[:_LENGTH_BYTES])
    return _Reader(data[end:]).read(json.loads(data[_LENGTH_BYTES:end]))


def _state_class(module: str, name: str) -> Any:
    package, _, inside = module.partition(".")
    if package == "optplugins" and inside.partition(".")[0] in _STATE_PACKAGES:
        found: Any = sys.modules.get(module)
        for part in name.split("."):
            found = getattr(found, "__dict__", {}).get(part)
        if isinstance(found, type) and found.__module__ == module:
            return found
    raise TypeError(f"{module}.{name} cannot be part of a snapshot")


class _Writer:
    """Turns a value into a JSON scalar or [tag, number, *fields]; the number marks sharing."""

    def __init__(self) -> None:
        self.raw = bytearray()
        self._seen: dict[int, tuple[int, object]] = {}  # holding the object keeps its id unique

    def write(self, value: Any) -> Any:
        if type(value) in _SCALARS:
            return value
        if id(value) in self._seen:
            return ["same", self._seen[id(value)][0]]
        number = len(self._seen)
        self._seen[id(value)] = number, value
        tag, *fields = self._fields(value)
        return [tag, number, *fields]

    def _fields(self, value: Any) -> tuple[Any, ...]:
        kind = type(value)
        if kind in _COLLECTIONS.values():
            return kind.__name__, self._items(value)
        if kind is dict:
            return "dict", self._items(value), self._items(value.values())
        if kind is deque:
            return "deque", self._items(value), value.maxlen
        if kind is bytes:
            return "bytes", self._store(value)
        if (kind is np.ndarray or isinstance(value, np.generic)) and (
            value.dtype.kind in _NUMBER_KINDS
        ):
            # The layout is kept because BLAS rounds differently for each.
            order = "F" if value.flags.f_contiguous and not value.flags.c_contiguous else "C"
            tag = "array" if kind is np.ndarray else "number"
            return tag, value.dtype.str, value.shape, order, self._store(value.tobytes(order))
        if kind is np.random.Generator and type(value.bit_generator) is np.random.PCG64:
            return "generator", value.bit_generator.state, value.bit_generator.seed_seq.state  # type: ignore[attr-defined]
        return self._instance(value)

    def _instance(self, value: Any) -> tuple[Any, ...]:
        name = type(value).__module__, type(value).__qualname__
        _state_class(*name)
        if isinstance(value, Enum):
            return "enum", name, value.name
        if isinstance(value, tuple):
            return "record", name, self._items(value)
        state: Any = object.__getstate__(value)
        attributes, slots = state if isinstance(state, tuple) else (state, None)
        fields = {**(attributes or {}), **(slots or {})}
        return "object", name, {field: self.write(item) for field, item in fields.items()}

    def _items(self, items: Any) -> Any:
        kinds = set(map(type, items))
        if kinds <= _SCALARS:
            return list(items)
        if kinds == {bytes} and len(sizes := set(map(len, items))) == 1 and sizes != {0}:
            return {"size": sizes.pop(), "span": self._store(b"".join(items))}  # a history's keys
        return [self.write(item) for item in items]

    def _store(self, data: bytes) -> tuple[int, int]:
        self.raw += data
        return len(self.raw) - len(data), len(self.raw)


class _Reader:
    def __init__(self, raw: bytes) -> None:
        self._raw = raw
        self._seen: dict[int, Any] = {}

    def read(self, node: Any) -> Any:
        if not isinstance(node, list):
            return node
        tag, number, *fields = node
        if tag != "same":
            self._seen[number] = self._build(number, [tag, *fields])
        return self._seen[number]

    def _build(self, number: int, node: list[Any]) -> Any:
        # What can be part of a cycle is registered before it is filled.
        match node:
            case "object", name, attributes:
                instance = self._seen[number] = object.__new__(_state_class(*name))
                for field, value in attributes.items():
                    object.__setattr__(instance, field, self.read(value))
                return instance
            case "record", name, items:
                return tuple.__new__(_state_class(*name), self._items(items))
            case "enum", name, member:
                return _state_class(*name).__members__[member]
            case "dict", keys, values:
                mapping = self._seen[number] = {}
                mapping.update(zip(self._items(keys), self._items(values), strict=True))
                return mapping
            case "list", items:
                sequence = self._seen[number] = []
                sequence += self._items(items)
                return sequence
            case "deque", items, maxlen:
                return deque(self._items(items), maxlen)
            case "bytes", (start, stop):
                return self._raw[start:stop]
            case "array" | "number", dtype, shape, order, (start, stop):
                flat = np.frombuffer(self._raw[start:stop], dtype)  # refuses arrays of objects
                array = flat.reshape(shape, order=order).copy(order)
                return array if node[0] == "array" else array[()]
            case "generator", state, seeds:
                bits = np.random.PCG64(np.random.SeedSequence(**seeds))
                bits.state = state
                return np.random.Generator(bits)
        return _COLLECTIONS[node[0]](self._items(node[1]))

    def _items(self, items: Any) -> list[Any]:
        if isinstance(items, list):
            return [self.read(item) for item in items]
        size, (start, stop) = items["size"], items["span"]
        return [self._raw[at : at + size] for at in range(start, min(stop, len(self._raw)), size)]
