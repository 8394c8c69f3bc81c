"""Finding an output by a regular expression."""

import re

from optplugins._cli.reading.logs import Data
from optplugins._cli.reading.numbers import Reading, nth, reading
from optplugins._cli.text import MEGABYTE, one_line, without_colours

MAX_BYTES = 500 * MEGABYTE
SECONDS = 5.0  # and one more for each megabyte; Python's own `re` cannot be given a limit

_REACH = 300
_CUT_AT_START = re.compile(r"(?:\d|\d\.|(?<![\w-])[-\u2212.]|[\d.][eEdD][-+]?)\Z")
_CUT_AT_END = re.compile(r"\.?\d|\.?[eEdD][-+]?\d")
_DIGIT_GROUP = re.compile(r"[,'\u2019]\d|[ \u00a0\u2009\u202f]\d{3}(?!\d)")
_DETACHED_POWER = re.compile(r"\s*(?:[eE]\s*[-+]?\d+(?![\w.])|[x\u00d7*]\s*10)")


def read_by_regex(data: Data, pattern: str, occurrence: int) -> Reading:
    import regex  # here, as most studies have none, and every command would wait for it

    if len(data) > MAX_BYTES:
        raise ValueError(f"is in a file above the {MAX_BYTES // MEGABYTE} MB that a regex reads")
    text = without_colours(str(data, errors="replace")).lstrip("\ufeff")
    text = re.sub(r"\r+\n?", "\n", text)
    seconds = SECONDS + len(data) // MEGABYTE
    matches = regex.finditer(pattern, text, regex.MULTILINE, timeout=seconds)
    try:
        match = nth(matches, occurrence, lambda count: f"its regex matches {count} time(s)")
    except TimeoutError:
        raise ValueError(f"has a regex that took more than {seconds:g} s; simplify it") from None
    start, end = match.span(match.re.groups)
    if start < 0:  # the group was optional
        start = end = match.end()
    number = text[start:end]
    start, end = end - len(number.lstrip()), start + len(number.rstrip() or number)
    lead = text[max(0, start - _REACH) : start].rpartition("\n")[2]
    number, rest = text[start:end], text[end : end + _REACH].partition("\n")[0]
    found = reading(number.rstrip(".,;"), one_line(lead + number + rest))
    # What the pattern itself matches after its group, it has told from the number.
    goes_on = end == match.end() and (
        _DETACHED_POWER.match(rest) or (number.lstrip("+-").isdigit() and _DIGIT_GROUP.match(rest))
    )
    is_cut = (_CUT_AT_START.search(lead) and number[0] not in "+-") or _CUT_AT_END.match(rest)
    is_cut = is_cut or re.search(r"[\d.][eEdD]\Z", lead)
    if goes_on or is_cut:
        raise ValueError(f'is ambiguous, as {number} is only part of a number in "{found.line}"')
    return found
