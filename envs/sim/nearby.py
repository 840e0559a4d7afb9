"""The walls near a robot. A step looks at no others, so its cost does not depend on the size of the building."""

from typing import Any

from ..geometry.walls import gather
from ..jit import kernel
from ..jit.links import linked
from .state import Body, solids_of, walls_of

REGATHER_DISTANCE = 0.75  # m that the robot may go from where they were gathered


@kernel
def has_strayed(body: Body) -> bool:
    return (body.x - body.anchor_x) ** 2 + (body.y - body.anchor_y) ** 2 > REGATHER_DISTANCE**2


@kernel
def gather_walls(world: Any, body: Body) -> bool:
    """False if the body's memory is too small for them."""
    grid = (world.grid_x, world.grid_y, world.grid_columns, world.grid_rows)
    tables = (linked(world.walls), grid, linked(world.starts), linked(world.members))
    near = gather(*tables, body.x, body.y, body.horizon, body.behind)
    if near.shape[1] + body.outline_count > body.solids.columns:
        return False
    body.wall_count = near.shape[1]
    walls, solids = walls_of(body), solids_of(body)
    for part in range(4):
        for i in range(body.wall_count):
            walls[part, i] = solids[part, i] = near[part, i]
    body.anchor_x, body.anchor_y = body.x, body.y
    return True
