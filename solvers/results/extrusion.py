"""A field in three dimensions: a field on the section at each node of an axis."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from jellyroll.arrays import Array
from jellyroll.mesh.axis import Axis
from jellyroll.mesh.section import grid_points
from jellyroll.solvers.results.field import HALF_HEIGHT, Field, NodalField, Numbering

_SAMPLES = 64  # heights in each cell of the axis at which an extreme is looked for
_RIVALS = 3  # peaks that are searched between the nodes, since the highest node may lie on a lower one


@dataclass(frozen=True, eq=False)
class Extrusion:
    """`values[node of the section, node of the axis]`. `on_section` makes a field of one such column."""

    on_section: Callable[[Array], Field]
    axis: Axis
    values: Array

    def __call__(self, coordinate: Array, depth: Array, relative_height: float = HALF_HEIGHT) -> Array:
        coordinate, depth = np.broadcast_arrays(coordinate, depth)
        section = self.on_section
        if not isinstance(section, Numbering) or coordinate.size > len(section.dofs):
            return self.level(relative_height)(coordinate, depth)
        # A few points need only their own cells' nodes.
        across, weights = section.local_basis(coordinate.ravel(), depth.ravel())
        (up,), (shares,) = self.axis.local_basis(relative_height * self.axis.height)
        return (weights * (self.values[across[..., None], up] @ shares)).sum(axis=1).reshape(coordinate.shape)

    def columns(self, coordinate: Array, depth: Array, relative_heights: Array) -> Array:
        """The values with a row for each point of the section, and a column for each height."""
        if not isinstance(self.on_section, Numbering):
            return np.column_stack(
                [self(coordinate, depth, relative_height) for relative_height in relative_heights]
            )
        levels = self.values @ self.axis.basis(relative_heights * self.axis.height).T
        return self.on_section.interpolation(coordinate, depth) @ levels

    def level(self, relative_height: float, derivative: int = 0) -> Field:
        """The field, or its derivative by height, on the section at `relative_height`."""
        return self.on_section(
            self.values @ self.axis.basis(relative_height * self.axis.height, derivative)[0]
        )

    def scaled(self, factor: float) -> Self:
        """The field times `factor`."""
        return self if factor == 1 else replace(self, values=factor * self.values)

    def greatest(self) -> float:
        """The greatest value, between the nodes too."""
        return self.peak()[0]

    def peak(self) -> tuple[float, float]:
        """The greatest value and its relative height."""
        axis, values = self.axis, self.values
        leading, spread = _leading(values), np.ptp(values)
        cells = np.arange(len(axis.breaks))
        z = np.interp(np.linspace(0, cells[-1], _SAMPLES * cells[-1] + 1), cells, axis.breaks)
        tops = (axis.basis(z) @ leading.T).max(axis=1)
        padded = np.pad(tops, 1, constant_values=-np.inf)
        summits = np.flatnonzero((tops > padded[:-2]) & (tops >= padded[2:]))
        summits = summits[np.argsort(-tops[summits])][:_RIVALS]
        # The nodes miss a little of each summit, so the highest at the nodes need not be the highest of all.
        rivals = summits[tops[summits] >= tops.max() - 0.01 * spread]
        value, height = max(self._top_at(_vertex(z, tops, index)) for index in rivals)
        if value - tops.max() > 1e-4 * spread:  # what the nodes miss can shift the summit too
            near = height + np.gradient(z)[np.abs(z - height).argmin()] * _SAMPLES / 8 * np.array([-1, 0, 1])
            if near[0] > 0 and near[-1] < axis.height:
                found = np.array([self._top_at(near[0])[0], value, self._top_at(near[-1])[0]])
                if np.diff(found, 2) < 0:
                    value, height = max(
                        (value, height), self._top_at(np.clip(_vertex(near, found, 1), 0, axis.height))
                    )
        return value, height / axis.height

    def _top_at(self, height: float) -> tuple[float, float]:
        return self.level(height / self.axis.height).greatest(), height


def _leading(values: Array) -> Array:
    """The rows that are the greatest in some column. Going by rows first spares a transposed copy."""
    rivals = values[(values == values.max(axis=0)).any(axis=1)]
    return rivals[np.unique(rivals.argmax(axis=0))]


def _vertex(z: Array, values: Array, index: int) -> float:
    """The top of the parabola through a summit of `values` and its two neighbours."""
    if index in (0, len(z) - 1):
        return float(z[index])
    near = slice(index - 1, index + 2)
    rising, falling = np.diff(values[near]) / np.diff(z[near])
    before, after = (z[near][:-1] + z[near][1:]) / 2
    return float(before + (after - before) * rising / (rising - falling))


def interpolated(field: Field, like: Field) -> Field:
    """`field` on the nodes of `like`, or `field` itself if that has no mesh."""
    if isinstance(like, NodalField):
        places = like.section.strip_coordinates(grid_points(like.nodes, like.nodes))
        return replace(like, values=field(*places).reshape(like.values.shape))
    if not (isinstance(like, Extrusion) and isinstance(numbering := like.on_section, Numbering)):
        return field
    coordinate, depth = np.zeros((2, len(like.values)))
    dofs, nodes = numbering.dofs.reshape(len(numbering.dofs), -1), numbering.nodes
    coordinate[dofs], depth[dofs] = numbering.section.strip_coordinates(grid_points(nodes, nodes))
    return replace(
        like,
        values=np.column_stack([field(coordinate, depth, z / like.axis.height) for z in like.axis.nodes]),
    )
