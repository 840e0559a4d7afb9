"""`courier` and `prm-vfh`: the navigation stack from cabinet to cabinet, under a state machine."""

import enum
import math
from collections import deque

import numpy as np
from pydantic import Field

from ...baselines.control.behaviours.docking import is_parked_at, is_vacant, stand_point
from ...baselines.control.crowd.avoidance import Intention
from ...baselines.control.safety.passages import Passage, narrow_passage
from ...baselines.control.safety.progress_checker import ProgressChecker
from ...baselines.control.situation import STILL, Situation
from ...baselines.localization.likelihood_field import LikelihoodField
from ...baselines.navigation.navigation_map import NavigationMap
from ...baselines.navigation.stack import NavigationSettings, NavigationStack
from ...envs.geometry import Point, Points, Pose, Twist, to_local, to_world, wrap
from ...envs.geometry.dijkstra import dijkstra
from ...envs.spec.robot import Robot
from ..agent import Overlay
from .hospital_agent import HospitalAgent, HospitalSettings

_POSE_JUMP = 0.5  # m plus rad by which the estimate must jump for the map to be thrown away
_GOAL_RADIUS = 0.12  # m from its place at a cabinet within which a path must end
_DOCK_RADIUS, _UNDOCK_RADIUS = 0.25, 0.5  # m from that place at which docking takes over, and hands back
_DOCKING = 3.0  # s that it takes to dock again after a step aside
_MOST_NOISE = 0.09  # m, the standard deviation of a return that it maps
_CLOSE_BY = 1.0  # m
_CUT_OFF = 1.2  # s without a way, after which it forgets the obstacles that it has sensed
_PARKED = 0.025  # m short of that place from which a car stops
_PROGRESS_RADIUS = 0.2  # m; also the spacing of its trail
_TRAIL_POINTS = 50
_RETREAT = 1.0  # m back along its trail that it goes to let someone out
_CRAMPED_COST = 1e3  # added to the path to a side of a table where there is no room to turn


class State(enum.Enum):
    LOCALIZE = "localising"
    DRIVE = "driving"
    DOCK = "docking"
    GIVE_WAY = "giving way"
    FINISH = "finished"


class CourierSettings(NavigationSettings, HospitalSettings):
    matches_scans: bool = True  # refine the filter's estimate by scan matching
    patience: float = Field(2.5, ge=0)  # s without progress, beyond those of a turn, before it gives way
    scan_travel: float = Field(0.15, gt=0)  # m at top speed between scans that go into the map, within 0.3 s


