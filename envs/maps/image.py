"""Reading a map's picture as grey levels."""

import warnings
from pathlib import Path

import numpy as np
from PIL import Image

from ...configs.errors import MapError
from ..core.geometry import Array
from ..core.plan import MAX_PIXELS

# Pillow reads others too, but some of those (EPS) start outside programs.
_FORMATS = ("PNG", "PPM", "BMP", "JPEG", "TIFF", "GIF")
_MAX_BYTES = 512 << 20
SUFFIXES = (".png", ".pgm", ".ppm", ".pbm", ".pnm", ".bmp", ".jpg", ".jpeg", ".tif", ".tiff", ".gif")


def read_grey(path: Path) -> tuple[Array, Array | bool]:
    """Each pixel's grey level, from 0 to 255, and whether it is fully opaque."""
    if not path.is_file():
        raise MapError(f"{path}: no such file")
    if path.stat().st_size > _MAX_BYTES:
        raise MapError(f"{path}: the file is over the limit of {_MAX_BYTES >> 20} MiB")
    too_large = MapError(f"{path}: the image is over the limit of {MAX_PIXELS:,} pixels")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            with Image.open(path, formats=_FORMATS) as image:
                if image.width * image.height > MAX_PIXELS:
                    raise too_large
                return _levels(image)
    except Image.DecompressionBombError:
        raise too_large from None
    except Image.UnidentifiedImageError:
        raise MapError(f"{path}: this is not a PNG, PGM, BMP, JPEG, TIFF or GIF image") from None
    except MapError:
        raise
    except Exception as cause:  # Pillow's decoders raise many kinds on a damaged file
        raise MapError(f"{path}: the image is damaged or unreadable ({cause})") from None


def _levels(image: Image.Image) -> tuple[Array, Array | bool]:
    # Not `convert("L")`: it clips 16-bit images and weights the colours.
    if image.mode.startswith("I"):
        pixels = np.asarray(image)
        return pixels / np.float32(257), pixels != image.info.get("transparency", -1)
    if image.mode == "F":
        raise ValueError("its pixels are floating point; save it with 8 or 16 bits")
    if image.mode in ("1", "L") and "transparency" not in image.info:
        return np.asarray(image.convert("L")), True
    pixels = np.asarray(image.convert("RGBA"))
    total = pixels[..., 0].astype(np.uint16) + pixels[..., 1] + pixels[..., 2]
    return total / np.float32(3), pixels[..., 3] == 255
