import math

import gymnasium as gym
import numpy as np
import pytest

from roamgym import WithFeatures

SECTORS = 36
ROBOT = {"base": "turtlebot3", "max_speed": 1.0, "lidar": {"range_max": 8}}


def velocities(vector, info, mount_yaw):
    """Of each sector that shows any, along the map's axes."""
    away, round_it = 2 * vector.reshape(2, SECTORS)
    bearings = info["pose"][2] + mount_yaw - math.pi + (np.arange(SECTORS) + 0.5) * math.tau / SECTORS
    flows = (away + 1j * round_it) * np.exp(1j * bearings)
    return flows[flows != 0]


@pytest.mark.parametrize("realism", ["ideal", {"scan_rate": 7}])
@pytest.mark.parametrize("mount_yaw", [0, 2])
@pytest.mark.parametrize("speed", [0, 0.8])
def test_flow_is_a_persons_own_velocity_however_the_robot_moves(tmp_path, speed, mount_yaw, realism):
    (tracks := tmp_path / "walker.txt").write_text(f"0 1 3 -2\n100 1 3 {10 * speed - 2}\n")
    robot = ROBOT | {"lidar": ROBOT["lidar"] | {"mount": [0.05, 0, mount_yaw]}}
    crowd = {"tracks": str(tracks), "frame_rate": 10}
    env = gym.make("RoamGoal-v0", map="open-floor", robot=robot, crowd=crowd, realism=realism)
    env = WithFeatures(env, {"lidar": 0, "motion": False, "flow": SECTORS, "hold": 0.3})
    for _ in range(2):
        vector, _ = env.reset(seed=0, options={"start": (0, 0, 0), "goal": (-9, 0), "moment": 0})
        assert not vector.any()
        seen = []
        for _ in range(10):
            vector, *_, info = env.step([0.5, 0.2])
            seen.append(velocities(vector, info, mount_yaw).mean())
        assert np.median(np.abs(np.array(seen) - 1j * speed)) < 0.15


def test_walls_do_not_flow(room):
    env = WithFeatures(gym.make("RoamGoal-v0", map=room, robot=ROBOT), {"lidar": 0, "motion": False, "flow": SECTORS})
    env.reset(seed=0, options={"start": (3, 3, 0), "goal": (1, 7)})
    assert not np.any([env.step([0.5, 0.3])[0] for _ in range(10)])
