"""Whether the odometry's latest moves are those that the scans show, and if not, why."""

import math
from collections import deque

from ...envs.geometry import wrap
from .faults import Cause, Faults
from .hand_eye import SCALES, Moves, fit_mount, is_mirrored, scales
from .scan_pairs import size

_WINDOW = 32  # moves that are judged together
_TOLERANCE = (0.08, 0.4)  # m or rad, and the share of a move, by which the two may differ and still agree
_WRONG_YAW = math.radians(60), math.radians(15)  # of a mount: at the start, and once the window is full
_DISAGREEING = 12  # of the moves in the window


class OdometryCheck:
    def __init__(self, faults: Faults) -> None:
        self._faults = faults
        self._window = deque[tuple[int, int, Moves]](maxlen=_WINDOW)
        self.cause: Cause | None = None  # of the latest moves
        self.compared = self.agreeing = 0  # moves so far

    def add(self, first: int, last: int, moves: Moves) -> None:
        """The moves from the `first` scan to the `last`."""
        self.count(agree(moves))
        self._window.append((first, last, moves))
        off = [(first, last) for first, last, moves in self._window if not agree(moves)]
        self.cause, detail = self._diagnosis([moves for _, _, moves in self._window], len(off))
        if self.cause:
            off = off or [(self._window[0][0], last)]
            self._faults.note(self.cause, off[0][0], off[-1][1], detail)

    def count(self, agrees: bool) -> None:
        self.compared, self.agreeing = self.compared + 1, self.agreeing + agrees

    @staticmethod
    def _diagnosis(moves: list[Moves], disagreeing: int) -> tuple[Cause | None, str]:
        if is_mirrored(moves):
            return Cause.MIRRORED, ""
        for scale, what in zip(scales(moves), ("distance", "turn"), strict=True):
            if not SCALES[0] < scale < SCALES[1]:
                return Cause.SCALE, f" {scale:.2g} times the {what}"
        if (fit := fit_mount(moves)) and (yaw := fit.clear_part(math.inf, _WRONG_YAW[len(moves) == _WINDOW])[2]):
            return Cause.MOUNT, f" {math.degrees(yaw):.0f}°"
        return Cause.DISAGREEMENT if disagreeing >= _DISAGREEING else None, ""


def agree(moves: Moves) -> bool:
    odometry, scans, is_firm = moves
    error = max(math.dist(odometry[:2], scans[:2]) * is_firm, abs(wrap(odometry[2] - scans[2])))
    return error < _TOLERANCE[0] + _TOLERANCE[1] * size(scans)
