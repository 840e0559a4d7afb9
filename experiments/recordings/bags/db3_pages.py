"""Rows from the pages of an SQLite file that SQLite refuses (sqlite.org/fileformat.html).

A file that was cut short lacks pages of the tree that leads to its rows, so the leaves are searched for instead.
"""

import contextlib
import mmap
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_TABLE_LEAF = 13
_LEAF_HEADER = 8  # bytes
_INTEGER_SIZES = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0)  # bytes of the serial types up to 11
_ZERO, _ONE, _FIRST_BLOB = 8, 9, 12  # serial types
_MIN_PAGE = 512  # bytes


class Pages:
    def __init__(self, file: mmap.mmap) -> None:
        self._file, self._size = file, _page_size(file[:_MIN_PAGE])

    def cells(self) -> Iterator[tuple[int, int]]:
        """The row id and the place of each row of every table, but for the schema on the first page."""
        for page in range(self._size, len(self._file) - self._size + 1, self._size):
            if self._file[page] == _TABLE_LEAF:
                with contextlib.suppress(IndexError, struct.error):
                    (count,) = struct.unpack_from(">H", self._file, page + 3)
                    for offset in struct.unpack_from(f">{count}H", self._file, page + _LEAF_HEADER):
                        yield _varint(self._file, _varint(self._file, page + offset)[1])[0], page + offset

    def row(self, place: int) -> list[Any]:
        """The row's columns; none if it is damaged, or goes on beyond the end of the file."""
        try:
            return _columns(self._payload(place))
        except (IndexError, ValueError):
            return []

    def _payload(self, place: int) -> bytes:
        length, at = _varint(self._file, place)
        at = _varint(self._file, at)[1]
        if length > len(self._file):
            raise ValueError
        # How much of it is on its own page, by the format's formulas.
        most, least = self._size - 35, (self._size - 12) * 32 // 255 - 23
        spilled = least + (length - least) % (self._size - 4)
        local = length if length <= most else spilled if spilled <= most else least
        payload, link = bytearray(self._file[at : at + local]), at + local
        while len(payload) < length:
            link = (int.from_bytes(self._file[link : link + 4], "big") - 1) * self._size
            if not 0 < link < len(self._file) - 4:
                raise ValueError
            payload += self._file[link + 4 : link + self._size]
        return bytes(payload[:length])


def has_whole_pages(path: Path) -> bool:
    with path.open("rb") as file:
        return path.stat().st_size % _page_size(file.read(_MIN_PAGE)) == 0


def _page_size(header: bytes) -> int:
    size = int.from_bytes(header[16:18], "big")
    return 2**16 if size == 1 else max(size, _MIN_PAGE)


def _columns(payload: bytes) -> list[Any]:
    header_end, at = _varint(payload, 0)
    columns: list[Any] = []
    start = header_end
    while at < header_end:
        kind, at = _varint(payload, at)
        end = start + (_INTEGER_SIZES[kind] if kind < _FIRST_BLOB else (kind - _FIRST_BLOB) // 2)
        value, start = payload[start:end], end
        if kind >= _FIRST_BLOB:
            columns.append(value.decode() if kind % 2 else value)
        else:
            columns.append(kind - _ZERO if kind in (_ZERO, _ONE) else int.from_bytes(value, "big", signed=True))
    return columns


def _varint(data: bytes | mmap.mmap, at: int) -> tuple[int, int]:
    """The number, and where it ends."""
    value = 0
    for end in range(at, at + 8):
        value = value << 7 | data[end] & 0x7F
        if data[end] < 0x80:
            return value, end + 1
    return value << 8 | data[at + 8], at + 9
