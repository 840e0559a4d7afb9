import copy
import multiprocessing
import pickle
import threading

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from roamgym import ConfigError, FloorPlan
from roamgym.envs.batch import Batch
from roamgym.envs.sim.contacts import Contacts
from roamgym.envs.spec.rewards import as_one_step
from roamgym.envs.threads import Threads

CASES = [
    ("explore", {"robot": "stdr", "people": 1}),
    ("explore", {"realism": "typical", "people": 3, "crowd": "busy", "observe_people": 2}),
]


def meet():
    """Returns only if two threads are at work at once."""
    barrier = threading.Barrier(2)
    Threads(2).run(lambda rows: barrier.wait(30), np.arange(8))


def test_each_row_is_done_once_and_an_error_reaches_the_caller():
    visits = np.zeros(50, int)
    Threads(3).run(lambda rows, out: np.add.at(out, rows, 1), np.arange(1, 50), visits)
    assert visits.tolist() == [0] + [1] * 49
    with pytest.raises(ZeroDivisionError):
        Threads(3).run(lambda rows: 1 / (49 - int(rows[-1])), np.arange(50))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="it needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_makes_its_own_threads():
    meet()
    child = multiprocessing.get_context("fork").Process(target=meet)
    child.start()
    child.join()
    assert child.exitcode == 0


@pytest.mark.parametrize("threads", [0, 1.5, "2", True, 1000])
def test_a_bad_number_is_refused(threads):
    with pytest.raises(ConfigError, match="threads is"):
        gym.make_vec("RoamGoal-v0", 2, threads=threads)


@pytest.mark.parametrize(("task", "arguments"), CASES)
def test_threads_change_no_bit_even_in_a_copy(task, arguments):
    one, two = (
        gym.make_vec("Roam-v0", 9, task=task, threads=threads, pool=2, max_time=6, **arguments) for threads in (1, 2)
    )
    assert data_equivalence(one.reset(seed=0), two.reset(seed=0), exact=True)
    two = copy.deepcopy(pickle.loads(pickle.dumps(two)))
    for action in np.random.default_rng(0).uniform([0.5, -1], [1, 1], (130, 9, 2)):
        assert data_equivalence(one.step(action), two.step(action), exact=True)


@pytest.mark.parametrize(("task", "arguments"), CASES)
def test_holding_an_action_is_taking_it_again_and_again(task, arguments):
    batch, env = Batch(task, 1, arguments, 1, 83), gym.make("Roam-v0", 83, task=task, **arguments)
    batch.actions[0] = action = (1.0, 0.1)
    batch.reset(batch.everyone, [3])
    env.reset(seed=3)
    while not batch.reports["truncated"][0]:
        batch.step(batch.everyone, 0.5)
        obs, total, _, _, info = as_one_step(env.step(action) for _ in range(5))
        assert batch.reports["reward"][0] == total
        assert data_equivalence(batch.observations(0), obs, exact=True)
        assert data_equivalence(batch.simulations[0].info(batch.reports.item(0)), info, exact=True)
    assert info["collisions"] and info["time"] == pytest.approx(8.3)


@pytest.mark.parametrize("robot", ["explorer", "stdr"])
def test_contacts_that_are_resolved_together_are_as_each_alone(robot, monkeypatch):
    calls, resolve = [], Contacts.resolve
    monkeypatch.setattr(Contacts, "resolve", lambda *args: calls.append(1) or resolve(*args))
    room = FloorPlan.from_polygons([(0, 0), (3, 0), (1.5, 3)], [[(1.3, 0.9), (1.7, 0.9), (1.5, 1.3)]])
    ours, theirs = (
        gym.make_vec("RoamExplore-v0", 8, mode, map=room, robot=robot, max_time=20)
        for mode in ("vector_entry_point", "sync")
    )
    assert data_equivalence(ours.reset(seed=0), theirs.reset(seed=0), exact=True)
    for action in np.random.default_rng(0).uniform([0.5, -0.2], [1, 0.2], (150, 8, 2)):
        assert data_equivalence(ours.step(action), theirs.step(action), exact=True)
    assert calls
