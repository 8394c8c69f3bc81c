"""Earlier results from CSV, as spreadsheets save it."""

import csv
import io
import math
import unicodedata
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from optplugins._cli.csv_cells import NumberStyle, exported
from optplugins._cli.file.study import StudyFile
from optplugins._cli.text import (
    MEGABYTE,
    UNDECODED,
    Outputs,
    Params,
    Value,
    listed,
    parse_number,
    read_text,
    spelled,
)
from optplugins._space.variables import Choice, Integer, Variable, is_number, is_numeric

MAX_BYTES = 50 * MEGABYTE
MAX_LINES = 200_000

_DELIMITERS = ",;\t|"
_HEADER_SEARCH_LINES = 100
_NO_VALUE = ("", "na", "n/a", "#n/a", "none", "null", "failed")


class Row(NamedTuple):
    line: int
    params: Params
    outputs: Outputs


class _Header(NamedTuple):
    line: int
    delimiter: str
    cells: list[str]


def read_rows(path: Path, file: StudyFile) -> list[Row]:
    """Every row, with NaN for an output that is left empty; or a ValueError."""
    text = read_text(path, MAX_BYTES)
    if text.count("\n") > MAX_LINES:
        raise ValueError(f"{path} is longer than the limit of {MAX_LINES:,} lines")
    try:
        return _rows(text, file)
    except ValueError as error:
        hint = ". It is not UTF-8: save it as CSV UTF-8" if UNDECODED in str(error) else ""
        raise ValueError(f"{path}: {error}{hint}. Nothing was added") from None


def _rows(text: str, file: StudyFile) -> list[Row]:
    names = [*file.variables, *file.outputs.names]
    lines = io.StringIO(text).readlines()
    header = _find_header(lines, names)
    cells = set(map(_folded, header.cells))
    given = [name for name in file.outputs.names if not cells.isdisjoint(_spellings(name))]
    names = [*file.variables, *given, *file.outputs.lacking(given)]
    columns = {name: _column(header, name, names) for name in names}
    table = {
        line: {name: cells[column] for name, column in columns.items()}
        for line, cells in _body(lines, header, max(columns.values()))
    }
    numeric = [name for name in names if not _has_text(file.variables.get(name))]
    style = NumberStyle((row[name] for row in table.values() for name in numeric), header.delimiter)
    return [_row(line, cells, file, style) for line, cells in table.items()]


def _find_header(lines: list[str], names: list[str]) -> _Header:
    """The first line that names the most columns; a title or a note may stand above it."""
    candidates = [
        _Header(number, delimiter, cells)
        for number, line in enumerate(islice(lines, _HEADER_SEARCH_LINES), 1)
        for delimiter in _DELIMITERS
        for _, cells in _split([line[: csv.field_size_limit() - 1]], delimiter, strict=False)
    ]
    if not candidates:
        raise ValueError("it is empty")
    spellings = [_spellings(name) for name in names]

    def named(header: _Header) -> int:
        present = set(map(_folded, header.cells))
        return sum(not present.isdisjoint(forms) for forms in spellings)

    return max(candidates, key=named)


def _column(header: _Header, name: str, names: list[str]) -> int:
    others = set(names) - {name}  # t and T may both be there
    cells = [cell.lstrip("# ") if cell != name else cell for cell in header.cells]
    columns = [i for i, c in enumerate(cells) if _folded(c) in _spellings(name) and c not in others]
    if len(columns) > 1:
        columns = [i for i in columns if cells[i] == name] or columns
    if len(columns) != 1:
        raise ValueError(
            f"line {header.line} has {'more than one' if columns else 'no'} column {name!r} among "
            f"{header.cells!r:.200}; the header row must name {listed(names)}"
        )
    return columns[0]


def _body(lines: list[str], header: _Header, last_needed: int) -> Iterator[tuple[int, list[str]]]:
    below = ["\n"] * header.line + lines[header.line :]
    for line, cells in _split(below, header.delimiter, strict=True):
        if cells == header.cells or (cells[0].startswith("#") and not any(cells[1:])):
            continue
        if len(cells) <= last_needed or _is_shifted(cells, header, last_needed):
            hint = "; a decimal comma needs quotes or semicolons" * (len(cells) > len(header.cells))
            raise ValueError(
                f"line {line} has {len(cells)} cell(s), but the header has {len(header.cells)}: "
                f"{cells!r:.100}{hint}"
            )
        yield line, cells


def _is_shifted(cells: list[str], header: _Header, last_needed: int) -> bool:
    """Whether a row that is too long has more than a stray delimiter at its end."""
    width = len(header.cells)
    if len(cells) <= width:
        return False
    # A bare decimal comma can push a number into a last column that is usually empty.
    pushed = header.delimiter == "," and last_needed < width - 1
    return any(cells[width:]) or (pushed and parse_number(cells[width - 1]) is not None)


def _split(lines: list[str], delimiter: str, *, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty, with their line numbers."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    try:
        for row in reader:
            if any(cells := [cell.strip(" \ufeff\u200b").strip() for cell in row]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}; check the quotes") from None


def _row(line: int, cells: dict[str, str], file: StudyFile, style: NumberStyle) -> Row:
    row = Row(line, {}, {})
    for name, cell in cells.items():
        try:
            if name in file.variables:
                row.params[name] = variable_value(cell, file.variables[name], style)
            else:
                row.outputs[name] = math.nan if cell.lower() in _NO_VALUE else _number(cell, style)
        except ValueError as error:
            raise ValueError(f"line {line}, column {name!r}: {error}") from None
    return row


def variable_value(cell: str, variable: Variable, style: NumberStyle) -> Value:
    if isinstance(variable, Choice):
        return _chosen(cell, variable, style)
    value = _number(cell, style)
    if not math.isfinite(value):
        raise ValueError(f"{cell} is not a finite number")
    if isinstance(variable, Integer) and not math.isclose(value, round(value), abs_tol=1e-9):
        raise ValueError(f"{cell} is not a whole number")
    return value


def _chosen(cell: str, choice: Choice, style: NumberStyle) -> Value:
    values: tuple[Value, ...] = choice.values
    texts = [value for value in values if not is_number(value)]
    matches = (
        [value for value in texts if cell in (spelled(value), exported(value))]
        or [value for value in texts if _folded(cell) in _spellings(value)]
        or [value for value in values if is_number(value) and value == style.read(cell)]
    )
    if not matches and is_numeric(choice) and (number := style.read(cell)) is not None:
        matches = [number] * math.isfinite(number)  # outside the list, it still informs the search
    if len(matches) != 1:
        raise ValueError(f"{cell!r:.60} is not one of the values {listed(values)}")
    return matches[0]


def _number(cell: str, style: NumberStyle) -> float:
    if (value := style.read(cell)) is None:
        raise ValueError(f"{cell!r:.60} is not a number" if cell else "the cell is empty")
    return value


def _has_text(variable: Variable | None) -> bool:
    return isinstance(variable, Choice) and any(isinstance(v, str) for v in variable.values)


def _spellings(value: Value) -> set[str]:
    return {_folded(spelled(value)), _folded(exported(value))}


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().lstrip("# ").strip()
