import numpy as np
import pytest

from roamgym import ConfigError
from roamgym.envs.sim.people import track_file
from roamgym.envs.sim.people.track_file import read_tracks

ROWS = [(10, 7, 1.5, -2.0), (20, 7, 2.0, -2.25), (20, 3, 0.0, 4.0), (30, 3, 0.5, 4.0), (30, 7, 2.5, -2.5)]


def table(row="{f} {i} {x} {y}", rows=ROWS):
    return "".join(row.format(f=f, i=i, x=x, y=y) + "\n" for f, i, x, y in rows)


def scaled(factor):
    return [(f, i, x * factor, y * factor) for f, i, x, y in ROWS]


FORMS = {
    "spaces": table(),
    "obsmat": table("   {f:e}   {i:e}   {x:e}   0.0   {y:e}   1.0   0.0   0.5   \r"),
    "tabs": table("{f}.0\t{i}.0\t{x}\t{y}"),
    "commas": table("{f},{i},{x},{y}"),
    "commas and spaces": table("{f}, {i}, {x}, {y},"),
    "quoted": '"frame","id","x","y"\n' + table('"{f}","{i}","{x}","{y}"'),
    "decimal commas": "frame;id;x;y\n" + table("{f};{i};{x};{y}").replace(".", ","),
    "decimal commas and tabs": table("{f}\t{i}\t{x}\t{y}").replace(".", ","),
    "a title and units": "Main hall, 2020\n\nframe id x (m) y (m)\n" + table(),
    "a title alone": "Main hall\n" + table(),
    "frames by index": "id,frame_idx,x,y\n" + table("{i},{f},{x},{y}"),
    "millimetres": "frame id x [mm] y [mm]\n" + table(rows=scaled(1000)),
    "one unit for both": "frame id x y [mm]\n" + table(rows=scaled(1000)),
    "centimetres, as PeTrack writes": "# id frame x/cm y/cm z/cm\n" + table("{i} {f} {x} {y} 170", scaled(100)),
    "a unit after the name": "frame,id,x_cm,y_cm\n" + table("{f},{i},{x},{y}", scaled(100)),
    "a remark with another order": "# columns: id frame x y\n" + table("{i} {f} {x} {y}"),
    "times beside frames": "time,frame,id,x,y\n" + table("0,{f},{i},{x},{y}"),
    "another order": "Ped_ID,pos_y,pos_x,Frame,label\n" + table("{i},{y},{x},{f},walker"),
    "a blank last column": "frame,id,x,y,note\n" + table("{f},{i},{x},{y},"),
    "a header as a comment": "# id frame x y\n" + table("{i} {f} {x} {y}"),
    "an index column": ",frame,id,x,y\n" + table("0,{f},{i},{x},{y}"),
    "comments and gaps": "# the rows are frame id x y\n" + table("{f} {i} {x} {y} # seen\n\n% 1 2 3 4"),
    "unsorted": table(rows=ROWS[::-1]),
    "joined twice": 2 * ("frame id x y\n" + table()),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_every_ordinary_form_gives_the_same_tracks(tmp_path, form, encoding):
    (path := tmp_path / "tracks.txt").write_text(FORMS[form], encoding)
    tracks = read_tracks(path, 25)
    assert tracks.starts.tolist() == [0, 2, 5]
    assert tracks.times.tolist() == [0.4, 0.8, 0.0, 0.4, 0.8]
    assert tracks.points.tolist() == [[0, 4], [0.5, 4], [1.5, -2], [2, -2.25], [2.5, -2.5]]


@pytest.mark.parametrize("place", [0, 2, 5])
@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("40 7 3.0", "expected 4 values, but found 3"),
        ("40 7 3.0 1.0 2.0", "expected 4 values, but found 5"),
        ("40 7 abc 1.0", "x should be a number, not 'abc'"),
        ("40,7,,1.0", "x should be a number, not ''"),
        ("40,7,#DIV/0!,1.0", "x should be a number"),
        ("40,7,3.0,", "y should be a number"),
        ("40 7 3.0 nan", "y should be a number"),
        ("1e999 7 3.0 1.0", "frame should be a number"),
        ("40 7.5 3.0 1.0", "id should be a whole number"),
        ("40 7 1e30 1.0", "cannot be metres"),
    ],
)
def test_a_broken_row_is_refused_with_its_line(tmp_path, row, reason, place):
    lines = table().splitlines()
    (path := tmp_path / "tracks.txt").write_text("\n".join(["", *lines[:place], row, *lines[place:]]))
    with pytest.raises(ConfigError, match=f"tracks.txt, line {place + 2}: .*{reason}"):
        read_tracks(path, 25)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "line 1: found no rows"),
        ("frame id x y\n", "line 1: found no rows"),
        (table("{f} {i} {x} {y} 0"), "line 1: expected 'frame id x y' or"),
        (table() + "20 7 9.0 9.0\n", "line 6: line 2 puts person 7 elsewhere in frame 20"),
        ("Nummer Bild Ost Nord\n" + table(), "line 1: this header names no column for frame"),
        ("# id step x y\n" + table(), "no column for frame"),
        ("frame no ped no east north x y\n" + table(), "line 2: expected 8 values"),
        ("frame id x y\n- - mm mm\n" + table(), "line 2: this header names no column"),
        ("frame,id,track,x,y\n" + table("{f},1,{i},{x},{y}"), "more than one column for id"),
        ("frame id x [px] y [px]\n" + table(), "x and y are in px"),
        ("# positions in mm\n" + table(), "speaks of mm"),
        ("time [ms],id,x,y\n" + table("{f},{i},{x},{y}"), "give frame_rate 1000"),
        ("1 1 0 0\n1 2 1 1\n", "no id has a second row"),
    ],
)
def test_a_file_that_holds_no_crowd_is_refused(tmp_path, text, reason):
    (path := tmp_path / "tracks.txt").write_text(text)
    with pytest.raises(ConfigError, match=reason):
        read_tracks(path, 25)


