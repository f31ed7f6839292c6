"""What conducts the heat of a discharge: any heat system, and a way to read it at given places."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from jellyroll.arrays import Array, Indices
from jellyroll.case.case import Case
from jellyroll.mesh.lattice import Lattice
from jellyroll.mesh.winding import Geometry
from jellyroll.solvers.accuracy.resolution import Resolution
from jellyroll.solvers.coupling.samples import Grid
from jellyroll.solvers.stepping.system import HeatSystem


@dataclass(frozen=True, eq=False, kw_only=True)
class Body:
    """A field of `system`, taken as a matrix, has a row for each node of a section and a column a height.

    `through(layer, stations, widths)` reads the mean through a layer from the rows, at places that cover
    the layer. `upward(elevations)` reads from the columns. Further rows and columns are the can's.
    """

    system: HeatSystem
    grid: Grid
    through: Callable[[int, Array, Array], sparse.csr_array]
    upward: Callable[[Array], Array] = lambda elevations: np.ones((len(elevations), 1))
    columns: int = 1
    unknowns: int


def grid_of(case: Case, resolution: Resolution) -> Grid:
    """The lines that the section's mesh would have."""
    lattice = Lattice.of(Geometry.of(case), resolution.spacing)
    elevations = np.array([0.0, 1.0]) if case.is_3d else None
    return Grid(lattice.stations[: lattice.per_turn + 1], elevations, resolution.degree + 1)


class Reading:
    """The temperature of a body at places in its layers, each at all `elevations`."""

    def __init__(self, body: Body, layer: Indices, station: Array, widths: Array, elevations: Array) -> None:
        self._system, self._shape = body.system, (body.system.ohmic.size // body.columns, body.columns)
        parts = [
            body.through(int(own), station[layer == own], widths[layer == own]) for own in np.unique(layer)
        ]
        self._along, upward = sparse.vstack(parts, format="csr"), body.upward(elevations)
        self._along.resize(len(station), self._shape[0])
        self._upward = np.pad(upward, ((0, 0), (0, self._shape[1] - upward.shape[1])))

    def __call__(self, field: Array) -> Array:
        """The values of `field`, on every rank."""
        return self._system.total(self._along @ field.reshape(self._shape)) @ self._upward.T

    def load(self, heat: Array) -> Array:
        """The load of the `heat` that is made at the places."""
        return (self._along.T @ (heat @ self._upward)).reshape(self._system.ohmic.shape)
