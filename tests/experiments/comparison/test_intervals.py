import itertools

import numpy as np
import pytest
from scipy import stats

from roamgym.experiments.comparison.measures import MEASURES
from roamgym.experiments.comparison.record import Record
from roamgym.experiments.comparison.statistics import Results
from roamgym.experiments.comparison.suite import load_suite


def intervals(name, one, other):
    """Of the first agent's mean of a measure, and of that less the second's."""
    suite = load_suite("goal", {"agents": "one,other", "maps": "rooms", "episodes": len(one)}, None)
    records = [
        Record((agent, 0, seed), {"outcome": "", "success": True, "time": 1, name: value}, 1, [], [])
        for agent, values in enumerate((one, other))
        for seed, value in enumerate(values)
    ]
    results = Results(suite, records, top_speeds=[1] * len(suite.cases))
    (mean,) = (row for row in results.summary() if (row["agent"], row["measure"]) == ("one", name))
    (pair,) = (row for row in results.differences() if row["measure"] == name)
    assert pair["agent"] == "one"
    return (mean["low"], mean["high"]), (pair["low"], pair["high"])


@pytest.mark.parametrize("count", [1, 5, 400])
def test_all_successes_and_none_leave_room_for_doubt(count):
    doubt = 1.959964**2 / (count + 1.959964**2)  # Wilson's and Tango's intervals in closed form
    won, lost = [1] * count, [0] * count
    assert np.ravel(intervals("success", won, won)) == pytest.approx([1 - doubt, 1, -doubt, doubt])
    assert np.ravel(intervals("success", lost, lost)) == pytest.approx([0, doubt, -doubt, doubt])
    assert intervals("success", won, lost)[1] == pytest.approx((1 - 2 * doubt, 1))


def test_tangos_limits_are_where_the_score_test_rejects():
    wins, losses, ties = 7, 1, 13
    limits = intervals("success", [1] * wins + [0] * (losses + ties), [0] * wins + [1] * losses + [0] * ties)[1]
    for limit, z in zip(limits, (1.96, -1.96), strict=True):
        loss = np.linspace(0, (1 - limit) / 2, 100_001)[1:-1]  # its likeliest chance is found by trying all
        best = loss[
            np.argmax(wins * np.log(loss + limit) + losses * np.log(loss) + ties * np.log(1 - 2 * loss - limit))
        ]
        assert (wins - losses - 21 * limit) / np.sqrt(21 * (2 * best + limit - limit**2)) == pytest.approx(z, abs=1e-3)


@pytest.mark.parametrize("count", [5, 20])
def test_intervals_of_success_hold_the_truth_95_times_in_100(count):
    """Exactly, by summing the chances of all outcomes. With so few outcomes, it is 95 only on average over truths."""
    from roamgym.experiments.comparison.intervals import tango, wilson

    low, high = np.transpose([wilson(k, count) for k in range(count + 1)])
    single = [stats.binom.pmf(range(count + 1), count, p) @ ((low <= p) & (p <= high)) for p in np.arange(1, 100) / 100]
    outcomes = [(a, b, count - a - b) for a in range(count + 1) for b in range(count + 1 - a)]
    low, high = np.transpose([tango(a, b, count) for a, b, _ in outcomes])
    paired = [
        stats.multinomial.pmf(outcomes, count, [a, b, 1 - a - b]) @ ((low <= a - b) & (a - b <= high))
        for a, b in itertools.product(np.linspace(0.01, 0.49, 13), repeat=2)
    ]
    assert 0.945 < np.mean(single) < 0.97
    assert 0.945 < np.mean(paired) < 0.99  # Tango's is cautious with few pairs
    assert min(single) > 0.83
    assert min(paired) > 0.9


def test_no_collision_in_five_episodes_is_not_none_for_ever():
    most = -np.log(0.025) / 5  # the rate at which that happens once in 40
    assert np.ravel(intervals("collisions", [0] * 5, [0] * 5)) == pytest.approx([0, most, -most, most])


def test_collisions_in_bursts_keep_the_bootstraps_width():
    (low, high), _ = intervals("collisions", [0] * 8 + [50] * 2, [0] * 10)
    assert (low, high) == (0, 25)


def test_a_share_that_is_always_0_is_as_unsure_as_a_rate():
    assert np.ravel(intervals("spl", [0] * 5, [0] * 5)) == pytest.approx([0, 0.4345, -0.4345, 0.4345], abs=1e-4)
    assert intervals("spl", [1] * 4 + [1 - 1e-15], [1] * 5)[0] == pytest.approx((0.5655, 1), abs=1e-4)


def test_an_interval_is_never_shown_as_one_number_twice():
    assert MEASURES["time"].show_interval(60, 60, " to ") == "all equal"
    assert MEASURES["distance"].show_interval(-1e-7, 1e-7, " to ", "+") == "nearly equal"
    assert MEASURES["coverage"].show_interval(0.99012, 0.99034, " to ") == "99.01 to 99.03"
