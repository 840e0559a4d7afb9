import csv
import html
import json
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

import roamgym
from roamgym import ConfigError
from roamgym.experiments.stress import hunt, page
from roamgym.experiments.stress.conditions import FEATURES, _conditions

AGENTS = """
import time
import numpy as np

class Sound:
    "Straight to the goal, swerving from whatever is near."
    def reset(self, briefing, seed=None):
        self.robot, self.steps = briefing.robot, 0
    def ranges(self, obs):
        return self.robot.lidar.decode(obs["lidar"])
    def act(self, obs):
        self.steps += 1
        lidar, (x, y) = self.robot.lidar, obs["goal"]
        points = lidar.directions * self.ranges(obs)
        ways = np.arctan2(y, x) + np.radians(np.arange(-120, 121, 8))
        along = np.cos(ways)[:, None] * points[0] + np.sin(ways)[:, None] * points[1]
        aside = np.cos(ways)[:, None] * points[1] - np.sin(ways)[:, None] * points[0]
        is_shut = ((along > 0) & (along < min(0.6, np.hypot(x, y))) & (np.abs(aside) < 0.19)).any(axis=1)
        way = ways[np.argmin(10 * is_shut + np.abs(ways - np.arctan2(y, x)) + 0.8 * np.abs(ways))]
        return [float(abs(way) < 0.4), np.clip(way, -1, 1)]

class Blind(Sound):
    def ranges(self, obs):
        angles = self.robot.lidar.angles
        return np.where((angles > 0.05) & (angles < 2.0), 3.5, super().ranges(obs))

class Stubborn(Sound):
    def act(self, obs):
        if not self.steps and obs["goal"][0] < -np.abs(obs["goal"][1]):
            self.gave_up = "<b>behind me"
        return super().act(obs)

class Impatient(Sound):
    def act(self, obs):
        self.waited = getattr(self, "waited", 0) + (self.steps > 0 and not obs["velocity"].any())
        if self.waited > 3:
            raise RuntimeError("<b>no answer")
        return super().act(obs)

class Frozen(Sound):
    def act(self, obs):
        time.sleep(600 * (self.steps == 3))
        return super().act(obs)
"""
SMALL = ["--map", "room.json", "--set", "robot={base: turtlebot3, max_speed: 0.8, lidar: {beams: 90}}"]


@pytest.fixture
def stress(command, tmp_path, box, monkeypatch):
    (tmp_path / "planted.py").write_text(AGENTS)
    monkeypatch.delitem(sys.modules, "planted", raising=False)
    monkeypatch.setattr(page, "png_of", lambda figure: b"")
    roamgym.FloorPlan.from_polygons(box(0, 0, 5, 3)).save(tmp_path / "room.json")

    def run(agent, episodes, *more):
        status, printed, errors = command("stress", "goal", "--agent", agent, "--episodes", episodes, *SMALL, *more)
        assert status == 0, errors
        return printed

    return run


def rows_of(path):
    with Path(path).open(encoding="utf-8", newline="") as table:
        return list(csv.DictReader(table))


def conditions(printed, kind):
    return printed.partition(f"It {kind} in ")[2].partition("\nIt ")[0]


def test_a_blind_sector_is_named_and_its_scenes_are_simple_and_replay_exactly(stress, command):
    printed = stress("planted:Blind", 90, "--witness", "planted:Sound")
    assert re.search("the nearest thing lies (ahead and )?to the left", conditions(printed, "touches a box"))
    cases = yaml.safe_load(Path("failures/suite.yaml").read_text())["cases"]
    assert np.median([len(case["boxes"]) for case in cases if "box" in case["name"]]) <= 2
    assert command("compare", "failures/suite.yaml", "--agents", "planted:Blind,planted:Sound")[0] == 0
    played, found = rows_of("results/episodes.csv"), rows_of("failures/failures.csv")
    ours = {row["map"]: (row["success"], row["time"]) for row in played if row["agent"] == "planted:Blind"}
    assert ours == {row["case"]: ("False", row["time"]) for row in found}
    assert {row["success"] for row in played if row["agent"] == "planted:Sound"} == {"True"}
    commands = re.findall("<code>(roamgym run .*?)</code>", Path("failures/report.html").read_text())
    assert len(commands) == len(found)
    replayed = json.loads(command(*shlex.split(html.unescape(commands[0]))[1:-2], "--json")[1])
    assert (replayed["outcome"], replayed["time"]) == ("collision", float(found[0]["time"]))


