"""Bytes into text, and text into numbers, as editors and programs write them."""

import codecs
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

Value: TypeAlias = bool | int | float | str  # of a variable
Params: TypeAlias = dict[str, Value]
Outputs: TypeAlias = dict[str, float]

MEGABYTE = 1_000_000
UNDECODED = "\ufffd"  # stands for each byte that is not UTF-8

_MARKS = (  # UTF-32's mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Fortran writes D or Q for E, and drops the letter before an exponent of three digits.
_NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[edq]([+-]?\d+)|([+-]\d{3}))?", re.I)
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.I)


def read_bytes(path: Path, limit: int) -> bytes:
    with path.open("rb") as file:
        data = file.read(limit + 1)
    if len(data) > limit:
        raise ValueError(f"{path} is larger than the limit of {limit // MEGABYTE} MB")
    return data


def encoding_of(start: bytes) -> str:
    """By the byte-order mark, or by the zero bytes of unmarked UTF-16."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if re.match(rb"(?:[\t-~]\0){3}", start):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(?:\0[\t-~]){3}", start) else "utf-8"


def read_text(path: Path, limit: int) -> str:
    """No code page is guessed: its bytes become UNDECODED, which is harmless in a comment."""
    data = read_bytes(path, limit)
    text = data.decode(encoding_of(data), errors="replace")
    if data.startswith(b"PK\3\4") or "\0" in text:
        raise ValueError(f"{path} is not a text file; save it as plain text (TOML or CSV)")
    text = text.lstrip("\ufeff").rstrip("\x1a")  # old Windows programs end a file with Ctrl-Z
    return re.sub(r"\r*\n|\r", "\n", text)


def parse_number(text: str) -> float | None:
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if match := _NUMBER.fullmatch(text):
        digits, exponent, bare_exponent = match.groups()
        if bare_exponent is None or "." in digits:
            return float(f"{digits}e{exponent or bare_exponent or 0}")
    return float(text) if _NOT_FINITE.fullmatch(text) else None


def spelled(value: Value) -> str:
    """With all the digits needed to read the same number back."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def listed(items: Sequence[object], most: int = 10) -> str:
    return ", ".join(f"{item!s:.60}" for item in items[:most]) + (
        ", ..." if len(items) > most else ""
    )


def one_line(text: str, longest: int = 200) -> str:
    """A solver's words, fit for a reason. Of a long line, the start and the end are kept."""
    line = printable(" ".join(without_colours(text).split()))
    return line if len(line) <= longest else f"{line[: longest // 2]} ... {line[-longest // 2 :]}"


def without_colours(text: str) -> str:
    return _COLOUR.sub("", text)


def printable(text: str) -> str:
    """A solver's output must not steer the terminal."""
    return "".join(c if c.isprintable() or c in "\n\t" else "?" for c in text)


def say(message: str) -> None:
    """Messages go to stderr, so that stdout can be piped."""
    print(printable(message), file=sys.stderr)
