import sys
from pathlib import Path

import pytest

from roamgym import ConfigError
from roamgym.configs import user_code


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """Writes files in a stand-in for the checkout, which is the current folder and the last on the path."""
    monkeypatch.chdir(tmp_path)
    elsewhere = [folder for folder in sys.path if not Path(folder, "agents").is_dir()]
    monkeypatch.setattr(sys, "path", [*elsewhere, str(tmp_path)])
    monkeypatch.setattr(user_code, "_PACKAGE", tmp_path)

    def write(files):
        ours = {"agents/__init__.py": "", "envs/__init__.py": "from ..configs import errors"}
        for name, text in (ours | files).items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)

    yield write
    for name in ("agents", "envs", "own_policy"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize(
    ("path", "hidden", "own_policy"),
    [
        ("agents:Mine", "agents.py", ""),
        ("envs:Mine", "envs.py", ""),
        ("own_policy:Mine", "agents.py", "from agents import Mine"),
        ("own_policy:Mine", "agents.py", "import agents\nMine = agents.Mine"),
        ("own_policy:Mine", "envs.py", "import envs"),
        ("random:Mine", "random.py", ""),
        ("time:Mine", "time.py", ""),
        ("json.mine:Mine", "json/__init__.py", ""),
    ],
)
def test_a_hidden_file_is_named_as_the_cause(clone, tmp_path, path, hidden, own_policy):
    clone({hidden: "class Mine: pass", "own_policy.py": own_policy})
    with pytest.raises(ConfigError, match=r"is hidden by another module .* rename") as error:
        user_code.imported(path, "the agent")
    assert f"{tmp_path / hidden} is hidden" in str(error.value)


def test_a_hidden_file_is_warned_of_if_the_other_has_the_name_too(clone):
    clone({"random.py": "class Random: pass"})
    with pytest.warns(UserWarning, match=r"random\.py is hidden"):
        user_code.imported("random:Random", "the agent")


def test_a_file_that_is_not_hidden_is_not_said_to_be(clone):
    clone({"own_policy.py": "class Mine: pass"})
    with pytest.raises(ConfigError, match="the nearest is 'Mine'"):
        user_code.imported("own_policy:Mein", "the agent")


@pytest.mark.parametrize(
    ("name", "is_users"),
    [("agents_mine.py", True), ("envs2/mine.py", True), ("agents/agent.py", False), ("__init__.py", False)],
)
def test_an_error_has_its_line_if_the_file_is_the_users(name, is_users):
    file = user_code._PACKAGE / name
    with pytest.raises(ZeroDivisionError) as error:
        exec(compile("\n1 / 0", str(file), "exec"))
    assert (user_code.place_of(error.value) == f" ({file}, line 2)") == is_users
