"""The few fields in which a body answers the heat of a discharge: a rational Krylov space.

A load is solved for at a few time scales. What is new in each answer joins the basis and, as stored heat,
is the next load. The main loads are followed until their answer in time settles. The others keep their
size in kelvin, so a weak one soon stops.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from jellyroll.arrays import Array
from jellyroll.errors import ComputationError
from jellyroll.solvers.stepping.system import HeatSystem, Solver

_MAX_SWEEPS = 40
_NOISE = 1e-9  # a remainder that is so small a part of a field is round-off
_UNSETTLED = "the heat's modes could not reach the tolerance: raise solver.tolerance"


class ThermalBasis:
    """Fields that are zero on the fixed walls and orthonormal in the heat capacity.

    `solvers` holds the factorisations of conduction plus a shift times capacity, by rising shift.
    """

    def __init__(self, system: HeatSystem, solvers: Mapping[float, Solver]) -> None:
        self._system, self._solvers, self._shape = system, solvers, system.ohmic.shape
        self._blocks: list[Array] = []  # of fields, as rows
        self._conduction = np.zeros((0, 0))

    def follow(self, steps: Sequence[tuple[Array, Array]], smallest: float, scale: float) -> None:
        """Grow until the answers to `steps` change by less than the share `smallest` of them, or of `scale`.

        A step is a load that sets in at time 0, and the heat that is stored then.
        """
        loads, last = [load for step in steps for load in step], None
        for _ in range(_MAX_SWEEPS):
            for shift in self._solvers:
                sizes = self._system.total(np.array([np.abs(load).sum() for load in loads]))
                loads = [load / size for load, size in zip(loads, sizes, strict=True) if size]
                loads = list(self._add(self._answers(loads, shift)[0]))
            if not loads:
                return
            fields = np.vstack([self._in_time(*step) for step in steps])
            if last is not None and np.all(
                self._largest(fields - last) <= smallest * np.maximum(self._largest(fields), scale)
            ):
                return
            last = fields
        raise ComputationError(_UNSETTLED)

    def learn(self, loads: Iterable[Array], smallest: float, patience: float) -> int:
        """Add the answers to ever weaker `loads`, down to a rise of `smallest` in K.

        Returns how many of them were solved for, before `patience` of them in a row brought nothing.
        """
        (slowest, *faster), count, idle = self._solvers, 0, 0
        stored: list[Array] = []
        for load in loads:
            found = self._add_above([load], slowest, smallest)
            stored, count, idle = [*stored, *found], count + 1, 0 if len(found) else idle + 1
            if idle >= patience:
                break
        waiting = {slowest: [slowest * heat for heat in stored]}
        for shift in faster:
            stored = list(self._add_above([shift * heat for heat in stored], shift, smallest))
            waiting[shift] = [shift * heat for heat in stored]
        for _ in range(_MAX_SWEEPS):
            waiting = {
                shift: list(shift * self._add_above(own, shift, smallest)) for shift, own in waiting.items()
            }
            if not any(waiting.values()):
                return count
        raise ComputationError(_UNSETTLED)

    def lacks(self, loads: Sequence[Array]) -> float:
        """The largest rise that the basis misses in the slowest answers to `loads`."""
        return float(self._answers(loads, min(self._solvers))[1].sum())

    def modes(self) -> tuple[Array, Array]:
        """The decay rates, and the modes as rows. The uniform field is among them, for the heat balance."""
        # That field would spoil the recurrence, so it does not stay.
        kept = list(self._blocks), self._conduction
        self._add(self._new_in(self._system.uniform().reshape(1, -1)))
        rates, vectors = self._diagonalised()
        modes = vectors.T @ np.vstack(self._blocks)
        self._blocks, self._conduction = kept
        return rates, modes

    def _diagonalised(self) -> tuple[Array, Array]:
        """The rates and their vectors. Shifted and inverted, so that the slowest keep their digits."""
        slowest, size = min(self._solvers), len(self._conduction)
        inverse_rates, vectors = np.linalg.eigh(np.linalg.inv(self._conduction + slowest * np.eye(size)))
        return np.maximum(1 / np.maximum(inverse_rates, 1e-16 / slowest) - slowest, 0), vectors

    def _in_time(self, load: Array, stored: Array) -> Array:
        """The answer to a step, at times that span those of the shifts."""
        (rates, vectors), fields = self._diagonalised(), np.vstack(self._blocks)
        times = np.geomspace(2 / max(self._solvers), 2 / min(self._solvers), 3 * len(self._solvers))[:, None]
        driven, start = self._system.total(np.array([fields @ f.ravel() for f in (load, stored)])) @ vectors
        decay = np.maximum(rates * times, 1e-300)
        return (start * np.exp(-decay) - driven * times * np.expm1(-decay) / decay) @ vectors.T @ fields

    def _largest(self, fields: Array) -> Array:
        return self._system.greatest(np.abs(fields).max(axis=1, initial=0))

    def _answers(self, loads: Sequence[Array], shift: float) -> tuple[Array, Array]:
        """What is new in the answers to `loads`, and the largest value in each of those fields."""
        if not loads:
            return np.zeros((0, self._system.ohmic.size)), np.zeros(0)
        solver = self._solvers[shift]
        new = self._new_in(np.array([solver.solve(load.reshape(self._shape)).ravel() for load in loads]))
        return new, self._largest(new)

    def _add_above(self, loads: Sequence[Array], shift: float, smallest: float) -> Array:
        new, sizes = self._answers(loads, shift)
        return self._add(new[sizes > smallest])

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
