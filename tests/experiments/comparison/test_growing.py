import json
import shutil
import sys
from pathlib import Path

import pytest

from roamgym import ConfigError, compare

FORMATS = Path(__file__).parents[2] / "formats"


def episodes_in(folder):
    return [line for line in (folder / "journal.jsonl").read_text().splitlines() if line.startswith('{"key"')]


def test_a_folder_grown_in_steps_is_one_played_at_once(tmp_path, small_suite, rows_in):
    whole, out = small_suite("avoid", "random-walk"), tmp_path / "grown"
    compare(whole, tmp_path / "whole", jobs=1)
    compare(whole, out, agents=["random-walk"], maps=["maze"], seed=1, episodes=1, jobs=1)
    compare(whole, out, seed=1, episodes=1, jobs=1)
    assert compare(whole, out, jobs=1).notes == []
    assert len(episodes_in(out)) == 12
    for name in ("episodes.csv", "curves.csv"):
        assert rows_in(out, name) == rows_in(tmp_path / "whole", name)
    for name in ("table.md", "suite.yaml"):
        assert (out / name).read_text() == (tmp_path / "whole" / name).read_text()
    compare(out / "suite.yaml", out)
    assert len(episodes_in(out)) == 12


def test_what_is_not_named_again_is_kept(tmp_path, small_suite, rows_in, flat):
    (tmp_path / "set").mkdir()
    for name in "abc":
        flat.save(tmp_path / f"set/{name}.json")
    suite, out = small_suite("avoid", maps=[str(tmp_path / "set")], episodes=1), tmp_path / "out"
    compare(suite, out, jobs=1)
    (out / "suite.yaml").write_text(edited := (out / "suite.yaml").read_text().replace("episodes: 1", "episodes: 9"))
    result = compare(suite, out, agents=["random-walk"], maps=["maze"], seed=1, jobs=1)
    assert result.notes[0].endswith("held already: avoid, 1 more map, the seeds 0 to 1.")
    assert len(rows_in(out)) == len(episodes_in(out)) == 8
    assert (out / "suite.yaml").read_text() == edited
    journal = (out / "journal.jsonl").read_bytes()
    for change, cause in [({"seed": 5}, "seed"), ({"agents": "dwa", "arguments": {"noise": 0}}, "arguments")]:
        with pytest.raises(ConfigError, match=f"{cause}.* changed|serves goal"):
            compare(suite, out, **change)
    assert (out / "journal.jsonl").read_bytes() == journal
    (out / "journal.jsonl").write_bytes(journal.replace(b'{"grown":[', b'{"grown":'))
    with pytest.raises(ConfigError, match="line 3 is damaged or missing; choose another"):
        compare(suite, out)


def test_an_edited_agent_alone_is_played_again_when_asked(tmp_path, small_suite, own_agent, rows_in):
    suite, out = small_suite("avoid", own_agent(), maps=["maze"], episodes=1), tmp_path / "out"
    compare(suite, out, jobs=1)
    before = rows_in(out)
    next((tmp_path / "code").glob("*_helper.py")).write_text("TURN = 0.05")
    with pytest.raises(ConfigError, match="or play anew with --again mine"):
        compare(suite, out, episodes=2)
    with pytest.raises(ConfigError, match="unknown agent 'mien'"):
        compare(suite, out, again="mien")
    compare(suite, out, again=["mine"], jobs=1)
    compare(suite, out)
    assert len(episodes_in(out)) == 3
    assert rows_in(out)[0] == before[0] and rows_in(out)[1] != before[1]
    suite["agents"][0] = {"name": "random-walk", "label": "avoid"}
    with pytest.raises(ConfigError, match=r"\(agents changed\).*--again avoid"):
        compare(suite, out, again=["mine"])


@pytest.mark.parametrize("journal", sorted(FORMATS.rglob("results*/journal.jsonl")))
@pytest.mark.filterwarnings("ignore")
def test_a_released_folder_can_be_grown(tmp_path, monkeypatch, journal, rows_in):
    shutil.copytree(FORMATS, tmp_path / "formats")
    out = tmp_path / "formats" / journal.parent.relative_to(FORMATS)
    monkeypatch.syspath_prepend(out.parent)
    monkeypatch.setitem(sys.modules, "mine", None)  # so that it is taken out again afterwards
    del sys.modules["mine"]
    stored, before = json.loads(journal.read_text().splitlines()[0])["suite"], episodes_in(out)
    compare(out / "suite.yaml", out, agents=["dont-crash"], jobs=1)
    assert episodes_in(out)[: len(before)] == before
    assert len(rows_in(out)) == (len(stored["agents"]) + 1) * len(stored["cases"]) * stored["episodes"]


def test_a_case_has_its_own_seed_and_arguments(tmp_path, rows_in):
    slow = {"robot": {"max_speed": 0.1}, "max_time": 2}
    cases = [{"map": "maze", "name": "own", "seed": 70, "arguments": slow}, {"map": "maze"}]
    suite = {"task": "explore", "agents": ["avoid"], "cases": cases, "arguments": {"max_time": 1}, "episodes": 2}
    result = compare(suite, tmp_path / "out", jobs=1)
    assert [(row["seed"], row["time"]) for row in rows_in(tmp_path / "out")] == [
        ("70", "2.0"), ("71", "2.0"), ("0", "1.0"), ("1", "1.0"),
    ]  # fmt: skip
    at_limit = {row["map"]: row["mean"] for row in result.summary if row["measure"] == "d99"}
    assert (at_limit["own"], at_limit["maze"]) == pytest.approx((0.2, 0.5))
    assert "--seed 71" in result.report.read_text("utf-8")


def test_a_sweep_draws_a_measure_against_a_setting_or_an_argument(command, tmp_path, rows_in, figures):
    words = "compare goal --agents vfh,avoid --maps open-floor --episodes 1 --set max_time=2 --jobs 1"
    assert command(*words.split(), "--sweep", "vfh.sectors=90,30")[0] == 0
    points = [row for row in rows_in(tmp_path / "results", "curves.csv") if row["curve"] == "time/by_vfh.sectors"]
    assert [(row["agent"], row["x"], row["mean"]) for row in points] == [("vfh", "30", "2.0"), ("vfh", "90", "2.0")]
    assert (tmp_path / "results/figures/time_by_vfh_sectors.pdf").exists()
    status, printed, _ = command(*words.split(), "--sweep", "max_time=1,3", "--out", "limits")
    points = [row for row in rows_in(tmp_path / "limits", "curves.csv") if row["curve"] == "time/by_max_time"]
    assert {(row["x"], row["mean"]) for row in points} == {("1", "1.0"), ("3", "3.0")}
    assert status == 0 and "max_time=3" in printed
    pooled = next(row for row in rows_in(tmp_path / "limits", "summary.csv") if row["measure"] == "time")
    assert (pooled["map"], pooled["mean"], pooled["episodes"]) == ("all", "2.0", "1")  # one scene, played twice
    for sweep, cause in [("vhf=1,2", "no agent has"), ("vfh.sectors=9,9", "twice"), ("vfh.sectors=9,2", "is 2")]:
        assert cause in command(*words.split(), "--sweep", sweep, "--out", "none")[2]
    assert not (tmp_path / "none").exists()
