"""One plan with its people and loose things, in which some rows of a batch drive."""

import numba

from ..geometry import Array
from ..jit.links import Linked
from ..maps.floor import Floor
from ..spec.plan import FloorPlan
from .movables import NO_MOVABLES
from .people.population import Population
from .state import BODY, TOUCHING, WORLD


class World(Linked):
    given_to_parts = numba.from_dtype(BODY)[::1]  # its robots

    plan: FloorPlan
    population: Population
    movables: Array = NO_MOVABLES

    def __init__(self) -> None:
        super().__init__(WORLD)

    @property
    def people(self) -> Array:
        """Everyone, as records of PERSON."""
        return self.population.people

    def reset(self, floor: Floor, population: Population, movables: Array) -> None:
        """The step that it is given next takes no action, but gathers the walls, measures and senses."""
        if floor.plan is not getattr(self, "plan", None):
            walls, (x, y, columns, rows), starts, members = floor.plan._index.tables
            self.set(
                walls=walls, starts=starts, members=members, grid_x=x, grid_y=y, grid_columns=columns, grid_rows=rows
            )
        self.plan, self.population, self.movables = floor.plan, population, movables
        self.set(people_before=population.before, people_after=population.after, phase=TOUCHING, steps_left=1)
