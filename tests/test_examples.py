import math
import re
import runpy
import sys
from pathlib import Path

import pytest

from roamgym.experiments.episode import make_env, play

EXAMPLES = Path(__file__).parent.parent / "examples"


def learns(printed):
    before, after = map(float, re.search(r"(\S+) before training, (\S+) after", printed).groups())
    return after > before + 1


CHECKS = {
    "own_agent": lambda printed: int(re.search(r"HeadForGoal reached (\d+)", printed)[1]) >= 6,
    "training_loop": learns,
    "push_cart": lambda printed: "sb3:pusher.zip" in printed and "'random-walk': 0.0" in printed,
    "own_task": lambda printed: printed.count("success") >= 2,
    "reward_curriculum": lambda printed: re.search(r"stage 3: won [34] of 4", printed),
    "algorithms_alone": lambda printed: abs(float(re.search(r"SLAM says (\S+)\.", printed)[1]) - 7) < 0.05,
}


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_an_example_is_short_and_does_what_it_says(path, tmp_path, monkeypatch, capsys):
    assert len(path.read_text("utf-8").splitlines()) < 60
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(path), "1"])  # the steps of training
    runpy.run_path(str(path), run_name="__main__")
    assert CHECKS[path.stem](capsys.readouterr().out)


def test_the_cart_can_be_pushed_to_its_mark():
    class Pusher:
        def reset(self, briefing, seed=None):
            self.is_behind = False

        def act(self, obs):
            cart, behind = obs["places"][:2], obs["places"][2:4]
            self.is_behind |= math.hypot(*behind) < 0.1
            bearing = math.atan2(*(cart if self.is_behind else behind)[::-1])
            return [abs(bearing) < 0.15, bearing]

    env = make_env(runpy.run_path(str(EXAMPLES / "push_cart.py"))["PushCart"], {})
    assert sum(play(env, Pusher(), seed).outcome == "success" for seed in range(8)) >= 3
