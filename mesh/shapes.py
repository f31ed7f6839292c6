"""The reference cells, and polynomials on them.

A *cellwise* array holds a polynomial in each cell: its values at the nodes of Basix's Lagrange element,
shaped (cells, nodes, ...). Vertices, edges and facets are numbered within a cell as Basix numbers them.
A facet is an edge of a cell in two dimensions, and a face in three.
"""

import itertools
from dataclasses import dataclass
from functools import cache
from typing import Any

import basix
import numpy as np

from jellyroll.arrays import Array, Indices

# The search for a polynomial's greatest value, on ever smaller grids.
_LIKELY_CELLS = 16  # those highest on a coarse grid; several, as many cells can be nearly as high
_ZOOMS = 7  # each to a quarter of the width, which ends within 1e-4 of a cell from the top
_GRID = np.linspace(-1, 1, 9)  # its spacing is that quarter


@dataclass(frozen=True)
class Shape:
    """The reference "triangle", "quadrilateral", "tetrahedron" or "hexahedron"."""

    name: str

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return len(self._topology) - 1

    @property
    def is_simplex(self) -> bool:
        """Whether it is a triangle or a tetrahedron."""
        return len(self._topology[0]) == self.dimension + 1

    @property
    def plural(self) -> str:
        """The name of many such cells."""
        return f"{self.name}s" if self.dimension == 2 else self.name.replace("hedron", "hedra")

    @property
    def edges(self) -> Indices:
        """The two vertices of each edge."""
        return np.array(self._topology[1])

    @property
    def facets(self) -> Indices:
        """The vertices of each facet."""
        return np.array(self._topology[-2])

    @property
    def _topology(self) -> list[list[list[int]]]:
        return basix.topology(basix.CellType[self.name])

    def nodes(self, degree: int) -> Array:
        """The reference points at which a cellwise array of `degree` has its values."""
        return _element(self.name, degree, "gll_warped").points

    def even_nodes(self, degree: int) -> Array:
        """Evenly spaced points in the same order, as mesh files and viewers want them."""
        return _element(self.name, degree, "equispaced").points

    def vertex_weights(self, degree: int) -> Indices:
        """For each evenly spaced node, the share that each vertex has in its place, as whole numbers."""
        shares = _element(self.name, 1, "equispaced").tabulate(0, self.even_nodes(degree))[0, ..., 0]
        return np.rint(shares * degree**self.dimension).astype(np.intp)

    def grid(self, steps: int) -> Array:
        """A square grid of points in a flat cell, shaped (i, j, 2). In a triangle one side is pinched."""
        u, v = np.meshgrid(*[np.linspace(0, 1, steps + 1)] * 2, indexing="ij")
        return np.stack([u * (1 - v) if self.is_simplex else u, v], axis=-1)

    def quadrature(self, degree: int) -> tuple[Array, Array]:
        """The points and weights that integrate polynomials of `degree`."""
        return basix.make_quadrature(basix.CellType[self.name], degree)

    def degree_of(self, values: Array) -> int:
        """The degree of a cellwise array."""
        return next(degree for degree in itertools.count(1) if len(self.nodes(degree)) >= values.shape[1])

    def at(self, values: Array, points: Array) -> Array:
        """Cellwise `values` at the same reference `points` in each cell, shaped (cells, points, ...)."""
        return values[:, :1] + self._combine(values, points, 0)[0]

    def slopes(self, values: Array, points: Array) -> Array:
        """Their derivatives by the reference coordinates, along a new last axis."""
        return np.stack(self._combine(values, points, 1)[1:], axis=-1)

    def greatest(self, values: Array) -> float:
        """The greatest of cellwise `values`, between the nodes too."""
        tops = self.at(values, self.even_nodes(8 if self.dimension == 2 else 4)).max(axis=1)
        best, offsets = tops.max(), np.array(list(itertools.product(_GRID, repeat=self.dimension)))
        for cell in values[np.argsort(tops)[-_LIKELY_CELLS:]]:
            centre = np.full(self.dimension, 0.5)
            for half_width in 0.5 / 4.0 ** np.arange(_ZOOMS):
                points = np.clip(centre + half_width * offsets, 0, 1)
                if self.is_simplex:
                    points /= np.maximum(points.sum(axis=1, keepdims=True), 1)
                found = self.at(cell[None], points)[0]
                centre, best = points[found.argmax()], max(best, found.max())
        return float(best)

    def _combine(self, values: Array, points: Array, derivatives: int) -> list[Array]:
        # Only differences within a cell are combined, so that a collector's uniform part leaves no round-off.
        tables = _element(self.name, self.degree_of(values), "gll_warped").tabulate(derivatives, points)
        differences = np.moveaxis(values - values[:, :1], 1, -1)
        return [np.moveaxis(differences @ table[..., 0].T, -1, 1) for table in tables]


QUADRILATERAL, HEXAHEDRON = Shape("quadrilateral"), Shape("hexahedron")


@cache
def _element(shape: str, degree: int, variant: str) -> Any:
    return basix.create_element(
        basix.ElementFamily.P, basix.CellType[shape], degree, basix.LagrangeVariant[variant]
    )
