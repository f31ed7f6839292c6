"""One foil with its contacts and leads, unrolled to a rectangle of high-order elements.

Its potential is uniform through its thickness. The unknown is the drop from a place to the terminal.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from jellyroll.arrays import Array, Mask
from jellyroll.mesh.axis import Axis
from jellyroll.mesh.polynomials import gauss
from jellyroll.mesh.winding import Contact
from jellyroll.solvers.accuracy.heights import contact_size, electrical_sizes
from jellyroll.solvers.accuracy.lengths import decay_length
from jellyroll.solvers.accuracy.resolution import USUAL_DEGREE
from jellyroll.solvers.coupling.samples import Grid, distinct
from jellyroll.solvers.coupling.unrolling import Unrolling

_TABLE = Grid(np.linspace(0, 1, 257), None, 1)  # of the distance along a foil
_FEWEST_CELLS, _MOST_CELLS = 16, 4000  # of even length along a foil


def functions(axis: Axis, places: Array, derivative: int = 0) -> sparse.csr_array:
    """`Axis.basis`, as a sparse matrix."""
    columns, values = axis.local_basis(places, derivative)
    rows = np.arange(len(places) + 1) * (axis.degree + 1)
    return sparse.csr_array((values.ravel(), columns.ravel(), rows), shape=(len(places), axis.size))


@dataclass(frozen=True, eq=False)
class FoilMesh:
    """The elements `along` a foil and `upward`, and a table of its `distances` against `stations`."""

    along: Axis
    upward: Axis | None  # None in two dimensions
    stations: Array
    distances: Array

    def distance(self, station: Array) -> Array:
        """The distance from the foil's inner end."""
        return np.interp(station, self.stations, self.distances)

    def station(self, distance: Array) -> Array:
        """The inverse of `distance`."""
        return np.interp(distance, self.distances, self.stations)

    def at_stations(self, station: Array, derivative: int = 0) -> sparse.csr_array:
        """The functions along the foil, or their derivatives by distance."""
        return functions(self.along, self.distance(station), derivative)

    def at_elevations(self, elevation: Array, derivative: int = 0) -> Array:
        """The functions over the height, or their derivatives by height."""
        if self.upward is None:
            return np.full((len(elevation), 1), float(derivative == 0))
        return self.upward.basis(elevation * self.upward.height, derivative)

    @property
    def elevations(self) -> Array:
        """The lines of the mesh over the height."""
        return np.array([0.0, 1.0]) if self.upward is None else self.upward.breaks / self.upward.height


class Foil:
    """The foil that is layer number `layer`, at the rung of `degree`. Its fields are matrices."""

    def __init__(self, unrolling: Unrolling, layer: int, degree: int) -> None:
        self.unrolling, self.layer, case = unrolling, layer, unrolling.case
        self.tabs = [index for index, tab in enumerate(case.tabs) if tab.layer == layer]
        self.contacts = [unrolling.geometry.contacts[index] for index in self.tabs]
        self.leads = np.array([case.tabs[index].resistance for index in self.tabs])
        self.mesh = self._mesh(degree)
        self.shape = self.mesh.along.size, self.mesh.upward.size if self.mesh.upward else 1
        self._matrix = self._conduction()
        self._held = sparse.csr_array(
            np.array([self._nodes_of(contact).ravel() for contact in self.contacts], dtype=float)
        )
        # A contact is one unknown if it has a lead, and is the terminal itself if not.
        free = sparse.eye_array(self._matrix.shape[0], format="csr")[self._held.sum(axis=0) == 0]
        self._unknowns = sparse.vstack([free, self._held[self.leads > 0]], format="csr")
        leads = sparse.diags_array(np.append(np.zeros(free.shape[0]), 1 / self.leads[self.leads > 0]))
        matrix = (self._unknowns @ self._matrix @ self._unknowns.T + leads).tocsc()
        self._factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)

    def solve(self, loads: Array) -> Array:
        """The drop at each node (rows) under each column of `loads`, which are currents into the nodes."""
        return self._unknowns.T @ self._factors.solve(self._unknowns @ loads)

    def tab_currents(self, loads: Array, drops: Array) -> Array:
        """The current that leaves through each contact (rows)."""
        return self._held @ (loads - self._matrix @ drops)

    def _mesh(self, degree: int) -> FoilMesh:
        unrolling, case = self.unrolling, self.unrolling.case
        winding, height, more = unrolling.winding, float(case.cell.height), degree - USUAL_DEGREE
        stations = Grid(np.union1d(_TABLE.stations, winding.joints), None, 1).lines(winding.end)
        steps = unrolling.speed(self.layer, (stations[:-1] + stations[1:]) / 2) * np.diff(stations)
        distances, decay = np.append(0, np.cumsum(steps)), decay_length(winding, case.conductivities())
        sizes = {
            float(np.interp(edge, stations, distances)): min(contact_size(case, case.tabs[index]), decay)
            for index, contact in zip(self.tabs, self.contacts, strict=True)
            for edge in (contact.start, contact.stop)
            if case.tabs[index].position != "all"
        }
        longest = min(distances[-1] / _FEWEST_CELLS, max(2 * decay, distances[-1] / _MOST_CELLS))
        # With nothing to grade toward, an axis would be linear. The points' loads vary along it all the same.
        along, upward = (
            Axis(distinct(Axis.graded(length, own, degree, more).breaks, 1e-12 * length), degree)
            for length, own in ((distances[-1], sizes), (height, electrical_sizes(case)))
        )
        along, upward = along.divided(longest, _MOST_CELLS), upward.divided(height / 3, 3)
        return FoilMesh(along, upward if case.is_3d else None, stations, distances)

    def _conduction(self) -> sparse.csr_array:
        mesh = self.mesh
        places, weights = gauss(mesh.along.breaks, mesh.along.degree + 1)
        along, upward = self.unrolling.conductances(self.layer, mesh.station(places))
        values, slopes = functions(mesh.along, places), functions(mesh.along, places, derivative=1)
        stiffness = slopes.T @ sparse.diags_array(along * weights) @ slopes
        if mesh.upward is None:
            return sparse.csr_array(self.unrolling.case.cell.height * stiffness)
        mass = values.T @ sparse.diags_array(upward * weights) @ values
        terms = (stiffness, mesh.upward.mass()), (mass, mesh.upward.stiffness())
        return sparse.csr_array(sum(sparse.kron(a, sparse.csr_array(b), format="csr") for a, b in terms))

    def _nodes_of(self, contact: Contact) -> Mask:
        mesh = self.mesh
        along = mesh.along.within(*mesh.distance(np.array([contact.start, contact.stop])))
        if mesh.upward is None:
            return along
        return np.outer(along, mesh.upward.within(*np.multiply(contact.elevations, mesh.upward.height)))
