"""Users' values in error messages, which stay a few lines long whatever they quote."""

import difflib
from collections.abc import Iterable
from itertools import islice

_LONGEST = 100  # characters of one value
_LONGEST_LIST = 320  # enough for the options of any method


def brief(value: object, longest: int = _LONGEST) -> str:
    """The value's repr on one line, without its middle if it is long."""
    text = repr(value)
    text = " ".join(text.split()) if "\n" in text else text
    if len(text) <= longest:
        return text
    return f"{text[: longest * 2 // 3]} ... {text[-longest // 4 :]}"


def some(values: Iterable[object], most: int = 6) -> str:
    """The first few, and how many more there are."""
    rest = iter(values)
    shown = ", ".join(brief(value, _LONGEST // 2) for value in islice(rest, most))
    return f"{shown} and {more} more" if (more := sum(1 for _ in rest)) else shown


def unknown_name(kind: str, name: object, known: Iterable[str]) -> str:
    """An error message for a misspelt name, with the nearest right one."""
    names = list(known)
    close = difflib.get_close_matches(str(name).lower(), names, n=1)
    hint = f" Did you mean {brief(close[0])}?" if close else ""
    choices = ", ".join(names)
    if len(choices) > _LONGEST_LIST:
        choices = choices[:_LONGEST_LIST].rpartition(", ")[0] + ", ..."
    return f"unknown {kind} {brief(name)}.{hint} Choose from: {choices}"


def unlike(label: str, taken: Iterable[str]) -> str:
    """A column's name, which gives way to a variable or an output that has taken it."""
    names = {name.lower() for name in taken}
    while label in names:
        label += "_"
    return label