def test_a_goal_that_lies_behind_is_named(stress):
    printed = stress("planted:Stubborn", 50, "--witness", "planted:Sound", "--set", "clutter=0")
    assert re.search("the goal lies behind", conditions(printed, "gives up"))


def test_an_agent_that_raises_is_a_finding_and_the_delay_is_named(stress):
    late = ["--set", "realism={delay: [0, 0.5], dropout: [0, 0.1]}", "--set", "clutter=0", "--set", "noise=0"]
    printed = stress("planted:Impatient", 50, "--witness", "planted:Sound", *late)
    assert re.search(r"delay is at least 0\.4", conditions(printed, "raises RuntimeError"))
    text = Path("failures/report.html").read_text()
    assert "&lt;b&gt;no answer" in text and "<b>no answer" not in text


def test_the_search_finds_more_than_chance_does(stress):
    words = [
        "--witness",
        "planted:Sound",
        "--set",
        "realism={delay: [0, 0.42]}",
        "--set",
        "clutter=0",
        "--set",
        "noise=0",
    ]
    printed = (stress("planted:Impatient", 80, *words, *more) for more in ([], ["--random", "--out", "drawn"]))
    climbed, drawn = (int(re.match(r"Found (\d*)", text)[1] or 0) for text in printed)
    assert climbed > 3 * max(drawn, 1)


def test_a_scene_that_the_witness_loses_too_is_no_failure(stress):
    printed = stress("planted:Stubborn", 20, "--witness", "planted:Stubborn", "--set", "clutter=0")
    assert re.match(r"Found no failure of planted:Stubborn in 20 episodes. It lost \d+ more, but so did", printed)
    assert not Path("failures/suite.yaml").exists() and "in 20 episodes" in Path("failures/report.html").read_text()


def test_an_agent_that_hangs_does_not_end_the_search(stress, workers):
    printed = stress(
        "planted:Frozen", 2, "--witness", "planted:Sound", "--patience", 0.5, "--jobs", 1, "--set", "clutter=0"
    )
    assert "It hangs in 2." in printed
    assert yaml.safe_load(Path("failures/suite.yaml").read_text())["episode_timeout"]


def test_a_search_that_is_stopped_keeps_what_it_has_found(stress, command, monkeypatch):
    def take(self, record, take=hunt.Hunt.take):
        take(self, record)
        if len(self.failures) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(hunt.Hunt, "take", take)
    words = ["stress", "goal", "--agent", "planted:Stubborn", "--witness", "planted:Sound", *SMALL]
    assert "What was found so far is in failures" in command(*words)[2]
    assert len(yaml.safe_load(Path("failures/suite.yaml").read_text())["cases"]) == 2
    assert "already holds suite.yaml" in command(*words)[2]


