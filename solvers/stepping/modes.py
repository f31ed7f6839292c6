"""The few modes in which a heat system answers its loads: a rational Krylov space, diagonalised."""

import copy
from collections.abc import Sequence

import numpy as np

from jellyroll.arrays import Array
from jellyroll.solvers.stepping.system import HeatSystem, Solver


class ModalBasis:
    """Fields that are zero on the fixed walls and orthonormal in the heat capacity."""

    def __init__(self, system: HeatSystem, loads: Sequence[Array]) -> None:
        self._system, self._shape = system, system.ohmic.shape
        self._fields, self._stored, self._conducted = np.zeros((3, 0, system.ohmic.size))
        self._frontier = list(loads)

    def grow(self, solvers: Sequence[Solver]) -> None:
        """Add one solve with each factorisation for each load."""
        for solver in solvers:
            added = [self._add(solver.solve(load)) for load in self._frontier]
            self._frontier = [load for load in added if load is not None]

    def modes(self, slowest: float) -> tuple[Array, Array]:
        """The decay rates, and the modes as rows. Rates down to `slowest` keep their digits."""
        # Testing the equation with the uniform field is the heat balance. It joins a copy of the basis,
        # since it would spoil the recurrence of `grow`.
        basis = copy.copy(self)
        basis._add(self._system.uniform())
        conduction = self._system.total(basis._fields @ basis._conducted.T)
        shifted = (conduction + conduction.T) / 2 + slowest * np.eye(len(conduction))
        inverse_rates, vectors = np.linalg.eigh(np.linalg.inv(shifted))
        rates = 1 / np.maximum(inverse_rates, 1e-16 / slowest) - slowest
        return np.maximum(rates, 0), vectors.T @ basis._fields

    def _add(self, field: Array) -> Array | None:
        """Add what is new in `field` and return the heat that it stores; None if it is nothing but noise."""
        system, new = self._system, field.ravel()
        size = system.total(np.vdot(field, system.store(field)))
        for _ in range(2):  # twice is enough to restore orthogonality
            # einsum treats every node alike, so that shared nodes keep the very same value in each cell.
            new = new - np.einsum("m,mn->n", system.total(self._stored @ new), self._fields)
        stored = system.store(new.reshape(self._shape)).ravel()
        left = system.total(new @ stored)
        if not left > 1e-22 * size:
            return None
        new, stored = new / np.sqrt(left), stored / np.sqrt(left)
        self._fields = np.vstack([self._fields, new])
        self._stored = np.vstack([self._stored, stored])
        self._conducted = np.vstack([self._conducted, system.conduct(new.reshape(self._shape)).ravel()])
        return stored.reshape(self._shape)
