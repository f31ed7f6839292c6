"""The sparse system on the rims of the cells, held and solved by PETSc."""

from mpi4py import MPI  # noqa: F401 (PETSc needs MPI loaded first)

import dolfinx
import numpy as np
from petsc4py import PETSc

from jellyroll.errors import ComputationError
from jellyroll.mesh.winding import Array
from jellyroll.solvers.space import Mask, Space


class Skeleton:
    """The factorised sum of the condensed element `matrices`, without the `fixed` nodes."""

    def __init__(self, space: Space, matrices: Array, fixed: Mask) -> None:
        self._space = space
        rims = space.dofs[:, : space.rim]
        free = space.assemble(1.0 * ~fixed[:, : space.rim]).array[: space.index_map.size_local] > 0
        self._owned = np.flatnonzero(free)
        numbers = dolfinx.la.vector(space.index_map, dtype=np.int64)
        numbers.array[:] = -1  # PETSc passes over negative rows and columns
        numbers.array[self._owned] = (space.comm.exscan(len(self._owned)) or 0) + np.arange(len(self._owned))
        numbers.scatter_forward()
        rows = numbers.array.astype(PETSc.IntType)[rims]
        size = (len(self._owned), PETSc.DECIDE)
        self._matrix = PETSc.Mat().createAIJ((size, size), comm=space.comm)
        self._matrix.setPreallocationCOO(np.repeat(rows, space.rim), np.tile(rows, space.rim).ravel())
        self._matrix.setValuesCOO(matrices.ravel())
        self._matrix.setOption(PETSc.Mat.Option.SPD, True)
        self._solution, self._load = self._matrix.createVecs()
        self._ksp = PETSc.KSP().create(space.comm)
        self._ksp.setOperators(self._matrix)
        self._ksp.setType("preonly")
        self._ksp.getPC().setType("cholesky")
        self._ksp.getPC().setFactorSolverType("mumps")
        self._ksp.getPC().setFactorSetUpSolverType()
        self._ksp.getPC().getFactorMatrix().setMumpsIcntl(7, 0)
        self._ksp.setFromOptions()

    def solve(self, load: Array) -> Array:
        space = self._space
        vector = space.assemble(load)
        self._load.array[:] = vector.array[self._owned]
        self._ksp.solve(self._load, self._solution)
        vector.array[:] = 0
        vector.array[self._owned] = self._solution.array_r
        vector.scatter_forward()
        return vector.array[space.dofs[:, : space.rim]]

    def close(self) -> None:
        for item in (self._ksp, self._matrix, self._solution, self._load):
            item.destroy()
