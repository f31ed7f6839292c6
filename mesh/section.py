"""The mesh of a cross-section: quadrilaterals that are straight in strip coordinates.

A cell's reference coordinates (u, v) map bilinearly to (station, depth), and from there exactly onto the
winding. Its corners are in tensor order: (0, 0), (1, 0), (0, 1), (1, 1).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from jellyroll.arrays import Array, Indices, Mask
from jellyroll.case.layers import ACTIVE_2
from jellyroll.mesh.corners import ANTICLOCKWISE, bilinear, refine_corners
from jellyroll.mesh.lattice import Lattice
from jellyroll.mesh.strip import mesh_strip
from jellyroll.mesh.winding import Contact, Geometry

EDGES = np.array([(0, 1), (0, 2), (1, 3), (2, 3)])  # the corners of each edge, as Basix numbers them

type Edges = tuple[Indices, Indices]  # cells, and the number of the edge in each


@dataclass(frozen=True, eq=False)
class Section:
    """The cells, ordered along the winding. `column` and `row` place each, or its parent, in the lattice."""

    geometry: Geometry
    lattice: Lattice
    vertices: Indices
    corners: Array
    column: Indices
    row: Indices

    @classmethod
    def generate(cls, geometry: Geometry, lattice: Lattice) -> Self:
        """Mesh the strip, weld each turn to the next, and refine the corners."""
        column, row = mesh_strip(lattice)
        columns, rows = np.add.outer(column, [0, 0, 1, 1]), np.add.outer(row, [0, 1, 0, 1])
        vertices = _welded(lattice, columns, rows)
        corners = np.stack([lattice.stations[columns], lattice.depths[rows]], axis=-1)
        if steps := _corner_steps(geometry, lattice):
            parents, vertices, corners = refine_corners(vertices, corners, steps)
            column, row = column[parents], row[parents]
        used = np.bincount(vertices.ravel()) > 0
        return cls(geometry, lattice, (np.cumsum(used) - 1)[vertices], corners, column, row)

    @cached_property
    def layer(self) -> Indices:
        """The layer of each cell."""
        return np.searchsorted(self.lattice.interface_rows[1:], self.row, side="right")

    def strip_coordinates(self, points: Array, cells: Indices | slice = slice(None)) -> tuple[Array, Array]:
        """The station and depth, shaped (cells, points), of the same reference `points` in each cell."""
        u, v = points.T
        weights = np.stack([u * (1 - v), (1 - u) * v, u * v])
        station, depth = np.moveaxis(self.corners[cells], -1, 0)
        return (
            station[:, :1] + (station[:, 1:] - station[:, :1]) @ weights,
            depth[:, :1] + (depth[:, 1:] - depth[:, :1]) @ weights,
        )

    def positions(self, points: Array, cells: Indices | slice = slice(None)) -> Array:
        """x and y on the exact winding, shaped (cells, points, 2)."""
        return self.geometry.winding.position(*self.strip_coordinates(points, cells))

    def vertex_positions(self) -> Array:
        """x and y of each vertex."""
        strip = np.zeros((self.vertices.max() + 1, 2))
        strip[self.vertices] = self.corners
        return self.geometry.winding.position(*strip.T)

    def wall(self, name: str) -> Edges:
        """The edges of the "inner" or "outer" wall."""
        start, stop, depth = self.geometry.winding.wall(name)
        return self._edges(self._between(start, stop), 1, depth)

    def cut(self, name: str) -> Edges:
        """The edges of the "inner" or "outer" cut."""
        if name == "inner":
            return self._edges(self.column == 0, 0, 0.0)
        last, stations = np.array(self.lattice.columns())[self.layer], self.lattice.stations
        return self._edges(self.column == last - 1, 0, stations[last])

    def face(self, contact: Contact) -> Edges:
        """The edges of a tab that is an end face; none for a patch."""
        cells, edges = self.cut("inner" if contact.start == 0 else "outer")
        chosen = (self.layer[cells] == contact.layer) & (contact.start == contact.stop)
        return cells[chosen], edges[chosen]

    def patch(self, contact: Contact) -> Indices:
        """The cells of a tab that is a patch; none for an end face."""
        return np.flatnonzero(self._between(contact.start, contact.stop) & (self.layer == contact.layer))

    def _between(self, start: float, stop: float) -> Mask:
        return (self.column >= self.lattice.line(start)) & (self.column < self.lattice.line(stop))

    def _edges(self, among: Mask, axis: int, value: Array | float) -> Edges:
        cells = np.flatnonzero(among)
        on_line = self.corners[cells, :, axis] == np.broadcast_to(value, among.shape)[cells, None]
        found, edges = np.nonzero(on_line[:, EDGES].all(axis=2))
        return cells[found], edges

    def locate(self, station: Array, depth: Array) -> tuple[Indices, Array, Array]:
        """The cell and the reference coordinates of points, by inverting the map exactly."""
        lattice, rows = self.lattice, len(self.lattice.depths) - 1
        column = np.searchsorted(lattice.stations[1:-1], station)
        row = np.searchsorted(lattice.depths[1:-1], depth)
        # Past the end of active 2, a point of the winding can only be on the outer wall or on the cut.
        past = (column >= lattice.columns()[ACTIVE_2]) & (row >= lattice.interface_rows[ACTIVE_2])
        on_cut = past & (station < lattice.stations[lattice.columns()[ACTIVE_2]] + 1e-8)
        column = np.where(on_cut, lattice.columns()[ACTIVE_2] - 1, column)
        row = np.where(past & ~on_cut, lattice.interface_rows[ACTIVE_2] - 1, row)
        keys, wanted = self.column * rows + self.row, column * rows + row
        cell, count = np.searchsorted(keys, wanted), np.bincount(keys)[wanted]
        low, high = self.corners[cell, 0], self.corners[cell, 3]
        with np.errstate(all="ignore"):  # the points of split cells are placed again below
            v, u = ((np.stack([station, depth], axis=-1) - low) / (high - low)).T
        split = np.flatnonzero(count > 1)
        if len(split):
            children = cell[split, None] + np.minimum(np.arange(count.max()), count[split, None] - 1)
            points = np.stack([station[split], depth[split]], axis=-1)
            cell[split], u[split], v[split] = _locate_among(self.corners, children, points)
        return cell, np.clip(u, 0, 1), np.clip(v, 0, 1)


def grid_points(u: Array, v: Array) -> Array:
    """The reference points (u[i], v[j]) as rows, with j running fastest."""
    return np.stack(np.meshgrid(u, v, indexing="ij"), axis=-1).reshape(-1, 2)


def _locate_among(corners: Array, children: Indices, points: Array) -> tuple[Indices, Array, Array]:
    """For each point, which of its candidate cells holds it, and where."""
    ring = corners[children][:, :, ANTICLOCKWISE] - points[:, None, None]
    ring /= np.ptp(ring, axis=(1, 2), keepdims=True)
    side = np.roll(ring, -1, axis=2) - ring
    inward = _cross(side, ring) / np.linalg.norm(side, axis=-1)
    best = inward.min(axis=2).argmax(axis=1)
    index = np.arange(len(points))
    quad = np.moveaxis(ring[index, best][:, ANTICLOCKWISE], 1, 0)
    u, v = np.full((2, len(points), 1), 0.5)
    for _ in range(10):  # Newton's method
        miss = bilinear(quad, u, v)
        du = bilinear(quad, 1.0, v) - bilinear(quad, 0.0, v)
        dv = bilinear(quad, u, 1.0) - bilinear(quad, u, 0.0)
        u = np.clip(u - (_cross(miss, dv) / _cross(du, dv))[:, None], 0, 1)
        v = np.clip(v - (_cross(du, miss) / _cross(du, dv))[:, None], 0, 1)
    return children[index, best], u[:, 0], v[:, 0]


def _cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _welded(lattice: Lattice, columns: Indices, rows: Indices) -> Indices:
    """Vertex numbers, in which the top of active 2 is the bottom of the next turn."""
    count = len(lattice.depths) - 1
    return (columns + lattice.per_turn * (rows == count)) * count + rows % count


def _corner_steps(geometry: Geometry, lattice: Lattice) -> dict[int, int]:
    """The steps of refinement at each vertex where an interface meets a cut or a tab's edge."""
    rows, last = lattice.interface_rows, len(lattice.stations) - 1
    cuts = [(0, row) for row in rows] + [(last, row) for row in rows[:-1]]
    cuts.append((last - lattice.per_turn, rows[ACTIVE_2]))
    tabs = [
        (lattice.line(edge), rows[contact.layer + side])
        for contact in geometry.contacts
        for edge in (contact.start, contact.stop)
        for side in (0, 1)
    ]
    steps: dict[int, int] = {}
    for count, places in sorted(zip(lattice.corner_steps, (cuts, tabs), strict=True)):
        if count:
            steps |= dict.fromkeys(_welded(lattice, *np.array(places).T).tolist(), count)
    return steps
