"""Finding named numbers in what a solver wrote, however large or binary the rest is."""

import json
import mmap
import re
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from optplugins._cli.text import MEGABYTE, encoding_of, parse_number, read_text
from optplugins._space.variables import is_number

MAX_JSON_BYTES = 10 * MEGABYTE
MAX_UTF16_BYTES = 100 * MEGABYTE

_Data: TypeAlias = bytes | mmap.mmap

# The value ends at a space or a separator, but "1,5" stays whole and is refused, not read as 1.
_ASSIGNED = rb"[ \t]*=(?!=)[ \t]*((?:[^\s,;)\]}\0\x1b]|,(?=\d)){0,100})"
_LEAD_BYTES = 200
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_JSON_TOKEN = re.compile(rb'"(?:[^"\\\n]|\\.)*+"|[{}]')
_JSON_START = re.compile(rb'\{\s*"')


class _Found(NamedTuple):
    end: int
    value: Any


def read_outputs(path: Path, names: list[str]) -> dict[str, float]:
    """The last value of each name. A ValueError says what is missing or is no number."""
    with path.open("rb") as file:
        start = file.read(8)
        if not start or encoding_of(start) != "utf-8":
            return _outputs(read_text(path, MAX_UTF16_BYTES).encode(), names)
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            return _outputs(data, names)


def _outputs(data: _Data, names: list[str]) -> dict[str, float]:
    folded = [name.lower() for name in names]
    outputs = {}
    for name in names:
        found = _last_value(data, name, re.NOFLAG)
        if found is None and folded.count(name.lower()) == 1:
            found = _last_value(data, name, re.IGNORECASE)  # SPICE and Fortran change the case
        if found is None:
            raise ValueError(f"output {name!r} is missing")
        value = parse_number(str(found.value)) if _is_scalar(found.value) else None
        if value is None:
            raise ValueError(f"output {name!r} is not a number: {found.value!r:.60}")
        outputs[name] = value
    return outputs


def _is_scalar(value: Any) -> bool:
    return isinstance(value, str) or is_number(value)


def _last_value(data: _Data, name: str, flags: re.RegexFlag) -> _Found | None:
    finds = (_in_lines(data, name, flags), _in_json(data, name, flags))
    return max(filter(None, finds), key=lambda found: found.end, default=None)


def _in_lines(data: _Data, name: str, flags: re.RegexFlag) -> _Found | None:
    """`total mass = 9` counts as `mass` only if no earlier line starts with `mass =`."""
    last = None
    starts_line = False
    for match in re.finditer(re.escape(name.encode()) + _ASSIGNED, data, flags):
        before = data[max(0, match.start() - _LEAD_BYTES) : match.start()]
        line = re.split(rb"[\r\n]", before)[-1].decode(errors="replace")
        lead = _COLOUR.sub("", line).lstrip("\ufeff")
        if lead[-1:].isalnum() or lead.endswith(("_", ".", "-", "/")):
            continue  # the end of a longer name
        found = _Found(match.end(), match[1].decode(errors="replace").strip("\"'").rstrip("."))
        if not (lead := lead.strip()):
            last, starts_line = found, True
        elif found.value[:1].isalpha() and parse_number(found.value) is None:
            continue  # prose, such as "using mass = density * volume"
        elif not (lead[-1].isalpha() and starts_line):
            last = found
    return last


def _in_json(data: _Data, name: str, flags: re.RegexFlag) -> _Found | None:
    leaf = name.rpartition(".")[2]
    spellings = {re.escape(json.dumps(leaf, ensure_ascii=a)[1:].encode()) for a in (True, False)}
    key = re.compile(rb"(?:%b)\s*:" % b"|".join(spellings), flags)
    if not (mentions := deque(key.finditer(data), maxlen=1)):
        return None
    middle = mentions[0].start()
    offset = max(0, middle - MAX_JSON_BYTES)
    window = data[offset : middle + MAX_JSON_BYTES]
    for end, document in _objects_from_last(window, key):
        if values := _look_up(document, name, flags):
            return _Found(offset + end, values[0] if len(values) == 1 else values)
    return None


def _objects_from_last(text: bytes, key: re.Pattern[bytes]) -> Iterator[tuple[int, Any]]:
    """The outermost JSON objects that mention `key`, each with the place where it ends."""
    opened, spans = [], []
    for token in _JSON_TOKEN.finditer(text):
        if token[0] == b"{":
            opened.append(token.start())
        elif token[0] == b"}" and opened:
            spans.append((opened.pop(), token.end()))
    unread = len(text)
    for start, end in reversed(spans):
        if end <= unread and _JSON_START.match(text, start):
            unread = start
            if key.search(text, start, end):
                try:
                    yield end, json.loads(text[start:end].decode(errors="replace"))
                except (ValueError, RecursionError):
                    continue


def _look_up(document: dict[str, Any], name: str, flags: re.RegexFlag) -> list[Any]:
    """The values at the shallowest keys that are `name`, or whose dotted path ends with it."""
    path_end = re.compile(rf"\.{re.escape(name)}\Z", flags)
    level = [("", document)]
    while level:
        items = [(f"{path}.{key}", value) for path, node in level for key, value in node.items()]
        if values := [value for path, value in items if path_end.search(path)]:
            return values
        level = [(path, value) for path, value in items if isinstance(value, dict)]
    return []
