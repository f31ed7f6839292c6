"""The sparse system on the rims of the cells, held and solved by PETSc.

By default it is factorised by MUMPS. Whatever PETSC_OPTIONS sets wins over that.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from mpi4py import MPI  # noqa: F401 (PETSc needs MPI loaded first)

import dolfinx
import numpy as np
from petsc4py import PETSc

from jellyroll.arrays import Array, Indices, Mask
from jellyroll.errors import ComputationError
from jellyroll.solvers.elements.space import Space

_ORDERING, _MINIMUM_FILL = 7, 2  # MUMPS's ICNTL(7). On these meshes it takes half the work of AMD.


class Skeleton:
    """The sum of condensed element matrices, without the `fixed` nodes. `add` them all, then `solve`."""

    def __init__(self, space: Space, fixed: Mask) -> None:
        self._space, self._rims = space, np.ascontiguousarray(space.dofs[:, : space.rim])
        free = (
            space.assemble(np.where(fixed[:, : space.rim], 0.0, 1.0)).array[: space.index_map.size_local] > 0
        )
        self._owned = np.flatnonzero(free)
        first = space.comm.exscan(len(self._owned)) or 0
        numbers = dolfinx.la.vector(space.index_map, dtype=np.int64)
        numbers.array[:] = -1  # PETSc passes over negative rows and columns
        numbers.array[self._owned] = first + np.arange(len(self._owned))
        numbers.scatter_forward()
        self._rows = numbers.array.astype(PETSc.IntType)[self._rims]
        options = PETSc.Options()
        self._default = not (options.hasName("pc_type") or options.hasName("pc_factor_mat_solver_type"))
        self._matrix = self._allocate(first)
        self._solution, self._load = self._matrix.createVecs()
        self._ksp: PETSc.KSP | None = None

    def _allocate(self, first: int) -> PETSc.Mat:
        """A matrix with room for every row. Cholesky needs only the upper triangle; other solvers get all."""
        space, count, rim = self._space, len(self._owned), self._space.rim
        room = np.full(self._rows.shape, float(rim))
        if self._default:
            np.put_along_axis(room, np.argsort(self._rows, axis=1), np.arange(rim, 0.0, -1), axis=1)
        shared = ((self._rows >= 0) & ((self._rows < first) | (self._rows >= first + count))).any(axis=1)
        near, far = (space.assemble(part).array[self._owned] for part in (room, room * shared[:, None]))
        size = (count, space.total(count))
        matrix = PETSc.Mat().create(space.comm)
        matrix.setSizes((size, size), 1)
        matrix.setType("sbaij" if self._default else "aij")
        bounds = np.minimum(near, count), np.minimum(far, size[1] - count)
        matrix.setPreallocationNNZ(tuple(bound.astype(PETSc.IntType) for bound in bounds))
        if self._default:
            matrix.setOption(PETSc.Mat.Option.IGNORE_LOWER_TRIANGULAR, True)
        return matrix

    def add(self, cells: Indices | slice, matrices: Array) -> None:
        """Add the condensed `matrices` of `cells`."""
        rows = self._rows[cells]
        self._matrix.setValuesRCV(rows, rows, matrices.reshape(len(rows), -1), addv=True)

    def solve(self, load: Array) -> Array:
        """The values on the rims that a cellwise `load` on them sustains."""
        vector = self._space.assemble(load)
        self._load.array[:] = vector.array[self._owned]
        with _reported():
            self._ksp = self._ksp or self._set_up()
            self._ksp.solve(self._load, self._solution)
        if (reason := self._ksp.getConvergedReason()) < 0:
            name = next((k for k, v in vars(PETSc.KSP.ConvergedReason).items() if v == reason), reason)
            raise ComputationError(
                f"PETSc's linear solve failed ({name}). Check PETSC_OPTIONS and the free memory; failing "
                "that, the contrast or the slenderness of the cells is too great for double precision"
            )
        vector.array[:] = 0
        vector.array[self._owned] = self._solution.array_r
        vector.scatter_forward()
        return vector.array[self._rims]

    def _set_up(self) -> PETSc.KSP:
        self._matrix.assemble()
        self._matrix.setOption(PETSc.Mat.Option.SPD, True)
        ksp = PETSc.KSP().create(self._space.comm)
        ksp.setOperators(self._matrix)
        ksp.setType("preonly")
        pc = ksp.getPC()
        pc.setType("cholesky")
        ksp.setFromOptions()
        if pc.getType() in ("cholesky", "lu") and not PETSc.Options().hasName("pc_factor_mat_solver_type"):
            pc.setFactorSolverType("mumps")
            pc.setFactorSetUpSolverType()
            pc.getFactorMatrix().setMumpsIcntl(_ORDERING, _MINIMUM_FILL)  # options are read after this
        return ksp

    def close(self) -> None:
        """Free PETSc's memory. Collective."""
        for item in filter(None, (self._ksp, self._matrix, self._solution, self._load)):
            item.destroy()


@contextmanager
def _reported() -> Iterator[None]:
    try:
        yield
    except PETSc.Error as error:
        cause = str(error).strip().rsplit("\n", 1)[-1].split("] ", 1)[-1]
        raise ComputationError(f"PETSc failed: {cause}. Check PETSC_OPTIONS and the free memory") from None
