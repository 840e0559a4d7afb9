"""The velocity commands in a bag."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ....configs.errors import LogError
from ....envs.geometry import Array
from ..bags.bag import absolute
from ..bags.survey import listed
from ..clocks import Track

NO_COMMANDS = "none"  # as the commands' topic

_USUAL = "cmd_vel"
_LATENCY_WINDOW = 51  # odometry messages


class Commands(NamedTuple):
    topic: str
    times: Array  # s, ascending
    twists: Array  # (n, 3): forward, left, turn

    def on_clock_of(self, stamps: Array, received: Array) -> "Commands":
        """From the recorder's clock to that of other messages, which may be ahead of it or run at another pace."""
        order = np.argsort(received, kind="stable")
        behind = median_filter((received - stamps)[order], _LATENCY_WINDOW, mode="nearest")
        return self._replace(times=np.maximum.accumulate(self.times - np.interp(self.times, received[order], behind)))

    def summed(self, moments: Array) -> Track:
        """The poses of a robot that does just as it is told, exact at the commands' times and these `moments`."""
        times = np.union1d(self.times, moments)
        times = np.union1d(times, (times[1:] + times[:-1]) / 2)
        held = np.vstack([np.zeros(3), self.twists])[np.searchsorted(self.times, times[:-1], side="right")]
        forward, left, turn = (held * np.diff(times)[:, None]).T
        yaws = np.append(0.0, turn.cumsum())
        places = np.append(0.0, ((forward + 1j * left) * np.exp(1j * (yaws[:-1] + turn / 2))).cumsum())
        return Track(times, np.column_stack([places.real, places.imag, yaws]))


def choose_commands(rows: Mapping[str, Sequence[float]], given: str | None, scan_topic: str) -> Commands | None:
    """From a survey's `rows`. Times are the recorder's: most commands have no stamp, or one by the sender's clock."""
    if given == NO_COMMANDS:
        return None
    if given is not None and absolute(given) not in rows:
        raise LogError(f"it has no commands on {given!r}; --cmd-topic may be {listed([*sorted(rows), NO_COMMANDS])}")
    if not rows:
        return None
    name = _choose(sorted(rows), scan_topic) if given is None else absolute(given)
    table = np.array(rows[name]).reshape(-1, 4)
    table = table[np.argsort(table[:, 0], kind="stable")]
    return Commands(name, table[:, 0].copy(), table[:, 1:].copy())


def _choose(names: list[str], scan_topic: str) -> str:
    """`cmd_vel` in the namespace nearest to the lidar's, or else the only topic that is named like it."""
    namespace = scan_topic
    while namespace:
        namespace = namespace.rpartition("/")[0]
        if f"{namespace}/{_USUAL}" in names:
            return f"{namespace}/{_USUAL}"
    alike = [name for name in names if _USUAL in name] or names
    if len(alike) > 1:
        raise LogError(f"it has velocities on {listed(names)}; choose the wheels' commands with --cmd-topic")
    return alike[0]