def test_times_serve_as_frames_at_their_own_rate(tmp_path):
    (path := tmp_path / "tracks.txt").write_text("t id x y\n" + table())
    assert read_tracks(path, 1).duration == 20


def test_a_crowd_that_nobody_could_keep_up_with_is_warned_of(tmp_path):
    (path := tmp_path / "tracks.txt").write_text(table(rows=scaled(1000)))
    with pytest.warns(UserWarning, match="people walk at 1,398 m/s"):
        read_tracks(path, 25)


@pytest.mark.parametrize("row", ["{f} {i} {x} {y}", '"{f}","{i}","{x}","{y}",', "{f};{i};{x};{y} # seen"])
def test_a_long_file_is_not_read_row_by_row_but_a_broken_row_is_found(tmp_path, monkeypatch, row):
    rows = [(frame, person, frame / 100, person) for frame in range(2000) for person in range(10)]
    (path := tmp_path / "tracks.txt").write_text(table(row, rows) + "\n" + table(row, [(1, 1.5, 0, 0)]))
    with pytest.raises(ConfigError, match="line 20002: id should be a whole number"):
        read_tracks(path, 25)
    path.write_text(table(row, rows))
    monkeypatch.delattr(track_file, "_values")
    assert read_tracks(path, 25).points.tolist() == [[x, y] for *_, x, y in sorted(rows, key=lambda row: row[1])]


def test_a_file_is_read_again_only_when_it_has_changed(tmp_path):
    with pytest.raises(ConfigError, match="no such file"):
        read_tracks(path := tmp_path / "tracks.txt", 25)
    path.write_text(table())
    assert read_tracks(path, 25) is read_tracks(str(path), 25)
    path.write_text(table() + "60 7 3.0 -3.0\n")
    assert read_tracks(path, 25).duration == 2.0


@pytest.mark.parametrize(("name", "frame_rate", "people"), [("eth.txt", 15, 360), ("zara01.txt", 25, 148)])
def test_recorded_pedestrians_walk_at_a_real_pace(real_people, name, frame_rate, people):
    tracks = read_tracks(real_people / name, frame_rate)
    within = np.setdiff1d(np.arange(len(tracks.times) - 1), tracks.starts - 1)
    speeds = np.hypot(*np.diff(tracks.points, axis=0)[within].T) / np.diff(tracks.times)[within]
    assert len(tracks.starts) - 1 == people
    assert 1.0 < np.median(speeds) < 1.6
