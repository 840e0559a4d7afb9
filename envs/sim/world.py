"""One robot on one plan."""

import math

import numpy as np

from ..core.floor import Floor
from ..core.geometry import Array, Point, Points, Pose, to_local, to_world
from ..core.jit import kernel
from ..core.plan import FloorPlan
from ..core.realism import Draw, Realism
from ..core.robot import Robot
from . import motion
from .actuation import drive_late
from .contacts import Contacts
from .crowd.population import Population
from .crowd.sensing import list_people
from .crowd.stepping import step_among_recorded, step_among_walkers
from .crowd.touches import judge_touches, with_tangents
from .history import history_at_rest
from .mount import true_scan
from .odometry import draw_bias
from .people import SIDES, walk, write_outlines
from .sensors import SPEED_MARGIN, layout_of, sense, sensor_tables
from .spinning_lidar import sense_late
from .state import BODY, body_at_rest


class World:
    plan: FloorPlan
    walls: Array  # (4, n): all that can be sensed or touched from within `motion.REGATHER_DISTANCE` of the anchor
    solids: Array  # those, and then the polite people
    people: Array  # everyone, as records with the fields of PERSON
    crowd: Array | None  # the same, unless they are polite

    def __init__(
        self,
        robot: Robot,
        dt: float,
        noise: float,
        exact_pose: bool,
        sight: float,
        extras: tuple[str, ...],
        realism: Realism,
        people_listed: int,
    ) -> None:
        """`sight` is how far a task looks at the walls, in metres. `people_listed` is `observe_people`."""
        self._realism, self._dt, self.is_imperfect = realism, dt, not realism.is_ideal
        extras += ("scan_age",) if realism.scan_rate else ()
        self.robot, self.layout, self._exact_pose = robot, layout_of(robot, extras, people_listed), exact_pose
        self._at_rest = body_at_rest(robot, dt, noise, exact_pose, self.layout)
        self._at_rest["people_listed"] = self._people_listed = people_listed
        self.body = self._at_rest.copy()
        self.size = max(part.stop for part in self.layout.values())
        self.fan, self.sonars = sensor_tables(robot)
        self.contacts = Contacts(robot.shape)
        self._history = history_at_rest(realism, dt, (0.0, 0.0, 0.0))
        self.scan = np.ones(robot.lidar.beams, np.float32)  # an imperfect lidar's last readings
        speed = robot.max_speed * max(realism.gain[1], 1.0)
        # m from the body's centre to where its lidar may have taken the scan that is shown
        aside = math.hypot(*robot.lidar.mount[:2]) + (speed / realism.scan_rate[0] if realism.scan_rate else 0.0)
        self._behind = 2 * motion.REGATHER_DISTANCE + SPEED_MARGIN * speed * dt + max(robot.outer_radius, aside)
        ranges = [sight, *(sensor.range_max for sensor in (robot.lidar, *robot.sonars))]
        self._horizon = max(self._behind, motion.REGATHER_DISTANCE + max(ranges) + aside)

    @property
    def pose(self) -> Pose:
        body = self.body[0]
        return float(body["x"]), float(body["y"]), float(body["yaw"])

    def reset(
        self, floor: Floor, start: Pose, population: Population, seed: int, draw: Draw, realism_seed: int
    ) -> None:
        self.plan, self._floor, self._start, self.population = floor.plan, floor, start, population
        self.crowd = population.crowd if len(population.crowd) else None
        self.people, self._polite = population.polite if self.crowd is None else self.crowd, population.polite
        self.body.view(np.uint8)[:] = self._at_rest.view(np.uint8)  # as bytes: numpy copies a record field by field
        self.has_people = len(self.people) > 0 or population.recording is not None
        if self.has_people:
            self.body["has_people"], self.body["grace"] = True, population.grace
            self.body["is_among_recorded"] = population.recording is not None
        if self.is_imperfect:
            self._history = history_at_rest(self._realism, self._dt, start)
            for key, value in draw._asdict().items():
                if key in (BODY.names or ()):
                    self.body[key] = value or 0.0
            self.body["is_imperfect"], self.body["realism_random"] = True, realism_seed
        _place(self.body, *start, seed)
        self._gather_walls()

    @property
    def obstacles(self) -> tuple[Array, Array, Array, Point]:
        """What the kernels need besides the body: the solids, the polite people, their floor's clearance and corner."""
        return self.solids, self._polite, self._floor.clearance, self._floor.frame[:2]

    @property
    def memory(self) -> tuple[Array, Array]:
        """What the kernels of an imperfect robot need too: its last steps, and its last scan."""
        return self._history, self.scan

    def move(self, action: Array) -> None:
        crowd = self.crowd
        if crowd is not None:
            walkers, recording = self.population.walkers, self.population.recording
            step = step_among_walkers if walkers else step_among_recorded
            result = step(self.body, action, self.solids, crowd, self._history, *(walkers or recording or ()))
        elif self.is_imperfect:
            result = drive_late(self.body, action, self.solids, None, self._history)
        else:
            result = motion.drive(self.body, action, self.solids, None)
        if result:
            if result == motion.NOT_A_NUMBER:
                raise ValueError(f"the action {action.tolist()} holds NaN")
            self.finish_move(result)
            if result == motion.TOUCHING and crowd is not None:
                judge_touches(self.body, crowd)
        if len(self._polite):
            walk(self._polite, self.body, self._floor.clearance, self._floor.frame[:2], self.solids)

    def finish_move(self, result: int) -> bool:
        """Do what `motion.drive` has left undone. Returns whether `walls` and `solids` are new."""
        if result == motion.TOUCHING:
            solids = self.solids if self.crowd is None else with_tangents(self.body, self.solids, self.crowd)
            move = self.contacts.resolve(*motion.contact_problem(self.body, solids))
            result = motion.take_contact_step(self.body, self.solids, *move)
        if result == motion.STRAYED:
            self._gather_walls()
        return result == motion.STRAYED

    def aim_at(self, goal: Point) -> None:
        """Set the goal that observations point to, given in the map's frame. Odometry has its origin at the start."""
        self.body["goal_x"], self.body["goal_y"] = goal if self._exact_pose else to_local(self._start, goal)

    def observe(self) -> dict[str, Array]:
        out = np.empty(self.size, np.float32)
        if self.is_imperfect:
            sense_late(self.body, self.solids, self.crowd, self.fan, self.sonars, self._history, self.scan, out)
        else:
            sense(self.body, self.solids, self.crowd, self.fan, self.sonars, out)
        if self._people_listed:
            list_people(self.body, self.walls, self.walls.shape[1], self.people, out)
        return {key: out[part] for key, part in self.layout.items()}

    def returns(self) -> Points:
        """For pictures: the last scan on the map, drawn from where the lidar truly was when it ended."""
        lidar, (pose, ranges) = self.robot.lidar, self._last_scan()
        return to_world(pose, (lidar.directions * ranges).T[ranges < lidar.range_max])

    def _last_scan(self) -> tuple[Pose, Array]:
        if not self.is_imperfect:
            return true_scan(self.body, self.solids, self.crowd, self.fan)
        body = self.body[0]
        return (float(body["scan_x"]), float(body["scan_y"]), float(body["scan_yaw"])), self.robot.lidar.decode(
            self.scan
        )

    def _gather_walls(self) -> None:
        self.walls = self.plan.walls_near(*_drop_anchor(self.body), self._horizon, self._behind)
        self.solids = self.walls
        if len(self._polite):
            self.solids = np.concatenate([self.walls, np.empty((4, SIDES * len(self._polite)))], axis=1)
            write_outlines(self._polite, self.solids)


@kernel
def _place(bodies: Array, x: float, y: float, yaw: float, seed: int) -> None:
    body = bodies[0]
    body.x, body.y, body.yaw, body.random = x, y, yaw, seed
    draw_bias(body)


@kernel
def _drop_anchor(bodies: Array) -> tuple[float, float]:
    body = bodies[0]
    body.anchor_x, body.anchor_y = body.x, body.y
    return body.x, body.y
