import json

import numpy as np
import pytest
from PIL import Image

from roamgym import load_map

AGENT = """
class Ahead:
    def __init__(self, speed=1.0): self.speed = speed
    def reset(self, briefing, seed=None): print("chatter")
    def act(self, obs): return [self.speed, 0.0]
"""


def test_run_prints_one_row_and_draws(command, tmp_path, flat):
    flat.save(tmp_path / "a $b$ flat.yaml")
    words = ["run", "explore", "--agent", "cost-based", "--map", "a $b$ flat.yaml", "--set", "pose=odometry"]
    status, out, _ = command(*words, "--set", "max_time=0.5", "--plot", "out/a.png", "--video", "a.gif", "--json")
    row = json.loads(out)
    assert (status, row["outcome"], row["time"], row["t99"]) == (0, "timeout", 0.5, None)
    assert 0 < row["pose_error"] < 0.02
    with Image.open(tmp_path / "out/a.png") as picture, Image.open(tmp_path / "a.gif") as video:
        assert picture.width > 1500
        assert video.n_frames > 3


def test_a_users_agent_with_settings(command, tmp_path, room):
    (tmp_path / "my_cli_agent.py").write_text(AGENT)
    room.save(tmp_path / "room.yaml")
    words = "run cover --agent my_cli_agent:Ahead --agent-set speed=0.5 --map room.yaml --option start=[1,1,0]"
    sets = ["robot.lidar.beams=9", "robot=explorer", "noise=0", "max_time=4"]
    row = json.loads(command(*words.split(), *(f"--set={pair}" for pair in sets), "--json")[1])
    assert (row["distance"], row["pose_error"]) == (pytest.approx(1), None)


def test_map_draws_the_building_of_that_seed(command, tmp_path, started):
    facts = json.loads(command("map", "maze", "--seed", 3, "--save", "m.yaml", "--plot", "p.png", "--json")[1])
    assert facts["free_area"] == started(seed=3, map="maze")[0].plan.free_area
    assert load_map(tmp_path / "m.yaml").free_area == pytest.approx(facts["free_area"], rel=0.01)


@pytest.mark.parametrize("words", ["hospital", "hospital --agent waypoint-fsm", "escape", "goal --agent bug2"])
def test_every_kind_of_overlay_is_drawn(command, tmp_path, words):
    assert command("run", *words.split(), "--set", "max_time=2", "--plot", "a.svg")[0] == 0
    legend = {"hospital": "particles", "escape": "lines", "goal": "goal"}[words.split()[0]]
    assert f"<!-- {legend} -->" in (tmp_path / "a.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("agent", "panels"), [("navigator", 2), ("ppo-direct", 1), ("ppo-direct --set pose=odometry", 2)]
)
def test_an_agent_with_nothing_to_show_gets_no_panel(command, tmp_path, agent, panels):
    assert command("run", "goal", "--agent", *agent.split(), "--set", "max_time=0.5", "--plot", "a.svg")[0] == 0
    assert (tmp_path / "a.svg").read_text("utf-8").count('id="axes_') == panels


def test_list_names_everything(command):
    out = command("list")[1]
    assert all(name in out for name in ("RoamCover-v0", "cost-based", "jackal", "maze"))


def test_bench_gives_ratios(command):
    (row,) = json.loads(command("bench", "--quick", "--only", "cover: step", "--maps", "maze", "--json")[1])["rows"]
    assert row["ratio"] == pytest.approx(row["value"] / row["cartpole"])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("run explor", "nearest is 'explore'"),
        ("run explore --map gone.yaml", "gone.yaml: no such file"),
        ("run explore --set noise", "key=value"),
        ("run explore --set robot.lidar.beems=3", "nearest is 'beams'"),
        ("run explore --set max_episode_steps=3", "unknown key"),
        ("run explore --plot a.txt", ".png"),
        ("run explore --seed -1", "--seed"),
        ("run explore --colour", "--colour"),
        ("map rooms --save a.txt", ".yaml"),
        ("map rooms --save a.yaml --plot a.png", "rename one"),
        ("bench --only nothing", "no row"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(command, words, cause):
    status, out, err = command(*words.split())
    assert (status, out) == (2, "")
    assert cause in err.splitlines()[-1]


def test_a_video_may_be_mp4_and_its_legend_fits(command, tmp_path):
    ffmpeg = pytest.importorskip("imageio_ffmpeg")
    assert command("run", "hospital", "--agent", "waypoint-fsm", "--set", "max_time=0.3", "--video", "a.mp4")[0] == 0
    facts, *frames = ffmpeg.read_frames(str(tmp_path / "a.mp4"))
    assert (facts["fps"], len(frames)) == (10, 4 + 24)
    width, height = facts["size"]
    legend = np.frombuffer(frames[-1], np.uint8).reshape(height, width, 3)[-40:]
    assert legend[:, [0, 1, -2, -1]].min() > 240 > legend.min()
