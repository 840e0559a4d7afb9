import html
import json
import math
import re
import shlex

import numpy as np
import pytest

from roamgym import ConfigError, Overlay, compare, make_agent
from roamgym.envs.sim.people.track_file import read_tracks
from roamgym.experiments.comparison.bundle import Unpacker
from roamgym.experiments.comparison.jobs import Workload
from roamgym.experiments.comparison.suite import load_suite
from roamgym.experiments.comparison.used_files import FileWatch
from roamgym.experiments.comparison.worker import play_job
from roamgym.experiments.crossings import Crossings
from roamgym.experiments.episode import make_env, play, simulation_of
from roamgym.experiments.people_paths import tracks_on_map
from roamgym.experiments.visualization.pictures import Recorder

pytestmark = pytest.mark.filterwarnings("ignore:.*lacks the scenes")


def write_street(path, frames_a_row=10, people=60):
    """Two in three walk north along x = 20, and the others south."""
    rng, rows = np.random.default_rng(0), []
    for person in range(people):
        first, x, way = rng.integers(150), rng.uniform(17, 23), 1 if person % 3 else -1
        rows += [f"{(first + i) * frames_a_row} {person} {x:.2f} {way * (i - 15) * 0.5}" for i in range(31)]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(rows))
    return path


def places_at(tracks, time):
    people = zip(np.split(tracks.times, tracks.starts[1:-1]), np.split(tracks.points, tracks.starts[1:-1]), strict=True)
    present = [(times, points) for times, points in people if times[0] - 1e-9 <= time <= times[-1] + 1e-9]
    return [[np.interp(time, times, axis) for axis in points.T] for times, points in present]


def test_crossings_keep_to_the_protocol(tmp_path):
    tracks = read_tracks(write_street(tmp_path / "street.txt"), 25)
    drawn = [Crossings(tracks).options(seed) for seed in range(24)]
    assert [round(math.degrees(options["start"][2])) % 360 for options in drawn[:6]] == [90, 270, 180, 90, 270, 0]
    assert len({options["moment"] for options in drawn}) > 18
    for options in drawn:
        (*start, yaw), goal, moment = options.values()
        assert np.subtract(goal, start) == pytest.approx([10 * math.cos(yaw), 10 * math.sin(yaw)], abs=1e-3)
        assert np.add(goal, start) / 2 == pytest.approx(np.median(tracks.points, axis=0))
        assert len(places_at(tracks, moment + 5)) >= 8
        early = [place for delay in np.linspace(0, 1, 11) for place in places_at(tracks, moment + delay)]
        assert all(math.dist(place, start) >= 1.5 for place in early)


def test_a_thin_crowd_is_refused_before_anything_is_played(tmp_path):
    write_street(tmp_path / "zara02.txt", people=7)
    with pytest.raises(ConfigError, match=r"zara02: at no moment .* 8 people"):
        compare("pedestrians", tmp_path / "out", data=tmp_path)
    assert not (tmp_path / "out").exists()


def test_the_scenes_are_found_in_a_clone_or_a_flat_folder(tmp_path):
    for place in ("ETH/seq_eth", "ETH/seq_hotel", "UCY/zara01", "UCY/zara02", "UCY/students03"):
        write_street(tmp_path / "clone/datasets" / place / "obsmat.txt", 6 if place.endswith("eth") else 10)
    cases = load_suite("pedestrians", {}, tmp_path / "clone").cases
    rates = {case.name: case.crowd["frame_rate"] for case in cases}
    assert rates == {"eth": 15, "hotel": 25, "zara01": 25, "zara02": 25, "students03": 25}
    assert all(case.name in case.crowd["tracks"].split("datasets")[-1] for case in cases)
    write_street(tmp_path / "flat/hotel.txt")
    with pytest.warns(UserWarning, match="lacks the scenes eth, zara01, zara02, students03; playing hotel"):
        assert load_suite("pedestrians", {}, tmp_path / "flat").size == 100 * 4
    write_street(tmp_path / "flat/eth.txt")
    with pytest.warns(UserWarning, match="rows are 0.667 s apart"):
        load_suite("pedestrians", {}, tmp_path / "flat")


