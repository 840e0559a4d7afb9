import pytest
from tensorboard.backend.event_processing import event_accumulator, plugin_event_accumulator
from tensorboard.util.tensor_util import make_ndarray

pytest.importorskip("stable_baselines3")
from torch.utils.tensorboard import SummaryWriter

from roamgym.experiments.training.evaluation import EvaluationResult
from roamgym.experiments.training.tensorboard_log import TensorBoardLog

ALONG = (0, 100, 200, 300)  # s of a coverage curve, on both sides of the steps at which the runs resume


def result(value):
    return EvaluationResult({"success": value, "coverage": value}, [[(along, value) for along in ALONG]])


def shown(folder, tag, running=None):
    """The steps and values of a tag, on which the loader of scripts and that of TensorBoard itself must agree."""
    scalars = event_accumulator.EventAccumulator(str(folder)).Reload().Scalars(tag)
    points = [(point.step, point.value) for point in scalars]
    for loader in filter(None, (plugin_event_accumulator.EventAccumulator(str(folder)), running)):
        tensors = loader.Reload().Tensors(tag)
        assert [(point.step, make_ndarray(point.tensor_proto).item()) for point in tensors] == points
    return points


def train(folder, first, evaluated_at, value):
    board = TensorBoardLog(folder, {"tour": result(9)}, first)
    for steps in evaluated_at:
        board.add_evaluation(result(value), steps)
    board.close(result(value))


@pytest.mark.parametrize("checkpoint", [0, 64, 128, 192])
def test_a_resumed_run_shows_each_step_once(tmp_path, checkpoint):
    train(tmp_path, 0, [64, 128, 192], 1)
    running = plugin_event_accumulator.EventAccumulator(str(tmp_path / "policy")).Reload()
    train(tmp_path, checkpoint, range(checkpoint + 64, 321, 64), 2)
    expected = [(steps, 1 + (steps > checkpoint)) for steps in range(64, 321, 64)]
    assert shown(tmp_path / "policy", "summary/success", running) == expected
    train(tmp_path, 256, [320], 3)
    assert shown(tmp_path / "policy", "summary/success", running) == [*expected[:-1], (320, 3)]
    assert shown(tmp_path / "policy", "coverage/by_time", running) == [(along, 3) for along in ALONG]
    assert shown(tmp_path / "tour", "summary/success") == [(steps, 9) for steps in range(0, 321, 64)]
    assert shown(tmp_path / "tour", "coverage/by_time") == [(along, 9) for along in ALONG]


def test_a_log_of_torchs_writer_that_was_cut_short_under_a_fast_clock_goes_on(tmp_path):
    with SummaryWriter(tmp_path / "policy") as writer:
        for steps in (64, 128, 192):
            writer.add_scalar("summary/success", 1, steps)
    (file,) = (tmp_path / "policy").iterdir()
    file.write_bytes(file.read_bytes()[:-5])
    file.rename(file.with_name("events.out.tfevents.9000000000.lab.1.0"))
    train(tmp_path, 64, [100, 200], 2)
    assert shown(tmp_path / "policy", "summary/success") == [(64, 1), (100, 2), (200, 2)]
