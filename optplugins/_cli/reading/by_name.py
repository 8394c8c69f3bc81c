"""Finding an output by its name, as `name = value` or in JSON."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from optplugins._cli.reading.in_json import last_member
from optplugins._cli.reading.labels import Label, label_of
from optplugins._cli.reading.logs import Data, after, before, line_at
from optplugins._cli.reading.numbers import LONGEST_NUMBER, Missing, Reading, reading
from optplugins._cli.text import parse_number, without_colours

# The value ends at a space or a separator, but "1,5" stays whole and is refused, not read as 1.
_COLOURS = rb"(?:\x1b\[[\d;]*m)*"
_VALUE = rb"((?:[^\s,;)\]}\0\x1b]|,(?=\d)){0,%d})" % LONGEST_NUMBER
_ASSIGNED = _COLOURS + rb"[ \t]*=(?!=)[ \t]*" + _COLOURS + _VALUE
_ADVICE = "Use the full name, or a regex under [outputs]"


class _Mention(NamedTuple):
    end: int
    text: str
    label: Label
    spelling: bytes
    starts_line: bool
    has_word_before: bool


def read_by_name(data: Data, name: str, names: Collection[str]) -> Reading:
    """The last value. `names` are those of all outputs."""
    found = _last_value(data, name, names, re.NOFLAG)
    if found is None and sum(other.lower() == name.lower() for other in names) == 1:
        found = _last_value(data, name, names, re.IGNORECASE)  # SPICE and Fortran change the case
    if found is None:
        raise Missing("is missing")
    return found


def _last_value(
    data: Data, name: str, names: Collection[str], flags: re.RegexFlag
) -> Reading | None:
    latest: dict[object, _Mention] = {}
    for mention in _mentions(data, name, names, flags):
        kind = mention.label, mention.spelling, mention.starts_line, mention.has_word_before
        latest[kind] = mention
    mentions, member = sorted(latest.values()), last_member(data, name, flags)
    is_plain = member is not None or any(one.label == Label() for one in mentions)
    if is_plain:  # beside "mass", "total mass" is another quantity
        mentions = [one for one in mentions if not one.label.qualifier]
    if member is not None and all(one.end <= member.end for one in mentions):
        if member.flaw:
            raise ValueError(f'{member.flaw}: "{member.line}"')
        return reading(member.text, member.line)
    if not mentions:
        return None
    last = mentions[-1]
    line, value = line_at(data, last.end), parse_number(last.text)
    rivals = [
        line_at(data, one.end)
        for one in mentions
        if _are_rivals(one, last) and parse_number(one.text) != value
    ]
    if member is not None and last.label.tag and parse_number(member.text) != value:
        rivals.append(member.line)
    if rivals:
        raise ValueError(f'is ambiguous: "{rivals[-1]}" or "{line}". {_ADVICE}')
    if last.label.names_a_limit:
        raise ValueError(f'is ambiguous, as "{line}" seems to give its limit. {_ADVICE}')
    return reading(last.text, line, after(data, last.end))


def _are_rivals(earlier: _Mention, last: _Mention) -> bool:
    """Whether they may be different quantities, and nothing says that the last is meant."""
    if earlier.spelling != last.spelling:
        return True
    if last.label == Label():
        return earlier.starts_line and last.has_word_before  # "mass", then "final mass"
    return earlier.label != last.label


def _mentions(
    data: Data, name: str, names: Collection[str], flags: re.RegexFlag
) -> Iterator[_Mention]:
    longer = tuple(other[: -len(name)] for other in names if other.endswith(f" {name}"))
    for match in re.finditer(b"(%b)" % re.escape(name.encode()) + _ASSIGNED, data, flags):
        lead = without_colours(before(data, match.start())).lstrip("\ufeff")
        if lead[-1:].isalnum() or lead.endswith(("_", ".", "-", "/", *longer)):
            continue  # the end of a longer name
        text = match[2].decode(errors="replace").strip("\"'").rstrip(".")
        if not (words := lead.strip()):
            yield _Mention(match.end(), text, Label(), match[1], True, False)
        elif not (text[:1].isalpha() and parse_number(text) is None):  # "using mass = rho * V"
            has_word = words[-1].isalpha() and "=" not in words
            yield _Mention(match.end(), text, label_of(lead), match[1], False, has_word)
