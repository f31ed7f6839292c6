"""The problem -div(c grad u) = f, by the Galerkin method with iterative refinement.

The rounding of the assembled matrix A leaks about as much current as passes through the active layers, so a
plain direct solve loses most of its digits. Here the factorised matrix only proposes corrections,
u += A^-1 r (Higham, Accuracy and Stability of Numerical Algorithms, 2002, chapter 12). The residual r comes
from assembling the weak form itself, whose round-off moves current about within a cell but loses none.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from mpi4py import MPI  # noqa: F401 (PETSc needs MPI loaded first)

import dolfinx.fem.petsc
import numpy as np
import ufl
from dolfinx import fem

from jellyroll.arrays import Array, Indices
from jellyroll.errors import ComputationError
from jellyroll.solvers.elements.direct import DirectSolver
from jellyroll.solvers.own_mesh.regions import Regions
from jellyroll.solvers.results.handover import layered

_MAX_CORRECTIONS = 40  # far more than a solve that works can need
_STALLED = 0.7  # a correction over this share of the last one is round-off, or the start of divergence
# The largest correction over the largest value.
_SETTLED = 1e-14  # the aim, which is round-off
_ACCEPTABLE = 1e-9  # the most that may be left if refinement stalls; well under any tolerance on such a mesh


def conductivity(
    regions: Regions, across: Array, along: Array, normal: fem.Function | None = None
) -> ufl.core.expr.Expr:
    """The tensor c, from its values in each cell. Without a `normal`, the two are the same."""
    if normal is None or (across == along).all():
        return regions.part.per_cell(along)
    return layered(regions.part.per_cell(across), regions.part.per_cell(along), normal)


class Sink:
    """A loss `coefficient * u` for each unit of the size of a region, such as a cooled wall."""

    def __init__(self, regions: Regions, measure: ufl.Measure, coefficient: float = 1.0) -> None:
        self._regions, self._u = regions, fem.Function(regions.V)
        self.coefficient = fem.Constant(regions.mesh, float(coefficient))
        u, v = ufl.TrialFunction(regions.V), ufl.TestFunction(regions.V)
        self._form = self.coefficient * u * v * measure
        self._action = regions.form(ufl.action(self._form, self._u))

    def matrix_form(self) -> fem.Form:
        """The sink's part of the matrix."""
        return self._regions.form(self._form)

    def __call__(self, u: Array | float) -> Array:
        """The nodal loss at the nodal values `u`, or at one value everywhere."""
        self._u.x.array[:] = u
        return self._regions.assemble(self._action)


class Conduction:
    """The operator u -> integral of (c grad u) . grad v, plus the `sinks`; u is given at the dofs `held`."""

    def __init__(
        self,
        regions: Regions,
        c: ufl.core.expr.Expr,
        held: Sequence[Indices] = (),
        sinks: Sequence[Sink] = (),
    ) -> None:
        self._regions, self._sinks, self._u = regions, sinks, fem.Function(regions.V)
        self._held = np.unique(np.concatenate([np.zeros(0, np.int32), *held]))
        u, v = ufl.TrialFunction(regions.V), ufl.TestFunction(regions.V)
        a = ufl.dot(c * ufl.grad(u), ufl.grad(v)) * regions.dx
        self._action = regions.form(ufl.action(a, self._u))
        self._forms = [regions.form(a), *(sink.matrix_form() for sink in sinks)]
        self._factors: DirectSolver

    def __call__(self, u: Array) -> Array:
        """The nodal load that sustains `u`. At a held dof, that is what flows in there."""
        self._u.x.array[:] = u
        return self._regions.assemble(self._action) + sum(sink(u) for sink in self._sinks)

    @contextmanager
    def factorised(self) -> Iterator["Conduction"]:
        """The operator, ready to `solve` until the block ends."""
        bcs = [fem.dirichletbc(0.0, self._held, self._regions.V)]
        matrix = dolfinx.fem.petsc.assemble_matrix(self._forms[0], bcs=bcs)
        for form in self._forms[1:]:
            dolfinx.fem.petsc.assemble_matrix(matrix, form, bcs=bcs)
        matrix.assemble()
        self._factors = DirectSolver(matrix)
        yield self
        self._factors.close()  # collective, so a rank that fails alone must not come here

    def solve(self, load: Array | float, start: Array) -> Array:
        """The u that `load` sustains, and that equals `start` at the held dofs."""
        u, last = start.copy(), np.inf
        residual, correction = fem.Function(self._regions.V), fem.Function(self._regions.V)
        for _ in range(_MAX_CORRECTIONS):
            residual.x.array[:] = load - self(u)
            residual.x.array[self._held] = 0
            self._factors.solve(residual.x.petsc_vec, correction.x.petsc_vec)
            correction.x.scatter_forward()
            u += correction.x.array
            step, size = self._largest(correction.x.array), self._largest(u)
            stalled = not step < _STALLED * last
            if step <= _SETTLED * size or (stalled and step <= _ACCEPTABLE * size):
                return u
            if stalled:
                break
            last = step
        raise ComputationError(
            "the linear solve did not converge. Check PETSC_OPTIONS and the free memory; failing that, the "
            "contrast or the slenderness of the mesh's cells is too great for double precision"
        )

    def _largest(self, values: Array) -> float:
        return max(self._regions.comm.allgather(np.abs(values).max()))
