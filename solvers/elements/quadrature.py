"""The Ohmic heat of a three-dimensional potential, integrated at the Gauss points of section and axis."""

from collections.abc import Iterator

import numpy as np

from jellyroll.arrays import Array
from jellyroll.mesh.axis import Axis
from jellyroll.mesh.polynomials import gauss
from jellyroll.mesh.section import grid_points
from jellyroll.solvers.elements.forms import lagrange
from jellyroll.solvers.elements.linear import within_cells
from jellyroll.solvers.elements.medium import Medium
from jellyroll.solvers.elements.space import Space

_CHUNK = 32  # cells at a time, which keeps the temporaries in the processor's cache


class Quadrature:
    """The section's Gauss points, which are those of the compiled forms."""

    def __init__(self, space: Space, medium: Medium) -> None:
        self._space, self._coefficients = space, medium.coefficients(space, 1.0)
        points, weights = gauss(np.array([0.0, 1.0]), space.degree + 1)
        points, self._weights = grid_points(points, points), np.outer(weights, weights).ravel()
        tables = lagrange(space.degree).basix_element.tabulate(1, points)[..., 0]
        self.values, self._slopes = tables[0], tables[1:]
        self._corner_slopes = lagrange(1).basix_element.tabulate(1, points)[1:, ..., 0]

    def heat(
        self, ideal: Array, departure: Array, axis: Axis, heights: Array
    ) -> Iterator[tuple[slice, Array]]:
        """Runs of this rank's cells, with the heat of a unit height at each of their points and `heights`."""
        values, slopes = axis.basis(heights).T, axis.basis(heights, derivative=1).T
        for start in range(0, len(self._space.dofs), _CHUNK):
            part = slice(start, start + _CHUNK)
            dofs, (across, along, areas) = self._space.dofs[part], self._derivatives(part)
            local = departure[dofs]
            steps = (within_cells(local) + within_cells(ideal[dofs])[..., None]) @ values
            by_height = self.values @ ((local - local[..., :1]) @ slopes)
            density = ((along @ steps) ** 2 + by_height**2) * self._coefficients["along"][part, None, None]
            density += (across @ steps) ** 2 * self._coefficients["across"][part, None, None]
            yield part, density * areas[..., None]

    def _derivatives(self, cells: slice) -> tuple[Array, Array, Array]:
        """The derivatives of each function across the layers and along them at each point, and its area."""
        nodes = self._space.nodes[cells, :, :2]
        jacobian = np.einsum("rqn,cnx->cqrx", self._slopes, within_cells(nodes))
        inverse = np.linalg.inv(jacobian)
        level = np.einsum("rqn,cn->cqr", self._corner_slopes, self._coefficients["level"][cells])
        normal = np.einsum("cqxr,cqr->cqx", inverse, level)
        normal /= np.linalg.norm(normal, axis=-1, keepdims=True)
        across, along = (
            np.einsum("cqr,rqn->cqn", np.einsum("cqx,cqxr->cqr", direction, inverse), self._slopes)
            for direction in (normal, normal[..., ::-1] * [-1, 1])
        )
        return across, along, np.abs(np.linalg.det(jacobian)) * self._weights
