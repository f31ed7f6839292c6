"""Plain DOLFINx on the problem of `whole_cell.py`: `whole_cell_dolfinx.py TURNS DEGREE [ORDERING]`.

It uses MUMPS's Cholesky factorisation, ordered by minimum fill unless another ICNTL(7) is given; METIS is no
faster. Algebraic multigrid breaks down at this contrast. Building the mesh and compiling the forms are not
timed.
"""

import sys
import time
from typing import Any

from mpi4py import MPI

import basix
import basix.ufl
import dolfinx.fem.petsc
import numpy as np
import ufl
from dolfinx import fem
from whole_cell import BOTTOM, SIDE, problem, report

from jellyroll.mesh.hexahedra import Hexahedra


def main(turns: float, degree: int, ordering: int = 2) -> None:
    case, section, axis = problem(turns, degree)
    roll, shape = (
        Hexahedra(section, axis.breaks),
        ("Lagrange", "hexahedron", degree, basix.LagrangeVariant.gll_warped),
    )
    element = basix.ufl.element(*shape)
    cells, positions = roll.nodes(element.basix_element.points)
    mesh = dolfinx.mesh.create_mesh(
        MPI.COMM_SELF, cells, ufl.Mesh(basix.ufl.element(*shape, shape=(3,))), positions
    )
    mesh.topology.create_connectivity(3, 2)
    mesh.topology.create_connectivity(3, 3)
    local = np.argsort(mesh.topology.original_cell_index).astype(np.int32)
    faces = {
        tag: np.column_stack([local[roll.surfaces[name][0]], roll.surfaces[name][1]]).astype(np.int32).ravel()
        for tag, name in ((1, "outer_wall"), (2, "bottom"))
    }
    rule = {"quadrature_degree": 2 * degree + 1}
    dx, ds = ufl.dx(mesh, metadata=rule), ufl.ds(mesh, subdomain_data=list(faces.items()), metadata=rule)
    space = fem.functionspace(mesh, element)

    def by_layer(values: list[float]) -> fem.Function:
        function = fem.Function(fem.functionspace(mesh, ("DG", 0)))
        function.x.array[local] = np.repeat(np.array(values)[section.layer], roll.levels)
        return function

    def linear_problem(a: ufl.Form, load: ufl.Form, held: list[Any], solution: fem.Function) -> Any:
        options = {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps"}
        return dolfinx.fem.petsc.LinearProblem(
            a,
            load,
            u=solution,
            bcs=held,
            petsc_options=options | {"mat_mumps_icntl_7": ordering},
            petsc_options_prefix=f"peer{len(held)}",
            jit_options={"cffi_extra_compile_args": ["-O3", "-march=native"], "timeout": 600},
        )

    sigma, k = (
        by_layer([c.along for c in cs]) for cs in (case.conductivities(), case.thermal_conductivities())
    )
    u, v, phi, rise = (
        ufl.TrialFunction(space),
        ufl.TestFunction(space),
        fem.Function(space),
        fem.Function(space),
    )
    held = [
        fem.dirichletbc(volts, fem.locate_dofs_topological(space, 3, local[roll.volumes[name]]), space)
        for volts, name in ((1.0, "positive_tab_0"), (0.0, "negative_tab_1"))
    ]
    power, cooling = (
        sigma * ufl.inner(ufl.grad(phi), ufl.grad(phi)),
        SIDE * u * v * ds(1) + BOTTOM * u * v * ds(2),
    )
    problems = [
        linear_problem(
            sigma * ufl.inner(ufl.grad(u), ufl.grad(v)) * dx, by_layer([0.0] * 4) * v * dx, held, phi
        ),
        linear_problem(k * ufl.inner(ufl.grad(u), ufl.grad(v)) * dx + cooling, power * v * dx, [], rise),
    ]
    heat = fem.form(power * dx)
    start = time.perf_counter()
    while problems:  # each is dropped once it is solved, which frees its factors
        problems.pop(0).solve()
    report(start, len(phi.x.array), fem.assemble_scalar(heat), float(rise.x.array.max()))


if __name__ == "__main__":
    main(float(sys.argv[1]), *map(int, sys.argv[2:]))
