"""A fine quadrature of the active layers' mid surface, which is the same in every turn."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from jellyroll.arrays import Array, Indices
from jellyroll.case.layers import ACTIVE_1, ACTIVE_2
from jellyroll.mesh.polynomials import gauss
from jellyroll.mesh.winding import SAME_STATION, Geometry

ACTIVE = (ACTIVE_1, ACTIVE_2)
BOTH = -1  # in place of a layer: all of both
_SECTORS = 8


def distinct(values: Array, gap: float = SAME_STATION) -> Array:
    """The `values` in rising order, without those that all but repeat one."""
    values = np.unique(values)
    return values[np.append(True, np.diff(values) > gap)]


def turn_cuts(geometry: Geometry) -> Array:
    """The stations from 0 to 1 at which the points' blocks may end, in any turn."""
    winding = geometry.winding
    edges = [edge for contact in geometry.contacts for edge in (contact.start, contact.stop)]
    features = distinct(np.r_[0, 1, np.mod([winding.end, *edges], 1), winding.joints])
    even = np.arange(1, _SECTORS) / _SECTORS
    return np.union1d(features, even[np.abs(even[:, None] - features).min(axis=1) > 0.25 / _SECTORS])


@dataclass(frozen=True, eq=False)
class Grid:
    """The lines of a mesh: `stations` within one turn, and `elevations`. A cell needs `order` points."""

    stations: Array
    elevations: Array | None  # None in two dimensions
    order: int

    def lines(self, end: float) -> Array:
        """The stations of all turns up to `end`."""
        stations = (np.arange(int(end) + 1)[:, None] + self.stations).ravel()
        return np.append(distinct(stations[stations < end - 2 * SAME_STATION]), end)

    def upward(self, more: Array) -> tuple[Array, Array]:
        """Elevations and weights, for cells that also end at `more`. The two ends are there, unweighted."""
        if self.elevations is None:
            return np.array([0.5]), np.ones(1)
        elevations, weights = gauss(distinct(np.r_[self.elevations, more]), self.order)
        return np.r_[0, elevations, 1], np.pad(weights, 1)


@dataclass(frozen=True, eq=False)
class Samples:
    """Places along the two active layers, each at all `elevations`. A field on them is a matrix."""

    layer: Indices
    station: Array
    widths: Array  # the range of stations that each stands for
    elevations: Array
    shares: Array  # of the height
    grid: Grid

    @classmethod
    def of(cls, geometry: Geometry, grid: Grid, elevations: Array) -> Self:
        """Gauss points in the cells of `grid`, which are also divided at `elevations`."""
        cells = Grid(distinct(np.r_[grid.stations, turn_cuts(geometry)]), None, grid.order)
        rules = [gauss(cells.lines(geometry.winding.layer_end(layer)), grid.order) for layer in ACTIVE]
        layer = np.repeat(ACTIVE, [len(stations) for stations, _ in rules])
        station, widths = np.hstack(rules)
        return cls(layer, station, widths, *grid.upward(np.r_[elevations, np.linspace(0, 1, 5)]), grid)

    def within(self, layer: int, start: float, stop: float, turns: int) -> Indices:
        """The samples of a layer between two stations, with a row for that and each of the next `turns`."""
        if layer == BOTH:
            return np.arange(len(self.station))[None]
        first, last = np.searchsorted(self.layer, [layer, layer + 1])
        starts = first + np.searchsorted(self.station[first:last], start + np.arange(turns))
        count = first + np.searchsorted(self.station[first:last], stop) - starts[0]
        return starts[:, None] + np.arange(count)
