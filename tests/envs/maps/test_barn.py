import numpy as np
import pytest

from roamgym import MapError, load_map
from roamgym.experiments.datasets import barn

MODEL = "<model name='c'><pose frame=''>{}</pose><link><collision><geometry>{}</geometry></collision></link></model>"
CYLINDER = "<cylinder><radius>0.075</radius></cylinder>"


def world(folder, *models):
    path = folder / "world_0.world"
    path.write_text(f"<sdf><world>{''.join(models)}<state>{MODEL.format('0 9 0', CYLINDER)}</state></world></sdf>")
    return path


def test_cylinders_that_touch_leave_no_gap(tmp_path):
    models = [MODEL.format(f"{x} 5 0 0 0 0", CYLINDER) for x in (-2, -2.15)]
    plan = load_map(world(tmp_path, MODEL.format("0 0 0", "<plane/>"), *models))
    assert plan.is_free([-2, -2.075, -1.9, 0], [5, 5, 5, 9]).tolist() == [False, False, True, True]
    assert plan.free_area == pytest.approx(7.5 * 15.3 - 2 * np.pi * 0.075**2, abs=1e-4)


@pytest.mark.parametrize(("model", "cause"), [(MODEL.format("0 0", "<box/>"), "not a cylinder"), ("<a>", "not XML")])
def test_other_worlds_are_refused(tmp_path, model, cause):
    with pytest.raises(MapError, match=cause):
        load_map(world(tmp_path, model))


def test_the_challenges_files_give_the_same_world_as_its_picture(real_maps):
    (own,), (drawn,) = (barn(real_maps / folder, range(3, 4)) for folder in ("barn/upstream", "barn"))
    assert own["reference_length"] == pytest.approx(float(drawn["reference_length"]), abs=0.001)
    points = np.random.default_rng(0).uniform((-4.6, 0), (0.1, 10), (5000, 2)).T
    assert (load_map(own["map"]).is_free(*points) == load_map(drawn["map"]).is_free(*points)).mean() > 0.985
