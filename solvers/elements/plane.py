"""A section in finite elements as sparse matrices, ready to be extruded. Every rank holds all of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from jellyroll.arrays import Array, Mask
from jellyroll.case.layers import ACTIVE_2, Conductivity
from jellyroll.mesh.polynomials import lagrange_basis
from jellyroll.solvers.elements import forms
from jellyroll.solvers.elements.direct import SectionFactors
from jellyroll.solvers.elements.linear import Sink, within_cells
from jellyroll.solvers.elements.medium import Medium
from jellyroll.solvers.elements.sinks import contact_sink, surface_sink
from jellyroll.solvers.elements.space import Space
from jellyroll.solvers.extruded.plane import Matrix
from jellyroll.solvers.results.field import Numbering


@dataclass(frozen=True, eq=False)
class ElementPlane:
    """The `Plane` of a `space` that lives on one rank, in a `medium`."""

    space: Space
    medium: Medium

    @cached_property
    def conduction(self) -> Matrix:
        return self.space.matrix(self.space.tensors(forms.conduction, **self._coefficients))

    @cached_property
    def axial(self) -> Matrix:
        return self.mass([layer.along for layer in self.medium.layers])

    @cached_property
    def on_section(self) -> Numbering:
        return self.space.numbering()

    def outflow(self, values: Array) -> Array:
        load = self.space.tensors(
            forms.outflow, field=within_cells(values[self.space.dofs]), **self._coefficients
        )
        return self.space.assemble(load).array.copy()

    def mass(self, weights: Sequence[float]) -> Matrix:
        return self.space.matrix(np.array(weights)[self.space.layer, None, None] * self.space.masses)

    def wall(self, name: str) -> Matrix:
        edges = self.space.section.wall(name)
        return self._matrix(surface_sink(self.space, edges), self.space.nodes_of(edges=edges))

    def contact(self, index: int) -> Matrix:
        section = self.space.section
        contact = section.geometry.contacts[index]
        nodes = self.space.nodes_of(section.patch(contact), section.face(contact))
        return self._matrix(contact_sink(self.space, contact), nodes)

    def plate(self) -> Matrix:
        return ElementPlane(self.space, Medium([Conductivity(1, 1)] * 4)).conduction

    def rim(self) -> tuple[Matrix, int, int]:
        space, (cells, facets) = self.space, self.space.section.wall("outer")
        on_wall = space.nodes_of(edges=(cells, facets))
        sink = Sink(cells, space.kernel(forms.along_facet)(space.nodes[cells], facets))
        stations, nodes = self._places[0][cells][on_wall[cells]], space.dofs[cells][on_wall[cells]]
        return self._matrix(sink, on_wall), nodes[stations.argmin()], nodes[stations.argmax()]

    def ideal_collectors(self) -> Array:
        space, ideal = self.space, np.zeros(self.space.unknowns)
        cellwise = space.ideal_collectors()
        ideal[space.dofs] = cellwise
        in_foil = space.layer % 2 == 0
        ideal[space.dofs[in_foil]] = cellwise[in_foil]  # exact, where the active layers' have round-off
        return ideal

    def sheets(self) -> list[Matrix]:
        """Each function is a polynomial along its foil, and fades linearly across the active layers."""
        space, ideal = self.space, self.ideal_collectors()
        station, layer = np.zeros(space.unknowns), np.zeros(space.unknowns, dtype=np.intp)
        for cells in (space.layer % 2 == 1, space.layer % 2 == 0):  # a node on a foil's face is the foil's
            station[space.dofs[cells]], layer[space.dofs[cells]] = (
                self._places[0][cells],
                space.layer[cells, None],
            )
        return [self._along_foil(station + (layer == ACTIVE_2), ideal), self._along_foil(station, 1 - ideal)]

    def places(self) -> tuple[Array, Array]:
        """The station and the depth of each node."""
        station, depth = np.zeros((2, self.space.unknowns))
        station[self.space.dofs], depth[self.space.dofs] = self._places
        return station, depth

    def factorise(self, matrix: Matrix) -> SectionFactors:
        return SectionFactors(matrix)

    def _along_foil(self, station: Array, weight: Array) -> Matrix:
        stations, nodes, degree = (
            self.space.section.lattice.stations,
            self.on_section.nodes,
            self.space.degree,
        )
        column = np.searchsorted(stations[1:-1], station)
        values = lagrange_basis(nodes, (station - stations[column]) / np.diff(stations)[column])
        values[np.abs(values) < 1e-7] = 0  # so that a function is nothing at the other functions' nodes
        values *= (weight / values.sum(axis=1))[:, None]
        columns = column[:, None] * degree + np.arange(degree + 1)
        matrix = sparse.csr_array(
            (values.ravel(), columns.ravel(), np.arange(len(station) + 1) * (degree + 1))
        )
        matrix.eliminate_zeros()
        return matrix

    def _matrix(self, sink: Sink, nodes: Mask) -> Matrix:
        """The matrix of `sink` among its own `nodes`, without the round-off at the others."""
        own = nodes[sink.cells]
        matrix = self.space.matrix(sink.matrices * (own[:, :, None] & own[:, None, :]), sink.cells)
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def _coefficients(self) -> dict[str, Array]:
        return self.medium.coefficients(self.space, 1.0)

    @cached_property
    def _places(self) -> tuple[Array, Array]:
        return self.space.section.strip_coordinates(self.space.points)
