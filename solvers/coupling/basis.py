"""The few fields in which a body answers the heat of a discharge: a weighted rational Krylov space.

A load is solved for at a few time scales. What is new in each answer joins the basis and, as
stored heat, is the next load at that scale. It keeps its size in kelvin, so a weak load soon stops.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from jellyroll.arrays import Array
from jellyroll.errors import ComputationError
from jellyroll.solvers.stepping.system import HeatSystem, Solver

_MAX_SWEEPS = 60
_NOISE = 1e-9  # a remainder that is so small a part of a field is round-off


class ThermalBasis:
    """Fields that are zero on the fixed walls and orthonormal in the heat capacity.

    `solvers` holds the factorisations of conduction plus a shift times capacity, by rising shift.
    """

    def __init__(self, system: HeatSystem, solvers: Mapping[float, Solver]) -> None:
        self._system, self._solvers, self._shape = system, solvers, system.ohmic.shape
        self._blocks: list[Array] = []  # of fields, as rows
        self._conduction = np.zeros((0, 0))

    def learn(self, loads: Sequence[Array], smallest: float, scale: float | None) -> None:
        """Add the answers to `loads`, down to the share `smallest` of the rise `scale`, or of their own."""
        waiting: dict[float, Sequence[Array]] = {}
        for shift in self._solvers:  # each shift starts from what the one before it found
            new, sizes = self._answers(loads, shift)
            scale = scale or float(sizes.sum())
            stored = self._add(new[sizes > smallest * scale])
            waiting[shift] = list(shift * stored)
            loads = list(min((s for s in self._solvers if s > shift), default=0.0) * stored)
        for _ in range(_MAX_SWEEPS):
            for shift, own in waiting.items():
                new, sizes = self._answers(own, shift)
                waiting[shift] = list(shift * self._add(new[sizes > smallest * (scale or 0.0)]))
            if not any(waiting.values()):
                return
        raise ComputationError("the heat's modes could not reach the tolerance: raise solver.tolerance")

    def lacks(self, loads: Sequence[Array]) -> float:
        """The largest rise that the basis misses in the slowest answers to `loads`."""
        return float(self._answers(loads, min(self._solvers))[1].sum())

    def modes(self) -> tuple[Array, Array]:
        """The decay rates, and the modes as rows. The uniform field is among them, for the heat balance."""
        # That field would spoil the recurrence of `learn`, so it does not stay.
        kept, uniform = (list(self._blocks), self._conduction), np.ones(self._shape)
        for nodes in self._system.held.values():
            uniform[nodes] = 0
        self._add(self._new_in(uniform.reshape(1, -1)))
        slowest, size = min(self._solvers), len(self._conduction)
        inverse_rates, vectors = np.linalg.eigh(np.linalg.inv(self._conduction + slowest * np.eye(size)))
        modes = vectors.T @ np.vstack(self._blocks)
        self._blocks, self._conduction = kept
        return np.maximum(1 / np.maximum(inverse_rates, 1e-16 / slowest) - slowest, 0), modes

    def _answers(self, loads: Sequence[Array], shift: float) -> tuple[Array, Array]:
        """What is new in the answers to `loads`, and the largest value in each of those fields."""
        if not loads:
            return np.zeros((0, self._system.ohmic.size)), np.zeros(0)
        solver = self._solvers[shift]
        new = self._new_in(np.array([solver.solve(load.reshape(self._shape)).ravel() for load in loads]))
        return new, self._system.greatest(np.abs(new).max(axis=1, initial=0))

    def _stored(self, fields: Array) -> Array:
        stored = [self._system.store(field.reshape(self._shape)).ravel() for field in fields]
        return np.reshape(stored, fields.shape)

    def _new_in(self, fields: Array) -> Array:
        """The parts of `fields` that the basis lacks, turned so that they are orthogonal to each other."""
        total, stored = self._system.total, self._stored(fields)
        whole = total(np.vdot(fields, stored))
        for _ in range(2 if self._blocks else 0):  # twice is enough to restore orthogonality
            for block in self._blocks:
                fields = fields - _combined(total(stored @ block.T), block)
            stored = self._stored(fields)
        sizes, turns = np.linalg.eigh(total(fields @ stored.T))
        return _combined(turns.T[sizes > max(_NOISE**2 * whole, 1e-12 * sizes[-1])], fields)

    def _add(self, fields: Array) -> Array:
        """Add `fields` that are new, and return the heat that they store."""
        if not len(fields):
            return fields
        total, stored = self._system.total, self._stored(fields)
        block = _combined(np.linalg.inv(np.linalg.cholesky(total(fields @ stored.T))), fields)
        self._blocks.append(block)
        conducted = np.array([self._system.conduct(field.reshape(self._shape)).ravel() for field in block])
        rows = total(np.hstack([conducted @ other.T for other in self._blocks]))
        lower = np.tril(np.vstack([np.pad(self._conduction, ((0, 0), (0, len(block)))), rows]))
        self._conduction = lower + np.tril(lower, -1).T
        return stored


def _combined(amounts: Array, fields: Array) -> Array:
    """`amounts @ fields`. einsum treats every node alike, so a shared node keeps one value in its cells."""
    return np.einsum("km,mn->kn", amounts, fields)
