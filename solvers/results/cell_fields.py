"""A solution as polynomials on the cells of a 2D mesh, which is what DOLFINx is handed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from jellyroll.arrays import Array, Indices
from jellyroll.case.layers import LAYERS, Conductivity
from jellyroll.mesh.named_mesh import NamedMesh


@dataclass(frozen=True, eq=False, kw_only=True)
class CellFields:
    """The cellwise `potential` in V and `temperature` in K, and the layers' electrical `conductivities`.

    "Across" is the direction of the cellwise vector `normal`, or of the gradient of the cellwise `level`.
    If there is neither, no layer conducts differently across and along.
    """

    mesh: NamedMesh
    height: float
    conductivities: Mapping[str, Conductivity]
    potential: Array
    temperature: Array | None = None
    level: Array | None = None
    normal: Array | None = None

    def heat_density(self, points: Array) -> Array:
        """The Ohmic heat at the reference `points` of each cell, in W/m3."""
        across, along = (values[:, None] for values in by_cell(self.mesh, self.conductivities))
        through, sideways = self._squared_gradients(points)
        return across * through + along * sideways

    def current_density(self, points: Array) -> Array:
        """The size of the current density at the reference `points` of each cell, in A/m2."""
        across, along = (values[:, None] for values in by_cell(self.mesh, self.conductivities))
        through, sideways = self._squared_gradients(points)
        return np.sqrt(across**2 * through + along**2 * sideways)

    def _squared_gradients(self, points: Array) -> tuple[Array, Array]:
        """The squares of the potential's gradient across the layers and along them."""
        field = self.mesh.gradient(self.potential, points)
        if self.level is not None:
            normal = self.mesh.gradient(self.level, points)
        elif self.normal is not None:
            normal = self.mesh.shape.at(self.normal, points)
        else:
            normal = np.zeros_like(field)
        normal /= np.sqrt(np.vecdot(normal, normal) + 1e-30)[..., None]
        through = np.vecdot(field, normal)
        sideways = field - through[..., None] * normal
        return through**2, np.vecdot(sideways, sideways)

    def on_cells(self, cells: Indices) -> Self:
        """The same fields on some of the cells, without the tabs and the walls."""
        mesh = self.mesh
        part = NamedMesh(mesh.shape, mesh.vertices[cells], mesh.nodes[cells], mesh.layer[cells], {}, {})
        given = {name: getattr(self, name) for name in ("potential", "temperature", "level", "normal")}
        return replace(self, mesh=part, **{name: v[cells] for name, v in given.items() if v is not None})

    def sampled(self, points: Array) -> dict[str, Array]:
        """Every field at the reference `points` of each cell, under its name in `fields.vtu`."""
        at = self.mesh.shape.at
        fields = {"potential_V": at(self.potential, points), "heat_W_per_m3": self.heat_density(points)}
        return (
            fields if self.temperature is None else fields | {"temperature_K": at(self.temperature, points)}
        )


def by_cell(mesh: NamedMesh, conductivities: Mapping[str, Conductivity]) -> tuple[Array, Array]:
    """The conductivity across and along the layer of each cell."""
    layers = [conductivities.get(name, Conductivity(0, 0)) for name in LAYERS]
    across, along = np.array([(layer.across, layer.along) for layer in layers])[mesh.layer].T
    return across, along
