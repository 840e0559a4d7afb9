"""Learning from an agent first, on the states that the learner itself reaches: DAgger (Ross and others 2011)."""

from collections import deque
from typing import Any

import numpy as np
import torch

from .decisions import Decisions
from .demonstrations import Experts
from .recipe import Imitate

ROWS = 16  # each has a copy of the agent, with its maps
_LENGTH = 16  # decisions of each row in a round
_KEPT = 600  # rounds
_UPDATES, _ROUNDS_A_BATCH = 4, 3  # after each round; and how many rounds an update learns from
_HANDOVER = 0.3  # the share of the imitation after which the agent never drives
_RATE = 2e-3


class Imitation:
    def __init__(self, settings: Imitate, decisions: Decisions, model: Any, seed: int) -> None:
        self._decisions, self._model, self._rng = decisions, model, np.random.default_rng(seed)
        self._experts = Experts(decisions, settings.agent, settings.settings, seed)
        decisions.reset(range(seed, seed + ROWS))
        self._advice = self._experts.advise()  # so that an agent which cannot serve says so at once
        self._memory = model.policy.blank_memory(ROWS)
        self._rounds = deque[list[torch.Tensor]](maxlen=_KEPT)

    def learn(self, share_done: float) -> int:
        """Play a round and learn from all so far. Returns the number of decisions."""
        policy = self._model.policy
        self._rounds.append(self._play(self._rng.random(ROWS) > share_done / _HANDOVER))
        policy.take_in(self._rounds[-1][0].flatten(0, 1))
        for group in policy.optimizer.param_groups:
            group["lr"] = _RATE * min(2 * (1 - share_done), 1)
        for _ in range(_UPDATES):
            rounds = [self._rounds[pick] for pick in self._rng.integers(len(self._rounds), size=_ROUNDS_A_BATCH)]
            shown, starts, wanted, memory = (torch.cat(parts, 1) for parts in zip(*rounds, strict=True))
            outputs, _ = policy.unroll(shown, memory[0], starts)
            self._model.descend(policy.head.mismatch(outputs.action, wanted.flatten(0, 1)).mean())
        return ROWS * _LENGTH

    def _play(self, is_led: np.ndarray) -> list[torch.Tensor]:
        """What was shown, where episodes started, the agent's actions, and the memory at the outset."""
        policy, first_memory, steps = self._model.policy, self._memory, []
        for _ in range(_LENGTH):
            step = [torch.tensor(part).float() for part in (self._decisions.shown, self._experts.starts, self._advice)]
            steps.append(step)
            with torch.no_grad():
                outputs, self._memory = policy(step[0], self._memory, step[1])
            self._experts.drive(
                np.where(is_led[:, None], self._advice, policy.head.sample(outputs.action)[0].detach().numpy())
            )
            self._advice = self._experts.advise()
        return [*map(torch.stack, zip(*steps, strict=True)), first_memory[None]]
