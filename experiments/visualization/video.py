"""Frames as a GIF or an MP4 file."""

import contextlib
from pathlib import Path

import numpy as np
from PIL import Image

from ...configs.atomic import replacing
from ...envs.geometry import Array

_FRAME_MS, _LAST_FRAME_MS = 100, 2500


def write_video(path: Path, frames: list[Array]) -> None:
    with replacing(path) as scratch:
        (_write_mp4 if path.suffix.lower() == ".mp4" else _write_gif)(scratch, frames)


def _write_gif(path: Path, frames: list[Array]) -> None:
    # One palette, so that colours do not flicker and what stands still is stored once.
    palette = Image.fromarray(np.vstack([frames[len(frames) // 3], frames[-1]])).quantize(96, Image.Quantize.FASTOCTREE)
    first, *rest = (Image.fromarray(frame).quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [_FRAME_MS] * len(rest) + [_LAST_FRAME_MS]
    first.save(path, "GIF", save_all=True, append_images=rest, duration=durations if rest else _FRAME_MS, loop=0)


def _write_mp4(path: Path, frames: list[Array]) -> None:
    import imageio_ffmpeg

    height, width = (side - side % 2 for side in frames[0].shape[:2])  # H.264 needs even sides
    writer = imageio_ffmpeg.write_frames(
        str(path), (width, height), fps=1000 / _FRAME_MS, quality=7, macro_block_size=2
    )
    with contextlib.closing(writer):
        writer.send(None)
        for frame in frames + frames[-1:] * (_LAST_FRAME_MS // _FRAME_MS - 1):
            writer.send(np.ascontiguousarray(frame[:height, :width]))
