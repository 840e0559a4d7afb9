"""An auxiliary task for PPO: from its last hidden layer, the policy must also tell which way the teacher would go.

A label at every step shapes the layers far faster than rewards do, and the policy is still free to go another way.
"""

from typing import Any

import numpy as np
import torch
from stable_baselines3.common.buffers import RolloutBuffer

from .teachers.taught import Taught

_HEAD_RATE = 3e-3  # of learning. The head is one linear layer and is soon learnt, so no checkpoint keeps it


class LabelledBuffer(RolloutBuffer):
    """`batch_labels` are those of the batch that it gave last."""

    def __init__(self, *arguments: Any, taught: Taught, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._taught, self._labels = taught, np.zeros((self.n_envs, self.buffer_size, 2), np.float32)

    def add(self, *arguments: Any, **options: Any) -> None:
        self._labels[:, self.pos] = self._taught.labels[:, :2]
        super().add(*arguments, **options)

    def _get_samples(self, batch_inds: np.ndarray, env: Any = None) -> Any:
        self.batch_labels = torch.from_numpy(self._labels[:, : self.buffer_size].reshape(-1, 2)[batch_inds])
        return super()._get_samples(batch_inds, env)


def add_auxiliary_task(model: Any, weight: float) -> None:
    """Its gradient joins PPO's own at that layer, so Stable-Baselines3's update stays as it is."""
    extractor = model.policy.mlp_extractor
    head = torch.nn.Linear(extractor.latent_dim_pi, 2)
    optimiser = torch.optim.Adam(head.parameters(), _HEAD_RATE, fused=True)

    def learn(_layers: Any, _inputs: Any, hidden: torch.Tensor) -> None:
        if hidden.requires_grad:
            copy = hidden.detach().requires_grad_()
            loss = (head(copy) - model.rollout_buffer.batch_labels).square().sum(dim=1).mean()
            optimiser.zero_grad()
            (weight * loss).backward()
            optimiser.step()
            hidden.register_hook(lambda gradient: gradient + copy.grad)
            model.logger.record("train/auxiliary_loss", loss.item())

    extractor.policy_net.register_forward_hook(learn)
