"""A reduced basis for the heat equation C du/dt + A u = f(t): a block rational Krylov space.

For load shapes F and shifts s_1, s_2, ..., which are rates in 1/s, the space is spanned by

    V_1 = (A + s_1 C)^-1 F,    V_(k+1) = (A + s_(k+1) C)^-1 C V_k.

The Galerkin projection on it matches the response to F at each time scale 1 / s_k, so a few dozen fields
stand for millions of unknowns. The rational Arnoldi process makes the fields orthonormal in C, and the
projection of A is then diagonalised, which leaves independent modes: da/dt = -rate a + mode . f.

See Ruhe, Rational Krylov sequence methods for eigenvalue computation, Linear Algebra Appl. 58 (1984), and
Antoulas, Approximation of Large-Scale Dynamical Systems (2005), chapter 11.
"""

import copy
from collections.abc import Mapping, Sequence

import numpy as np

from jellyroll.arrays import Array
from jellyroll.solvers.heat.system import Factorisation, HeatSystem

_ROUND_OFF = 1e-9  # a remainder this much smaller than its field is what orthogonalising left, and not new
_DEPENDENT = 1e-12  # an eigenvalue of a Gram matrix this far below the largest has lost its digits


class KrylovBasis:
    """Fields that vanish on the fixed surfaces and are orthonormal in C. MPI-collective, if the system is.

    `factorisations` holds A + shift C for each shift. Fields and loads are the rows of arrays.
    """

    def __init__(self, system: HeatSystem, factorisations: Mapping[float, Factorisation]) -> None:
        self.system, self.shifts = system, sorted(factorisations)
        self._factorisations, self._shape = factorisations, system.ohmic.shape
        self._blocks: list[Array] = []
        self._projected = np.zeros((0, 0))  # V^T A V

    def sweep(self, loads: Sequence[Array]) -> list[Array]:
        """Take one step of the recurrence with each shift in turn, and return the next loads."""
        for shift in self.shifts:
            # Equal sizes, or a weak load would be taken for the round-off of a strong one.
            sizes = self.system.total(np.array([np.abs(load).sum() for load in loads]))
            loads = [load / size for load, size in zip(loads, sizes, strict=True) if size]
            loads = list(self.extend(self.missing(loads, shift)))
        return list(loads)

    def missing(self, loads: Sequence[Array], shift: float) -> Array:
        """The part of the responses (A + shift C)^-1 load that the basis lacks."""
        if not loads:
            return np.zeros((0, self.system.ohmic.size))
        solve = self._factorisations[shift].solve
        return self._orthogonalised(np.array([solve(load.reshape(self._shape)).ravel() for load in loads]))

    def extend(self, fields: Array) -> Array:
        """Add `fields` that came from `missing`. Returns C times them, the next loads of the recurrence."""
        if not len(fields):
            return fields
        total, stored = self.system.total, self._times_capacity(fields)
        gram_factor = np.linalg.cholesky(total(fields @ stored.T))
        block = _combined(np.linalg.inv(gram_factor), fields)
        self._blocks = [*self._blocks, block]  # a new list, as the copy in `modes` shares the old one

        conducted = np.array([self.system.conduct(field.reshape(self._shape)).ravel() for field in block])
        new_rows = total(np.hstack([conducted @ other.T for other in self._blocks]))
        old_rows = np.pad(self._projected, ((0, 0), (0, len(block))))
        lower = np.tril(np.vstack([old_rows, new_rows]))
        self._projected = lower + np.tril(lower, -1).T
        return stored

    def modes(self) -> tuple[Array, Array]:
        """The decay rates, and the modes as rows.

        The uniform field is added, since testing the equation with it is the heat balance. It goes into a
        copy, because it is no term of the recurrence.
        """
        basis = copy.copy(self)
        basis.extend(basis._orthogonalised(self.system.uniform().reshape(1, -1)))
        rates, vectors = basis._eigenpairs()
        return rates, vectors.T @ np.vstack(basis._blocks)

    def step_response(self, load: Array, stored: Array, times: Array) -> Array:
        """The field at each of `times`, if `load` sets in at time 0, when C u is `stored`."""
        (rates, vectors), fields = self._eigenpairs(), np.vstack(self._blocks)
        in_basis = self.system.total(np.array([fields @ load.ravel(), fields @ stored.ravel()]))
        driven, start = in_basis @ vectors
        decay = np.maximum(np.outer(times, rates), np.finfo(float).tiny)  # an insulated cell has a rate of 0
        amplitudes = start * np.exp(-decay) - driven * times[:, None] * np.expm1(-decay) / decay
        return amplitudes @ vectors.T @ fields

    def largest(self, fields: Array) -> Array:
        """The largest absolute value in each of `fields`, over all ranks."""
        return self.system.greatest(np.abs(fields).max(axis=1, initial=0))

    def _eigenpairs(self) -> tuple[Array, Array]:
        """Those of V^T A V, found by shift and invert so that the slowest rates keep their digits."""
        shift, identity = self.shifts[0], np.eye(len(self._projected))
        inverses, vectors = np.linalg.eigh(np.linalg.inv(self._projected + shift * identity))
        rates = 1 / np.maximum(inverses, np.finfo(float).eps / shift) - shift
        return np.maximum(rates, 0), vectors

    def _orthogonalised(self, fields: Array) -> Array:
        """`fields` less their parts in the basis, rotated so that they are orthogonal to one another too."""
        total, stored = self.system.total, self._times_capacity(fields)
        squared_size = total(np.vdot(fields, stored))
        for _ in range(2 if self._blocks else 0):  # Gram-Schmidt twice is enough to restore orthogonality
            for block in self._blocks:
                fields = fields - _combined(total(stored @ block.T), block)
            stored = self._times_capacity(fields)
        squares, rotation = np.linalg.eigh(total(fields @ stored.T))
        is_new = squares > max(_ROUND_OFF**2 * squared_size, _DEPENDENT * squares[-1])
        return _combined(rotation.T[is_new], fields)

    def _times_capacity(self, fields: Array) -> Array:
        stored = [self.system.store(field.reshape(self._shape)).ravel() for field in fields]
        return np.reshape(stored, fields.shape)


def _combined(amounts: Array, fields: Array) -> Array:
    """`amounts @ fields`. A node is stored once for each of its cells, and BLAS could round those apart."""
    return np.einsum("km,mn->kn", amounts, fields)
