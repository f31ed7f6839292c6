"""The full thermal problem as a `Body`, on a section or on the whole cell."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from scipy import sparse

from jellyroll.arrays import Array, Indices
from jellyroll.case.case import Case
from jellyroll.case.cooling import Thermal
from jellyroll.mesh.polynomials import gauss, lagrange_basis
from jellyroll.mesh.winding import Geometry
from jellyroll.parallel import Comm, world
from jellyroll.process import exclusive
from jellyroll.solvers.accuracy.resolution import Resolution
from jellyroll.solvers.coupling.body import Body
from jellyroll.solvers.coupling.ladder import solve_discharge
from jellyroll.solvers.coupling.rung import Model
from jellyroll.solvers.coupling.samples import Grid
from jellyroll.solvers.elements.assembly import Assembly
from jellyroll.solvers.elements.medium import Medium
from jellyroll.solvers.elements.plane import ElementPlane
from jellyroll.solvers.elements.space import Space
from jellyroll.solvers.extruded.thermal import ExtrudedHeat
from jellyroll.solvers.physics.thermal import heat_system, uniform_load
from jellyroll.solvers.results.solution import Solution
from jellyroll.solvers.stepping.transient import Progress


@exclusive
def solve_full_discharge(
    case: Case, comm: Comm, aims: Mapping[str, float], angle: float, progress: Progress
) -> Solution:
    """The full solution of a case with `[electrochemistry]`."""
    return solve_discharge(case, Model("full", full_body, has_elements=True), comm, aims, angle, progress)


def full_body(case: Case, thermal: Thermal, resolution: Resolution, comm: Comm | None) -> Body:
    """The finite elements of `resolution`."""
    comm = world(comm)
    space = Space(comm, resolution.mesh(Geometry.of(case)), resolution.degree)
    lattice, medium = space.section.lattice, Medium(case.thermal_conductivities())
    stations, order = lattice.stations[: lattice.per_turn + 1], resolution.degree + 1
    if case.is_3d:
        axis = resolution.axes(case)[1]
        plane = ElementPlane(Assembly(space), medium)
        system = ExtrudedHeat(plane, axis, case, thermal).system(np.zeros((len(plane.nodes), axis.size)))
        return Body(
            system=system,
            grid=Grid(stations, axis.breaks / axis.height, order),
            through=partial(_through, space, space.dofs),
            upward=lambda elevations: axis.basis(elevations * axis.height),
            columns=system.ohmic.shape[1],
            unknowns=space.unknowns * axis.size,
        )
    per_area = case.cell.height * np.array([(m.heat_capacity(), m.heat_source) for m in case.materials])
    capacity, sources = per_area[space.layer].T
    nothing, cellwise = np.zeros(space.dofs.shape), np.arange(space.dofs.size).reshape(space.dofs.shape)
    return Body(
        system=heat_system(space, case, thermal, medium, capacity, nothing, uniform_load(space, sources)),
        grid=Grid(stations, None, order),
        through=partial(_through, space, cellwise),
        unknowns=space.unknowns,
    )


def _through(space: Space, numbers: Indices, layer: int, stations: Array, _: Array) -> sparse.csr_array:
    """The mean through a layer, as far as it lies in this rank's cells, whose nodes have `numbers`."""
    section, (nodes, order) = space.section, space.tensor_order
    rows = section.lattice.interface_rows
    depths, weights = gauss(section.lattice.depths[rows[layer] : rows[layer + 1] + 1], space.degree // 2 + 1)
    matrix = sparse.csr_array((len(stations), numbers.max(initial=0) + 1))
    for depth, weight in zip(depths, weights / weights.sum(), strict=True):
        cells, u, v = section.locate(stations, np.full(len(stations), depth))
        own = (cells >= space.cells.start) & (cells < space.cells.stop)
        values = weight * lagrange_basis(nodes, u[own])[:, :, None] * lagrange_basis(nodes, v[own])[:, None]
        columns, starts = numbers[cells[own] - space.cells.start][:, order], np.append(0, own.cumsum())
        matrix += sparse.csr_array((values.ravel(), columns.ravel(), starts * order.size), shape=matrix.shape)
    return matrix
