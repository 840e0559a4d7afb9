import numpy as np
import pytest
from PIL import Image

from roamgym import ConfigError
from roamgym.baselines.mapping.trinary_map import TrinaryMap
from roamgym.experiments.cli import log_flags
from roamgym.experiments.cli.outputs import guarding
from roamgym.experiments.output.progress import with_progress
from roamgym.experiments.output.tum import write_tum
from roamgym.experiments.visualization.trajectory import save_trajectory_picture


def test_evo_reads_the_poses_in_full_precision(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))  # evo writes its settings there
    reader = pytest.importorskip("evo.tools.file_interface")
    times = [1700000000.1234567, 1700000000.0000002, 1700000001.0]
    poses = np.array([(1 / 3, -2e-7, 3.1), (500000.123456789, 2, -1), (0, 0, 0)])
    write_tum(tmp_path / "new/a.tum", times, poses)
    read = reader.read_tum_trajectory_file(tmp_path / "new/a.tum")
    assert read.timestamps.tolist() == times
    assert read.positions_xyz.tolist() == (poses * (1, 1, 0)).tolist()
    assert read.get_orientations_euler()[:, 2] == pytest.approx(poses[:, 2], abs=1e-12)


@pytest.mark.parametrize("is_terminal", [False, True])
def test_the_bar_shows_only_on_a_terminal(capsys, monkeypatch, is_terminal):
    class Stream(list):
        progress = 0.5

    monkeypatch.setattr("rich.console.Console.is_terminal", is_terminal)
    monkeypatch.setenv("TERM", "xterm")
    assert list(with_progress(Stream([1, 2]), "reading")) == [1, 2]
    out, err = capsys.readouterr()
    assert (out, "50%" in err, bool(err)) == ("", is_terminal, is_terminal)


def test_a_pose_is_three_finite_numbers():
    assert log_flags.pose("[1, -2,.5]", "--mount") == (1, -2, 0.5)
    for text in ("1,2", "1,2,3,4", "1,2,nan", "a,b,c", ""):
        with pytest.raises(ConfigError, match=r"--mount .*expected x,y,yaw"):
            log_flags.pose(text, "--mount")


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        (("a.csv", None, None), r"end in \.tum"),
        (("log.txt", None, None), "is an input"),
        ((None, None, "bag/metadata.yaml"), "is an input"),
        ((None, "a.png", "a.yaml"), "two outputs would be written to"),
        (("log.txt/a.tum", None, None), "not a folder"),
    ],
)
def test_outputs_that_would_fail_or_do_harm_are_refused(tmp_path, outputs, message):
    (tmp_path / "bag").mkdir()
    for name in ("log.txt", "bag/metadata.yaml"):
        (tmp_path / name).touch()
    poses, plot, own_map = (it and tmp_path / it for it in outputs)
    with (
        pytest.raises(ConfigError, match=message),
        guarding(log=tmp_path / "bag", poses=poses, plot=plot, own_map=own_map),
    ):
        (tmp_path / "log.txt").read_text()


def test_a_path_is_drawn_on_a_plan_and_on_a_grid(tmp_path, room):
    free = np.pad(np.ones((40, 4100), bool), 1)
    for map_ in (room, TrinaryMap(free, ~free, 0.05, (-1.0, 0.0))):
        poses = np.array([(1, 1, 0), (9, 1.5, 0)])
        save_trajectory_picture(map_, poses, "$a^$", "", tmp_path / "a.png", returns=np.ones((3, 2)))
        with Image.open(tmp_path / "a.png") as picture:
            colours = {colour for _, colour in picture.convert("RGB").getcolors(1 << 24)}
        assert {(0, 158, 115), (230, 159, 0)} <= colours
