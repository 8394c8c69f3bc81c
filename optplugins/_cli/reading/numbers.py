"""A number in a line of text, unless the line leaves it in doubt."""

import re
from collections import deque
from collections.abc import Callable, Iterable
from itertools import islice
from typing import NamedTuple, TypeVar

from optplugins._cli.text import parse_number, without_colours

T = TypeVar("T")

LONGEST_NUMBER = 400

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_GOES_ON = re.compile(
    rf"""\s+{_NUMBER}(?![\w/:^.%-])       # 1 234.5, or a vector
    | \s\d{{3}}(?![\d:]) | \s+\d+/\d | \s*,\s*{_NUMBER}\s*(?:[,)\]]|$)
    | \s*[eEdD]\s*[-+]?\s*\d+(?![\w.])    # 0.3 e 6
    | \s*[x\u00d7\u00b7]\s*10             # 1.5 x 10^3
    | \s*(?:[-+*/^]|\*\*|->)\s*\.?\d      # 1 / 3, or 2 + 3i
    """,
    re.VERBOSE,
)


class Reading(NamedTuple):
    value: float
    line: str


class Missing(ValueError):
    """Like any ValueError of a reader, its text completes "output 'mass' ..."."""


def nth(items: Iterable[T], place: int, shortfall: Callable[[int], str]) -> T:
    """From 1, or from the end if negative. `shortfall` puts too small a count into words."""
    kept = deque(islice(items, place if place > 0 else None), abs(place))
    if len(kept) < abs(place):
        raise Missing(f"is missing: {shortfall(len(kept))}")
    return kept[-1 if place > 0 else 0]


def reading(text: str, line: str, rest: str = "") -> Reading:
    """`rest` is what follows `text` in the line."""
    value = parse_number(text) if len(text) < LONGEST_NUMBER else None
    if value is None:
        raise ValueError(f'is not a number in "{line}"')
    if _GOES_ON.match(without_colours(rest)):
        raise ValueError(f'is ambiguous, as more than one number follows in "{line}"')
    return Reading(value, line)