class Courier(HospitalAgent):
    takes = CourierSettings
    settings: CourierSettings

    def needs_no_spin(self, robot: Robot) -> bool:
        return self.settings.needs_no_spin(robot)

    def begin(self) -> None:
        super().begin()
        self.state, self.since, self._last_reachable = State.LOCALIZE, 0.0, 0.0
        self._progress, self._trail = ProgressChecker(_PROGRESS_RADIUS), deque[Point](maxlen=_TRAIL_POINTS)
        self._side: int | None = None  # of the next cabinet, once chosen
        self._last_pose: Pose | None = None  # None until it has first localised, and so has a map
        self.avoid_people(self.settings.crowd if self.settings.controller == "mpc" else None)

    def scan_matcher(self) -> LikelihoodField | None:
        return self.field if self.settings.matches_scans else None

    def on_visit(self) -> None:
        self._side = None

    def interpret(self, now: Situation) -> Situation:
        """Against a bent plan the pose holds only close by, so far walls would be mapped beside the plan's."""
        scan, error = now.scan_to_map, self.briefing.realism.plan_error[1]
        if error <= self.settings.mapping.cell:
            return now
        ends = to_world(now.pose, scan.origin + (scan.directions * scan.ranges).T)
        is_planned = (scan.ranges > _CLOSE_BY) & (scan.ranges < scan.lidar.range_max)
        is_planned &= self.field.distances_at(ends) < error
        only_floor = is_planned if scan.on_movers is None else is_planned | scan.on_movers
        return now._replace(as_swept=scan._replace(ranges=scan.ranges - error * is_planned, on_movers=only_floor))

    def decide(self, now: Situation) -> Twist:
        if self.is_finished:
            self.enter(State.FINISH, now)
        elif self.estimate is None:
            self.enter(State.LOCALIZE, now)
        else:
            self._renew_map_after_jump(now)
            if self._side is None:
                self._set_off(now)
            self._record_progress(now)
        return self.run(now)

    # The states

    def localize(self, now: Situation) -> Twist | None:
        if self.estimate is None:
            return self.spin(now)
        self.enter(State.DOCK if self.docking else State.DRIVE, now)
        return None

    def drive(self, now: Situation) -> Twist | None:
        if self._has_stalled(now, half_turns=1):
            return self._start_giving_way(now)
        if not self._stack.is_cut_off:
            self._last_reachable = now.time
        elif now.time > self._last_reachable + _CUT_OFF:  # every cabinet can be reached, so the map is wrong
            self.map.clear_obstacles()
            self._stack.change_goal()
        if not self._can_dock(now, _DOCK_RADIUS):
            return self._drive_on(now)
        self.enter(State.DOCK, now)
        return None

    def dock(self, now: Situation) -> Twist:
        assert self._side is not None
        is_waiting_for_visit = self.docking is not None and self.docking.still_since is not None
        if not is_waiting_for_visit and self._has_stalled(now, half_turns=2):
            return self._start_giving_way(now)
        if self._can_dock(now, _UNDOCK_RADIUS):
            twist = self.dock_at(now, self._side)
        else:
            self.docking, twist = None, self._drive_on(now)
        if self.docking is None:
            self.enter(State.DRIVE, now)
        return twist

    def give_way(self, now: Situation) -> Twist:
        """There is a way, so what shuts it is someone whom the robot has cornered, or who has since left."""
        twist = self._stack.drive(now, self._refuge)
        if now.time + now.dt >= self.since + _RETREAT / self.robot.max_speed + self.settings.patience:
            self.map.clear_obstacles()
            self._side = None
            self.enter(State.DRIVE, now)
        return twist

    def finish(self, now: Situation) -> Twist:
        return STILL

    # The transitions

    def _renew_map_after_jump(self, now: Situation) -> None:
        robot, last, self._last_pose = self.robot, self._last_pose, now.pose
        jump = math.dist(now.position, last[:2]) + abs(wrap(now.pose[2] - last[2])) if last else math.inf
        if jump > _POSE_JUMP + (robot.max_speed + robot.max_turn_rate) * now.dt:
            self.map = NavigationMap(robot, self.plan, self.margin, self._map_settings(), self.bare_radius)
            self._stack = NavigationStack(robot, self.map, _GOAL_RADIUS, self.margin, self.rng, self.settings)
            self._side = self.docking = None

    def _map_settings(self) -> NavigationSettings:
        """It has the plan, so it can do without returns that are noisy enough to smear a door shut."""
        mapping, error = self.settings.mapping, self.briefing.realism.range_error[1]
        farthest = min(mapping.farthest, _MOST_NOISE / error if error else math.inf)
        return self.settings.model_copy(update={"mapping": mapping.model_copy(update={"farthest": farthest})})

    def _set_off(self, now: Situation) -> None:
        self._side = self._nearest_side(now)
        self._dock_pose = self.cabinet.docks[self._side]
        self._goal = stand_point(self._dock_pose, self.robot)[:2]
        self._stack.change_goal()
        self._progress.restart_clock(now.time)
        if self.state is State.DOCK:
            self.enter(State.DRIVE, now)

    def _record_progress(self, now: Situation) -> None:
        self._progress.update(now)
        if not self._trail or math.dist(now.position, self._trail[-1]) > _PROGRESS_RADIUS:
            self._trail.append(now.position)

    def _has_stalled(self, now: Situation, half_turns: int) -> bool:
        allowance = self.settings.patience + math.pi / self.robot.max_turn_rate * half_turns
        return self._progress.time_without_progress(now) > allowance

    def _drive_on(self, now: Situation) -> Twist:
        return self._stack.drive(now, self._goal, self._dock_pose[2] if self.robot.is_car else math.nan)

    def _can_dock(self, now: Situation, radius: float) -> bool:
        if self.robot.is_car:
            place = (*self._goal, self._dock_pose[2])
            return is_parked_at(now, place) and (radius > _DOCK_RADIUS or to_local(place, now.position)[0] > -_PARKED)
        return math.dist(now.position, self._goal) < radius and is_vacant(now, self._dock_pose)

    def _start_giving_way(self, now: Situation) -> Twist:
        far_enough = (place for place in reversed(self._trail) if math.dist(place, now.position) > _RETREAT)
        self._refuge, self.docking = next(far_enough, now.position), None
        self._stack.change_goal()
        self.enter(State.GIVE_WAY, now)
        return STILL

    def _nearest_side(self, now: Situation) -> int:
        """Of a table's sides, the one with the cheapest path to it."""
        docks, grid, costs = self.cabinet.docks, self.map.grid, self.map.costs
        if len(docks) == 1:
            return 0
        self.map.add(now.pose, now.scan_to_map)
        start = costs.entry(now.position)
        to_reach = dijkstra(grid["cost"], start).costs if start else np.zeros(grid.shape)
        cells = [grid.frame.cell(stand_point(dock, self.robot)) for dock in docks]
        totals = [to_reach[cell] + _CRAMPED_COST * (grid["clearance"][cell] < costs.turn_clearance) for cell in cells]
        return int(np.argmin(totals))

    @property
    def path(self) -> Points | None:
        return self._stack.driven if self._last_pose and not self.docking else None

    def passage(self, now: Situation) -> Passage | None:
        return narrow_passage(self.map.costs, self.path, now.pose) if self._last_pose else None

    def intention(self) -> Intention | None:
        if self._last_pose is None or self.estimate is None:
            return None
        if self.docking:
            return Intention(self.map.costs, np.array([self._goal]), stake=_DOCKING)
        return Intention(self.map.costs, self.path)

    def overlay(self) -> Overlay:
        if not self.has_acted or self._last_pose is None:
            return Overlay()
        picture = self.map.movers.picture()
        extent = self.map.grid.frame.extent(picture)
        return self.overlay_with(
            map=picture, extent=extent, path=self._stack.path, tracks=self.tracks, graph=self._stack.roadmap()
        )
