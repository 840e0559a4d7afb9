import csv

import numpy as np
import pytest
from PIL import ExifTags, Image

from roamgym import FloorPlan, MapError, load_map
from roamgym.envs.maps.floor import CELL, Floor

FREE = np.ones((12, 16), bool)
FREE[2:5, 3:9] = False
GREY = np.where(FREE, 254, 0).astype(np.uint8)
CLEAN = FloorPlan.from_array(FREE, 0.05, (1, 2, 0))


@pytest.fixture
def saved(tmp_path):
    def save(picture=None, name="map.png", **changes):
        (picture or Image.fromarray(GREY)).save(tmp_path / name)
        keys = {"image": name, "resolution": 0.05, "origin": "[1, 2, 0]", "negate": 0}
        keys |= {"occupied_thresh": 0.65, "free_thresh": 0.196, **changes}
        text = "".join(f"{key}: {value}\n" for key, value in keys.items() if value is not None)
        (tmp_path / "map.yaml").write_text(text, "utf-8")
        return tmp_path / "map.yaml"

    return save


@pytest.mark.parametrize("name", ["a.png", "a.pgm", "a.bmp", "größe 1.tif"])
@pytest.mark.parametrize("mode", ["1", "L", "RGB"])
def test_image_kinds(saved, name, mode):
    assert load_map(saved(Image.fromarray(GREY).convert(mode, dither=Image.Dither.NONE), name)) == CLEAN


@pytest.mark.parametrize("name", ["a.png", "a.pgm"])
def test_sixteen_bits_are_scaled_and_not_clipped(saved, name):
    assert load_map(saved(Image.fromarray(np.where(FREE, 65000, 300).astype(np.uint16)), name)) == CLEAN


def test_ascii_pgm_with_a_comment(saved, tmp_path):
    path = saved(name="a.pgm")
    (tmp_path / "a.pgm").write_text("P2\n# hello\n16 12\n15\n" + " ".join(map(str, 15 * FREE.ravel())))
    assert load_map(path) == CLEAN


def test_colours_are_averaged_and_not_weighted(saved):
    yellow = np.where(FREE[..., None], 255, [255, 255, 0]).astype(np.uint8)  # mean 170, luminance 226
    assert load_map(saved(Image.fromarray(yellow))) == CLEAN
    assert load_map(saved(Image.fromarray(yellow).quantize(2))) == CLEAN


def test_what_is_not_opaque_is_unknown(saved):
    pixels = np.dstack([np.full((*FREE.shape, 3), 255), np.where(FREE, 255, 254)]).astype(np.uint8)
    assert load_map(saved(Image.fromarray(pixels))) == CLEAN


def test_negate_and_raw(saved):
    assert load_map(saved(Image.fromarray(255 - GREY), negate="true")) == CLEAN
    assert load_map(saved(Image.fromarray(np.where(FREE, 0, 255).astype(np.uint8)), mode="RAW")) == CLEAN


@pytest.mark.parametrize("negate", [0, 1])
@pytest.mark.parametrize("mode", ["trinary", "scale"])
@pytest.mark.parametrize(("threshold", "darkness"), [(0, 0), (0.2, 51), (0.4, 102), (0.6, 153), (0.8, 204)])
def test_a_cell_at_exactly_free_thresh_is_free(saved, threshold, darkness, mode, negate):
    dark = np.where(FREE, darkness, darkness + 1).astype(np.uint8)
    picture = Image.fromarray(dark if negate else 255 - dark)
    assert load_map(saved(picture, free_thresh=threshold, occupied_thresh=0.9, mode=mode, negate=negate)) == CLEAN


@pytest.mark.parametrize(("free", "occupied"), [(0, 0), (0.196, 0.65), (0.9, 0.1), (25, 65)])
@pytest.mark.parametrize("solid", [1, 15, 99])
def test_raw_mode_uses_no_thresholds(saved, free, occupied, solid):
    picture = Image.fromarray(np.where(FREE, 0, solid).astype(np.uint8))
    with pytest.warns(UserWarning, match="1 to 99 are solid"):
        assert load_map(saved(picture, mode="raw", free_thresh=free, occupied_thresh=occupied, negate=1)) == CLEAN


def test_a_raw_map_with_no_free_cell_still_opens(saved):
    with pytest.warns(UserWarning, match="no cell is 0"):
        assert load_map(saved(Image.fromarray(np.where(FREE, 10, 90).astype(np.uint8)), mode="raw")) == CLEAN


