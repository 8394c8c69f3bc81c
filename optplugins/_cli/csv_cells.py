"""Single cells: numbers in a spreadsheet's locale, and text that must stay text."""

import math
import re
from collections.abc import Iterable

from optplugins._cli.text import Value, parse_number, spelled

# A spreadsheet in another locale starts a new cell after a semicolon, a tab or a line end.
_FORMULA_START = re.compile(r"""(?:^|(?<=[;\t\n]))(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])""")
_AMBIGUOUS = re.compile(r"[-+\u2212]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPS = re.compile(r"^[-+\u2212]?[1-9]\d{0,2}([.,'\u2019\s])\d{3}(?:\1\d{3})*(?=$|(?!\1)[.,])")


def exported(value: Value) -> str:
    """An apostrophe keeps a spreadsheet from taking text for a formula."""
    text = spelled(value)
    if not isinstance(value, str) and math.isfinite(value):
        return text
    return "'" * text.startswith("\t") + _FORMULA_START.sub("'", text)


class NumberStyle:
    """Reads a table's numbers. Its other cells must settle what 1,234 or 1.234 means."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        marks = {
            mark
            for cell in cells
            if not _AMBIGUOUS.fullmatch(cell) and _unambiguous(cell) is not None
            for mark in ".,"
            if mark in _ungrouped(cell)
        }
        self._marks = marks or {"," if delimiter == ";" else "."}

    def read(self, cell: str) -> float | None:
        if not (match := _AMBIGUOUS.fullmatch(cell)):
            return _unambiguous(cell)
        if match[1] not in self._marks:
            decimal, whole = (cell.replace(match[1], mark) for mark in (".", ""))
            raise ValueError(
                f"{cell} could mean {decimal} or {whole}; save numbers with one kind of decimal "
                "mark and without thousands separators"
            )
        return parse_number(cell.replace(",", "."))


def _unambiguous(cell: str) -> float | None:
    return parse_number(_ungrouped(cell).replace(",", ".").removeprefix("'"))


def _ungrouped(cell: str) -> str:
    return _GROUPS.sub(lambda match: match[0].replace(match[1], ""), cell)
