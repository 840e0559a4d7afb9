"""When the pilot may think, and when the robot must stop. It knows messages and a clock, but not ROS.

The pilot thinks on a thread of its own, so that the watchdog runs even while an agent hangs. Only a command that is on
time, from fresh senses, is sent. A robot may keep its last command for ever, so every other way out sends a stop.
"""

import math
import threading
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from ...baselines.control.situation import STILL
from ...envs.geometry import Pose, Twist, composed, to_world
from ..output.agent_map import seen_part
from ..recordings.log import MAX_COORDINATE
from ..recordings.messages import frame_name
from ..recordings.topics import MAP_FRAME, Topics
from .pilot import Mission, Pilot
from .senses import Sensed, Senses

STALE = 0.5  # s from which a scan or the odometry is too old to drive by
OVERRUN = 0.25  # s that the pilot may think
_STEP = 0.1  # s, about; a whole number of steps fits between two scans, or of scans between two steps
_STOPS, _STOP_PERIOD = 10, 0.1  # a stop is sent so many times, so many seconds apart, as one may be lost
_SHOW_PERIOD = 1.0  # s between two maps and paths
_PATH_POINTS = 40  # that are shown, at most
_PATIENCE = 3.0  # s for which ROS may look for publishers before their lack is reported


class Host(Protocol):
    """What the driver runs in."""

    def now(self) -> float:
        """Seconds, on a clock that never jumps and that agrees with the robot's stamps if those are right."""

    def say(self, text: str) -> None: ...

    def trouble_with(self, topic: str) -> str:
        """Why nothing usable comes on it."""

    def in_background(self, job: Callable[[], None]) -> None: ...