@pytest.mark.parametrize("orientation", range(2, 9))
@pytest.mark.parametrize(
    ("name", "mode", "options"),
    [
        ("a.png", "L", {}),
        ("a.jpg", "L", {"quality": 100}),
        ("a.tif", "L", {}),
        ("a.tif", "P", {}),
        ("a.tif", "RGBA", {}),
        ("a.tif", "L", {"compression": "tiff_lzw"}),
    ],
)
def test_exif_orientation_is_ignored_in_every_format(saved, tmp_path, name, mode, options, orientation):
    path, exif = saved(name=name), Image.Exif()
    exif[ExifTags.Base.Orientation] = orientation
    Image.fromarray(GREY).convert(mode).save(tmp_path / name, exif=exif, **options)
    with pytest.warns(UserWarning, match="EXIF orientation is ignored"):
        assert load_map(path) == CLEAN
    with pytest.warns(UserWarning, match="EXIF orientation is ignored"):
        assert load_map(tmp_path / name, 0.05) == FloorPlan.from_array(FREE, 0.05)


def test_damaged_exif_data_does_no_harm(saved, tmp_path):
    path = saved()
    Image.fromarray(GREY).save(tmp_path / "map.png", exif=b"not EXIF at all")
    assert load_map(path) == CLEAN


def test_grey_205_is_unknown_unless_asked(saved):
    path = saved(Image.fromarray(np.where(FREE, 254, 205).astype(np.uint8)), free_thresh=0.25)
    with pytest.warns(UserWarning, match="grey 205"):
        assert load_map(path) == CLEAN
    assert load_map(path, grey_is_unknown=False).free_area == pytest.approx(0.8 * 0.6)


@pytest.mark.parametrize("changes", [{"resolution": "5e-2"}, {"resolution": '"0.05"'}, {"negate": "false"}, {"x": 1}])
def test_spellings(saved, changes):
    assert load_map(saved(**changes)) == CLEAN


@pytest.mark.parametrize(
    "changes",
    [{"origin": f"[1, 2{rest}]"} for rest in ("", ", -nan", ", .nan", ", 0, 0", ", 0, 1", ", .nan, 0")]
    + [{"image": name} for name in ("/elsewhere/map.png", r"C:\maps\map.png", "MAP.PNG")],
)
def test_repairs_are_said(saved, changes):
    with pytest.warns(UserWarning, match="map.yaml"):
        assert load_map(saved(**changes)) == CLEAN


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"resolution": None}, "resolution is missing"),
        ({"resolution": "0,05"}, "resolution is '0,05'"),
        ({"origin": "[.nan, 0, 0]"}, "origin"),
        ({"origin": "[1,5, 2,5, 0]"}, "points for decimals"),
        ({"occupied_thresh": 65}, "occupied_thresh is 65"),
        ({"free_thresh": ".nan"}, "free_thresh"),
        ({"image": "gone.png"}, "gone.png is not there"),
        ({"image": "map.yaml"}, "not a PNG"),
        ({"mode": "binary"}, "trinary"),
        ({"free_thresh": 0.9}, "above occupied_thresh"),
        ({"roamgym_version": 2}, "roamgym_version"),
    ],
)
def test_bad_files(saved, changes, cause):
    with pytest.raises(MapError, match=cause):
        load_map(saved(**changes))


def test_a_bare_image(saved):
    image = saved().with_suffix(".png")
    assert load_map(image) == CLEAN
    assert load_map(image, resolution=0.1) == FloorPlan.from_array(FREE, 0.1)
    image.with_suffix(".yaml").unlink()
    with pytest.raises(MapError, match="needs a resolution"):
        load_map(image)


def test_an_image_is_read_itself_when_the_yaml_beside_it_names_another(saved, tmp_path):
    saved(Image.fromarray(np.full_like(GREY, 254)), "map.pgm")
    Image.fromarray(GREY).save(tmp_path / "map.png")
    with pytest.warns(UserWarning, match=r"names map\.pgm"):
        assert load_map(tmp_path / "map.png") == CLEAN
    (tmp_path / "map.pgm").unlink()
    with pytest.warns(UserWarning, match="not there"):
        assert load_map(tmp_path / "map.png") == CLEAN


def test_the_yaml_of_an_image_of_another_size_is_not_used(saved, tmp_path):
    saved(name="map.pgm")
    Image.fromarray(GREY).resize((32, 24)).save(tmp_path / "map.png")
    with pytest.raises(MapError, match=r"describes map\.pgm.*resolution"):
        load_map(tmp_path / "map.png")


@pytest.mark.filterwarnings("error")
def test_of_two_yaml_files_the_one_that_names_the_image_is_used(saved, tmp_path):
    saved().rename(tmp_path / "map.yml")
    saved(name="map.pgm", resolution=1)
    assert load_map(tmp_path / "map.png") == CLEAN


def test_public_maps_match_a_separate_reader(real_maps):
    rows = list(csv.DictReader((real_maps / "expected.csv").read_text().splitlines()))
    assert rows
    for row in rows:
        plan = load_map(real_maps / row["map"])
        floor, (left, bottom, right, top) = Floor(plan, 0.1), plan.bounds
        assert (right - left, top - bottom) == pytest.approx((float(row["width"]), float(row["height"])), abs=0.01)
        assert plan.free_area == pytest.approx(float(row["free_area"]), rel=0.01)
        assert floor.bits(floor.largest)[1] * CELL**2 == pytest.approx(float(row["reachable_area"]), rel=0.04)
