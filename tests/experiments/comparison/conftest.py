import csv
import sys
import uuid

import pytest

AGENTS = """
import os, pathlib, time
import numpy as np
from {helper} import TURN

class Wobbly:
    calls = 0
    def __init__(self, fault="", mark=""): self.fault, self.mark = fault, pathlib.Path(mark)
    def reset(self, briefing, seed=None): print("chatter")
    def act(self, obs):
        self.calls += 1
        if self.calls == 5:
            if self.fault == "raise": raise RuntimeError("<b>boom")
            if self.fault == "nan": return [np.nan, 0]
            if self.fault == "hang" and self.mark.name: self.mark.touch()
            if self.fault == "hang": time.sleep(600)
            if self.fault == "slow": time.sleep(0.25)
            if self.fault == "die": os._exit(7)
            if self.fault == "die once" and not self.mark.exists():
                self.mark.touch()
                os._exit(7)
        return [1, np.random.uniform(-TURN, TURN)]
"""


@pytest.fixture
def own_agent(tmp_path, monkeypatch, workers):
    """A user's agent in two modules of their own; gives a suite's entry for it."""
    name, folder = f"agents_{uuid.uuid4().hex}", tmp_path / "code"
    folder.mkdir()
    (folder / f"{name}.py").write_text(AGENTS.format(helper=f"{name}_helper"))
    (folder / f"{name}_helper.py").write_text("TURN = 0.8")
    monkeypatch.setattr(sys, "path", [str(folder), *sys.path])
    return lambda label="mine", **settings: {"name": f"{name}:Wobbly", "label": label, "settings": settings}


@pytest.fixture
def small_suite(tmp_path, flat):
    flat.save(tmp_path / "flat.yaml")
    suite = {"task": "explore", "maps": [str(tmp_path / "flat.yaml"), "maze"], "arguments": {"max_time": 8}}
    return lambda *agents, **changes: {**suite, "agents": list(agents), "episodes": 3, **changes}


@pytest.fixture
def rows_in():
    def read(folder, name="episodes.csv"):
        with (folder / name).open(encoding="utf-8", newline="") as table:
            return [{key: value for key, value in row.items() if key != "think_ms"} for row in csv.DictReader(table)]

    return read