class Driver:
    def __init__(self, agent: Any, mission: Mission, host: Host, topics: Topics, stamped: bool = False) -> None:
        self._agent, self._mission, self._host, self._topics, self._stamped = agent, mission, host, topics, stamped
        self._senses, self._lock = Senses(mission.robot.lidar, mission.upside_down), threading.RLock()
        self.pilot: Pilot | None = None
        self.error: BaseException | None = None
        self.latencies: list[float] = []  # s from each scan's arrival to its command
        self.status, self._command, self._stops_left = "", STILL, 0
        self._goal: tuple[str, Pose] | None = None  # one that the pilot has yet to be given, with its frame
        self._thinking_since: float | None = None
        self._is_closed = self._has_new_scan = self._is_driving = self._has_driven = False
        self._ready = self._arrival = host.now()
        self._last_step = self._last_stop = self._last_shown = -math.inf

    def on_scan(self, message: Any) -> None:
        now = self._host.now()
        with self._lock:
            if self._senses.add_scan(message, now):
                self._arrival, self._has_new_scan = now, True
        self.tick()

    def on_odometry(self, message: Any) -> None:
        with self._lock:
            self._senses.add_odometry(message, self._host.now())

    def on_goal(self, message: Any) -> None:
        frame, place = frame_name(message.header.frame_id) or MAP_FRAME, message.pose.position
        frames = (MAP_FRAME, self._senses.odom_frame, self._senses.base_frame)
        if self._mission.task != "goal":
            self._host.say(f"ignoring a goal, as the task is {self._mission.task}")
        elif not math.hypot(place.x, place.y) < MAX_COORDINATE or frame not in frames:
            self._host.say(f"ignoring a goal in {frame!r}: it must be a finite place in one of {', '.join(frames)}")
        else:
            with self._lock:
                self._goal = frame, (float(place.x), float(place.y), 0.0)

    def tick(self) -> None:
        """Call it every few milliseconds."""
        with self._lock:
            now = self._host.now()
            if fault := self._fault(now):
                self._stop(fault)
            elif self._thinking_since is None and self._is_due(now):
                arrival, goal = self._arrival if self._has_new_scan else None, self._goal
                self._thinking_since, self._last_step, self._has_new_scan, self._goal = now, now, False, None
                sensed = self._senses.latest(now)
                self._host.in_background(lambda: self._think(sensed, goal, arrival))
            if self._stops_left and now - self._last_stop >= _STOP_PERIOD:
                self._send_stop()

    def close(self) -> None:
        """Stop the robot; nothing but a stop is sent from now on."""
        with self._lock:
            self._is_closed = True
            self._send_stop()

    def _fault(self, now: float) -> str | None:
        if self._is_closed or self.error:
            return "stopped"
        if old := [topic for topic, age in self._senses.ages(now).items() if age > STALE]:
            if not self._has_driven and now - self._ready < _PATIENCE:
                return "waiting for scans and odometry"
            return f"stopped: {'; '.join(map(self._host.trouble_with, old))}"
        if self._thinking_since is not None and now - self._thinking_since > OVERRUN:
            return f"stopped: the agent has thought for over {OVERRUN} s"
        return None

    def _is_due(self, now: float) -> bool:
        """A scan starts a step, and waits only if it is over half a step early. Between slow scans, the clock does."""
        if self.pilot is None:
            if not (period := self._senses.period):
                return False
            self._period = period
            self._dt = period / round(period / _STEP) if period > _STEP else period * round(_STEP / period)
            self.pilot = Pilot(self._agent, self._mission, self._dt, max(period, self._dt))
            self._ready = self._host.now()  # on a large map that took a while, in which no message was read
            return False
        due, slack = self._last_step + self._dt, min(self._period, self._dt) / 2
        if self._has_new_scan:
            return now >= due - slack
        is_scan_near = self._arrival + self._period < due + slack
        return now >= due + slack * is_scan_near

    def _think(self, sensed: Sensed, goal: tuple[str, Pose] | None, arrival: float | None) -> None:
        assert self.pilot
        pilot = self.pilot
        try:
            if goal:
                frame, pose = goal
                if frame != MAP_FRAME:
                    pose = pose if frame == self._senses.odom_frame else composed(sensed.odometry, pose)
                pilot.go_to(pose[:2], by_odometry=frame != MAP_FRAME)
            twist = pilot.step(sensed, self._command)
            with self._lock:
                now = self._host.now()
                if (fault := self._fault(now)) or twist is None:
                    self._stop(fault or pilot.reason_to_stand)
                else:
                    self._drive(twist, now, arrival)
            self._show(pilot)
            self._senses.learn_timing()
        except BaseException as error:  # even the `sys.exit` of a user's agent
            with self._lock:
                self.error = error
                self._stop("stopped")
        finally:
            self._thinking_since = None

    def _drive(self, twist: Twist, now: float, arrival: float | None) -> None:
        self._is_driving, self._has_driven, self._stops_left = True, True, 0
        self._send(twist)
        if arrival is not None:
            self.latencies.append(now - arrival)
        self._report("driving")

    def _stop(self, reason: str) -> None:
        if self._is_driving:
            self._is_driving, self._stops_left = False, _STOPS
            self._send_stop()
        self._report(reason)

    def _send_stop(self) -> None:
        self._last_stop, self._stops_left = self._host.now(), max(self._stops_left - 1, 0)
        self._send(STILL)

    def _send(self, twist: Twist) -> None:
        self._command = twist
        self._topics.command(self._host.now(), twist, self._senses.base_frame if self._stamped else None)

    def _report(self, status: str) -> None:
        if status != self.status:
            self.status = status
            self._host.say(status)

    def _show(self, pilot: Pilot) -> None:
        if (now := self._host.now()) - self._last_shown < _SHOW_PERIOD:
            return
        self._last_shown, overlay = now, pilot.overlay()
        if overlay and (seen := seen_part(overlay)):
            self._topics.map(now, seen[0], seen[1], composed(pilot.frame, seen[2]))
        path = np.empty((0, 2))
        if overlay and overlay.path is not None and len(overlay.path) and self._is_driving:
            kept = np.linspace(0, len(overlay.path) - 1, min(len(overlay.path), _PATH_POINTS)).astype(int)
            path = to_world(composed(pilot.frame, overlay.frame), np.asarray(overlay.path, float)[kept])
        self._topics.path(now, path)
