"""Beams at any angles, laid onto an even, counter-clockwise fan, in which kernels find a beam from its angle."""

import math
from typing import NamedTuple

import numpy as np

from ...envs.geometry import Array
from ...envs.spec.robot import MAX_BEAMS, Lidar

_SAME_ANGLE = 1e-5  # rad; more than float32 loses
_EVEN = 0.25  # of the spacing, by which beams may lie off an even fan and still count as one
_OPEN_END = 1.5  # times the usual gap between beams: a wider one makes the field of view less than a circle
_HOLE = 3.5  # times the usual gap: in a wider one the lidar did not look
_NARROWEST = 0.01  # rad of a field of view, and of what it leaves out of the circle
_MAX_OVERSAMPLING = 4  # beams of the fan for each beam given


class EvenFan(NamedTuple):
    lidar: Lidar
    heading: float  # rad from straight ahead to the middle of the fan
    order: Array  # the indices of the given beams, counter-clockwise, with each direction once
    beams: Array  # for each beam of the fan, the index of the nearest given one; -1 where the lidar did not look
    angles: Array  # rad for each beam of the fan: the angle of that given one, if there is one


def even_fan(angles: Array, has_reading: Array, range_max: float) -> EvenFan:
    """Of two beams in one direction, one that has a reading is kept."""
    order, ascending = _counter_clockwise(angles, has_reading)
    gaps = np.diff(ascending, append=ascending[0] + math.tau)  # after each beam
    widest = int(gaps.argmax())
    others = np.delete(gaps, widest) if len(gaps) > 1 else np.array([_NARROWEST])
    usual = float(np.median(others))
    is_circle = gaps[widest] < max(_OPEN_END * usual, _NARROWEST)
    if not is_circle:  # the fan begins after the widest gap
        order = np.roll(order, -widest - 1)
        ascending = np.concatenate([ascending[widest + 1 :] - math.tau, ascending[: widest + 1]])
    fov = math.tau if is_circle else max(float(np.ptp(ascending)), _NARROWEST)
    lidar = Lidar(beams=min(len(order), MAX_BEAMS), fov=fov, range_max=range_max)
    heading = float(ascending[0] - lidar.angles[0])
    if lidar.beams == len(order) and np.abs(lidar.angles + heading - ascending).max() <= _EVEN * lidar.spacing:
        return EvenFan(lidar, heading, order, order, ascending)

    count = min(math.ceil(fov / others.min()) + 1, _MAX_OVERSAMPLING * len(order), MAX_BEAMS)
    lidar = Lidar(beams=count, fov=fov, range_max=range_max)
    on_fan, closed = lidar.angles + heading, np.append(ascending, ascending[0] + math.tau)
    after = np.searchsorted(closed, on_fan).clip(1, len(order))
    nearest = after - (on_fan - closed[after - 1] < closed[after] - on_fan)
    # The usual gap is judged close by too, as a lidar may be dense ahead and sparse at the sides.
    gaps = np.diff(closed)
    is_hole = gaps > _HOLE * np.maximum(usual, np.minimum(np.roll(gaps, 1), np.roll(gaps, -1)))
    is_unseen = is_hole[after - 1] & (np.abs(on_fan - closed[nearest]) > lidar.spacing / 2)
    beams = np.where(is_unseen, -1, order[nearest % len(order)])
    return EvenFan(lidar, heading, order, beams, np.where(is_unseen, on_fan, closed[nearest]))


def _counter_clockwise(angles: Array, has_reading: Array) -> tuple[Array, Array]:
    """The indices of the beams from straight behind, with each direction once; and their angles, from about -π to π."""
    wrapped = (angles + math.pi + _SAME_ANGLE) % math.tau - math.pi - _SAME_ANGLE
    order = np.argsort(wrapped, kind="stable")
    direction = np.cumsum(np.diff(wrapped[order], prepend=-np.inf) > _SAME_ANGLE)
    order = order[np.lexsort((~has_reading[order], direction))][np.diff(direction, prepend=0) > 0]
    return order, wrapped[order]
