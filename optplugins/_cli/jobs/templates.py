"""Putting a trial's values into arguments and input files."""

import re
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

from optplugins._cli.text import MEGABYTE, Value, encoding_of, read_bytes, spelled
from optplugins._numerics.messages import brief
from optplugins._space.notation import shortened

MAX_BYTES = 100 * MEGABYTE

_FORMAT = r":[<>^]?\+?\d{0,3}(?:\.\d{1,2})?[deEfgGs]?"


class Placeholders:
    """Fills `{name}` and `{name:.3e}`, and turns `{{name}}` into `{name}`.

    All other braces stay, for they are syntax in JSON, SPICE and many other input formats.
    """

    def __init__(self, names: Iterable[str]) -> None:
        name = "|".join([*map(re.escape, names), r"[^\W\d]\w*"])
        self._pattern = re.compile(
            rf"\{{(?:(?P<escaped>\{{(?:{name})(?:{_FORMAT})?\}})"
            rf"|(?P<name>{name})(?P<format>{_FORMAT})?)\}}"
        )

    def named_in(self, text: str) -> set[str]:
        """Every name in braces, known or not."""
        return {match["name"] for match in self._pattern.finditer(text) if match["name"]}

    def precisions_in(self, text: str) -> set[tuple[str, str]]:
        """Each name with the part of its format that decides the digits, such as ".4f"."""
        return {
            (match["name"], re.sub(r"^:[<>^]?\+?\d*|[ds]$", "", match["format"] or ""))
            for match in self._pattern.finditer(text)
            if match["name"]
        }

    def fill(self, text: str, values: Mapping[str, Value]) -> str:
        return self._pattern.sub(lambda match: _replacement(match, values), text)


def _replacement(match: re.Match[str], values: Mapping[str, Value]) -> str:
    if match["name"] not in values:
        return match["escaped"] or match[0]
    value = values[match["name"]]
    value = shortened(value) if isinstance(value, float) else value  # a listed value may be long
    try:
        return format(value, match["format"][1:]) if match["format"] else spelled(value)
    except ValueError:
        raise ValueError(
            f"the format in {match[0]} does not fit the value {brief(value)}"
        ) from None


class Template:
    """Its copies keep its encoding, line ends and permissions."""

    def __init__(self, path: Path) -> None:
        data = read_bytes(path, MAX_BYTES)
        self._path = path
        self._encoding = encoding_of(data)
        self.text = data.decode(self._encoding, errors="surrogateescape")

    def write(self, target: Path, filled: str) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(filled.encode(self._encoding, errors="surrogateescape"))
        shutil.copymode(self._path, target)
