"""A network of conductances, which is what every one-dimensional model becomes on a grid.

It is the finite-volume method. With the conductance G_ij between the nodes i and j, each node balances

    sum over j of G_ij (u_i - u_j) + its sinks = its load,

where u is a potential or a temperature. See Patankar, Numerical Heat Transfer and Fluid Flow (1980).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from jellyroll.arrays import Array, Indices, Mask
from jellyroll.errors import ComputationError
from jellyroll.mesh.winding import SAME_COORDINATE
from jellyroll.solvers.results.electrical import Heating, shared_out


@dataclass(frozen=True, eq=False)
class Links:
    """Conductances that tie `first[i]` to `second[i]` and stand for a layer between `coordinates[i : i + 2]`.

    If they `fill` the layer, they also carry its sources and heat capacity, half at each end.
    """

    layer: int
    coordinates: Array
    first: Indices
    second: Indices
    conductance: Array
    fill: bool = True


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes, numbered from 0, and the links between them."""

    links: Sequence[Links]

    @cached_property
    def _joined(self) -> tuple[Indices, Indices, Array]:
        first = np.concatenate([group.first for group in self.links])
        second = np.concatenate([group.second for group in self.links])
        return first, second, np.concatenate([group.conductance for group in self.links])

    @cached_property
    def size(self) -> int:
        """The number of nodes."""
        return int(max(self._joined[0].max(), self._joined[1].max())) + 1

    def outflow(self, values: Array) -> Array:
        """What flows out of each node, from differences so that a uniform value cancels exactly."""
        first, second, conductance = self._joined
        flow = conductance * (values[first] - values[second])
        return np.bincount(first, flow, self.size) - np.bincount(second, flow, self.size)

    def lump(self, amounts: Callable[[Links], Array]) -> Array:
        """Share out among the nodes the `amounts` in the pieces of layer that the links fill."""
        lumped = np.zeros(self.size)
        for group in self.links:
            if group.fill:
                half = amounts(group) / 2
                lumped += np.bincount(group.first, half, self.size) + np.bincount(
                    group.second, half, self.size
                )
        return lumped

    def heating(self, heat: Callable[[Links], Array], relative_heights: Array) -> Heating:
        """The `heat` that each link makes between neighbouring `relative_heights`, by layer and place."""
        coordinates = np.unique(np.concatenate([group.coordinates for group in self.links]))
        watts = np.zeros((4, len(coordinates) - 1, len(relative_heights) - 1))
        for group in self.links:
            watts[group.layer] += shared_out(heat(group), group.coordinates, coordinates, axis=0)
        return Heating(coordinates, watts, relative_heights)

    def matrix(self) -> sparse.csr_array:
        """The matrix of `outflow`."""
        first, second, conductance = self._joined
        rows, columns = np.r_[first, second, first, second], np.r_[first, second, second, first]
        values = np.r_[conductance, conductance, -conductance, -conductance]
        return sparse.csr_array((values, (rows, columns)), shape=(self.size, self.size))


class NetworkSolver:
    """Solves outflow + sinks = load, with zero at the `fixed` nodes, by LU and iterative refinement."""

    def __init__(self, network: Network, sinks: sparse.sparray, fixed: Mask) -> None:
        self._network, self._sinks, self._free = network, sinks, np.flatnonzero(~fixed)
        matrix = (network.matrix() + sinks).tocsr()[self._free][:, self._free]
        try:
            self._factors = splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
        except RuntimeError:
            raise ComputationError("a reduced model's equations are singular to double precision") from None

    def solve(self, load: Array) -> Array:
        """The values that `load` sustains."""
        values, last = np.zeros_like(load), np.inf
        for _ in range(30):
            residual = load - self._network.outflow(values) - self._sinks @ values
            correction = self._factors.solve(residual[self._free])
            values[self._free] += correction
            change = np.abs(correction).max(initial=0)
            # Once the corrections stop shrinking they are the load's own round-off, which may be larger.
            if change <= (1e-7 if change > last / 2 else 1e-11) * np.abs(values).max():
                return values
            last = change
        raise ComputationError("a reduced model's equations are too ill-conditioned for double precision")


def graded_grid(breaks: Sequence[float], smallest: float, largest: float, level: int) -> Array:
    """Points through all `breaks`, spaced `smallest` at each and at most `largest`, halved `level` times."""
    ends, growth = np.unique(breaks), 0.2
    ends = ends[np.append(True, np.diff(ends) > SAME_COORDINATE)]
    smallest = min(smallest, largest)
    reach = (largest - smallest) / growth  # the distance from a break at which the spacing stops growing
    graded = np.log(largest / smallest) / growth  # the number of steps within it
    pieces = []
    for start, length in zip(ends[:-1], np.diff(ends), strict=True):
        near = min(length / 2, reach)
        half = np.log1p(growth * near / smallest) / growth + (length / 2 - near) / largest
        count = int(np.ceil(half - 1e-9)) << level or 1
        steps = half * np.arange(count + 1) / count
        offsets = smallest * np.expm1(growth * np.minimum(steps, graded)) / growth
        offsets += largest * np.maximum(steps - graded, 0)
        pieces += [start + offsets[:-1], start + length - offsets[:0:-1]]
    return np.append(np.concatenate(pieces), ends[-1])


def control_edges(points: Array) -> Array:
    """The ends of the pieces of line that are nearest to each of `points`."""
    return np.concatenate([points[:1], (points[:-1] + points[1:]) / 2, points[-1:]])


def within(points: Array, start: float, stop: float) -> Indices:
    """The indices of the `points` from the one nearest `start` to the one nearest `stop`."""
    return np.arange(np.abs(points - start).argmin(), np.abs(points - stop).argmin() + 1)
