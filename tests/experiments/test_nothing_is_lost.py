"""No command writes over its own input, nor over a file that the user did not name; and none leaves scratch."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from roamgym import ConfigError, compare, load_map
from roamgym.configs.atomic import write_text

BAG = Path(__file__).parents[1] / "formats/bag"
READER = """
class Reader:
    def reset(self, briefing, seed=None):
        try:
            open("notes.pdf").close()
        except Exception:
            pass
    def act(self, obs): return [0, 0]
"""
WRITER = """
import pathlib, sys, time
from roamgym.configs.atomic import replacing
from roamgym.configs.scratch import cleaning_up_when_killed, scratch_folder
folder = pathlib.Path(sys.argv[1])
with cleaning_up_when_killed(), replacing(folder / "a.txt") as file, scratch_folder(folder) as more:
    file.touch(), (more / "part").touch()
    print("writing", flush=True)
    time.sleep(60)
"""
SHORT = "run explore --agent frontier --set max_time=1"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("map rooms --robot robot.yaml --save robot.yaml", "robot.yaml, which is an input"),
        ("map rooms --robot small.yaml --save robot.yaml", "robot.yaml, which is an input"),
        ("map rooms --robot link.yaml --save robot.yaml", "robot.yaml, which is an input"),
        (f"{SHORT} --set robot.base=small.yaml --save-map robot.yaml", "robot.yaml, which is an input"),
        (f"{SHORT} --agent reader_of_notes:Reader --plot notes.pdf", "notes.pdf, which is an input"),
        (f"calibrate {BAG} --base small.yaml --save small.yaml", "small.yaml, which is an input"),
        (f"localize {BAG} --map theirs.yaml --plot theirs.png", "theirs.png, which is an input"),
        (f"slam {BAG} --save-map office.yaml", "would replace office.png"),
        (f"{SHORT} --save-map office.yml", "would replace office.png"),
        ("map rooms --save theirs.yaml", "would replace theirs.png"),
        (f"map rooms --plot {'long' * 70}.png", "too long"),
    ],
)
def test_a_command_refuses_to_lose_a_file(command, tmp_path, room, words, cause):
    room.save(tmp_path / "theirs.yaml")
    files = {"robot.yaml": "base: turtlebot3", "small.yaml": "base: robot.yaml", "office.png": "a photo"}
    files |= {"notes.pdf": "notes", "reader_of_notes.py": READER}
    files["theirs.yaml"] = (tmp_path / "theirs.yaml").read_text().replace("roamgym_version: 1", "")
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "link.yaml").symlink_to("robot.yaml")
    before = contents(tmp_path)
    status, _, error = command(*words.split())
    assert (status, cause in error) == (2, True), error
    assert contents(tmp_path) == before


def test_a_map_that_we_wrote_is_replaced_with_its_image(command):
    for area in (60, 200):
        assert command("map", "open-floor", "--set", f"area={area}", "--save", "floor.yaml")[0] == 0
        assert load_map("floor.yaml").free_area == pytest.approx(area, rel=0.01)
    assert sorted(os.listdir()) == ["floor.png", "floor.yaml"]  # noqa: PTH208


def test_saving_a_plan_keeps_someone_elses_image(tmp_path, room, flat):
    (tmp_path / "office.png").write_text("a photo")
    for plan in (room, flat):
        with pytest.warns(UserWarning, match=r"gets office-2\.png"):
            plan.save(tmp_path / "office.yaml")
        assert load_map(tmp_path / "office.yaml").free_area == pytest.approx(plan.free_area, rel=0.01)
    assert ((tmp_path / "office.png").read_text(), len(contents(tmp_path))) == ("a photo", 3)


@pytest.mark.parametrize("files", [{"journal.jsonl": '{"day": 1}'}, {"journal.jsonl": "", "summary.csv": "mine"}])
def test_someone_elses_journal_does_not_make_a_folder_ours(tmp_path, files):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(ConfigError, match="would be overwritten"):
        compare("goal", tmp_path, agents=["avoid"], maps=["maze"], episodes=1)
    assert contents(tmp_path) == {name: text.encode() for name, text in files.items()}


@pytest.mark.parametrize(("kill", "left"), [(signal.SIGTERM, 0), (signal.SIGKILL, 2)])
def test_scratch_goes_with_its_process_or_else_with_the_next_write(tmp_path, kill, left):
    with subprocess.Popen([sys.executable, "-c", WRITER, tmp_path], stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        write_text(tmp_path / "b.txt", "")
        assert len(list(tmp_path.glob(".*"))) == 2  # its writer lives
        writer.send_signal(kill)
    assert len(list(tmp_path.glob(".*"))) == left
    write_text(tmp_path / "b.txt", "")
    assert [path.name for path in tmp_path.iterdir()] == ["b.txt"]
