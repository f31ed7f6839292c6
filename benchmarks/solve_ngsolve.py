"""Time NGSolve from a finished mesh to the conductance: `solve_ngsolve.py SIZE DEGREE REPEATS`.

It gets the same cells, curved to the same order, with static condensation, symmetric storage and its
sparse Cholesky. Building and curving the mesh are not timed.
"""

import json
import sys
import time

import netgen.meshing
import ngsolve as ng
import numpy as np
from meshes import RATIO, benchmark_mesh

from jellyroll.mesh.section import EDGES, Section


def curved_mesh(section: Section, degree: int) -> ng.Mesh:
    winding, mesh = section.geometry.winding, netgen.meshing.Mesh(dim=2)
    strip = np.zeros((section.vertices.max() + 1, 2))
    strip[section.vertices] = section.corners
    mesh.AddPoints(np.pad(winding.position(*strip.T), ((0, 0), (0, 1))))
    for name, chosen in (("collector", section.layer % 2 == 0), ("active", section.layer % 2 == 1)):
        cells = np.ascontiguousarray(section.vertices[chosen][:, [0, 1, 3, 2]], dtype=np.int32)
        mesh.AddElements(dim=2, index=mesh.AddRegion(name, dim=2), data=cells, base=0)
    for name, contact in zip(("positive", "negative"), section.geometry.contacts, strict=True):
        cells, edges = section.face(contact)
        ends = np.ascontiguousarray(section.vertices[cells[:, None], EDGES[edges]], dtype=np.int32)
        mesh.AddElements(dim=1, index=mesh.AddRegion(name, dim=1), data=ends, base=0)
    curved = ng.Mesh(mesh)
    # The radius is bilinear in each cell, and so is the angle once it is unwrapped about the chord's.
    linear = ng.H1(curved, order=1)
    radius, cosine, sine = (ng.GridFunction(linear) for _ in range(3))
    radius.vec.FV().NumPy()[:] = winding.radius(*strip.T)
    cosine.vec.FV().NumPy()[:], sine.vec.FV().NumPy()[:] = (
        np.cos(2 * np.pi * strip[:, 0]),
        np.sin(2 * np.pi * strip[:, 0]),
    )
    step = 2 * np.pi / section.lattice.per_turn
    start = step * ng.floor(ng.atan2(sine, cosine) / step)
    angle = start + step * (sine * ng.cos(start) - cosine * ng.sin(start)) / np.sin(step)
    shift = ng.GridFunction(ng.VectorH1(curved, order=degree))
    shift.Set(ng.CF((radius * ng.cos(angle) - ng.x, radius * ng.sin(angle) - ng.y)), dual=True)
    curved.SetDeformation(shift)
    return curved


def solve(mesh: ng.Mesh, degree: int) -> tuple[int, float]:
    space = ng.H1(mesh, order=degree, dirichlet="positive|negative")
    conductivity = mesh.MaterialCF({"collector": 1.0, "active": RATIO})
    form = ng.BilinearForm(space, symmetric=True, condense=True)
    form += ng.BFI("laplace", coef=conductivity, dim=2)
    form.Assemble()
    potential = ng.GridFunction(space)
    potential.Set(1, definedon=mesh.Boundaries("positive"))
    inverse = form.mat.Inverse(space.FreeDofs(coupling=True), inverse="sparsecholesky")
    potential.vec.data -= inverse * (form.mat * potential.vec)
    conductance = ng.InnerProduct(potential.vec, (form.mat * potential.vec).Evaluate())
    potential.vec.data += form.harmonic_extension * potential.vec
    return space.ndof, conductance


def main(size: str, degree: int, repeats: int) -> None:
    ng.SetNumThreads(1)
    mesh, times = curved_mesh(benchmark_mesh(size, degree)[1], degree), []
    for _ in range(repeats):
        start = time.perf_counter()
        unknowns, conductance = solve(mesh, degree)
        times.append(time.perf_counter() - start)
    print(json.dumps({"seconds": min(times), "unknowns": unknowns, "conductance": conductance}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
