"""Fields that can be sampled anywhere on the winding, with NumPy alone and on one rank."""

from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np

from jellyroll.arrays import Array, Indices
from jellyroll.mesh.corners import bilinear
from jellyroll.mesh.polynomials import lagrange_basis
from jellyroll.mesh.section import Section

HALF_HEIGHT = 0.5


class Field(Protocol):
    """A function of the strip coordinates and of the `relative_height`: 0 at the bottom, 1 at the top."""

    def __call__(self, coordinate: Array, depth: Array, relative_height: float = HALF_HEIGHT, /) -> Array: ...

    def level(self, relative_height: float, /) -> "Field":
        """The field on the section at `relative_height`."""
        ...

    def scaled(self, factor: float) -> Self:
        """The field times `factor`."""
        ...

    def greatest(self) -> float:
        """The greatest value."""
        ...


def least(field: Field) -> float:
    """The least value of `field`."""
    return -field.scaled(-1).greatest()


@dataclass(frozen=True, eq=False)
class NodalField:
    """A field on a section: `values[cell, i, j]` stands at the reference point (nodes[i], nodes[j])."""

    section: Section
    nodes: Array
    values: Array

    def __call__(self, coordinate: Array, depth: Array, relative_height: float = HALF_HEIGHT) -> Array:
        coordinate, depth = np.broadcast_arrays(coordinate, depth)
        cells, u, v = self.section.locate(coordinate.ravel(), depth.ravel())
        along = np.einsum("cij,cj->ci", self.values[cells], self._basis(v))
        return np.einsum("ci,ci->c", self._basis(u), along).reshape(coordinate.shape)

    def level(self, relative_height: float) -> Self:
        """The field itself, which is the same at every height."""
        return self

    def scaled(self, factor: float) -> Self:
        """The field times `factor`."""
        return replace(self, values=factor * self.values)

    def on_grid(self, cells: Indices, u: Array, v: Array) -> Array:
        """The values at the reference points (u[i], v[j]) of `cells`."""
        return self._basis(u) @ self.values[cells] @ self._basis(v).T

    def gradient_on_grid(self, cells: Indices, u: Array, v: Array) -> tuple[Array, Array]:
        """The derivatives across the layers (outward) and along them, at the points of `on_grid`."""
        values = self.values[cells] - self.values[cells, :1, :1]
        by_u = self._basis(u, derivative=1) @ values @ self._basis(v).T
        by_v = self._basis(u) @ values @ self._basis(v, derivative=1).T
        corners = self.section.corners[cells].transpose(1, 2, 0)[..., None, None]
        s_u, y_u = bilinear(corners, 1.0, v) - bilinear(corners, 0.0, v)
        s_v, y_v = bilinear(corners, u[:, None], 1.0) - bilinear(corners, u[:, None], 0.0)
        jacobian = s_u * y_v - s_v * y_u
        by_coordinate, by_depth = (by_u * y_v - by_v * y_u) / jacobian, (by_v * s_u - by_u * s_v) / jacobian
        # A little inside the cell, so that a point on a joint takes its own side's velocity.
        inside = bilinear(corners, np.clip(u[:, None], 1e-4, 1 - 1e-4), np.clip(v, 1e-4, 1 - 1e-4))
        winding = self.section.geometry.winding
        round_core, outward = winding.velocity(*inside)
        speed = np.hypot(round_core, outward)
        along = by_coordinate / speed
        return (by_depth / winding.pitch * speed - along * outward) / round_core, along

    def greatest(self) -> float:
        """The greatest value, between the nodes too."""
        values = self.values
        fine = self._basis(np.linspace(0, 1, 2 * len(self.nodes) + 1))
        tops = (fine @ values @ fine.T).max(axis=(1, 2))
        values = values[np.argsort(tops)[-16:]]
        index, centre = np.arange(len(values)), np.full((2, len(values), 1), 0.5)
        for half_width in 0.5 / 6.0 ** np.arange(5):  # zoom in on the top of each likely cell
            u, v = np.clip(centre + half_width * np.linspace(-1, 1, 17), 0, 1)
            grid = self._basis(u) @ values @ self._basis(v).mT
            i, j = np.divmod(grid.reshape(len(values), -1).argmax(axis=1), 17)
            centre = np.stack([u[index, i], v[index, j]])[..., None]
        return float(max(grid.max(), tops.max()))

    def _basis(self, points: Array, derivative: int = 0) -> Array:
        return lagrange_basis(self.nodes, points, derivative)


@dataclass(frozen=True, eq=False)
class Numbering:
    """Makes a `NodalField` of the values at a section's nodes, which `dofs[cell, i, j]` numbers."""

    section: Section
    nodes: Array
    dofs: Indices

    def __call__(self, values: Array) -> NodalField:
        return NodalField(self.section, self.nodes, values[self.dofs])

    def local_basis(self, coordinate: Array, depth: Array) -> tuple[Indices, Array]:
        """For each point, the nodes of the cell that holds it and their weights."""
        cells, u, v = self.section.locate(coordinate, depth)
        weights = lagrange_basis(self.nodes, u)[:, :, None] * lagrange_basis(self.nodes, v)[:, None, :]
        shape = len(cells), self.dofs[0].size
        return self.dofs[cells].reshape(shape), weights.reshape(shape)

    def interpolation(self, coordinate: Array, depth: Array) -> Any:
        """The sparse matrix that takes the values at the nodes to those at the points."""
        from scipy import sparse

        nodes, weights = self.local_basis(coordinate, depth)
        starts, shape = nodes.shape[1] * np.arange(len(nodes) + 1), (len(nodes), self.dofs.max() + 1)
        return sparse.csr_array((weights.ravel(), nodes.ravel(), starts), shape=shape)
