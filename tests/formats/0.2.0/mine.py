class Ahead:
    def __init__(self, speed=0.5):
        self.speed = speed

    def reset(self, briefing, seed=None):
        pass

    def act(self, obs):
        return [self.speed, 0.1]


def smooth(state):
    return -abs(state.velocity[2])
