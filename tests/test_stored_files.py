"""What release 0.2.0 stored opens whole, as do both releases' pickles of the public classes."""

import csv
import pickle
import shutil
import sys
from pathlib import Path

import gymnasium as gym
import pytest

import roamgym
from roamgym.baselines import Slam

FORMATS = Path(__file__).parent / "formats"
SECOND = FORMATS / "0.2.0"


def rows_of(path):
    with path.open(encoding="utf-8") as table:
        return list(csv.DictReader(table))


@pytest.mark.parametrize(
    ("folder", "mount", "level"), [(FORMATS, (0, 0, 0), "ideal"), (SECOND, (0.05, 0, 0.5), "typical")]
)
def test_pickles_open(folder, mount, level):
    things = pickle.loads((folder / "classes.pickle").read_bytes())
    changes = {"base": "turtlebot3", "lidar": {"beams": 12, "mount": mount}, "realism": level, "dynamics": None}
    env = gym.make("RoamHospital-v0", map=things["FloorPlan"], robot=changes)
    briefing = env.reset(seed=0, options={"order": [0]})[1]["briefing"]
    assert things["Robot"].model_copy(update={"about": ""}) == briefing.robot
    assert things["FloorPlan"] == roamgym.load_map(FORMATS / "map.json")
    assert (things["image"].free_area, things["image"].is_free(2.75, 4.5)) == (23, False)
    stored = things["Briefing"]
    assert (stored.order, stored.dt, stored.realism) == (briefing.order, briefing.dt, briefing.realism)
    env = gym.make("RoamHospital-v0", map=stored.plan, robot=things["Robot"])
    (agent := roamgym.make_agent("courier")).reset(stored)
    assert env.action_space.contains(agent.act(env.reset(seed=0, options={"order": [0]})[0]))
    assert (things["Overlay"].path.tolist(), things["Overlay"].tracks) == ([[0, 0], [1, 2]], None)
    assert (things["Comparison"].report, things["Comparison"].versions) == (Path("results/report.html"), {})
    assert [type(things[name]) for name in ("ConfigError", "MapError")] == [roamgym.ConfigError, roamgym.MapError]


def test_pickles_of_scans_and_realism_open():
    things = pickle.loads((SECOND / "classes.pickle").read_bytes())
    assert (things["Realism"], type(things["LogError"])) == (
        roamgym.Realism.model_validate("typical"),
        roamgym.LogError,
    )
    logged = things["LogScan"]
    assert (type(logged), logged.scan.ranges[0]) == (roamgym.LogScan, pytest.approx(5.36099))
    assert Slam().update(logged.odometry, logged.scan) == pytest.approx((0, 0, 0))
    assert things["Scan"].points.shape == (12, 2)


def test_maps_that_agents_made_and_a_calibrated_robot_open():
    areas = [roamgym.load_map(SECOND / name).free_area for name in ("agent_map.yaml", "slam_map.yaml")]
    assert areas == pytest.approx([9.0225, 36.1509], abs=1e-3)
    robot = gym.make("RoamGoal-v0", robot=SECOND / "calibrated.yaml").reset(seed=0)[1]["briefing"].robot
    assert (robot.lidar.beams, robot.realism.delay, robot.realism.scan_rate) == (180, (0.132, 0.192), (7.4, 7.4))


def test_results_of_a_users_code_open_whole_and_go_on(tmp_path, monkeypatch):
    folder = shutil.copytree(SECOND, tmp_path / "stored") / "results"
    monkeypatch.syspath_prepend(folder.parent)
    monkeypatch.setitem(sys.modules, "mine", None)  # so that it is taken out again afterwards
    del sys.modules["mine"]
    before, lines = rows_of(folder / "episodes.csv"), (folder / "journal.jsonl").read_bytes().splitlines(keepends=True)
    (folder / "journal.jsonl").write_bytes(b"".join(lines[:3] + lines[4:]))
    with pytest.warns(UserWarning, match="did not note"):
        assert not roamgym.compare(folder / "suite.yaml", folder).errors
    after = rows_of(folder / "episodes.csv")
    assert [row.pop("map") for row in after] == ["all #1", "other"] * 2
    assert after[1].pop("think_ms") != before[1]["think_ms"]  # it was played again
    assert all(row.items() <= old.items() for row, old in zip(after, before, strict=True))


@pytest.mark.parametrize(
    ("run", "task", "action"), [("circular-run", "Explore", [0.5008, 0.0048]), ("sac-run", "Goal", [0.4279, 0.1356])]
)
def test_runs_act_as_they_did_and_go_on(tmp_path, command, run, task, action):
    agent, env = roamgym.make_agent(SECOND / run), gym.make(f"Roam{task}-v0", map=FORMATS / "map.json", noise=0)
    obs, info = env.reset(seed=0, options={"start": (1, 3, 0.5)})
    agent.reset(info["briefing"])
    for _ in range(30):
        obs = env.step(last := agent.act(obs))[0]
    assert last == pytest.approx(action, abs=1e-3)
    pytest.importorskip("stable_baselines3")
    shutil.copytree(SECOND / run, tmp_path / run)
    assert command("train", task, "--out", run, "--resume", "--steps", 64)[0] == 0
    assert [row["steps"] for row in rows_of(tmp_path / run / "evaluations.csv")] == ["32", "64"]


def test_a_quick_run_and_a_saved_ppo_act_as_they_did_and_go_on(tmp_path, command):
    pytest.importorskip("stable_baselines3")
    env, actions = gym.make("RoamGoal-v0", map=FORMATS / "map.json", noise=0), []
    for name in (FORMATS / "quick-run", f"sb3:{FORMATS / 'ppo.zip'}"):
        obs, info = env.reset(seed=0, options={"start": (1, 3, 0.5)})
        (agent := roamgym.make_agent(name)).reset(info["briefing"])
        for _ in range(30):
            obs = env.step(last := agent.act(obs))[0]
        actions += last.tolist()
    assert actions == pytest.approx([0.517, -0.2085, -1.0, 0.0], abs=1e-3)
    shutil.copytree(FORMATS / "quick-run", tmp_path / "run")
    assert command("train", "goal", "--out", "run", "--resume", "--steps", 64)[0] == 0
    assert [row["steps"] for row in rows_of(tmp_path / "run/evaluations.csv")] == ["32", "64"]


def test_a_tuned_agent_and_its_grown_journal_open_whole(tmp_path, command):
    pytest.importorskip("optuna")
    shutil.copytree(FORMATS / "tuned", tmp_path / "tuned")
    journal = (tmp_path / "tuned/search/journal.jsonl").read_bytes()
    words = "tune goal --agent vfh --search vfh.sectors=20:200 --set max_time=1 --episodes 1 --fresh 1 --trials 2"
    assert roamgym.make_agent("tuned").settings.vfh.sectors == 98
    assert command(*words.split(), "--measure", "distance")[0] == 0
    assert (tmp_path / "tuned/search/journal.jsonl").read_bytes() == journal
