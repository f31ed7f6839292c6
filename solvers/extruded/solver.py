"""Solving an extruded operator by conjugate gradients, preconditioned by separable problems.

The iteration runs on the amplitudes of the axis's modes, of which each rank holds its own. Only what
does not separate (contacts, cooled ends and cooled tabs) passes between the ranks.

The preconditioner is a sum of solves on subsheets. The main one leaves out the footprints of contacts at
every height, and `contacts.py` covers those.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from jellyroll.arrays import Array
from jellyroll.errors import ComputationError
from jellyroll.parallel import Comm, summed
from jellyroll.solvers.extruded.contacts import contact_parts
from jellyroll.solvers.extruded.modes import SectionProblems, Separable, selection
from jellyroll.solvers.extruded.operator import Operator
from jellyroll.solvers.extruded.plane import Factorise, Matrix

MAX_ITERATIONS = 500


@contextmanager
def prepared(
    operator: Operator, sheets: Sequence[Matrix], factorise: Factorise, accuracy: float, comm: Comm | None
) -> Iterator["Solver"]:
    """The solver, whose factorisations are freed when the block ends."""
    solver = Solver(operator, sheets, factorise, accuracy, comm)
    try:
        yield solver
    finally:
        solver.close()


class Solver:
    """Solves to a relative `accuracy` in the energy norm. Collective; every rank gets the whole field.

    `sheets` are the foils through which the effect of a contact spreads; see `contact_parts`.
    """

    def __init__(
        self,
        operator: Operator,
        sheets: Sequence[Matrix],
        factorise: Factorise,
        accuracy: float,
        comm: Comm | None,
    ) -> None:
        self._operator, self._accuracy, self._comm = operator, accuracy, comm
        axis, fixed = operator.axis, operator.fixed
        self._matrix = operator.conduction + operator.sink
        # A cooled end separates if its conductance is spread in proportion to the axial conductivity.
        self._end_rates = np.zeros(axis.size)
        for end, sink in operator.ends:
            uniform = (~fixed[:, end]).astype(float)
            self._end_rates[end] += max(uniform @ sink(uniform), 0) / operator.axial.sum()
        # A patch separates if it is spread over the height.
        plane = sum((p.section * (p.axial.sum() / axis.height) for p in operator.patches), self._matrix)

        problem = Separable(axis, plane, operator.axial, self._end_rates, fixed, factorise, comm)
        self._modes = problem.modes(problem.heights)
        self._main = SectionProblems(problem, selection(~problem.touched), self._modes)
        self._others = list(contact_parts(problem, self._modes, sheets))
        self.iterations = 0

    def solve(self, load: Array, *, guess: Array | None = None, energy: float | None = None) -> Array:
        """The field that `load` sustains and that is zero at the fixed nodes.

        If the field corrects one of a known `energy`, the error is held against the energy that is left.
        That can be far less than the load suggests.
        """
        modes, fixed = self._modes, self._operator.fixed
        target = np.where(fixed, 0, load) @ modes.shapes
        if guess is None:
            amplitudes = self._iterate(target, 0.0, energy)
        else:
            amplitudes = np.where(fixed, 0, guess) @ modes.duals
            residual = target - self._apply(amplitudes)
            amplitudes += self._iterate(residual, self._dot(amplitudes, target + residual), energy)
        field = summed(self._comm, amplitudes @ modes.shapes.T)
        field[fixed] = 0
        return field

    def _iterate(self, residual: Array, gained: float, energy: float | None) -> Array:
        """The amplitudes that take away `residual`. A guess has `gained` so much of the solution's energy."""
        amplitudes = np.zeros_like(residual)
        direction = self._precondition(residual)
        size, steps, ratios = self._dot(residual, direction), [], []
        for count in range(1, MAX_ITERATIONS + 1):
            self.iterations = count
            if size <= 0:
                return amplitudes
            response = self._apply(direction)
            steps.append(size / self._dot(direction, response))
            amplitudes += steps[-1] * direction
            residual -= steps[-1] * response
            gained += steps[-1] * size
            correction = self._precondition(residual)
            size, last = self._dot(residual, correction), size
            ratios.append(size / last)
            if not np.isfinite(size) or steps[-1] <= 0:
                break
            scale = gained if energy is None else max(energy - gained, 1e-14 * energy)
            if len(steps) > 1 and size <= self._accuracy**2 * scale * _least_eigenvalue(steps, ratios):
                return amplitudes
            direction *= ratios[-1]
            direction += correction
        raise ComputationError(
            f"the three-dimensional linear solve did not converge in {self.iterations} iterations: "
            "the contrast between the layers may be too great for double precision"
        )

    def _apply(self, amplitudes: Array) -> Array:
        """The operator, in terms of the modes."""
        operator, modes = self._operator, self._modes
        load = operator.axial @ amplitudes
        load *= modes.rates
        along_axis = load[:, :1].copy()
        load += self._matrix @ amplitudes
        if modes.has_lowest:  # only this mode feels the round-off of the matrix
            lowest = amplitudes[:, 0]
            load[:, 0] = along_axis[:, 0] + operator.outflow(lowest) + operator.sink @ lowest
        for patch in operator.patches:
            values = summed(self._comm, amplitudes[patch.nodes] @ modes.shapes.T)
            load[patch.nodes] += patch.among_nodes @ values @ (patch.axial @ modes.shapes)
        if operator.ends:
            shapes = modes.shapes[[end for end, _ in operator.ends]]
            values = summed(self._comm, shapes @ amplitudes.T)
            # The modes' rates hold a share of each end's sink already.
            rest = [
                sink(at_end) - self._end_rates[end] * (operator.axial @ at_end)
                for (end, sink), at_end in zip(operator.ends, values, strict=True)
            ]
            load += np.transpose(rest) @ shapes
        return load

    def _precondition(self, residual: Array) -> Array:
        correction = self._main.extend(self._main.solve(self._main.restrict(residual)))
        for part in self._others:
            correction += part(residual)
        return correction

    def _dot(self, first: Array, second: Array) -> float:
        return float(summed(self._comm, np.array([np.vdot(first, second)]))[0])

    def close(self) -> None:
        """Free the factorisations."""
        self._main.close()
        for part in self._others:
            part.close()


def _least_eigenvalue(steps: list[float], ratios: list[float]) -> float:
    """That of the preconditioned operator, as far as the iteration has seen it (the Lanczos matrix's)."""
    inverse, ratio = 1 / np.array(steps), np.abs(ratios[:-1])
    diagonal = inverse + np.append(0, ratio * inverse[:-1])
    return min(float(eigvalsh_tridiagonal(diagonal, np.sqrt(ratio) * inverse[:-1])[0]), 1.0)
