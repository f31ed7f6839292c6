"""A full solution sampled for drawing: on patches of the section, and along the foil."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jellyroll.arrays import Array, Indices
from jellyroll.case.layers import ACTIVE_1, ACTIVE_2, NEGATIVE, POSITIVE
from jellyroll.mesh.section import grid_points
from jellyroll.mesh.winding import Winding
from jellyroll.solvers.results.field import Field, NodalField
from jellyroll.solvers.results.solution import Solution

_PATCHES_PER_TURN = 16  # viewers join the nodes by straight lines, so no patch may bend far


@dataclass(frozen=True, eq=False)
class Patches:
    """The cells of a full solution, cut along the winding into patches of (degree + 1)^2 even points.

    Patches share no points, so the heat can jump between them. Arrays are shaped (patches, i, j).
    """

    solution: Solution

    @cached_property
    def potential(self) -> NodalField:
        """The potential, in V."""
        return self._nodal(self.solution.electrical.potential)

    def positions(self) -> Array:
        """x and y, along a last axis."""
        section = self.potential.section
        parts = (section.positions(grid_points(u, v), cells) for cells, u, v in self._grids())
        return np.concatenate([self._cut(part) for part in parts])

    def layers(self) -> Indices:
        """The layer of each patch."""
        layer = self.potential.section.layer
        return np.concatenate([np.repeat(layer[cells], len(v) // len(u)) for cells, u, v in self._grids()])

    def values(self, field: Field) -> Array:
        """A field of the solution."""
        return self._sample(self._nodal(field).on_grid)

    def heat(self) -> Array:
        """The Ohmic heat, in W/m3."""
        conductivities = self.solution.case.conductivities()
        table = np.array([(c.across, c.along) for c in conductivities])

        def density(cells: Indices, u: Array, v: Array) -> Array:
            across, along = self.potential.gradient_on_grid(cells, u, v)
            weights = table[self.potential.section.layer[cells]].T[..., None, None]
            return weights[0] * across**2 + weights[1] * along**2

        return self._sample(density)

    def _nodal(self, field: Field) -> NodalField:
        level = field.level(self.solution.elevation)
        assert isinstance(level, NodalField), "only a full solution has patches"
        return level

    def _sample(self, function: Callable[[Indices, Array, Array], Array]) -> Array:
        parts = (function(cells, u, v).reshape(len(cells), -1) for cells, u, v in self._grids())
        return np.concatenate([self._cut(part) for part in parts])

    def _cut(self, values: Array) -> Array:
        """From (cells, points, ...) on a grid of `_grids` to (patches, i, j, ...)."""
        side, rest = len(self.potential.nodes), values.shape[2:]
        return (
            values.reshape(len(values), side, -1, side, *rest).swapaxes(1, 2).reshape(-1, side, side, *rest)
        )

    def _grids(self) -> Iterator[tuple[Indices, Array, Array]]:
        """Groups of cells that are cut into equally many patches, with the reference points of all those."""
        section, u = self.potential.section, np.linspace(0, 1, len(self.potential.nodes))
        bend = np.ptp(section.geometry.winding.wound(section.corners[..., 0]), axis=1)
        counts = np.maximum(1, np.ceil(bend * _PATCHES_PER_TURN * 4 / (len(u) - 1) - 1e-6)).astype(int)
        for count in np.flatnonzero(np.bincount(counts)):
            yield np.flatnonzero(counts == count), u, ((np.arange(count)[:, None] + u) / count).ravel()


def along_foil(solution: Solution) -> dict[str, Array]:
    """The collectors' potentials, and the current density toward the negative one, against distance."""
    case, winding = solution.case, Winding.of(solution.case)
    count = min(24 * int(winding.end), 4000)
    stations = np.linspace(0, winding.end, count + 1)
    steps = np.hypot(
        np.diff(winding.wound(stations)) * winding.pitch,
        winding.areas(stations)[POSITIVE] / winding.thicknesses[POSITIVE],
    )

    def potential(depth: float) -> Array:
        return solution.electrical.potential(stations, np.full_like(stations, depth), solution.elevation)

    columns = {
        "distance_m": np.cumsum(np.append(0, steps)),
        "turn": winding.wound(stations),
        "potential_positive_V": potential(winding.centres[POSITIVE]),
        "potential_negative_V": potential(winding.centres[NEGATIVE]),
    }
    for layer, name, outward in ((ACTIVE_1, "active_1", 1), (ACTIVE_2, "active_2", -1)):
        step, centre = 0.01 * winding.thicknesses[layer], winding.centres[layer]
        drop = potential(centre - step / winding.pitch) - potential(centre + step / winding.pitch)
        density = outward * case.conductivities()[layer].across * drop / (2 * step)
        columns[f"current_density_{name}_A_per_m2"] = np.where(
            stations <= winding.layer_end(layer), density, np.nan
        )
    return columns
