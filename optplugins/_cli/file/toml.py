"""Reading TOML: its syntax, its keys and the types of their values."""

import math
import re
import tomllib
from collections.abc import Collection
from pathlib import Path, PurePath
from typing import Any

from optplugins._cli.text import MEGABYTE, UNDECODED, read_text
from optplugins._numerics.messages import brief, unknown_name
from optplugins._space.variables import is_number

MAX_BYTES = MEGABYTE

_SLIPS = {  # what a line that does not parse may hold, and the remedy
    "[\u2018\u2019\u201c\u201d\u201e]": "use straight quotes",
    "[\u00a0\u200b\u202f\ufeff]": "it holds a non-breaking or invisible space; retype it",
    r'"[^"]*\\': "write a Windows path in 'single quotes'",
    r"=\s*-?\d+,\d": "write numbers with a decimal point",
    r"[=\s-]\.\d|\d\.(?!\d)": "a decimal point needs a digit on each side",
    r"\b(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"\{[^}]*$|,\s*\}": "keep { ... } on one line, with no comma before the }",
    r"=\s*(?!true|false)[A-Za-z]": "put text in quotes",
}


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_BYTES)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not valid TOML: {error}{_advice(text, error)}") from None
    if spoilt := re.search(f".{{0,20}}{UNDECODED}.{{0,20}}", repr(document)):
        raise ValueError(f"{path} is not UTF-8 (near {spoilt[0]}); save it as UTF-8")
    return document


def _advice(text: str, error: Exception) -> str:
    if not (place := re.search(r"at line (\d+)", str(error))):
        return ""
    line = text.split("\n")[int(place[1]) - 1][:200]
    if UNDECODED in line:
        return f": {line.strip()} (save the file as UTF-8)"
    remedy = next((f" ({fix})" for slip, fix in _SLIPS.items() if re.search(slip, line)), "")
    return f": {line.strip()}{remedy}"


def table(where: str, given: Any, known: Collection[str]) -> dict[str, Any]:
    """A table whose keys, in any letter case, are among `known`."""
    if not isinstance(given, dict):
        raise ValueError(f"{where} must be a table with {', '.join(known)}; got {given!r:.100}")
    entries = {}
    for written, value in given.items():
        key = written.lower()
        if key not in known:
            raise ValueError(f"{where}: {unknown_name('key', written, known)}")
        if key in entries:
            raise ValueError(f"{where}: {key} is given twice")
        entries[key] = value
    return entries


def number(where: str, given: Any) -> float:
    if not (is_number(given) and math.isfinite(given)):
        raise ValueError(f"{where} must be a finite number, without quotes; got {given!r:.100}")
    return float(given)


def string(where: str, given: Any) -> str:
    if not isinstance(given, str) or not given.strip() or "\0" in given:
        raise ValueError(f"{where} must be one text in quotes, got {given!r:.100}")
    return given


def flag(where: str, given: Any) -> bool:
    if not isinstance(given, bool):
        raise ValueError(f"{where} must be true or false, without quotes; got {given!r:.100}")
    return given


def inside_trial(where: str, given: Any) -> str:
    path = PurePath(string(where, given))
    if path.anchor or ".." in path.parts or not path.parts:
        raise ValueError(f"{where} must name a file inside the trial's folder, got {brief(given)}")
    return path.as_posix()
