"""A ROS 1 bag, read from front to back (wiki.ros.org/Bags/Format/2.0).

Libraries read a bag through the index at its end, which a recording that was cut short does not have.
"""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO

from .compression import unpacked
from .formats import MAX_RECORD, DamageError, Record, Topic, Wanted

_MESSAGE, _BAG_HEADER, _INDEX, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\2", b"\3", b"\4", b"\5", b"\6", b"\7"
_INDEX_ENTRY, _MAX_HEADER = 12, 2**20  # bytes
_CUT_SHORT = "it is cut short"


def records(file: BinaryIO, wanted: Wanted) -> Iterator[Record]:
    version = file.readline(32)
    if version != b"#ROSBAG V2.0\n":
        raise DamageError(f"it begins {version!r}, and only version 2.0 is read; `rosbag fix` converts older bags")
    topics: dict[bytes, Topic | None] = {}
    chunks_to_index, fault = None, ""
    for fields, data, is_whole in _fields_and_data(file):
        if fields[b"op"] == _BAG_HEADER:
            if fields.get(b"encryptor"):
                raise DamageError("it is encrypted")
            if any(fields[b"index_pos"]):
                (chunks_to_index,) = struct.unpack("<I", fields[b"chunk_count"])
        elif fields[b"op"] == _CHUNK_INFO and chunks_to_index and is_whole:
            chunks_to_index -= 1
        elif fields[b"op"] == _CHUNK:
            # A chunk's length is 0 until it is closed.
            content = unpacked(data or file.read(MAX_RECORD), fields[b"compression"].decode())
            try:
                yield from _messages(_fields_and_data(io.BytesIO(content)), topics, wanted)
                if len(content) != struct.unpack("<I", fields[b"size"])[0]:
                    fault = "a chunk of it is damaged"
            except (DamageError, KeyError, ValueError, struct.error):
                fault = "a chunk of it is damaged"
        else:
            yield from _messages(iter([(fields, data, is_whole)]), topics, wanted)
    if chunks_to_index != 0 or fault:
        raise DamageError(_CUT_SHORT if chunks_to_index != 0 else fault)


def _messages(
    source: Iterator[tuple[dict[bytes, bytes], bytes, bool]], topics: dict[bytes, Topic | None], wanted: Wanted
) -> Iterator[Record]:
    for fields, data, is_whole in source:
        if not is_whole:
            raise DamageError(_CUT_SHORT)
        if fields[b"op"] == _CONNECTION:
            package, _, name = _fields(data)[b"type"].decode().partition("/")
            new = Topic(fields[b"topic"].decode(), f"{package}/msg/{name}", "ros1")
            topics[fields[b"conn"]] = new if wanted(new) else None
        elif fields[b"op"] == _MESSAGE and (topic := topics.get(fields[b"conn"])):
            seconds, nanoseconds = struct.unpack("<II", fields[b"time"])
            yield Record(topic, seconds * 10**9 + nanoseconds, data)


def _fields_and_data(file: BinaryIO) -> Iterator[tuple[dict[bytes, bytes], bytes, bool]]:
    """Each record's header, its data, and whether all of the data is there."""
    while start := file.read(4):
        if (length := int.from_bytes(start, "little")) > _MAX_HEADER:
            raise DamageError("a record's header is damaged")
        header, size = file.read(length), file.read(4)
        if len(size) < 4:
            raise DamageError(_CUT_SHORT)
        fields, length = _fields(header), int.from_bytes(size, "little")
        if fields[b"op"] == _INDEX:  # some early recorders overstate its length
            length = _INDEX_ENTRY * int.from_bytes(fields[b"count"], "little")
        data = file.read(min(length, MAX_RECORD))
        yield fields, data, len(data) == length


def _fields(header: bytes) -> dict[bytes, bytes]:
    fields, at = {}, 0
    while at < len(header):
        end = at + 4 + int.from_bytes(header[at : at + 4], "little")
        name, equals, value = header[at + 4 : end].partition(b"=")
        if not equals:
            raise DamageError("a record's header is damaged")
        fields[name], at = value, end
    return fields
