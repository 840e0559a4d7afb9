import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist

from roamgym import ConfigError


def places(env):
    people = env._simulation.world.people
    return np.column_stack([people["x"], people["y"]])


@pytest.mark.parametrize(("task", "robot", "dt"), [("Cover", "stdr", 0.1), ("Goal", "pico", 0.5)])
def test_people_get_about_and_walk_into_nothing(started, flat, task, robot, dt):
    env, *_ = started(task, map=flat, robot=robot, people=4, dt=dt, max_time=1e4, options={"start": (1.5, 2, 0)})
    tracks = []
    for _ in range(round(300 / dt)):
        assert not env.step(np.zeros(env.action_space.shape))[4]["collisions"]
        tracks.append(places(env))
    tracks = np.array(tracks)
    walls = shapely.multilinestrings(flat.walls.reshape(-1, 2, 2))
    assert shapely.distance(shapely.points(tracks), walls).min() >= 0.2
    assert min(pdist(moment).min() for moment in tracks) >= 0.4
    assert 0.35 < np.hypot(*np.diff(tracks, axis=0).T).mean() / dt < 0.6
    assert np.ptp(tracks, axis=0).max(axis=1).min() > 2.5
    assert np.hypot(*(tracks - (1.5, 2)).T).min() < 0.9


def standing_ahead(started, room, task="Cover", **arguments):
    env, *_ = started(task, map=room, people=1, noise=0, options={"start": (2, 4, 0)}, **arguments)
    polite = env._simulation.world.population.after
    polite["people"][["x", "y"]], polite["minds"]["speed"] = (4, 4), 0
    return env, env.step([0, 0])


def test_lidar_and_sonar_see_a_disc_but_sight_does_not(started, room):
    env, (obs, *_, info) = standing_ahead(started, room, "Explore", robot="stdr")
    lidar = env._simulation.robot.lidar
    angles = lidar.angles[hits := np.abs(lidar.angles) < 0.07]
    disc = 2 * np.cos(angles) - np.sqrt(0.04 - (2 * np.sin(angles)) ** 2)
    assert lidar.decode(obs["lidar"])[hits] == pytest.approx(disc, abs=0.002)
    assert 3 * obs["sonar"][0] == pytest.approx(1.8, abs=0.002)
    assert info["coverage"] == started(map=room, robot="stdr", options={"start": (2, 4, 0)})[2]["coverage"]


def test_a_person_is_solid(started, room):
    env, (obs, *_) = standing_ahead(started, room)
    while not obs["bumper"][0]:
        obs, *_, info = env.step([1, 0])
    assert info["pose"][0] == pytest.approx(4 - 0.2 - 0.1, abs=0.004)


def test_people_do_not_depend_on_noise_and_must_fit(started, flat):
    assert (places(started(people=3, noise=0)[0]) == places(started(people=3)[0])).all()
    with pytest.raises(ConfigError, match="people is 200"):
        started(map=flat, people=200)


def test_driving_into_a_polite_person_is_the_robots_fault(started, room):
    env, (obs, *_, info) = standing_ahead(started, room, observe_people=2)
    assert obs["people"] == pytest.approx([2, 0, 0, 0, 1, 0, 0, 0, 0, 0])
    assert (info["at_fault"], info["intrusion"]) == (0, 0)
    infos = [env.step([1, 0])[4] for _ in range(100)]
    assert (infos[-1]["collisions"], infos[-1]["at_fault"]) == (1, 1)
    assert infos[-1]["intrusion"] == sum(info["pose"][0] > 4 - 0.2 - 0.1 - 0.25 for info in infos) / 101
    assert "at_fault" not in started(map=room)[2]
