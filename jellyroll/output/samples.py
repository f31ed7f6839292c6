"""A solution as arrays: on patches of the section, at the points of a grid, and along the foil."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jellyroll.arrays import Array, Indices
from jellyroll.case.layers import ACTIVE_1, ACTIVE_2, LAYERS, NEGATIVE, POSITIVE
from jellyroll.mesh.section import grid_points
from jellyroll.mesh.winding import Geometry, Winding
from jellyroll.output.discharge_data import foil_columns
from jellyroll.solvers.results.field import Field, NodalField
from jellyroll.solvers.results.mesh_solution import MeshSolution
from jellyroll.solvers.results.solution import Solution
from jellyroll.solvers.results.view_grid import ViewGrid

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

    def fields(self) -> dict[str, Array]:
        """Every field, under its name in `fields.vtu`."""
        thermal = self.solution.thermal
        fields = {"potential_V": self.values(self.potential), "heat_W_per_m3": self.heat()}
        return fields | ({"temperature_K": thermal.ambient + self.values(thermal.rise)} if thermal else {})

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


def field_arrays(solution: Solution | MeshSolution) -> dict[str, np.ndarray]:
    """The position, the layer and the fields of many points, each as a flat array."""
    if isinstance(solution, MeshSolution):
        mesh = solution.fields.mesh
        points = mesh.shape.even_nodes(solution.discretisation["degree"])
        positions, layers = mesh.shape.at(mesh.nodes, points), np.repeat(mesh.layer, len(points))
        fields = solution.fields.sampled(points)
    elif solution.model == "full" and not solution.case.is_3d and solution.discharge is None:
        patches = Patches(solution)
        positions, fields = patches.positions(), patches.fields()
        layers = np.repeat(patches.layers(), positions[0, ..., 0].size)
    else:
        positions, layers, fields = _on_view_grid(solution)
    columns = {f"{axis}_m": positions[..., index] for index, axis in enumerate("xyz"[: positions.shape[-1]])}
    return {name: np.ravel(values) for name, values in {**columns, "layer": layers, **fields}.items()}


def _on_view_grid(solution: Solution) -> tuple[Array, Indices, dict[str, Array]]:
    """The grid's points, their layers and the fields. A point's heat is the mean of the cells round it."""
    grid = ViewGrid(solution.case)
    (cells, cell_layers), positions = grid.cells(), grid.positions()
    fields, in_cells = grid.fields(solution.electrical, solution.thermal)
    for name, values in in_cells.items():
        fields[name] = np.bincount(cells.ravel(), np.repeat(values, 8)) / np.bincount(cells.ravel())
    layers = np.empty(len(positions), dtype=np.intp)
    layers[cells] = cell_layers[:, None]
    if solution.case.is_3d:
        return positions, layers, fields
    bottom = positions[:, 2] == 0
    return positions[bottom, :2], layers[bottom], {name: values[bottom] for name, values in fields.items()}


def foil_arrays(solution: Solution) -> dict[str, Array]:
    """The columns of `foil.csv`, against the distance along the positive foil."""
    winding = Winding.of(solution.case)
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
    for layer in (ACTIVE_1, ACTIVE_2):
        density = crossing_current(solution, layer, stations, solution.elevation)
        columns[f"current_density_{LAYERS[layer]}_A_per_m2"] = density
    run = solution.discharge
    return columns if run is None else columns | foil_columns(run.maps, columns["distance_m"])


def crossing_current(solution: Solution, layer: int, stations: Array, elevation: float) -> Array:
    """The current density through an active layer toward the negative foil, in A/m2; NaN past its end."""
    winding, potential = Winding.of(solution.case), solution.electrical.potential
    step, centre = 0.01 * winding.thicknesses[layer], np.full_like(stations, winding.centres[layer])
    inner, outer = (potential(stations, centre + side * step / winding.pitch, elevation) for side in (-1, 1))
    outward = solution.case.conductivities()[layer].across * (inner - outer) / (2 * step)
    return np.where(stations <= winding.layer_end(layer), outward if layer == ACTIVE_1 else -outward, np.nan)


def stations_round_tabs(geometry: Geometry) -> Array:
    """Even stations, and closer ones round the tabs."""
    end = geometry.winding.end
    near = np.array([-8, -4, -2, -1, -0.5, -0.2, 0, 0.25, 0.5, 0.75, 1, 1.2, 1.5, 2, 3, 5, 9])
    round_tabs = [contact.start + (contact.stop - contact.start) * near for contact in geometry.contacts]
    stations = np.concatenate([np.linspace(0, end, 400), *round_tabs]).round(7).clip(0, end)
    return np.array(sorted(set(stations.tolist())))  # np.unique would import NumPy's masked arrays
