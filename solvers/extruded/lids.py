"""Terms on the two ends of the cell, and solving with the can's lids condensed out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from jellyroll.arrays import Array, Mask
from jellyroll.solvers.extruded.operator import BOTTOM, TOP
from jellyroll.solvers.extruded.plane import Factorise, Matrix
from jellyroll.solvers.extruded.solver import Solver

# The columns of a thermal field: those of the axis, and then for each end its own and its lid's.
ROLL = np.s_[:, :-2]
ENDS = {"bottom": [0, -2], "top": [-3, -1]}


@dataclass(frozen=True, eq=False)
class EndTerm:
    """A `matrix` that acts on the column of one `end` and then on that of its lid."""

    end: str
    matrix: Matrix

    def scaled(self, factor: float) -> "EndTerm":
        """The term times `factor`."""
        return EndTerm(self.end, factor * self.matrix)

    def add_load(self, field: Array, load: Array) -> None:
        """Add to `load` what the term draws from `field`."""
        columns = ENDS[self.end]
        load[:, columns] += (self.matrix @ field[:, columns].T.ravel()).reshape(2, -1).T


class CondensedEnd:
    """An end's term as a sink on the end's own column, with the lid in equilibrium."""

    def __init__(self, term: EndTerm, fixed: Mask, factorise: Factorise) -> None:
        size, self._lid = len(fixed), ENDS[term.end][1]
        self.column = BOTTOM if term.end == "bottom" else TOP
        self._free = np.flatnonzero((term.matrix.diagonal()[size:] != 0) & ~fixed[:, self._lid])
        rows = term.matrix[size + self._free]
        self._direct, self._coupling = term.matrix[:size, :size], rows[:, :size]
        self._factors = factorise(rows[:, size + self._free]) if len(self._free) else None

    def __call__(self, values: Array) -> Array:
        return self._direct @ values - self._coupling.T @ self._solve(self._coupling @ values)

    def passed_on(self, load: Array) -> Array:
        """The part of the lid's `load` that reaches the end's own column."""
        return -self._coupling.T @ self._solve(load[self._free, self._lid])

    def fill_lid(self, field: Array, load: Array) -> None:
        """Complete `field` with the lid's temperature."""
        pulled = self._coupling @ field[ROLL][:, self.column]
        field[self._free, self._lid] = self._solve(load[self._free, self._lid] - pulled)

    def _solve(self, load: Array) -> Array:
        return self._factors.solve_rows(load[None])[0] if self._factors and load.any() else 0 * load

    def close(self) -> None:
        """Free the factorisation."""
        if self._factors is not None:
            self._factors.close()


@dataclass(frozen=True, eq=False)
class LidSolver:
    """Solves for the roll and the can's side, and then for the lids.

    With `balance`, which holds the operator and its free nodes, it ends on the uniform shift that makes
    the heat balance exact.
    """

    solver: Solver
    ends: Sequence[CondensedEnd]
    balance: tuple[Callable[[Array], Array], Mask] | None
    guess: Array | None = None

    def solve(self, load: Array) -> Array:
        """The rise that `load` sustains and that is zero at the fixed nodes."""
        reduced, field = load[ROLL].copy(), np.zeros_like(load)
        for end in self.ends:
            reduced[:, end.column] += end.passed_on(load)
        field[ROLL] = self.solver.solve(reduced, guess=self.guess)
        for end in self.ends:
            end.fill_lid(field, load)
        if self.balance is not None:
            conduct, free = self.balance
            uniform = conduct(free.astype(float))
            field[free] += (load[free].sum() - np.vdot(uniform, field)) / uniform[free].sum()
        return field
