"""Geometric refinement into the corners where the field is singular, with no hanging nodes.

Every edge that ends at a marked vertex is cut near that end. All the cells round the vertex are split
to match, and no other cell changes. Repeating this gives the geometric mesh of the hp finite element method
(Schwab, p- and hp-Finite Element Methods, 1998, chapter 4).
"""

import numpy as np

from jellyroll.arrays import Array, Indices
from jellyroll.mesh.lattice import GRADING_RATIO

_NEAR = GRADING_RATIO  # where an edge is cut, from its marked end
_FAR = 1 - GRADING_RATIO  # the same, from its other end
_MID = 0.6  # the height of the inner row of `_TWO`, about halfway from the cuts to the far side
# The children, anticlockwise in the unit square, of a cell marked at (0, 0), or at (0, 0) and (1, 0).
_ONE = (
    ((0, 0), (_NEAR, 0), (_NEAR, _NEAR), (0, _NEAR)),
    ((_NEAR, 0), (1, 0), (1, 1), (_NEAR, _NEAR)),
    ((0, _NEAR), (_NEAR, _NEAR), (1, 1), (0, 1)),
)
_TWO = (
    ((0, 0), (_NEAR, 0), (_NEAR, _NEAR), (0, _NEAR)),
    ((_NEAR, 0), (_FAR, 0), (_FAR, _NEAR), (_NEAR, _NEAR)),
    ((_FAR, 0), (1, 0), (1, _NEAR), (_FAR, _NEAR)),
    ((0, _NEAR), (_NEAR, _NEAR), (_NEAR, _MID), (0, 1)),
    ((_NEAR, _NEAR), (_FAR, _NEAR), (_FAR, _MID), (_NEAR, _MID)),
    ((_FAR, _NEAR), (1, _NEAR), (1, 1), (_FAR, _MID)),
    ((_NEAR, _MID), (_FAR, _MID), (1, 1), (0, 1)),
)
ANTICLOCKWISE = [0, 1, 3, 2]  # between tensor order and anticlockwise order, both ways

type _Cell = tuple[int, list[int], Array]  # its parent, vertices and strip coordinates, anticlockwise


def bilinear(corners: Array, u: Array | float, v: Array | float) -> Array:
    """Blend four `corners` (first axis, tensor order), so that what an edge holds constant stays exact."""
    low = corners[0] * (1 - u) + corners[1] * u
    high = corners[2] * (1 - u) + corners[3] * u
    low = np.where(corners[0] == corners[1], corners[0], low)
    high = np.where(corners[2] == corners[3], corners[2], high)
    return np.where(low == high, low, low * (1 - v) + high * v)


def refine_corners(
    vertices: Indices, corners: Array, steps: dict[int, int]
) -> tuple[Indices, Indices, Array]:
    """The parent, vertices and corners of each cell after `steps[vertex]` refinements at each vertex."""
    touched = np.isin(vertices, list(steps)).any(axis=1)
    cells = [
        (int(i), vertices[i, ANTICLOCKWISE].tolist(), corners[i, ANTICLOCKWISE])
        for i in np.flatnonzero(touched)
    ]
    first_new = int(vertices.max()) + 1
    made: dict[object, int] = {}
    for step in range(max(steps.values())):
        marked = {vertex for vertex, count in steps.items() if count > step}
        cells = [child for cell in cells for child in _split(cell, marked, made, first_new)]
    parents = np.concatenate([np.flatnonzero(~touched), [cell[0] for cell in cells]])
    vertices = np.concatenate([vertices[~touched], np.array([cell[1] for cell in cells])[:, ANTICLOCKWISE]])
    corners = np.concatenate([corners[~touched], np.array([cell[2] for cell in cells])[:, ANTICLOCKWISE]])
    order = np.argsort(parents, kind="stable")
    return parents[order], vertices[order], corners[order]


def _split(cell: _Cell, marked: set[int], made: dict[object, int], first_new: int) -> list[_Cell]:
    parent, ids, points = cell
    flags = [vertex in marked for vertex in ids]
    if not any(flags):
        return [cell]
    first = next(index for index in range(4) if flags[index] and not flags[index - 1])
    ids, points = ids[first:] + ids[:first], np.roll(points, -first, axis=0)
    old = dict(zip(((0, 0), (1, 0), (1, 1), (0, 1)), ids, strict=True))

    def vertex(u: float, v: float) -> int:
        if (u, v) in old:
            return old[u, v]  # type: ignore[index]
        name: object = (*ids, u, v)
        if v == 0:  # a point on an edge is named by the near end and the far end, as the neighbour names it
            name = (ids[0], ids[1]) if u == _NEAR else (ids[1], ids[0])
        elif u in (0, 1):
            name = (ids[0], ids[3]) if u == 0 else (ids[1], ids[2])
        return made.setdefault(name, first_new + len(made))

    template = _TWO if sum(flags) == 2 else _ONE
    u, v = np.moveaxis(np.array(template, dtype=float), -1, 0)[..., None]
    places = bilinear(points[ANTICLOCKWISE], u, v)
    children = zip(template, places, strict=True)
    return [(parent, [vertex(*corner) for corner in child], at) for child, at in children]
