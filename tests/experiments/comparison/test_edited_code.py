"""An edited agent never gets its old results, and one that was not edited goes on."""

import shutil
import sys
import types
import uuid

import pytest

from roamgym import ConfigError, compare
from roamgym.experiments.comparison.supplied_code import script_digests

pytestmark = pytest.mark.usefixtures("workers")

SUITE = {"task": "goal", "maps": "open-floor", "episodes": 1, "arguments": {"max_time": 1}}
SCRIPT = """
import dataclasses, functools, numba, numpy as np
GAIN, WEIGHTS, NAMES, UNUSED = 1.5, np.array([1.0, 2.0]), {"a", "b", "c"}, 7
rng = np.random.default_rng()

@dataclasses.dataclass
class Limits:
    top: float = 2.5

@functools.cache
def cached(): return 3.5

@numba.njit
def compiled(): return 4.5

def scaled(by): return lambda value: by * value
half = scaled(0.5)

class Base:
    def reset(self, briefing, seed=None): self.limits = Limits()
    @property
    def turn(self): return 0.25

class Mine(Base):
    speed = 0
    def __init__(self, bias=0.125): self._bias = bias
    def act(self, obs):  # a comment
        more = [GAIN * WEIGHTS[0] * cached() * half(len(NAMES)) for _ in range(1)], compiled, rng.random()
        return [self.speed, self.turn]
    def __call__(self, state): return self._bias

term = Mine(bias=6.5)
"""
MODULES = {
    "{name}.py": """
import importlib, pathlib
from {name}_near import A
HERE = pathlib.Path(__file__).parent
class Mine:
    def __init__(self, weights): pass
    def reset(self, briefing, seed=None):
        self.speed = A + importlib.import_module("{name}_far.deep").B + float((HERE / "gain.txt").read_text())
        with (HERE / "log.txt").open("a") as log: log.write("reset")
        (HERE / "log.txt").read_text()
        (HERE / "optional.txt").exists() or self.try_optional()
    def try_optional(self):
        try: open(HERE / "optional.txt")
        except OSError: pass
    def act(self, obs): return [self.speed, 0]
""",
    "{name}_near.py": "A = 0",
    "{name}_far/deep.py": "B = 0",
    "gain.txt": "0",
    "weights.onnx": "0",
    "unused.py": "",
}


@pytest.fixture
def run_script(monkeypatch):
    """As a notebook does: there is no file to read the source from."""

    def run(text):
        monkeypatch.setitem(sys.modules, "__main__", script := types.ModuleType("__main__"))
        exec(text, vars(script))
        return script

    return run


def test_an_agent_edited_in_a_notebook_is_refused(run_script, tmp_path):
    def distance(text):
        script = run_script(text.replace("@functools.cache", ""))  # which cannot be sent to a worker
        result = compare(SUITE, tmp_path / "results", agents=[script.Mine], progress=False)
        return next(row["mean"] for row in result.summary if row["measure"] == "distance")

    assert distance(SCRIPT) == distance(f"import os\n{SCRIPT}\nmore = 1") == 0
    with pytest.raises(ConfigError, match=r"different suite \(code __main__:Mine changed\)"):
        distance(SCRIPT.replace("speed = 0", "speed = 1"))


@pytest.mark.parametrize("number", ["1.5", "2.0", '"c"', "2.5", "3.5", "4.5", "(0.5", "0.25", "0.125", "6.5"])
def test_whatever_the_code_refers_to_counts(run_script, number):
    edited = SCRIPT.replace(number, number[:-1] + "9" + number[-1])
    assert script_digests(run_script(SCRIPT).term) != script_digests(run_script(edited).term)


def test_comments_and_the_rest_of_the_script_do_not_count(run_script):
    edited = "\n\n" + SCRIPT.replace("a comment", "another").replace(", 7", ", 8")
    assert script_digests(run_script(SCRIPT).term) == script_digests(run_script(edited).term)


def test_a_network_in_a_script_counts_by_its_weights(run_script):
    pytest.importorskip("torch")
    text = "import torch\ntorch.manual_seed({})\nnet = torch.nn.Linear(3, 2)\ndef term(state): return net(state)"
    one, again, other = (script_digests(run_script(text.format(seed)).term) for seed in (0, 0, 1))
    assert one == again != other


def test_every_file_that_the_code_reads_counts_and_no_other(tmp_path, monkeypatch, recwarn):
    name, project = f"mine_{uuid.uuid4().hex}", tmp_path / "project"
    for file, text in MODULES.items():
        (path := project / file.format(name=name)).parent.mkdir(exist_ok=True)
        path.write_text(text.format(name=name))
    monkeypatch.setattr(sys, "path", [str(project), tmp_path, *sys.path])  # a `Path` there does no harm
    agents = [{"name": f"{name}:Mine", "settings": {"weights": str(project / "weights.onnx")}}]

    def play(out=project / "results"):
        return compare(SUITE, out, agents=agents, progress=False)

    assert not play().errors
    for file in (f"{name}_near.py", f"{name}_far/deep.py", "gain.txt", "weights.onnx"):
        text = (project / file).read_text()
        (project / file).write_text(text + "1")
        with pytest.raises(ConfigError, match=f"{file} changed"):
            play()
        (project / file).write_text(text)
    for file in ("unused.py", "log.txt"):
        (project / file).write_text("# edited")
    play()
    (project / "optional.txt").touch()
    with pytest.raises(ConfigError, match=r"optional\.txt changed"):
        play()
    assert not [warning for warning in recwarn if "--out" in str(warning.message)]
    with pytest.warns(UserWarning, match=r"gain\.txt.*cannot be checked"):
        play(shutil.copytree(project / "results", tmp_path / "elsewhere"))


def test_an_agent_that_hung_is_not_held_to_that_once_it_is_mended(tmp_path, own_agent):
    suite = SUITE | {"agents": [agent := own_agent(fault="hang")], "episode_timeout": 1}
    assert "timeout" in compare(suite, tmp_path / "results").errors[0][1]
    (tmp_path / "code" / f"{agent['name'].partition(':')[0]}_helper.py").write_text("TURN = 0")
    with pytest.raises(ConfigError, match=r"_helper\.py changed"):
        compare(suite, tmp_path / "results")
