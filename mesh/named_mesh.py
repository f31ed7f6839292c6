"""Curved triangles or quadrilaterals of any shape, with the physical names of `mesh.msh`.

A *cellwise* array holds a polynomial in each cell: its values at the nodes of Basix's Lagrange element,
shaped (cells, nodes, ...). Vertices and edges are numbered within a cell as Basix numbers them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import basix
import numpy as np

from jellyroll.arrays import Array, Indices
from jellyroll.case.layers import LAYERS
from jellyroll.mesh.section import Edges


@dataclass(frozen=True)
class Shape:
    """The reference "triangle" or "quadrilateral", and the polynomials on it."""

    name: str

    @property
    def edges(self) -> Indices:
        """The two vertices of each edge."""
        return np.array(basix.topology(basix.CellType[self.name])[1])

    def nodes(self, degree: int) -> Array:
        """The reference points at which a cellwise array of `degree` has its values."""
        return _element(self.name, degree, "gll_warped").points

    def even_nodes(self, degree: int) -> Array:
        """Evenly spaced points in the same order, as mesh files and viewers want them."""
        return _element(self.name, degree, "equispaced").points

    def grid(self, steps: int) -> Array:
        """A square grid of points, shaped (i, j, 2), which in a triangle is pinched at one side."""
        u, v = np.meshgrid(*[np.linspace(0, 1, steps + 1)] * 2, indexing="ij")
        return np.stack([u * (1 - v) if self.name == "triangle" else u, v], axis=-1)

    def quadrature(self, degree: int) -> tuple[Array, Array]:
        """The points and weights that integrate polynomials of `degree`."""
        return basix.make_quadrature(basix.CellType[self.name], degree)

    def degree_of(self, values: Array) -> int:
        """The degree of a cellwise array."""
        count = values.shape[1]
        if self.name == "quadrilateral":
            return round(np.sqrt(count) - 1)  # count = (p + 1)^2
        return round((np.sqrt(8 * count + 1) - 3) / 2)  # count = (p + 1) (p + 2) / 2

    def at(self, values: Array, points: Array) -> Array:
        """Cellwise `values` at the same reference `points` in each cell, shaped (cells, points, ...)."""
        return values[:, :1] + self._combine(values, points, 0)[0]

    def slopes(self, values: Array, points: Array) -> Array:
        """Their derivatives by the reference coordinates, along a new last axis."""
        return np.stack(self._combine(values, points, 1)[1:], axis=-1)

    def _combine(self, values: Array, points: Array, derivatives: int) -> list[Array]:
        # Only differences within a cell are combined, so that a collector's uniform part leaves no round-off.
        tables = _element(self.name, self.degree_of(values), "gll_warped").tabulate(derivatives, points)
        differences = np.moveaxis(values - values[:, :1], 1, -1)
        return [np.moveaxis(differences @ table[..., 0].T, -1, 1) for table in tables]


@cache
def _element(shape: str, degree: int, variant: str) -> Any:
    return basix.create_element(
        basix.ElementFamily.P, basix.CellType[shape], degree, basix.LagrangeVariant[variant]
    )


@dataclass(frozen=True, eq=False)
class NamedMesh:
    """A mesh in metres. `nodes` is the cellwise x and y, and `layer` each cell's index in `LAYERS`.

    `patches` are the tabs that are surfaces. `curves` are the walls, the cuts and the other tabs.
    """

    shape: Shape
    vertices: Indices
    nodes: Array
    layer: Indices
    patches: Mapping[str, Indices]
    curves: Mapping[str, Edges]

    @property
    def degree(self) -> int:
        """The degree of the cells' map: 1 for straight edges."""
        return self.shape.degree_of(self.nodes)

    @property
    def layers(self) -> dict[str, Indices]:
        """The cells of each layer that has any, with its tabs."""
        return {LAYERS[layer]: np.flatnonzero(self.layer == layer) for layer in np.unique(self.layer)}

    @cached_property
    def edge_numbers(self) -> Indices:
        """The number of each edge of each cell, which neighbours share."""
        low, high = np.moveaxis(np.sort(self.vertices[:, self.shape.edges]), -1, 0)
        return np.unique(low * (self.vertices.max() + 1) + high, return_inverse=True)[1].reshape(low.shape)

    @cached_property
    def neighbours(self) -> Indices:
        """The cell beyond each edge of each cell, or -1 on the boundary."""
        numbers = self.edge_numbers
        own = np.broadcast_to(np.arange(len(numbers))[:, None], numbers.shape)
        # Counted from 1, an edge's cells sum to `both`. Taking one away leaves the other, or 0 for none.
        both = np.bincount(numbers.ravel(), own.ravel() + 1).astype(np.intp)
        return both[numbers] - (own + 1) - 1

    def interface(self, layer: int, other: int) -> Edges:
        """The edges of the cells of `layer` that cells of `other` share."""
        beyond = np.where(self.neighbours < 0, -1, self.layer[self.neighbours])
        cells, edges = np.nonzero((self.layer[:, None] == layer) & (beyond == other))
        return cells, edges

    def edge_lengths(self) -> Array:
        """The length of the chord of each edge of each cell."""
        ends = self.nodes[:, self.shape.edges]
        return np.linalg.norm(ends[:, :, 1] - ends[:, :, 0], axis=-1)

    def gradient(self, values: Array, points: Array) -> Array:
        """The gradient of cellwise `values` at the reference `points`, shaped (cells, points, 2)."""
        jacobian = self.shape.slopes(self.nodes, points)
        return np.linalg.solve(jacobian.mT, self.shape.slopes(values, points)[..., None])[..., 0]

    def quadrature(self, degree: int) -> tuple[Array, Array]:
        """Reference points, and the area that each stands for in each cell."""
        points, weights = self.shape.quadrature(degree)
        return points, weights * np.abs(np.linalg.det(self.shape.slopes(self.nodes, points)))

    def areas(self) -> Array:
        """The area of each cell."""
        return self.quadrature(2 * self.degree)[1].sum(axis=1)

    def node_numbers(self, degree: int) -> Indices:
        """Cellwise, the number of each node of `degree`, which all the cells that hold it share."""
        count, per_edge = len(self.vertices), degree - 1
        steps, ends = np.arange(per_edge), self.vertices[:, self.shape.edges]
        along = np.where(ends[..., :1] < ends[..., 1:], steps, steps[::-1])
        first = self.vertices.max() + 1
        on_edges = (first + per_edge * self.edge_numbers[..., None] + along).reshape(count, -1)
        first += per_edge * (self.edge_numbers.max() + 1)
        per_cell = len(self.shape.nodes(degree)) - degree * len(self.shape.edges)
        inside = first + np.arange(count * per_cell).reshape(count, per_cell)
        return np.hstack([self.vertices, on_edges, inside])
