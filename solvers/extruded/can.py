"""The can: a thin shell on the roll's outer wall and its two end faces.

Its side is a ring of further nodes of the section, so it separates like the roll. Each lid has a node
over every node of the roll's end, and shares those along the outer wall with the side.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from jellyroll.arrays import Indices
from jellyroll.case.sections import Can
from jellyroll.solvers.extruded.operator import support
from jellyroll.solvers.extruded.plane import Matrix, Plane


@dataclass(frozen=True, eq=False)
class Outside:
    """Matrices that read the roll's nodes, and the outermost surface, from the section's `size` nodes.

    `roll` and `side` act on a column of the field. `face` acts on an end's column and then its lid's.
    Without a can the side and the face are the roll's own.
    """

    roll: Matrix
    side: Matrix
    face: Matrix

    @classmethod
    def of(cls, plane: Plane, can: Can | None) -> "Outside":
        """The outside of the roll in `plane`."""
        count = plane.conduction.shape[0]
        nodes = np.arange(count)
        if can is None:
            return cls(_reading(nodes, count), _reading(nodes, count), _reading(nodes, 2 * count))
        wall, (_, first, last) = support(plane.wall("outer")), plane.rim()
        ring = np.unique(np.where(wall == last, first, wall), return_inverse=True)[
            1
        ]  # closed across the step
        size = count + ring.max() + 1
        side, face = nodes.copy(), size + nodes
        side[wall] = face[wall] = count + ring
        return cls(_reading(nodes, size), _reading(side, size), _reading(face, 2 * size))

    @property
    def size(self) -> int:
        """The number of nodes of the section, with those of the can's side."""
        return self.roll.shape[1]

    @property
    def roll_end(self) -> Matrix:
        """The roll's nodes, from an end's column and then its lid's."""
        return _reading(np.arange(self.roll.shape[0]), 2 * self.size)


def seen_through(reading: Matrix, matrix: Matrix) -> Matrix:
    """`matrix`, acting on the values that `reading` takes from a larger vector."""
    result = reading.T.tocsr() @ (matrix @ reading)
    result.eliminate_zeros()
    result.sort_indices()  # sums of sorted matrices are far quicker
    return result


def _reading(columns: Indices, size: int) -> Matrix:
    rows = np.arange(len(columns) + 1)
    return sparse.csr_array((np.ones(len(columns)), columns, rows), shape=(len(columns), size))
