"""The `render_fps` at which a video runs in real time."""

import math


def frame_rate(period: float) -> float:
    """For a frame every `period` seconds. A whole rate is an int, which is all that some video writers take."""
    rate = 1 / period
    return round(rate) if math.isclose(rate, round(rate)) else rate
