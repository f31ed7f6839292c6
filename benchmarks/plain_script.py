"""What a user would otherwise write: Gmsh splines, unstructured P2 triangles, LinearProblem with MUMPS.

`plain_script.py SIZE` prints the conductances of the paper's four cells, on one mesh of that cell size.
"""

import json
import sys

from mpi4py import MPI

import dolfinx
import dolfinx.fem.petsc
import dolfinx.io.gmsh
import gmsh
import numpy as np
import ufl

RATIOS = (0.1, 1.40625e-5, 2e-7, 1.9775390625e-8)
INNER, PITCH, TURNS = 0.25, 0.0375, 20
DEPTHS = (-0.05, 0.05, 0.45, 0.55)


def make_mesh(size: float) -> dolfinx.io.gmsh.MeshData:
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    geo = gmsh.model.geo

    def point(depth: float, t: float) -> int:
        radius = INNER + PITCH * (depth + t)
        return geo.addPoint(radius * np.cos(2 * np.pi * t), radius * np.sin(2 * np.pi * t), 0, size)

    ends = [[point(depth, turn) for turn in range(TURNS + 1)] for depth in DEPTHS]
    spirals = [
        [
            geo.addSpline([row[turn], *(point(depth, turn + k / 200) for k in range(1, 200)), row[turn + 1]])
            for turn in range(TURNS)
        ]
        for depth, row in zip(DEPTHS, ends, strict=True)
    ]
    surfaces, cuts = [], []
    for layer in range(4):
        above, first, last = (layer + 1, 0, TURNS) if layer < 3 else (0, 1, TURNS - 1)
        cuts.append([geo.addLine(ends[layer][turn], ends[above][turn + first]) for turn in (0, last)])
        top = [-curve for curve in reversed(spirals[above][first:])]
        loop = geo.addCurveLoop([*spirals[layer][:last], cuts[-1][1], *top, -cuts[-1][0]])
        surfaces.append(geo.addPlaneSurface([loop]))
    geo.synchronize()
    gmsh.model.addPhysicalGroup(2, surfaces[0::2], 1)
    gmsh.model.addPhysicalGroup(2, surfaces[1::2], 2)
    gmsh.model.addPhysicalGroup(1, [cuts[0][1]], 3)
    gmsh.model.addPhysicalGroup(1, [cuts[2][0]], 4)
    gmsh.model.mesh.generate(2)
    gmsh.model.mesh.setOrder(2)
    return dolfinx.io.gmsh.model_to_mesh(gmsh.model, MPI.COMM_WORLD, 0, gdim=2)


def main(size: float) -> None:
    data = make_mesh(size)
    space = dolfinx.fem.functionspace(data.mesh, ("Lagrange", 2))
    sigma = dolfinx.fem.Function(dolfinx.fem.functionspace(data.mesh, ("DG", 0)))
    tabs = [dolfinx.fem.locate_dofs_topological(space, 1, data.facet_tags.find(tag)) for tag in (3, 4)]
    bcs = [dolfinx.fem.dirichletbc(value, dofs, space) for value, dofs in zip((1.0, 0.0), tabs, strict=True)]
    u, v, found = ufl.TrialFunction(space), ufl.TestFunction(space), []
    problem = dolfinx.fem.petsc.LinearProblem(
        sigma * ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx,
        dolfinx.fem.Constant(data.mesh, 0.0) * v * ufl.dx,
        bcs=bcs,
        petsc_options={"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"},
        petsc_options_prefix="plain",
    )
    for ratio in RATIOS:
        sigma.x.array[:] = 1
        sigma.x.array[data.cell_tags.find(2)] = ratio
        phi = problem.solve()
        power = sigma * ufl.inner(ufl.grad(phi), ufl.grad(phi)) * ufl.dx
        found.append(dolfinx.fem.assemble_scalar(dolfinx.fem.form(power)))
    print(json.dumps({"conductances": found, "unknowns": space.dofmap.index_map.size_global}))


if __name__ == "__main__":
    main(float(sys.argv[1]))
