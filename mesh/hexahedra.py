"""The whole roll as hexahedra: a section's cells times those of an axis, with their physical names.

Cell `c * levels + k` is cell c of the section at level k. Faces are numbered as Basix numbers them: the
bottom, then one over each edge of the section's cell, then the top.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jellyroll.arrays import Array, Indices, Mask
from jellyroll.case.layers import LAYERS
from jellyroll.mesh.named_mesh import NamedMesh, Shape
from jellyroll.mesh.section import Section

_BOTTOM, _TOP = 0, 5  # faces of a hexahedron
_SHAPE = Shape("quadrilateral")


@dataclass(frozen=True, eq=False)
class Hexahedra:
    """`section`, extruded between the heights `breaks`. These include the ends of every contact."""

    section: Section
    breaks: Array

    @property
    def levels(self) -> int:
        """The number of cells along the height."""
        return len(self.breaks) - 1

    def nodes(self, points: Array) -> tuple[Indices, Array]:
        """The number of the node at each of the reference `points` of each cell, and each node's position.

        The points are those of a Lagrange element, in any order.
        """
        section = self.section
        steps, level = np.unique(points[:, 2].round(12), return_inverse=True)  # the nodes along one edge
        degree = len(steps) - 1
        # Match each point to a node of the section's element, by where both would lie if evenly spaced.
        nearest_step = np.abs(points[:, :2, None] - steps).argmin(axis=-1)
        even = np.linspace(0, 1, degree + 1)[nearest_step]
        in_section = np.abs(even[:, None] - _SHAPE.even_nodes(degree)).sum(axis=-1).argmin(axis=1)
        flat = NamedMesh(_SHAPE, section.vertices, np.zeros(0), section.layer, {}, {})
        numbers = flat.node_numbers(degree)[:, in_section]
        across = np.zeros((numbers.max() + 1, 2))
        across[numbers] = section.positions(points[:, :2])
        in_cells = self.breaks[:-1, None] + np.diff(self.breaks)[:, None] * steps[:-1]
        heights = np.append(in_cells, self.breaks[-1])
        positions = np.column_stack([np.repeat(across, len(heights), axis=0), np.tile(heights, len(across))])
        up = degree * np.arange(self.levels)[:, None] + level
        return (numbers[:, None] * len(heights) + up).reshape(-1, len(points)), positions

    @cached_property
    def volumes(self) -> dict[str, Indices]:
        """The cells of each layer, and of each tab that has a volume. No cell has two names."""
        section = self.section
        names, marks = list(LAYERS), np.repeat(section.layer[:, None], self.levels, axis=1)
        for contact in section.geometry.contacts:
            levels = np.flatnonzero(self._within(contact.relative_heights))
            marks[section.patch(contact)[:, None], levels] = len(names)
            names.append(contact.name)
        return {name: cells for i, name in enumerate(names) if len(cells := np.flatnonzero(marks == i))}

    @cached_property
    def surfaces(self) -> dict[str, tuple[Indices, Indices]]:
        """The cells and faces of each wall, cut and end, and of each tab that is a surface. None has two."""
        section, names = self.section, ["bottom", "top"]
        marks = np.full((len(section.layer), self.levels, 6), -1, dtype=np.int16)
        marks[:, 0, _BOTTOM], marks[:, -1, _TOP] = 0, 1
        for name in ("inner_wall", "outer_wall", "inner_cut", "outer_cut"):
            cells, edges = section.boundaries[name]
            marks[cells, :, edges + 1] = len(names)
            names.append(name)
        for contact in section.geometry.contacts:
            cells, edges = section.face(contact)
            levels = np.flatnonzero(self._within(contact.relative_heights))
            marks[cells[:, None], levels, edges[:, None] + 1] = len(names)
            if not len(levels):  # the foil's edge face alone
                level, face = (0, _BOTTOM) if contact.relative_heights[0] == 0 else (-1, _TOP)
                marks[section.patch(contact), level, face] = len(names)
            names.append(contact.name)
        found = {name: np.nonzero(marks.reshape(-1, 6) == index) for index, name in enumerate(names)}
        return {name: (cells, faces) for name, (cells, faces) in found.items() if len(cells)}

    def _within(self, relative_heights: tuple[float, float]) -> Mask:
        middles = (self.breaks[:-1] + self.breaks[1:]) / 2 / self.breaks[-1]
        return (middles > relative_heights[0]) & (middles < relative_heights[1])
