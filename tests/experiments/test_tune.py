import csv

import pytest

from roamgym import make_agent
from roamgym.agents.catalogue import built_in
from roamgym.agents.listing import settings_of
from roamgym.experiments.comparison.runner import Runner

AGENT = """
class Driver:
    def __init__(self, speed=0.1, gear: int = 1): self.speed = speed
    def reset(self, briefing, seed=None): pass
    def act(self, obs): return [self.speed, 0]
"""
TUNE = "tune goal --agent driver:Driver --maps open-floor --set max_time=1 --episodes 1 --fresh 2 --jobs 1"
SEARCH = "--search speed=0:1 --search gear=1:3 --measure distance"


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_a_stopped_search_goes_on_the_same_and_its_folder_is_an_agent(command, tmp_path, monkeypatch):
    pytest.importorskip("optuna")
    (tmp_path / "driver.py").write_text(AGENT)
    words = [*TUNE.split(), *SEARCH.split(), "--agent-set", "speed=1", "--trials"]
    play = Runner.play_the_rest

    def stop_in_trial_2(runner, workload, folder):
        if len(workload.suite.agents) == 3:
            raise KeyboardInterrupt
        play(runner, workload, folder)

    with monkeypatch.context() as patch:
        patch.setattr(Runner, "play_the_rest", stop_in_trial_2)
        assert command(*words, 3)[0] == 130
    first = rows(tmp_path / "tuned/trials.csv")
    assert command(*words, 3)[0] == 0
    trials = rows(tmp_path / "tuned/trials.csv")
    assert trials[:2] == first and len({row["speed"] for row in trials}) == 4
    assert all(row["gear"] in "123" for row in trials)
    assert (tmp_path / "tuned/search/journal.jsonl").read_text().count('{"key"') == 4
    best = min(trials, key=lambda row: float(row["distance"]))
    assert make_agent("tuned").speed == float(best["speed"]) < 1
    fresh = rows(tmp_path / "tuned/results/episodes.csv")
    assert {row["seed"] for row in fresh}.isdisjoint(
        row["seed"] for row in rows(tmp_path / "tuned/search/episodes.csv")
    )
    assert float(fresh[0]["distance"]) < float(fresh[2]["distance"])
    assert command("compare", "goal", "--agents", "tuned", "--episodes", 1, "--set", "max_time=1")[0] == 0
    assert best["speed"] in (tmp_path / "results/suite.yaml").read_text()
    assert "other ranges" in command(*TUNE.split(), "--search", "speed=0:2")[2]


@pytest.mark.parametrize(
    ("search", "cause"),
    [
        ("weights.distanse=0:16", "the nearest is 'weights.distance'"),
        ("weights.distance=16:0", "LOW under HIGH"),
        ("weights.distance=0:16:log", "LOW above 0"),
        ("weights.distance=4", "expected LOW:HIGH"),
        ("weights.distance=-1:4", "greater than or equal to 0"),
        ("mpc.perturbed=1.5:20", "whole numbers"),
        ("driver=mpc,rocket", "'rocket'"),
    ],
)
def test_a_wrong_name_or_range_is_refused_at_once(command, tmp_path, search, cause):
    pytest.importorskip("optuna")
    status, _, error = command("tune", "explore", "--agent", "cost-based", "--search", search)
    assert status == 2 and cause in error
    assert not (tmp_path / "tuned").exists()


def test_every_setting_is_listed_with_a_meaning(command):
    assert [(name, it.name) for name in built_in() for it in settings_of(name) if not it.meaning] == []
    line = next(line for line in command("list", "cost-based")[1].splitlines() if "subgoals.apart" in line)
    assert line.split()[1:4] == ["1.0", "m", "between"]
    assert "the nearest is 'cost-based'" in command("list", "costbased")[2]
