"""The events that are left in a damaged journal, read from its pages without SQLite.

SQLite gives up at the first bad page. The layout is that of "Database File Format", sections 1.6
and 2.1, in its documentation.
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from optplugins._storage.journal.file import ORIGIN, Event

_PAGE_SIZES = [2**power for power in range(9, 17)]
_USUAL_PAGE_SIZE = 4096
_TABLE_LEAF = 0x0D
_INTEGER_BYTES = (0, 1, 2, 3, 4, 6, 8)  # by serial type; 8 and 9 stand for 0 and 1


def surviving_events(path: Path) -> list[Event]:
    """In order, those whose checksum follows from the one stored for the event before."""
    data = path.read_bytes()
    size = int.from_bytes(data[16:18])
    size = size if size in _PAGE_SIZES and data.startswith(b"SQLite") else _USUAL_PAGE_SIZE
    rows = {ORIGIN, *_rows(data, size)}
    checksums: dict[int, set[int]] = {}
    for row in rows:
        checksums.setdefault(row.seq, set()).add(row.checksum)
    sound = {
        row.seq: row
        for row in sorted(rows)
        for checksum in checksums.get(row.seq - 1, ())
        if Event(row.seq - 1, "", "", checksum).followed_by(row.kind, row.data) == row
    }
    return list(sound.values())


def _rows(data: bytes, size: int) -> Iterator[Event]:
    for start in range(size, len(data), size):  # the first page holds the schema
        page = data[start : start + size]
        count = min(int.from_bytes(page[3:5]), size // 4) if page[0] == _TABLE_LEAF else 0
        for pointer in range(8, 8 + 2 * count, 2):
            with suppress(IndexError, ValueError):
                length, place = _varint(page, int.from_bytes(page[pointer : pointer + 2]))
                seq, place = _varint(page, place)
                yield _event(seq, _payload(data, size, page[place:], length))


def _payload(data: bytes, size: int, cell: bytes, length: int) -> bytes:
    """A long one goes on in a chain of overflow pages."""
    most, least = size - 35, (size - 12) * 32 // 255 - 23
    if length <= most:
        return cell[:length]
    local = least + (length - least) % (size - 4)
    local = local if local <= most else least
    parts, link = [cell[:local]], cell[local : local + 4]
    for _ in range(min(length, len(data)) // (size - 4) + 1):
        if not (number := int.from_bytes(link)):
            break
        page = data[(number - 1) * size : number * size]
        link = page[:4]
        parts.append(page[4:])
    return b"".join(parts)[:length]


def _event(seq: int, payload: bytes) -> Event:
    body, place = _varint(payload, 0)
    types = []
    for _ in Event._fields:
        serial_type, place = _varint(payload, place)
        types.append(serial_type)
    _, kind_type, data_type, checksum_type = types
    if place != body or min(kind_type, data_type) < 13:
        raise ValueError("not a row of events")
    middle = body + (kind_type - 13) // 2
    end = middle + (data_type - 13) // 2
    checksum = checksum_type - 8
    if checksum_type not in (8, 9):
        checksum = int.from_bytes(payload[end : end + _INTEGER_BYTES[checksum_type]])
    kind, text = (
        part.decode(errors="replace") for part in (payload[body:middle], payload[middle:end])
    )
    return Event(seq, kind, text, checksum)


def _varint(data: bytes, place: int) -> tuple[int, int]:
    value = 0
    for end in range(place, place + 8):
        value = value << 7 | data[end] & 0x7F
        if data[end] < 0x80:
            return value, end + 1
    raise ValueError("no number in a journal is this large")
