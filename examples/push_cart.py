"""A task under forces: push a cart onto a mark. A policy learns it in about two minutes, with the extra `rl`."""

import cmath
import sys

import gymnasium as gym

import roamgym

PUSH, NEAR_ENOUGH, BEHIND = 1.0, 0.3, 0.55  # metres from the cart: to the mark, to be on it, and to stand before a push


class PushCart(roamgym.Task):
    """Places are complex numbers, x + iy, which makes turning them into the robot's frame a division."""

    defaults = {"physics": "dynamic", "movable": 1, "map": {"generator": "open-floor", "area": 25}, "dt": 0.25}
    defaults |= {"robot": {"base": "turtlebot4", "lidar": {"beams": 24}}, "max_time": 50}
    observations = {"places": gym.spaces.Box(-99, 99, (8,))}

    def reset(self, state, rng):
        cart, middle = complex(*state.movables[0, :2]), complex(*sum(state.plan.wall_box) / 2)
        self.mark = cart + cmath.rect(PUSH, cmath.phase(middle - cart) + rng.uniform(-0.5, 0.5))
        self.left = self.way_left(state)

    def places(self, state):
        cart = complex(*state.movables[0, :2])
        return complex(*state.pose[:2]), cart, cart - cmath.rect(BEHIND, cmath.phase(self.mark - cart))

    def way_left(self, state):
        robot, cart, behind = self.places(state)
        return abs(behind - robot) + 3 * abs(self.mark - cart)

    def step(self, state):
        before, self.left = self.left, self.way_left(state)
        is_there = abs(self.mark - self.places(state)[1]) < NEAR_ENOUGH
        return {"progress": before - self.left, "delivery": 2.0 * is_there}, "success" if is_there else None

    def observe(self, state):
        robot, cart, behind = self.places(state)
        offsets = [cart - robot, behind - robot, self.mark - robot, self.mark - cart]
        seen = [2 * offset / cmath.rect(1, state.pose[2]) for offset in offsets]
        return {"places": [part for offset in seen for part in (offset.real, offset.imag)]}


if __name__ == "__main__":
    features = {"lidar": 0, "observations": {"places": 8}, "hold": 0.5}
    envs = roamgym.make_sb3_env("Roam-v0", 64, features, task=PushCart, pool=100)
    model = roamgym.PPO("MlpPolicy", envs, n_epochs=4, batch_size=256, seed=0)
    model.learn(int(sys.argv[1]) if sys.argv[1:] else 200_000).save("pusher.zip")
    result = roamgym.compare(PushCart, "pushing", agents=["sb3:pusher.zip", "random-walk"], episodes=50)
    print({row["agent"]: row["mean"] for row in result.summary if row["measure"] == "success"})
