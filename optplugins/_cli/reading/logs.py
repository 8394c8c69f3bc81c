"""A solver's files, however large or binary they are, and its last words."""

import errno
import mmap
import os
import re
from pathlib import Path
from typing import TypeAlias

from optplugins._cli.jobs.supervisor import STDERR, STDOUT
from optplugins._cli.text import MEGABYTE, encoding_of, one_line, read_text

Data: TypeAlias = bytes | mmap.mmap

MAX_UTF16_BYTES = 100 * MEGABYTE

_REACH = 300  # bytes of a line that are quoted, on each side of a place
_TAIL_BYTES = 4000
_ALARM = re.compile(r"(?<!\bno )(?<!\b0 )(error|fatal|exception|abort|failed|signal|diverg)", re.I)
_ASIDE = re.compile(r"warning|note:", re.I)


def contents(path: Path) -> Data:
    """As UTF-8."""
    if path.exists() and not path.is_file():  # a pipe would block
        raise OSError(errno.EINVAL, "Not a plain file", os.fspath(path))
    with path.open("rb") as file:
        start = file.read(8)
        if not start or encoding_of(start) != "utf-8":
            return read_text(path, MAX_UTF16_BYTES).encode()
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def before(data: Data, place: int) -> str:
    """The line up to `place`."""
    text = data[max(0, place - _REACH) : place]
    return text[max(text.rfind(b"\n"), text.rfind(b"\r")) + 1 :].decode(errors="replace")


def after(data: Data, place: int) -> str:
    """The line from `place` on."""
    return re.split(rb"[\r\n]", data[place : place + _REACH], maxsplit=1)[0].decode(
        errors="replace"
    )


def line_at(data: Data, place: int) -> str:
    return one_line(before(data, place) + after(data, place))


def phrase(text: str) -> re.Pattern[bytes]:
    """Fortran pads its words, so any run of blanks matches any other."""
    return re.compile(rb"\s+".join(re.escape(word.encode()) for word in text.split()))


def last_lines(log: Path, start: int = 0) -> list[str]:
    if not log.is_file():
        return []
    with log.open("rb") as file:
        encoding, size = encoding_of(file.read(8)), log.stat().st_size
        file.seek(max(start, (size - _TAIL_BYTES) // 4 * 4))
        text = file.read().decode(encoding, errors="replace")
    return [line for line in text.lstrip("\ufeff").splitlines() if line.strip()]


def last_words(folder: Path, starts: dict[str, int]) -> str:
    """The last line from `starts` on, after the last one that tells of an error."""
    out, err = (last_lines(folder / name, starts.get(name, 0)) for name in (STDOUT, STDERR))
    alarms = [line for line in (*out, *err) if _ALARM.search(line)]
    last = err[-1:] if err and not _ASIDE.search(err[-1]) else err[-1:] + out[-1:]
    return " ... ".join(map(one_line, dict.fromkeys(alarms[-1:] + last)))
