"""The scenes that a suite's ranges allow: drawing one, and changing one a little."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...configs.errors import ConfigError
from ...envs.simulation import Simulation
from ...envs.spec.realism import Range
from ...envs.tasks.scenes.clutter import SIDES
from ..comparison.jobs import Workload
from ..episode import simulation_of
from .trial import FixedScene, Trial

_DECIMALS = 3
_SPREAD = 0.2  # share of a range by which a value that is handed on changes, as a standard deviation
_NUDGE = 0.3  # m, the same for a place
_BESIDE = 0.35  # m from the edge of the body's trail to a box that is put in its way, at most
_HARDER_WHEN_LOW = ("gain", "scan_rate")
_RUN_UPS = (1.5, 4.0)  # m before the place of a failure from which a shrunk scene may start
_BOX_TRIES = 8


class Ranges:
    """Whatever a case fixes stays as it is. A method raises `ConfigError` if its scene cannot be set up."""

    def __init__(self, workload: Workload, rng: np.random.Generator) -> None:
        self._workload, self._rng, suite = workload, rng, workload.suite
        self._seeds = [suite.seeds_of(case)[0] for case in range(len(suite.cases))]  # the next of each
        self._given = [simulation_of(workload.env(case, seed)).configuration for case, seed in enumerate(self._seeds)]

    def simulation(self, scene: FixedScene) -> Simulation:
        env = self._workload.env(scene.case, scene.seed, scene.arguments)
        env.reset(seed=scene.seed, options=scene.options)
        return simulation_of(env)

    def random(self) -> FixedScene:
        case = int(self._rng.integers(len(self._seeds)))
        return self._fixed(self._on_new_layout(case, {}))

    def on_another_layout(self, trial: Trial, push: float = 0.0) -> FixedScene:
        """With its robot, and with about its people, clutter and imperfections; `push`ed by a share of what is left."""
        old, realism = trial.scene, self._realism(trial.scene)
        counts = {"people": old.arguments.get("people", 0), "clutter": len(old.options["boxes"])}
        near = {key: round(self._near(count, self._count_range(old, key), push)) for key, count in counts.items()}
        arguments = old.arguments | {key: near[key] for key in near if np.ptp(self._count_range(old, key))}
        scene = self._on_new_layout(old.case, arguments)
        if (values := old.options.get("imperfections")) and self._is_free(old, "imperfections"):
            moved = {
                key: math.copysign(self._near(abs(one), getattr(realism, key), push, key in _HARDER_WHEN_LOW), one)
                for key, one in values.items()
            }
            scene = scene.with_options(imperfections=moved)
        return self._fixed(scene)

    def harder(self, trial: Trial) -> FixedScene:
        """On another layout, with its imperfections, people and clutter moved towards the hard ends of their ranges."""
        return self.on_another_layout(trial, push=self._rng.uniform(0.5, 1))

    def with_other_ends(self, trial: Trial) -> FixedScene:
        """Another start, another goal or order, or both."""
        scene, simulation = trial.scene, self.simulation(trial.scene)
        free = [key for key in ("start", "goal", "order") if key in scene.options and self._is_free(scene, key)]
        anew = [key for key in free if self._rng.random() < 2 / 3] or free
        kept = simulation.task.options.parse({key: one for key, one in scene.options.items() if key not in anew}, "")
        drawn = simulation.task.draw_scene(simulation._layout, self._rng, kept)
        ends = {"start": drawn.start, "goal": drawn.goal, "order": drawn.briefing_fields.get("order")}
        return self._checked(scene.with_options(**{key: _rounded(ends[key]) for key in anew}))

    def nudged(self, trial: Trial) -> FixedScene:
        scene = trial.scene
        for key in ("start", "goal"):
            if key in scene.options and self._is_free(scene, key):
                place = scene.options[key]
                scene = scene.with_options(**{key: _rounded(self._rng.normal(place, _NUDGE))})
        return self._checked(scene)

    def with_box_in_the_way(self, trial: Trial) -> FixedScene:
        """On the robot's trail or just beside it. Where there may be no more boxes, the farthest from it goes."""
        scene, trail, most = trial.scene, np.array(trial.record.trail), self._count_range(trial.scene, "clutter")[1]
        if not (most and len(trail) and trial.findings and self._is_free(scene, "boxes")):
            raise ConfigError("there are no boxes to move")
        simulation = self.simulation(scene)
        boxes = sorted(scene.options["boxes"], key=lambda box: np.hypot(*(trail - box[:2]).T).min())[: int(most) - 1]
        for tries_left in reversed(range(_BOX_TRIES)):
            place = trial.findings.closest.place if self._rng.random() < 1 / 2 else self._rng.choice(trail)
            angle, yaw = self._rng.uniform(0, math.tau, 2).tolist()
            aside = self._rng.uniform(0, simulation.robot.outer_radius + SIDES[1] / 2 + _BESIDE)
            x, y = place[0] + aside * math.cos(angle), place[1] + aside * math.sin(angle)
            changed = scene.with_options(boxes=[*boxes, _rounded((x, y, yaw, *self._rng.uniform(*SIDES, 2)))])
            try:
                simulation.task.draw_scene(
                    simulation._layout, self._rng, simulation.task.options.parse(changed.options, "")
                )
                break
            except ConfigError:
                if not tries_left:
                    raise
        return self._checked(changed)

    def simpler(self, trial: Trial) -> Iterator[tuple[str, FixedScene, frozenset[str]]]:
        """Each way to simplify a scene within the ranges: its name, the scene, and the features then at their least."""
        scene, findings, options = trial.scene, trial.findings, trial.scene.options
        if scene.arguments.get("people", 0) > (few := int(self._count_range(scene, "people")[0])):
            yield "people", scene.with_arguments(people=few), frozenset({"people"})
        if findings and self._is_free(scene, "boxes"):
            boxes = sorted(options["boxes"], key=lambda box: math.dist(box[:2], findings.last.place))
            least = int(self._count_range(scene, "clutter")[0])
            for count in sorted({max(least, kept) for kept in (0, 1, 2, 4)} & set(range(len(boxes)))):
                yield (
                    f"{count} boxes",
                    scene.with_options(boxes=boxes[:count]),
                    frozenset({"boxes"} if count == least else ()),
                )
        if (values := options.get("imperfections")) and self._is_free(scene, "imperfections"):
            realism = self._realism(scene)
            mild = {key: getattr(realism, key)[key in _HARDER_WHEN_LOW] for key in values}
            mild |= realism.nearest({"gain": 1.0}) if "gain" in mild else {}
            keys = [key for key in values if abs(values[key]) != mild[key]]
            for part in filter(None, (keys, keys[: len(keys) // 2], keys[len(keys) // 2 :])):
                changed = values | {key: mild[key] for key in part}
                yield str(part), scene.with_options(imperfections=changed), frozenset(part)
        order, needed = options.get("order", ()), trial.record.measures.get("visited", 0) + 1
        if len(order) > needed and self._is_free(scene, "order"):
            yield "order", scene.with_options(order=order[:needed]), frozenset()
        if "order" not in options and self._is_free(scene, "start") and len(trail := np.array(trial.record.trail)) > 1:
            left = np.cumsum(np.hypot(*np.diff(trail[::-1], axis=0).T))[::-1]  # m to the end from each point
            for run_up in _RUN_UPS:
                if left[0] > 2 * run_up:
                    i = int(np.flatnonzero(left > run_up)[-1])
                    start = _rounded((*trail[i], math.atan2(*(trail[i + 1] - trail[i])[::-1])))
                    yield f"start {run_up}", scene.with_options(start=start), frozenset()

    def is_allowed(self, scene: FixedScene) -> bool:
        try:
            self._checked(scene)
        except ConfigError:
            return False
        return True

    def _on_new_layout(self, case: int, arguments: dict[str, Any]) -> FixedScene:
        """A case that has a seed of its own keeps that layout."""
        given, seed = self._workload.suite.cases[case], self._seeds[case]
        self._seeds[case] += given.seed is None
        return FixedScene(case, seed, arguments, self._workload.options(given, seed))

    def _fixed(self, scene: FixedScene) -> FixedScene:
        """With all that its seed draws spelt out, so that one thing can change while the rest stays."""
        simulation, given = self.simulation(scene), self._given[scene.case]
        drawn, realism = simulation.scene, simulation.briefing.realism
        arguments: dict[str, Any] = {"robot": simulation.robot} if given.family.varies else {}
        if isinstance(given.arguments.people, tuple):
            arguments["people"] = len(simulation.world.people)
        values = {key: one for key, one in simulation.draw._asdict().items() if np.ptp(getattr(realism, key) or 0)}
        ends = {"start": drawn.start, "goal": drawn.goal, "order": simulation.briefing.order}
        options: dict[str, Any] = {key: _rounded(value) for key, value in ends.items() if value}
        options |= {"boxes": _rounded(drawn.floor.boxes)} | scene.options
        if values:
            options["imperfections"] = realism.nearest({key: round(one, _DECIMALS) for key, one in values.items()})
        return scene._replace(arguments=arguments, options=options)

    def _checked(self, scene: FixedScene) -> FixedScene:
        """Its ends must have the room that drawn ones have, and a start must stay in its area."""
        simulation = self.simulation(scene)
        floor, briefing = simulation.scene.floor, simulation.briefing
        for key in ("start", "goal"):
            is_moved = key in scene.options and self._is_free(scene, key)
            if is_moved and floor.clearance[floor.frame.cell(scene.options[key])] < floor.start_clearance:
                raise ConfigError(f"the {key} has no room")
        if briefing.order and floor.plan.start_area and not briefing.start_area and self._is_free(scene, "start"):
            raise ConfigError("the start has left its area")
        return scene

    def _is_free(self, scene: FixedScene, option: str) -> bool:
        case = self._workload.suite.cases[scene.case]
        return getattr(case, option) is None and not (case.crossing and option in ("start", "goal"))

    def _realism(self, scene: FixedScene) -> Any:
        given = self._given[scene.case]
        return given.arguments.realism or scene.arguments.get("robot", given.family.first).realism

    def _count_range(self, scene: FixedScene, argument: str) -> Range:
        count = getattr(self._given[scene.case].arguments, argument)
        return count if isinstance(count, tuple) else (count, count)

    def _near(self, value: float, ends: Range, push: float, is_harder_when_low: bool = False) -> float:
        value += push * (ends[not is_harder_when_low] - value)
        return float(np.clip(self._rng.normal(value, (1 - push) * _SPREAD * (ends[1] - ends[0])), *ends))


def _rounded(values: Any) -> list[Any]:
    return np.round(values, _DECIMALS).tolist()
