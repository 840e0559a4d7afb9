"""What each of our tags in TensorBoard is, and what its step means."""

from ..comparison.measures import MEASURES

_TRAINING = "The step is the training step: the decisions learnt from so far."
_CURVES = {
    "coverage/by_time": "The share of the floor that is done, in the mean episode. The step is the time in seconds.",
    "coverage/by_distance": "The share of the floor that is done, in the mean episode. The step is the metres driven.",
    "visited/by_time": "The cabinets that are done, in the mean episode. The step is the time in seconds.",
}
_ENDS = {"success_low": "lower", "success_high": "upper"}
_OF_LEARNING = {
    "ep_rew_mean": MEASURES["return"].about,
    "ep_len_mean": "decisions in an episode",
    "success_rate": MEASURES["success"].about,
    "learning_rate": "the optimiser's step size",
    "policy_gradient_loss": "the policy's loss",
    "value_loss": "the critic's loss",
    "entropy_loss": "the entropy of the policy's actions, negated",
    "auxiliary_loss": "the loss for telling the teacher's way",
    "advice_loss": "the loss for acting as the teacher would",
    "approx_kl": "the Kullback-Leibler divergence by which an update moved the policy",
    "explained_variance": "the share of the returns' variance that the critic foresaw",
    "n_updates": "passes over a rollout so far",
}


def description_of(tag: str) -> str:
    group, _, name = tag.partition("/")
    if tag in _CURVES:
        return _CURVES[tag]
    if group == "trajectories":
        return "The agent's trail in that episode, darker with time. The step means nothing."
    about = MEASURES[name].about if name in MEASURES else _OF_LEARNING.get(name, f"the learner's {name}")
    if name in _ENDS:
        about = f"the {_ENDS[name]} end of the 95% interval of {MEASURES['success'].about}"
    source = {
        "summary": " It is the mean over episodes of evaluation. An agent that is not learning is a level line.",
        "rollout": " It is the mean over the latest episodes of training, with their noise.",
    }
    return f"{about[0].upper()}{about[1:]}.{source.get(group, '')} {_TRAINING}"
