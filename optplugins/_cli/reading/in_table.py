"""Finding an output in a table of numbers."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from optplugins._cli.reading.logs import Data, phrase
from optplugins._cli.reading.numbers import Reading, nth, reading
from optplugins._cli.text import one_line, parse_number, without_colours

_LINE = re.compile(rb"[^\r\n]+")
_RULE = re.compile(r"[\s\-=_+|:\u2500-\u257f]*")
_BETWEEN_CELLS = re.compile(r"\s*,\s+|\s+,\s*|[\s;|()\[\]\"\u2502]+")
_FUSED = re.compile(r"(?<=[\d.*])(?=[-+]\d*\.\d)")  # Fortran's fields leave no room for a sign
_NUMBER_LIKE = re.compile(
    r"[-+\u2212]?(?:\.?\d[-+\d.,*eEdD#']*|\*+[-+\d.*eEdD]*|1\.#\w+|nan\S*)", re.I
)


class _Row(NamedTuple):
    cells: list[str]
    line: str


def read_cell(data: Data, heading: str | None, occurrence: int, row: int, column: int) -> Reading:
    where = f" after {heading!r}" if heading else ""
    widths: set[int] = set()  # of the rows that hold nothing but numbers

    def measured() -> Iterator[_Row]:
        for one in _rows(data, heading, occurrence):
            if None not in map(parse_number, one.cells):
                widths.add(len(one.cells))
            yield one

    cells, line = nth(measured(), row, lambda count: f"the table{where} has {count} row(s)")
    line = one_line(line)
    if len(cells) < abs(column):
        raise ValueError(f'is missing: there are {len(cells)} column(s) in "{line}"')
    *passed, cell = (cells if column > 0 else cells[::-1])[: abs(column)]
    found = reading(cell, line)
    # A field that overflows may swallow its neighbour, and a row may be cut short.
    is_garbled = None in map(parse_number, passed) and len(cells) not in widths
    if is_garbled or (column < 0 and len(cells) < max(widths, default=0)):
        raise ValueError(f'is ambiguous, as the columns cannot be counted in "{line}"')
    return found


def _rows(data: Data, heading: str | None, occurrence: int) -> Iterator[_Row]:
    """Text may precede the first row. After it, text ends a table that has a heading."""
    title = phrase(heading) if heading else None
    start, has_commas = _start(data, heading, occurrence) if heading else (0, False)
    width = 0
    for match in _LINE.finditer(data, start):
        line = without_colours(match[0].decode(errors="replace")).lstrip("\ufeff")
        if _RULE.fullmatch(line):
            continue
        cells = _cells(line, has_commas)
        are_numbers = [
            parse_number(c) is not None or bool(_NUMBER_LIKE.fullmatch(c)) for c in cells
        ]
        is_banner = not width and not line.strip("* \t")
        is_row = 2 * sum(are_numbers) > len(cells) or (len(cells) == width and any(are_numbers))
        if cells and is_row and are_numbers[0] and not (is_banner and len(line.strip()) > 24):
            width = len(cells)
            yield _Row(cells, line)
        elif title and (width or title.search(match[0])):
            return
        else:
            has_commas = "," in line


def _start(data: Data, heading: str, occurrence: int) -> tuple[int, bool]:
    """The end of the heading's line, and whether that has commas."""
    lines = re.compile(phrase(heading).pattern + rb"[^\r\n]*").finditer(data)
    end = nth(lines, occurrence, lambda count: f"{count} line(s) have {heading!r}").end()
    return end, b"," in data[max(0, end - 200) : end].splitlines()[-1]


def _cells(line: str, header_has_commas: bool) -> list[str]:
    """Beside other separators, a comma between digits may be a decimal comma, and stays."""
    parts = [part for part in _BETWEEN_CELLS.split(line.strip()) if part]
    is_one_number = re.fullmatch(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?", line.strip())
    if len(parts) == 1 and (header_has_commas or not is_one_number):
        parts = parts[0].removesuffix(",").split(",")
    return [cell for part in parts for cell in _FUSED.split(part)]