@pytest.mark.parametrize(
    ("task", "more"),
    [
        ("goal", ["--set", "pose=odometry"]),
        ("explore", ["--set", "goal_coverage=0.7"]),
        ("hospital", ["--set", "visits=1"]),
    ],
)
def test_the_default_witness_wins_what_a_poor_agent_loses(command, task, more, monkeypatch, tmp_path):
    (tmp_path / "ram.py").write_text(
        "class Ram:\n def reset(self, b, seed): self.b = b\n def act(self, obs): return self.b.robot.encode((9, 0, 0))"
    )
    assert command("stress", task, "--agent", "ram:Ram", "--episodes", 1, *more)[1].startswith(
        "Found 1 distinct failure"
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["escape"], "takes the tasks"),
        (["goal", "--set", "robots=2"], "one robot"),
        (["goal", "--witness", "tour"], "serves"),
    ],
)
def test_what_cannot_be_searched_is_refused(command, words, cause):
    status, _, errors = command("stress", *words, "--agent", "avoid")
    assert status and cause in errors and not Path("failures").exists()


def test_chance_alone_seldom_gives_a_condition():
    rng = np.random.default_rng(0)
    tables = [[{key: rng.uniform(-3, 3, count) for key in FEATURES} for count in (12, 100)] for _ in range(20)]
    assert sum(bool(_conditions(*pair)) for pair in tables) <= 1


@pytest.mark.parametrize("task", ["Goal", "Explore", "Hospital", "Escape"])
def test_given_boxes_replace_the_drawn_ones(started, task):
    env, _, info = started(task, clutter=[2, 4])
    floor, options = env._simulation.scene.floor, {"start": info["pose"]}
    assert 2 <= len(floor.boxes) <= 4
    env.reset(seed=0, options=options | {"boxes": floor.boxes[:1]})
    assert env._simulation.scene.floor.boxes == floor.boxes[:1] and not env.plan.is_free(*floor.boxes[0][:2])
    assert env.plan.is_free(*floor.boxes[1][:2])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"boxes": [(-9, 1, 0, 0.3, 0.3)]}, "not on the floor"),
        ({"boxes": [(1.2, 1, 0, 0.3, 0.3)]}, "no room at a start"),
        ({"boxes": [(2, 3, 0, 2.5, 0.3), (2, 3.2, 0, 0.3, 0.3)]}, "not on the floor|touches"),
        ({"boxes": [(3.1, 3.4, 0, 0.3, 0.9)]}, "closes a way"),
        ({"imperfections": {"delay": 0.3}}, "realism has 0.05 to 0.25"),
        ({"imperfections": {"dealy": 0.1}}, "delay"),
    ],
)
def test_boxes_and_imperfections_that_cannot_be_are_refused(started, flat, options, cause):
    with pytest.raises(ConfigError, match=cause):
        started(map=flat, realism="typical", options={"start": (1, 1, 0), **options})


def test_a_given_imperfection_is_in_force_and_not_told(started):
    _, _, drawn = started(realism="typical")
    _, _, given = started(realism="typical", options={"imperfections": {"delay": 0.2}})
    assert given["realism"] == drawn["realism"] | {"delay": 0.2} and given["briefing"] == drawn["briefing"]


def test_a_share_of_the_practice_is_on_a_suites_scenes(tmp_path):
    pytest.importorskip("stable_baselines3")
    from roamgym.experiments.training.quick_learner import QuickLearner
    from roamgym.experiments.training.recipe import load_recipe

    case = {"map": "open-floor", "start": [0, 0, 1], "goal": [2, 0], "imperfections": {"delay": 0.2}}
    suite = {"task": "goal", "agents": ["avoid"], "arguments": {"realism": "typical"}, "cases": [case], "episodes": 1}
    (tmp_path / "suite.yaml").write_text(yaml.safe_dump(suite))
    changes = {"cases": str(tmp_path), "case_share": 0.5, "envs": 64, "practice": {"realism": "typical", "pool": 2}}
    rows = QuickLearner(load_recipe("goal-quick", changes)).env.decisions.batch.simulations
    assert 20 <= sum((row.scene.goal, row.draw.delay) == ((2, 0), 0.2) for row in rows) <= 40
    with pytest.raises(ConfigError, match=r"room for a robot of 0\.1"):
        QuickLearner(load_recipe("goal-quick", changes | {"arguments": {"robot": "jackal"}}))
