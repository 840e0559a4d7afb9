import math
import pickle

import numpy as np
import pytest
import yaml
from PIL import Image
from scipy import ndimage

from roamgym import FloorPlan, MapError, compare, load_map
from roamgym.envs.geometry import to_world
from roamgym.envs.spec import export

PIXELS = np.full((40, 60), 205, np.uint8)
PIXELS[4:36, 4:56] = 0
PIXELS[5:35, 5:55] = 254
PIXELS[10:16, 10:20] = 205


def written(folder, pixels, yaw=0.0, **changes):
    Image.fromarray(pixels).save(folder / "in.png")
    keys = {"image": "in.png", "resolution": 0.1, "origin": [1, 2, yaw], "negate": 0}
    (folder / "in.yaml").write_text(yaml.safe_dump(keys | {"occupied_thresh": 0.65, "free_thresh": 0.196} | changes))
    return folder / "in.yaml"


def pixels_of(path):
    with Image.open(path.with_suffix(".png")) as image:
        return np.asarray(image)


def grey_in_nav2(path, points):
    """The saved grey at each point, for a reader that drops the origin's yaw."""
    keys, pixels = yaml.safe_load(path.read_text()), pixels_of(path)[::-1]
    columns, rows = np.floor((points - keys["origin"][:2]) / keys["resolution"]).astype(int).T
    inside = (rows >= 0) & (rows < pixels.shape[0]) & (columns >= 0) & (columns < pixels.shape[1])
    return np.where(inside, pixels[rows * inside, columns * inside], 205)


@pytest.mark.filterwarnings("ignore:.*grey 205")
@pytest.mark.parametrize(
    ("pixels", "changes"),
    [
        (PIXELS, {}),
        (PIXELS, {"free_thresh": 0.25}),
        (255 - PIXELS, {"negate": 1}),
        (np.where(PIXELS == 205, 128, PIXELS), {"mode": "scale"}),
        (np.where(PIXELS == 0, 102, PIXELS), {"occupied_thresh": 0.6}),
        (np.select([PIXELS == 254, PIXELS == 0], [0, 100], 255), {"mode": "raw"}),
        (np.dstack([np.where(PIXELS == 205, 0, PIXELS), np.where(PIXELS == 205, 0, 255)]), {}),
    ],
)
def test_unknown_stays_unknown(tmp_path, pixels, changes):
    plan = load_map(written(tmp_path, pixels.astype(np.uint8), **changes))
    pickle.loads(pickle.dumps(plan)).save(tmp_path / "out.yaml")
    assert np.array_equal(pixels_of(tmp_path / "out.yaml"), PIXELS)
    assert load_map(tmp_path / "out.yaml") == plan


def test_unknown_stays_unknown_through_the_map_command(tmp_path, command):
    written(tmp_path, PIXELS)
    assert command("map", "in.png", "--resolution", 0.1, "--save", "out.yaml")[0] == 0
    assert np.array_equal(pixels_of(tmp_path / "out.yaml"), PIXELS)


def test_environments_on_equal_plans_keep_their_own_unknown_cells(tmp_path, started):
    for pixels in (PIXELS, np.where(PIXELS == 205, 0, PIXELS).astype(np.uint8)):
        started(map=written(tmp_path, pixels))[0].plan.save(tmp_path / "out.yaml")
        assert np.array_equal(pixels_of(tmp_path / "out.yaml"), pixels)


@pytest.mark.parametrize("yaw", [0.3, 1.0, -2.2, math.pi / 4, math.pi / 2, 3.14159, -math.pi / 2, 7.0])
def test_a_turned_map_is_saved_where_nav2_puts_it(tmp_path, yaw):
    plan, out = load_map(written(tmp_path, PIXELS, yaw)), tmp_path / "out.yaml"
    plan.save(out)
    assert yaml.safe_load(out.read_text())["origin"][2] == 0
    grey = PIXELS[::-1]
    is_inner = ndimage.minimum_filter(grey, 3) == ndimage.maximum_filter(grey, 3)
    found = grey_in_nav2(out, to_world((1, 2, yaw), (np.argwhere(np.ones_like(grey))[:, ::-1] + 0.5) * 0.1))
    found = found.reshape(grey.shape)
    assert np.array_equal(found[is_inner], grey[is_inner])
    assert (found[grey == 0] == 0).all()
    assert load_map(out).free_area == pytest.approx(plan.free_area, rel=0.02)


@pytest.mark.parametrize("quarters", range(-1, 4))
def test_quarter_turns_keep_every_pixel(tmp_path, quarters):
    load_map(written(tmp_path, PIXELS, quarters * math.pi / 2)).save(tmp_path / "out.yaml")
    assert np.array_equal(pixels_of(tmp_path / "out.yaml"), np.rot90(PIXELS, quarters))


@pytest.mark.parametrize("wall", [0, 205])
def test_turning_opens_no_gap_in_a_thin_wall(tmp_path, wall):
    pixels = np.full((60, 60), 254, np.uint8)
    pixels[np.arange(60), np.arange(60)] = pixels[30] = wall
    for yaw in np.linspace(0.02, 3.1, 25).tolist():
        load_map(written(tmp_path, pixels, yaw)).save(tmp_path / "out.yaml")
        parts = ndimage.label(pixels_of(tmp_path / "out.yaml") == 254)[0]
        assert (np.bincount(parts.ravel())[1:] > 100).sum() == 4


def test_a_comparison_plays_a_turned_plan_exactly(tmp_path):
    plan = load_map(written(tmp_path, PIXELS, 0.5))
    compare("explore", tmp_path / "results", agents=["avoid"], maps=[plan], episodes=1, arguments={"max_time": 1})
    (saved,) = tmp_path.glob("results/maps/*.yaml")
    assert load_map(saved) == plan
    assert np.array_equal(pixels_of(saved), PIXELS)


def test_a_turned_map_that_could_not_be_read_back_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr(export, "MAX_PIXELS", 2000)
    with pytest.raises(MapError, match=r"out\.yaml.*over the limit"):
        FloorPlan.from_array(np.ones((10, 100)), 0.1, (0, 0, 0.8)).save(tmp_path / "out.yaml")
    assert not list(tmp_path.iterdir())


def test_sweeps_map_lies_right_in_nav2(tmp_path, command, box):
    plan = FloorPlan.from_polygons(to_world((3, 1, 0.4), np.array(box(0, 0, 5, 3))))
    plan.save(tmp_path / "true.json")
    assert command("run", "cover", "--agent", "sweep", "--map", "true.json", "--save-map", "seen.yaml")[0] == 0
    points = np.random.default_rng(0).uniform(0, 9, (4000, 2))
    is_free = plan.is_free(*points.T)
    assert ((grey_in_nav2(tmp_path / "seen.yaml", points) == 254) != is_free).sum() < 0.08 * is_free.sum()
