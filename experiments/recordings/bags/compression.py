"""Unpacking the compressed parts of bags, as far as they go."""

import bz2
import contextlib
import sys
from typing import Any, BinaryIO

import lz4.frame

from .formats import MAX_RECORD, DamageError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_DECOMPRESSORS: dict[str, Any] = {
    "bz2": bz2.BZ2Decompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "zstd": zstd.ZstdDecompressor,
}
_STEP = 2**12  # bytes that are unpacked at a time
_ERRORS = (OSError, EOFError, RuntimeError, MemoryError, zstd.ZstdError)


def unpacked(data: bytes, compression: str) -> bytes:
    """All that comes before the first damage."""
    if compression in ("", "none"):
        return data
    if compression not in _DECOMPRESSORS:
        raise DamageError(f"its compression, {compression[:20]!r}, is none of {', '.join(_DECOMPRESSORS)}")
    decompressor, content = _DECOMPRESSORS[compression](), bytearray()
    with contextlib.suppress(*_ERRORS):
        for start in range(0, len(data), _STEP):
            content += decompressor.decompress(data[start : start + _STEP])
            if len(content) > MAX_RECORD:
                break
    return bytes(content)


def unpack_file(source: BinaryIO, target: BinaryIO) -> None:
    """From a file that is compressed as a whole with zstd, all that comes before the first damage."""
    with contextlib.suppress(EOFError, zstd.ZstdError), zstd.open(source) as stream:
        while block := stream.read1(2**16):
            target.write(block)
