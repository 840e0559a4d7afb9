"""The arguments that every environment takes. A task overrides the defaults and adds its own."""

from typing import Any, Literal

from pydantic import Field

from ...configs.settings import Settings


class Weights(Settings):
    """Reward for each unit of a term.

    `time` is counted in shares of the time limit, so that all of it never costs as much as a collision.
    """

    progress: float = 0.1
    time: float = -1.0
    collision: float = -2.0
    success: float = 10.0


class Arguments(Settings):
    map: Any = "rooms"
    layout_reuse: int = Field(1, ge=1)
    resolution: float | None = Field(None, gt=0)
    robot: Any = "explorer"
    pose: Literal["exact", "odometry"] = "exact"
    dt: float = Field(0.1, ge=0.001, le=1)
    max_time: float | None = Field(None, gt=0, le=1e9)
    on_collision: Literal["slide", "terminate"] = "slide"
    noise: float = Field(1.0, ge=0, le=20)
    people: int = Field(0, ge=0, le=200)
    clutter: int = Field(0, ge=0, le=10_000)
    rewards: Weights = Weights()
    render_mode: Literal["rgb_array", "human"] | None = None


class Options(Settings):
    """What `reset` takes."""

    start: tuple[float, float, float] | None = None
