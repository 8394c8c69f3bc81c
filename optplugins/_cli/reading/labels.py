"""What the words before `name =` say about which quantity it is."""

import re
from typing import NamedTuple

# Words of logs and of progress. They mark a later value of the same quantity.
_COUNTERS = re.compile(
    r"it|iter(ation)?s?|(sub|time)?steps?|inc(r|rement)?|cycles?|epochs?|pass|sweep|loop|round"
    r"|gen(eration)?|time|t|run|trial|eval(uation)?|attempt|try|progress"
)
_NEUTRAL = re.compile(
    r"final(ly)?|last|results?|outputs?|out|objective|converged|done|finished|completed?|summary"
    r"|computed|calculated|current|new|solution|solver|info|debug|log|main|root|the|at|after|of"
    r"|with|and|is|s|ok|[ap]m|z|utc|mon|tue|wed|thu|fri|sat|sun"
    r"|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
)
_OF_A_LIMIT = {"allowable", "allowed", "permissible", "admissible", "limit", "limits", "target"}
_WORD = re.compile(r"(?<![\w.])([^\W\d]\w*)\b[\s#.]*(\d+\b(?![.:-]\d))?")
_EARLIER_PAIR = re.compile(r".*=\s*[^\s,;]*(?: \S+(?=\s\s|\t)| [^\s,;]+(?=[,;]))?")
_NEAREST_WORDS = re.compile(r"(?:[^\W\d][\w.'-]*\s+)+\Z|(?<=\w\s)\([^()]*\)\s*\Z")


class Label(NamedTuple):
    """In "beam 2: allowable stress = 250", `tag` is "beam 2" and `qualifier` "allowable"."""

    tag: tuple[str, ...] = ()
    qualifier: tuple[str, ...] = ()

    @property
    def names_a_limit(self) -> bool:
        return not _OF_A_LIMIT.isdisjoint((*self.tag, *self.qualifier))


def label_of(lead: str) -> Label:
    """`lead` is the line up to the name."""
    head = ""
    if pairs := _EARLIER_PAIR.match(lead):  # of these, only a tag at the line's start applies
        head, lead = lead.partition("=")[0].rpartition(":")[0], lead[pairs.end() :]
    nearest = _NEAREST_WORDS.search(lead)
    split = nearest.start() if nearest else len(lead)
    return Label(_telling_words(f"{head}: {lead[:split]}"), _telling_words(lead[split:]))


def _telling_words(text: str) -> tuple[str, ...]:
    """A number tells too, as in "node 2", unless it counts progress."""
    words = _WORD.findall(text.lower())
    return tuple(
        f"{word} {number}".strip()
        for word, number in words
        if not (_NEUTRAL.fullmatch(word) or _COUNTERS.fullmatch(word.rstrip("0123456789_")))
    )
