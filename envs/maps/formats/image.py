"""Reading a map's picture as grey levels."""

import contextlib
import warnings
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image

from ....configs.errors import MapError
from ...geometry import Array
from ...spec.export import MAX_PIXELS

# Pillow reads others too, but some of those (EPS) start outside programs.
_FORMATS = ("PNG", "PPM", "BMP", "JPEG", "TIFF", "GIF")
_MAX_BYTES = 512 << 20
SUFFIXES = (".png", ".pgm", ".ppm", ".pbm", ".pnm", ".bmp", ".jpg", ".jpeg", ".tif", ".tiff", ".gif")
# For each EXIF orientation but the plain one, what takes the picture as it is shown back to how it is stored.
_TO_STORED = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_90,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_270,
}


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
            # Given a name, Pillow maps an uncompressed TIFF into memory, and mixes up its rows if it is turned.
            with path.open("rb") as file, Image.open(file, formats=_FORMATS) as image:
                if image.width * image.height > MAX_PIXELS:
                    raise too_large
                stored, is_turned = _as_stored(image)
                levels = _levels(stored)
    except Image.DecompressionBombError:
        raise too_large from None
    except Image.UnidentifiedImageError:
        raise MapError(f"{path}: this is not a PNG, PGM, BMP, JPEG, TIFF or GIF image") from None
    except MapError:
        raise
    except Exception as cause:  # Pillow's decoders raise many kinds on a damaged file
        raise MapError(f"{path}: the image is damaged or unreadable ({cause})") from None
    if is_turned:
        warnings.warn(
            f"{path}: its EXIF orientation is ignored, as in ROS, so the map is turned or mirrored from what "
            "an image viewer shows",
            stacklevel=4,
        )
    return levels


def _as_stored(image: Image.Image) -> tuple[Image.Image, bool]:
    """The pixels in the file's own order, and whether its EXIF orientation asks for another."""
    is_tiff = image.format == "TIFF"  # Pillow turns these, and no others, as it loads them, and then drops the tag
    if not is_tiff:
        image.load()
    undo = None
    with contextlib.suppress(Exception):  # damaged EXIF data does the pixels no harm
        undo = _TO_STORED.get(image.getexif().get(ExifTags.Base.Orientation, 1))
    image.load()
    return image.transpose(undo) if is_tiff and undo is not None else image, undo is not None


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
