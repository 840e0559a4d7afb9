"""An MCAP file, read from front to back (mcap.dev/spec), so that one that was cut short gives what it holds."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from .compression import unpacked
from .formats import MAX_RECORD, MCAP_MAGIC, DamageError, Record, Topic, Wanted

_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 2, 3, 4, 5, 6
_RECORD_START = struct.Struct("<BQ")  # opcode, length
_MESSAGE_START = struct.Struct("<H4xQ8x")  # channel, time of recording
_CHUNK_START = struct.Struct("<16xQI")  # size and checksum, once unpacked


def records(file: BinaryIO, wanted: Wanted) -> Iterator[Record]:
    file.read(len(MCAP_MAGIC))
    channels, fault = _Channels(wanted), ""
    for opcode, data, is_whole in _opcodes_and_data(file):
        if opcode == _FOOTER and file.read(len(MCAP_MAGIC)) == MCAP_MAGIC:
            if fault:
                raise DamageError(fault)
            return
        if opcode == _CHUNK and (is_whole or len(data) > _CHUNK_START.size):
            try:
                yield from _chunk_records(data, is_whole, channels)
            except (ValueError, struct.error):
                fault = "a chunk of it is damaged"
        elif is_whole:
            yield from channels.read(opcode, data)
    raise DamageError("it is cut short")


class _Channels:
    def __init__(self, wanted: Wanted) -> None:
        self._wanted = wanted
        self._types: dict[bytes, str] = {}
        self._topics: dict[int, Topic | None] = {}

    def read(self, opcode: int, data: bytes) -> Iterator[Record]:
        if opcode == _SCHEMA:
            name = _string(data, 2)[0]
            self._types[data[:2]] = name if "/msg/" in name else name.replace("/", "/msg/")
        elif opcode == _CHANNEL:
            name, end = _string(data, 4)
            new = Topic(name, self._types.get(data[2:4], ""), _string(data, end)[0])
            self._topics[int.from_bytes(data[:2], "little")] = new if self._wanted(new) else None
        elif opcode == _MESSAGE:
            channel, received = _MESSAGE_START.unpack_from(data)
            if topic := self._topics.get(channel):
                yield Record(topic, received, data[_MESSAGE_START.size :])


def _chunk_records(chunk: bytes, is_whole: bool, channels: _Channels) -> Iterator[Record]:
    size, checksum = _CHUNK_START.unpack_from(chunk)
    compression, end = _string(chunk, _CHUNK_START.size)
    content = unpacked(chunk[end + 8 :], compression)
    if is_whole and (len(content) != size or checksum not in (0, zlib.crc32(content))):
        raise ValueError
    for opcode, data, is_complete in _opcodes_and_data(io.BytesIO(content)):
        if is_complete:
            yield from channels.read(opcode, data)
        elif is_whole:
            raise ValueError


def _opcodes_and_data(file: BinaryIO) -> Iterator[tuple[int, bytes, bool]]:
    """Each record's opcode, its data, and whether all of the data is there."""
    while len(start := file.read(_RECORD_START.size)) == _RECORD_START.size:
        opcode, length = _RECORD_START.unpack(start)
        data = file.read(min(length, MAX_RECORD))
        yield opcode, data, len(data) == length


def _string(data: bytes, at: int) -> tuple[str, int]:
    """The text, and where it ends."""
    end = at + 4 + struct.unpack_from("<I", data, at)[0]
    return data[at + 4 : end].decode(), end
