"""Finding a key in the JSON objects that stand amid other text."""

import json
import re
from collections import deque
from typing import Any, NamedTuple

from optplugins._cli.reading.logs import Data, line_at
from optplugins._cli.text import MEGABYTE, one_line
from optplugins._space.variables import is_number

MAX_BYTES = 10 * MEGABYTE

_TOKEN = re.compile(rb'"(?:[^"\\\n]|\\.)*+"|[{}]')
_START = re.compile(rb'\{\s*"')
_INNER = re.compile(rb'(?:"\s*:|\[|\}\s*,)\s*\Z')  # what precedes an object inside another


class Member(NamedTuple):
    """With a `flaw` if the value cannot be trusted."""

    end: int
    text: str
    line: str
    flaw: str | None = None


class _Object(list[tuple[str, Any]]):
    """Keeps a key that stands twice."""


def last_member(data: Data, name: str, flags: re.RegexFlag) -> Member | None:
    leaf = name.rpartition(".")[2]
    spellings = {re.escape(json.dumps(leaf, ensure_ascii=a)[1:].encode()) for a in (True, False)}
    # Looking behind comes last, as only a pattern that starts with plain text is found quickly.
    ends = (rb'%b(?<=[".]%b)' % (one, one) for one in spellings)
    key = re.compile(rb"(?:%b)\s*:" % b"|".join(ends), flags)
    if not (mentions := deque(key.finditer(data), maxlen=1)):
        return None
    middle = mentions[0].start()
    offset = max(0, middle - MAX_BYTES)
    member = _last_in(data[offset : middle + MAX_BYTES], middle - offset, key, name, flags)
    return member and member._replace(end=offset + member.end)


def _last_in(
    text: bytes, mention: int, key: re.Pattern[bytes], name: str, flags: re.RegexFlag
) -> Member | None:
    spans, unclosed = _outermost_objects(text)
    if any(start < mention for start in unclosed) and not any(
        start < mention < end and not _INNER.search(text[max(0, start - 200) : start])
        for start, end in spans
    ):
        flaw = f"is in JSON that is cut off, or longer than {MAX_BYTES // MEGABYTE} MB"
        return Member(mention, "", line_at(text, mention), flaw)
    for start, end in spans:
        if not (found := deque(key.finditer(text, start, end), maxlen=1)):
            continue
        line = line_at(text, found[0].start())
        try:
            document = json.loads(
                text[start:end].decode(errors="replace"), object_pairs_hook=_Object
            )
        except (ValueError, RecursionError) as error:
            return Member(end, "", line, f"is in invalid JSON ({getattr(error, 'msg', error)})")
        if members := _look_up(document, name, flags):
            (path, value), *others = members
            if any(other != value for _, other in others):
                paths = ", ".join(path[1:] for path, _ in members)
                return Member(end, "", line, f"is ambiguous, as the JSON has {one_line(paths)}")
            if not (isinstance(value, str) or is_number(value)):
                return Member(end, "", line)
            return Member(end, str(value), one_line(f'"{path[1:]}": {value}'))
    return None


def _outermost_objects(text: bytes) -> tuple[list[tuple[int, int]], list[int]]:
    """Where each starts and ends, the last first; and where those start that never end."""
    opened, closed = [], []
    for token in _TOKEN.finditer(text):
        if token[0] == b"{":
            opened.append(token.start())
        elif token[0] == b"}" and opened:
            closed.append((opened.pop(), token.end()))
    spans, unread = [], len(text)
    for start, end in reversed(closed):
        if end <= unread and _START.match(text, start):
            spans.append((unread := start, end))
    return spans, [start for start in opened if _START.match(text, start)]


def _look_up(document: _Object, name: str, flags: re.RegexFlag) -> list[tuple[str, Any]]:
    """The shallowest keys that are `name`, or whose dotted path ends with it."""
    path_end = re.compile(rf"\.{re.escape(name)}\Z", flags)
    level = [("", document)]
    while level:
        items = [(f"{path}.{key}", value) for path, node in level for key, value in node]
        if members := [(path, value) for path, value in items if path_end.search(path)]:
            return members
        level = [(path, value) for path, value in items if isinstance(value, _Object)]
    return []