def test_a_comparison_among_recorded_people(command, tmp_path, rows_in):
    path, out = write_street(tmp_path / "data/zara01.txt"), tmp_path / "out"
    words = "compare pedestrians --data data --agents orca --episodes 3 --jobs 1 --set max_time=6 --out out"
    status, printed, _ = command(*words.split())
    rows, report = rows_in(out), (out / "report.html").read_text()
    assert status == 0
    assert "intrusion" in printed
    assert "drove into people" in report
    summary = {row["measure"]: row["mean"] for row in rows_in(out, "summary.csv")}
    assert float(summary["intrusion"]) == pytest.approx(np.mean([float(row["intrusion"]) for row in rows]), abs=1e-4)
    assert b"summary/at_fault" in next(out.glob("tensorboard/orca/*")).read_bytes()
    drawn = json.loads((out / "journal.jsonl").read_text().splitlines()[1])["measures"]["crowd"]
    assert drawn["paths"]
    assert drawn["tracks"]

    replay = shlex.split(html.unescape(re.search("<code>(.*?)</code>", report)[1]))
    again = json.loads(command(*replay[1:], "--json")[1])
    for name in ("time", "distance", "at_fault", "intrusion"):
        assert again[name] == pytest.approx(float(rows[0][name]), abs=1e-4)

    path.write_text(path.read_text().replace(" ", ","))  # the same crowd
    assert command("compare", "out/suite.yaml", "--out", "out")[0] == 0
    path.write_text(path.read_text() + "\n0,99,0,-9\n10,99,40,9")  # about the same median
    assert "tracks zara01 changed" in command(*words.split())[2]


def test_a_worker_needs_no_track_file_of_its_own(tmp_path):
    path = write_street(tmp_path / "hall.txt")
    (tmp_path / "s.yaml").write_text(
        "{task: goal, agents: dwa, maps: [{generator: open-floor, centre: [20, 0], area: 100}], "
        "arguments: {max_time: 1, crowd: {tracks: hall.txt, frame_rate: 25}}}"
    )
    (job,) = Workload(load_suite(tmp_path / "s.yaml", {}, None)).remote_jobs([(0, 0, 0)])
    path.unlink()
    record = play_job(job, Unpacker(tmp_path / "scratch"), FileWatch(print), lambda *_: None)
    assert record.measures["outcome"] == "timeout"
    assert record.measures["crowd"]["discs"]


def test_a_crowd_is_named_and_changed_in_either_order(command):
    sets = ["--set", "crowd=blind"], ["--set", "crowd.speed=2"]
    words = "run goal --agent dwa --set people=6 --set max_time=2 --json"
    one, other = (json.loads(command(*words.split(), *first, *second)[1]) for first, second in (sets, sets[::-1]))
    assert one | {"think_ms": 0} == other | {"think_ms": 0}
    assert {"at_fault", "intrusion"} < one.keys()
    suite = {"task": "goal", "agents": "dwa", "arguments": {"crowd": "blind"}}
    changed = load_suite(suite, {"arguments": {"crowd": {"speed": 2}}}, None)
    assert changed.arguments["crowd"] == {"base": "blind", "speed": 2}


def test_a_picture_has_the_paths_of_those_who_came_and_went(tmp_path, room):
    (path := tmp_path / "two.txt").write_text("1 1 8 1\n2 1 9 1\n0 2 8 7\n9 2 8 2.5\n8 3 9 7\n9 3 9 6\n")
    crowd, agent = {"tracks": path, "frame_rate": 1}, make_agent("orca")
    env = make_env("goal", {"map": room, "crowd": crowd, "observe_people": 3, "max_time": 3, "robot": "turtlebot4"})
    recorder = Recorder(simulation_of(env), agent, "", filming=False)
    snapshot = recorder.snapshot(play(env, agent, 0, {"start": (1, 1, 0), "goal": (1, 7), "moment": 0}, recorder))
    gone, walking = snapshot.people.paths
    assert gone[[0, -1]] == pytest.approx(np.array([[8, 1], [9, 1]]), abs=0.3)
    assert walking[[0, -1]] == pytest.approx(np.array([[8, 7], [8, 5.5]]))
    assert snapshot.people.discs == pytest.approx(np.array([[8, 5.5, 0.2]]))
    labels = {text.get_text() for text in recorder.figure(snapshot).legends[0].get_texts()}
    assert {"people's paths", "person", "tracks"} < labels


def test_tracks_are_drawn_in_the_maps_frame():
    overlay = Overlay(tracks=np.array([[1.0, 0, 2, 0]]), frame=(1, 0, 0))
    assert tracks_on_map(overlay, (5, 5, math.pi / 2)) == pytest.approx(np.array([[5, 7, 0, 2]]))
