import html
import json
import os
import re
import shlex
import shutil
import subprocess

import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from roamgym import FloorPlan, compare
from roamgym.experiments.comparison.record import Record
from roamgym.experiments.comparison.statistics import Results, estimate
from roamgym.experiments.comparison.suite import load_suite


def test_the_interval_is_that_of_the_central_limit_theorem():
    values = np.random.default_rng(0).normal(5, 2, 400)
    mean, low, high, count = estimate(np.append(values, np.nan))
    margin = 1.96 * values.std() / 20
    assert (mean, count) == (values.mean(), 400)
    assert (mean - low, high - mean) == pytest.approx((margin, margin), rel=0.06)


def results_of(*agents):
    suite = load_suite("explore", {"agents": "one,other", "maps": "rooms", "episodes": len(agents[0])}, None)
    records = [
        Record((agent, 0, seed), {"outcome": "", "success": bool(t), "time": t or 1, "t90": t, "d90": t}, 100, [], [])
        for agent, times in enumerate(agents)
        for seed, t in enumerate(times)
    ]
    return Results(suite, records, top_speeds=[0.5] * len(suite.cases))


def test_an_episode_that_falls_short_counts_at_its_limit():
    results = results_of([10, None], [30, 40])
    rows = {row["measure"]: (row["mean"], row["unreached"]) for row in results.summary() if row["agent"] == "one"}
    assert (rows["t90"], rows["time"], rows["d90"]) == ((55, 1), (55, 1), (30, 1))
    assert results.ranking == [1, 0]


def test_differences_are_paired():
    times = np.random.default_rng(0).uniform(10, 90, 30)
    (row,) = (row for row in results_of(times, times + 1).differences() if row["measure"] == "t90")
    assert (row["agent"], row["low"], row["high"]) == ("one", pytest.approx(-1), pytest.approx(-1))


def test_tensorboard_reads_the_runs_back(tmp_path, small_suite, rows_in):
    compare(small_suite("frontier", "avoid"), tmp_path / "out")
    runs = {path.name: EventAccumulator(str(path)).Reload() for path in (tmp_path / "out/tensorboard").iterdir()}
    assert runs["frontier"].Tags() == runs["avoid"].Tags()
    assert "trajectories/maze, seed 0" in runs["avoid"].Tags()["images"]
    final = np.mean([float(row["coverage"]) for row in rows_in(tmp_path / "out") if row["agent"] == "frontier"])
    assert runs["frontier"].Scalars("summary/coverage")[0].value == pytest.approx(final)
    for tag in ("coverage/by_time", "coverage/by_distance"):
        curve = [event.value for event in runs["frontier"].Scalars(tag)]
        assert curve == sorted(curve)
        assert curve[0] < curve[-1] == pytest.approx(final, abs=1e-3)


def test_names_stay_text_and_a_failure_replays(tmp_path, flat, own_agent, rows_in, command):
    flat.save(tmp_path / "=1+1 it's.yaml")
    agents = [
        {"name": "random-target", "label": "<b>x", "settings": {"following": {"gain": 0.5}}},
        own_agent("$a^$/.."),
    ]
    case = {"map": tmp_path / "=1+1 it's.yaml", "start": (1, 1, 0.5)}
    arguments = {"max_time": 6, "robot": {"lidar": {"beams": 90}}, "pose": "odometry"}
    compare(
        {"task": "cover", "agents": agents, "cases": [case], "arguments": arguments, "episodes": 1}, tmp_path / "out"
    )
    page, rows = (tmp_path / "out/report.html").read_text("utf-8"), rows_in(tmp_path / "out")
    assert "<b>" not in page
    assert "&lt;b&gt;x" in page
    assert not re.search(r'(src|href)="(?!data:)|<script', page)
    assert (rows[0]["map"], rows[0]["agent"]) == ("'=1+1 it's.yaml", "<b>x")
    assert len(list((tmp_path / "out/tensorboard").glob("*/events*"))) == 2
    for row, line in zip(rows, re.findall("<code>(.*)</code>", page), strict=True):
        replayed = json.loads(command(*shlex.split(html.unescape(line))[1:], "--json")[1])
        assert replayed["return"] == float(row["return"])


@pytest.fixture(scope="module")
def crowded_report(tmp_path_factory):
    """With every column, a long name, and five successes in five."""
    out, label = tmp_path_factory.mktemp("report"), "runs/" + "a_long_name_" * 6
    agents = ["ppo", {"name": "frontier", "label": label, "settings": {"lead": 0.4}}]
    room = FloorPlan.from_polygons([(0, 0), (3, 0), (3, 3), (0, 3)])
    compare("explore", out, agents=agents, maps=[room], episodes=5, arguments={"max_time": 400}, jobs=1)
    return out / "report.html"


def test_the_report_keeps_its_sentences_apart_and_doubts_five_successes(crowded_report):
    text = " ".join(crowded_report.read_text("utf-8").split())
    assert "max_time = 400. runs/" in text
    assert "<p>ppo is a hybrid" in text
    assert "56.6 to 100.0" in text
    assert "-43.4 to +43.4" in text
    assert "100.0 to 100.0" not in text


def test_the_report_cuts_nothing_off_at_any_width(crowded_report, tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("there is no Chromium")
    widths, page = range(360, 1500, 40), html.escape(crowded_report.read_text("utf-8"))
    (tmp_path / "frames.html").write_text(
        f'<meta charset="utf-8"><iframe srcdoc="{page}"></iframe><script>onload = () => {{'
        "const frame = document.querySelector('iframe'), cells = [...frame.contentDocument.querySelectorAll('td, p')];"
        f"document.body.textContent = 'fits:' + {list(widths)}.filter(width => (frame.width = width, frame.offsetWidth,"
        "cells.every(cell => cell.getBoundingClientRect().right <= width))) + '.' }</script>",
        "utf-8",
    )
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    flags += " disable-sync dump-dom" + " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    words = [browser, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path / 'profile'}"]
    words.append("--host-resolver-rules=MAP * ~NOTFOUND")  # so that the browser looks up no host
    shown = subprocess.run([*words, (tmp_path / "frames.html").as_uri()], capture_output=True, text=True, timeout=120)
    assert f"fits:{','.join(map(str, widths))}." in shown.stdout


def test_any_label_and_any_name_of_a_case_will_do(tmp_path, rows_in):
    labels = ["3e-4", "探" * 90, "探" * 91]
    cases = [{"name": "all", "map": "maze"}, {"name": "1e3", "map": "open-floor"}]
    suite = {"task": "goal", "agents": [{"name": "avoid", "label": label} for label in labels], "cases": cases}
    result = compare(suite, tmp_path, episodes=1, arguments={"max_time": 1}, jobs=1)
    assert compare(tmp_path / "suite.yaml", tmp_path).summary == result.summary
    counts = {(row["agent"], row["map"]): row["episodes"] for row in result.summary if row["measure"] == "success"}
    assert counts == {(label, name): n for label in labels for name, n in (("all", 2), ("all #1", 1), ("1e3", 1))}
    assert {row["map"] for row in rows_in(tmp_path)} == {"all #1", "1e3"}
    assert len(list((tmp_path / "tensorboard").iterdir())) == 3
