import re
import shlex
import sys
from pathlib import Path

import pytest
import typer

import roamgym
from roamgym import load_map, make_agent
from roamgym.experiments.cli import commands as cli
from roamgym.experiments.comparison.suite import SUITES
from roamgym.experiments.doc_tables import MARKED
from roamgym.experiments.episode import make_env, play

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    found = re.findall(r"^```(\w*)\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.DOTALL | re.MULTILINE)
    return [text for kind, text in found if kind == language]


def commands(page):
    return [shlex.split(line)[1:] for text in blocks(page, "") for line in text.splitlines() if line[:8] == "roamgym "]


@pytest.fixture
def office(command, tmp_path):
    assert command("map", "rooms", "--set", "area=40", "--save", "office.yaml")[0] == 0
    (tmp_path / "mine.py").write_text(blocks("README.md", "python")[2])


@pytest.mark.parametrize(("page", "printed"), [("README.md", "success"), ("docs/comparing.md", "report.html")])
def test_the_examples_run(tmp_path, monkeypatch, capsys, page, printed):
    monkeypatch.chdir(tmp_path)
    exec(blocks(page, "python")[0], {})
    assert printed in capsys.readouterr().out


def test_the_examples_of_maps_run(command):
    for script in blocks("docs/maps.md", "python"):
        exec(script, {})
    assert load_map("hall.yaml").free_area == pytest.approx(39.5, abs=0.1)
    assert [command(*words)[0] for words in commands("docs/maps.md")[:3]] == [0, 0, 0]


def test_the_examples_of_realism_run(capsys):
    family, realism = blocks("docs/robots.md", "python")
    exec(realism, {})
    assert capsys.readouterr().out.startswith("(0.2, 0.4) 0.")
    exec(family, {})
    assert 0.22 <= float(capsys.readouterr().out) <= 2


def test_the_example_of_a_team_runs(capsys):
    pytest.importorskip("pettingzoo")
    exec(blocks("docs/teams.md", "python")[0], {})
    assert capsys.readouterr().out.count("success") == 3


def test_the_example_of_log_formats_runs(command, capsys):
    assert command(*next(words for words in commands("docs/logs.md") if "--record" in words))[0] == 0
    exec(blocks("docs/logs.md", "python")[0], {})
    assert capsys.readouterr().out == "201 scans on /scan\n"


def test_the_examples_of_training_run(command, tmp_path, monkeypatch):
    sb3 = pytest.importorskip("stable_baselines3")
    image, script, quick, wrapper = blocks("docs/features.md", "python") + blocks("docs/training.md", "python")
    exec(image.replace("learn(128)", "learn(1)"), names := {})
    assert play(make_env("explore", {"max_time": 1}), names["agent"], 0).outcome == "timeout"
    exec(
        quick.replace("128", "2").replace("1_000_000", "1").replace("10_000", "2").replace("64}", "4}, n_steps=512"),
        names := {},
    )
    assert play(make_env("explore", {"max_time": 1}), names["agent"], 0).outcome == "timeout"
    exec(script, names := {})
    assert play(make_env("goal", {"max_time": 1}), names["agent"], 0).outcome == "timeout"
    env = sb3.common.vec_env.VecNormalize(names["roamgym"].make_sb3_env("RoamGoal-v0"))
    sb3.PPO("MultiInputPolicy", env).save("model.zip")
    env.save("vecnormalize.pkl")
    (tmp_path / "normalised.py").write_text(wrapper)
    monkeypatch.syspath_prepend(tmp_path)
    assert play(make_env("goal", {"max_time": 0.2}), make_agent("normalised:Agent"), 0).outcome == "timeout"
    (tmp_path / "mine.yaml").write_text(blocks("docs/training.md", "yaml")[0])
    assert command("train", "mine.yaml", "--steps", 1, "--train-set", "evaluation.episodes=1")[0] == 0


def test_the_five_lines_run(tmp_path, monkeypatch):
    pytest.importorskip("stable_baselines3")
    monkeypatch.chdir(tmp_path)
    script = blocks("README.md", "python")[1].replace("100_000", "1").replace("episodes=10", "episodes=1, max_time=1")
    exec(script.replace('"logs"', '"logs", n_steps=64'), {})
    assert {path.name for path in (tmp_path / "logs").iterdir()} == {"PPO_1", "cost-based", "frontier"}
    assert play(make_env("explore", {"max_time": 1}), make_agent("sb3:mine.zip"), 0).outcome == "timeout"


def test_each_marked_table_is_of_a_shipped_suite_and_has_been_written():
    marks = [mark for page in PAGES for mark in MARKED.finditer(page.read_text("utf-8"))]
    assert len({mark["name"] for mark in marks}) == len(marks) > 15
    assert all(mark["command"].split()[1] in SUITES and "| success, % |" in mark[0] for mark in marks)


def test_the_example_of_targets_runs(capsys):
    pytest.importorskip("stable_baselines3")
    exec(blocks("docs/targets.md", "python")[0].replace('-v0"', '-v0", max_time=4').replace("64", "2"), {})
    assert capsys.readouterr().out.startswith("timeout 4")


def test_the_readmes_first_ten_minutes(command, office, tmp_path, workers, figures):
    """With a shorter run and fewer episodes than it asks for."""
    pytest.importorskip("stable_baselines3")
    shorter = {
        "train": ["--steps", 1, "--train-set", "envs=2", "--train-set", "evaluation.episodes=1"],
        "compare": ["--episodes", 1, "--jobs", 1],
    }
    for words in commands("README.md"):
        limit = ["--set", "max_time=5"] * (words[0] != "map")
        assert command(*words, *shorter.get(words[0], []), *limit)[0] == 0
    assert {path.name for path in (tmp_path / "results/tensorboard").iterdir()} == {
        "mine_Roomiest",
        "runs_mine",
        "tour",
    }
    assert "error" not in (tmp_path / "results/episodes.csv").read_text().partition("\n")[2]


def test_the_example_suite_plays_with_the_example_robot(command, office, tmp_path, room):
    room.save(tmp_path / "office.yaml")
    (tmp_path / "robot.yaml").write_text(blocks("docs/robots.md", "yaml")[0], "utf-8")
    (tmp_path / "suite.yaml").write_text(blocks("docs/comparing.md", "yaml")[0], "utf-8")
    words = "compare suite.yaml --episodes 1 --set robot=robot.yaml --set max_time=1 --jobs 1"
    assert command(*words.split())[0] == 0
    assert (tmp_path / "results/episodes.csv").read_text().count("timeout") == 8


def test_every_command_in_the_docs_parses():
    root = typer.main.get_command(cli.app)
    inline = [text for page in PAGES for text in re.findall(r"`roamgym (\w+ [^`]*)`", page.read_text("utf-8"))]
    found = [words for page in PAGES for words in commands(page)] + list(map(shlex.split, inline))
    assert len(found) > 30
    for name, *rest in found:
        command = root.commands[name].commands[rest.pop(0)] if name == "ros" else root.commands[name]
        assert not rest or command.make_context(name, rest).params


def test_links_lead_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
        return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]

    pattern = r'(?:\]\(|src=")(?!http)([^)#"]*)#?([^)"]*)'
    links = [(page, *link) for page in PAGES for link in re.findall(pattern, page.read_text("utf-8"))]
    assert len(links) > 100
    for page, name, anchor in links:
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (page.name, name, anchor)


