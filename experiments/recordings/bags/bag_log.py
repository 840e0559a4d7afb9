"""A bag as scans with odometry. It is read once to find its topics, mount and odometry, and again for the scans."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ....configs.errors import LogError
from ....envs.geometry import Pose
from ..beams import Beams
from ..calibration.commands import choose_commands
from ..clocks import Track, elapsed, held_over_gaps, on_one_clock, own_times, steady_times
from ..log import NO_ODOMETRY, Log, LogScan
from ..messages import beams_of, frame_name
from ..sharpness import sharpest_timing
from ..sweep import Timing, fit_timing, timed_scan
from ..transforms import Mount
from .bag import LASER_SCAN, Bag
from .survey import Odometry, Stream, Survey, base_frame, listed

_RESPONSE = 0.25  # s after which a robot is taken to follow a command
_COMMAND_TIMINGS = [Timing(-_RESPONSE), *(Timing(-late / 10, order) for late in range(10) for order in (1, -1))]
_TURN_SPAN = 1.0  # s over which commands and odometry are compared


class BagLog(Log):
    _other_frames: tuple[str, ...] = ()  # of the lidars on the same topic that are left out
    _commanded: Track | None = None  # the commands, summed, on the scans' clock

    def __init__(self, path: Path, scan_topic: str | None, odom_topic: str | None, mount: Pose | None) -> None:
        super().__init__(path)
        self._bag = Bag(path)
        survey = Survey(self._bag)
        try:
            self.scan_topic = survey.scan_topic(scan_topic)
            scans, transforms = survey.scans[self.scan_topic], survey.transforms(self.scan_topic)
            odometry = survey.odometry(odom_topic, self.scan_topic, transforms)
            base = base_frame(transforms, scans.frame, odometry)
            found = None if base is None else transforms.mount(base, scans.frame, strict=mount is None)
        except LogError as error:
            raise LogError(f"{path}: {error}") from None
        logged, self._upside_down = found or Mount((0.0, 0.0, 0.0))
        self.mount, self.knows_mount, self.commands = mount or logged, bool(mount or found), dict(survey.commands)
        self.scan_times = times = np.array(scans.rows).reshape(-1, 2)  # each scan's stamp, and when it was received
        self._times, (self._steady_times,) = own_times(times), steady_times(times)
        self._elapsed = elapsed(self._steady_times)
        self._other_frames = tuple(
            frame for frame, other in survey.lidars[self.scan_topic].items() if other.rows and other is not scans
        )
        self._warn_of_unused(survey, scans, scan_topic, odom_topic)
        with contextlib.suppress(LogError):  # they are only a guess, so a doubt about their topic stops nothing
            if commands := choose_commands(self.commands, None, self.scan_topic):
                self._commanded = commands.on_clock_of(self._steady_times, times[:, 1]).summed(self._steady_times)
        self._samples = scans.samples
        for beams in self._samples.values():
            self._body.learn(beams.ranges, beams.angles, beams.range_max)
        self._use(odometry)
        if self._track and odometry:
            if outside := self._track.count_outside(self._track_times):
                self._warn(
                    f"{outside:,} scans come before or after the odometry on {odometry.topic}, and get its first or "
                    f"last pose (--odom-topic {NO_ODOMETRY} leaves it out)"
                )
            is_frozen = not np.ptp(odometry.poses, axis=0).any()
            self.knows_mount |= self._check_start(is_frozen, is_given=bool(mount), is_known=self.knows_mount)
            if self.odometry and not self.knows_mount:
                self._warn(
                    f"no transform gives the mount of the lidar {scans.frame!r}, and the drive does not show it; "
                    "taking it to face forward at the robot's centre (--mount x,y,yaw says otherwise)"
                )
        self._samples = {}

    def __len__(self) -> int:
        return len(self._times)

    def messages(self) -> Iterator[tuple[Any, Beams]]:
        """The message behind each scan, and its beams as seen from above."""
        for _, _, message in self._bag.messages(lambda topic: topic[:2] == (self.scan_topic, LASER_SCAN)):
            if frame_name(message.header.frame_id) not in self._other_frames and (beams := beams_of(message)):
                yield message, self._mended(beams)

    def _scans(self) -> Iterator[LogScan]:
        delay = -_RESPONSE if self._track else self._timing.delay
        commanded = self._commanded.at(self._steady_times + delay).tolist() if self._commanded else None
        track, last = self._track or self._commanded, None
        for index, (time, (_, beams)) in enumerate(zip(self._times.tolist(), self.messages(), strict=False)):
            if track is None:
                yield LogScan(time, beams.scan(self.mount), None)
                continue
            scan, pose = timed_scan(beams, self._track_times[index], self._timing, track, self.mount)
            if last and np.array_equal(beams.ranges, last[0].ranges) and np.array_equal(beams.angles, last[0].angles):
                scan = last[1]  # so that the checks see that the driver has repeated itself
            last = beams, scan
            scan = scan._replace(commanded=tuple(commanded[index])) if commanded else scan
            yield LogScan(time, scan, pose if self._track else None)

    def _use(self, odometry: Odometry | None) -> None:
        self.odometry, self.odom_topic = odometry, odometry.topic if odometry else None
        self._track, self._track_times = None, self._steady_times
        if odometry:
            self._track_times, times = on_one_clock(self.scan_times, odometry.times)
            self._track = Track(*held_over_gaps(times, odometry.poses, self._track_times))
        self._refit()

    def _refit(self) -> None:
        samples = self._track_times[list(self._samples)], list(map(self._mended, self._samples.values()))
        self._timing = Timing()
        if self._track:
            self._timing = fit_timing(*samples, self._track, self.mount)
            if not self._timing.order:
                # A scan that is taken for an instant fits best at the middle of its sweep.
                half = max((beams.duration for beams in self._samples.values()), default=0.0) / 2
                delays = {0.0, self._timing.delay and self._timing.delay - half}
                sweeps = [Timing(delay, order) for delay in sorted(delays) for order in (1, -1)]
                self._timing = sharpest_timing([self._timing, *sweeps], *samples, self._track, self.mount)
        elif self._commanded:
            self._timing = sharpest_timing(_COMMAND_TIMINGS, *samples, self._commanded, self.mount)

    def _drop_odometry(self) -> None:
        self._use(None)

    def _undo_mirror(self) -> str:
        """The commands tell which of the two is the mirror image."""
        if self.odometry and self._track and self._commanded:
            counted, asked = (
                np.sin(track.at(times + _TURN_SPAN)[:, 2] - track.at(times)[:, 2])
                for track, times in ((self._track, self._track_times), (self._commanded, self._steady_times))
            )
            if counted @ asked < -np.linalg.norm(counted) * np.linalg.norm(asked) / 2:
                self._use(self.odometry._replace(poses=self.odometry.poses * (1, -1, -1)))
                return "the commands side with the scans, so the odometry's left and right are swapped back"
        return super()._undo_mirror()

    def _warn_of_unused(self, survey: Survey, scans: Stream, scan_topic: str | None, odom_topic: str | None) -> None:
        if self._bag.faults:
            self._warn(f"{'; '.join(self._bag.faults)}; using the {len(self):,} scans that it holds")
        if unusable := sum(stream.unusable for stream in survey.lidars[self.scan_topic].values()):
            self._warn(f"skipped {unusable:,} scans that have no beams, or no sensible angles")
        if scan_topic is None and any(other.rows and other.frame != scans.frame for other in survey.scans.values()):
            self._warn(f"it has more than one lidar; using {self.scan_topic} (--scan-topic chooses another)")
        if self._other_frames:
            self._warn(
                f"{self.scan_topic} carries the scans of more than one lidar; using only those in the frame "
                f"{scans.frame!r}, and not in {listed(list(map(repr, self._other_frames)))}"
            )
        if odom_topic is None and survey.poseless:
            self._warn(f"the odometry on {listed(survey.poseless)} is all zeros or NaN; going on without it")
