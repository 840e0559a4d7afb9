"""What the agents of a team share: they know each other only through messages."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from ...baselines.control.situation import STILL, Situation
from ...baselines.team.messages import Message
from ...baselines.team.teammates import Teammates
from ...baselines.team.traffic import Traffic
from ...envs.geometry import Array, Twist, to_world
from ...envs.spec.briefing import Briefing, Observation
from ..agent import Agent


class Teammate(Agent):
    """It goes before another agent among a class's bases. Alone, or with no frame in common, that is all it is."""

    message: bytes | None = None
    traffic: Traffic | None = None
    shares_scans = True

    def reset(self, briefing: Briefing, seed: int | None = None) -> None:
        self.mates, self.message, self.traffic = Teammates(), None, None
        self.talks = briefing.robots > 1 and (briefing.pose == "exact" or briefing.order is not None)
        super().reset(briefing, seed)

    def hear(self, sender: Hashable, message: bytes | None) -> None:
        if self.has_acted and self.talks:
            self.mates.hear(sender, message)

    def act(self, obs: Observation) -> Array:
        action = super().act(obs)
        self.message = self._report(self.situation).encoded() if self.talks and self.estimate else None
        return action

    def interpret(self, now: Situation) -> Situation:
        now = super().interpret(now)
        if not (self.talks and self.estimate):
            return now
        self.take_in(self.mates.update(now))
        now = self.mates.off_the_map(now)
        if not self.traffic:
            return now
        self.traffic.mates = self.mates.messages
        is_held_up = now.is_manoeuvring or self.traffic.is_giving_way
        people = now.movers[~self.mates.holds(now.movers, with_parked=True)]
        return now._replace(movers=people, mates=self.mates.as_movers(), is_manoeuvring=is_held_up)

    def decide(self, now: Situation) -> Twist:
        """In the first step it has heard nobody, and would map its teammates as walls."""
        return STILL if self.talks and not now.time else super().decide(now)

    def take_in(self, fallen_silent: list[Message]) -> None:
        """Bring its map up to date with what it has heard."""

    def own_news(self, now: Situation) -> dict[str, Any]:
        """More fields of its message."""
        return {}

    def _report(self, now: Situation) -> Message:
        news: dict[str, Any] = self.own_news(now) | {
            "scans": self.mates.scans_to_share(now) if self.shares_scans and now.time else ()
        }
        if traffic := self.traffic:
            news |= {"rank": traffic.rank, "held": traffic.held, "schedule": traffic.schedule}
        vx, vy = to_world((0.0, 0.0, now.pose[2]), np.array(now.velocity[:2])).tolist()
        return Message(*now.position, self.robot.outer_radius, vx, vy, **news)