def test_the_tutorial_can_be_followed(command, tmp_path):
    first_steps, agent, script = blocks("docs/tutorial.md", "python")
    assert script == blocks("README.md", "python")[1]
    exec(first_steps, {})
    (tmp_path / "beeline.py").write_text(agent)
    explored, _, _, compared = printed = [command(*words) for words in commands("docs/tutorial.md")]
    assert [status for status, _, _ in printed] == [0] * 4
    assert "success" in explored[1]
    assert compared[1].index("navigator") < compared[1].index("Beeline")


def test_the_examples_of_extending_run(command, tmp_path, monkeypatch):
    task, reward, stack = blocks("docs/extending.md", "python")
    (tmp_path / "mine.py").write_text(task)
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    ran, compared = (command(*words) for words in commands("docs/extending.md"))
    del sys.modules["mine"]
    assert (ran[0], compared[0]) == (0, 0)
    assert re.search(r"outcome +success", ran[1])
    exec(reward, names := {})
    names["env"].reset(seed=0)
    assert names["env"].step([0, 1])[4]["rewards"]["smooth"] == pytest.approx(-0.05 * 0.32, rel=0.1)
    exec(stack, names := {})
    assert play(make_env("goal", {}), names["agent"], 0).outcome == "success"


def test_the_reference_has_every_public_name():
    text = (ROOT / "docs/reference.md").read_text("utf-8")
    names = [*roamgym.__all__, *roamgym.baselines.__all__, *typer.main.get_command(cli.app).commands]
    assert [name for name in names if not re.search(rf"`{name}\b", text)] == []
