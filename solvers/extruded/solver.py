"""Solving an extruded operator by conjugate gradients, preconditioned by separable problems.

The iteration runs on the amplitudes of the axis's modes, of which each rank holds its own. Only what
does not separate (contacts, cooled ends and cooled tabs) passes between the ranks.

The preconditioner is a sum of solves on subspaces. The main one leaves out the footprints of contacts at
every height. Smaller ones cover each footprint, and its foil, at the heights that the contact leaves free.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from scipy import sparse
from scipy.linalg import eigvalsh_tridiagonal

from jellyroll.arrays import Array, Mask
from jellyroll.errors import ComputationError
from jellyroll.parallel import Comm, summed
from jellyroll.solvers.extruded.modes import Modes, SectionProblems
from jellyroll.solvers.extruded.operator import Operator
from jellyroll.solvers.extruded.plane import Factorise, Matrix

MAX_ITERATIONS = 500


@contextmanager
def prepared(
    operator: Operator, spaces: Sequence[Matrix], factorise: Factorise, accuracy: float, comm: Comm | None
) -> Iterator["Solver"]:
    """The solver, whose factorisations are freed when the block ends."""
    solver = Solver(operator, spaces, factorise, accuracy, comm)
    try:
        yield solver
    finally:
        solver.close()


class Solver:
    """Solves to a relative `accuracy` in the energy norm. Collective; every rank gets the whole field.

    The columns of each of `spaces` are functions on the section through which a contact's effect spreads.
    """

    def __init__(
        self,
        operator: Operator,
        spaces: Sequence[Matrix],
        factorise: Factorise,
        accuracy: float,
        comm: Comm | None,
    ) -> None:
        self._operator, self._accuracy, self._comm = operator, accuracy, comm
        axis, fixed = operator.axis, operator.fixed
        self._matrix = operator.conduction + operator.sink
        # A cooled end separates if its conductance is spread in proportion to the axial conductivity.
        self._end_rates, uniform = np.zeros(axis.size), np.ones(len(fixed))
        for end, sink in operator.ends:
            self._end_rates[end] += max(sink(uniform).sum(), 0) / operator.axial.sum()
        # A patch separates if it is spread over the height.
        plane = sum((p.section * (p.axial.sum() / axis.height) for p in operator.patches), self._matrix)

        def problems(basis: Matrix, free: Mask) -> tuple[Modes, SectionProblems]:
            modes = Modes.of(axis, free, self._end_rates, comm)
            return modes, SectionProblems(basis, plane, operator.axial, modes, factorise)

        heights = ~fixed.all(axis=0)
        self._modes, self._main = problems(_selection(~fixed[:, heights].any(axis=1)), heights)
        self._others = [problems(*subspace) for subspace in _near_contacts(fixed, heights, spaces)]
        self.iterations = 0

    def solve(self, load: Array, guess: Array | None = None, energy: float | None = None) -> Array:
        """The field that `load` sustains and that is zero at the fixed nodes.

        If the field corrects one of a known `energy`, the error is held against the energy that is left.
        That can be far less than the load suggests.
        """
        modes, fixed = self._modes, self._operator.fixed
        target = np.where(fixed, 0, load) @ modes.shapes
        if guess is None:
            amplitudes, residual = np.zeros_like(target), target
        else:
            amplitudes = np.where(fixed, 0, guess) @ modes.duals
            residual = target - self._apply(amplitudes)
        self._iterate(amplitudes, residual, self._dot(amplitudes, target + residual), energy)
        field = summed(self._comm, amplitudes @ modes.shapes.T)
        field[fixed] = 0
        return field

    def _iterate(self, amplitudes: Array, residual: Array, gained: float, energy: float | None) -> None:
        """Improve `amplitudes` in place. They have `gained` so much of the solution's energy."""
        direction = self._precondition(residual)
        size, steps, ratios = self._dot(residual, direction), [], []
        for count in range(1, MAX_ITERATIONS + 1):
            self.iterations = count
            if size <= 0:
                return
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
                return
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
        main, duals = self._main, self._modes.duals
        correction = main.extend(main.solve(main.restrict(residual)))
        for modes, problems in self._others:
            load = summed(self._comm, problems.restrict(residual) @ duals.T)
            amounts = summed(self._comm, problems.solve(load @ modes.shapes) @ modes.shapes.T)
            correction += problems.extend(amounts @ duals)
        return correction

    def _dot(self, first: Array, second: Array) -> float:
        return float(summed(self._comm, np.array([np.vdot(first, second)]))[0])

    def close(self) -> None:
        """Free the factorisations."""
        for problems in (self._main, *(problems for _, problems in self._others)):
            problems.close()


def _near_contacts(fixed: Mask, heights: Mask, spaces: Sequence[Matrix]) -> Iterator[tuple[Matrix, Mask]]:
    """The basis and the free heights of each subspace for nodes that are fixed at only some `heights`."""
    partly = fixed[:, heights].any(axis=1) & ~fixed.all(axis=1)
    for pattern in np.unique(fixed[partly], axis=0):
        footprint, barred = (fixed == pattern).all(axis=1), fixed[:, ~pattern].any(axis=1)
        yield _selection(footprint), ~pattern
        for space in spaces:
            reach = abs(space).T
            if (reach @ footprint).any():
                yield space[:, reach @ barred == 0], ~pattern


def _selection(nodes: Mask) -> Matrix:
    return sparse.eye_array(len(nodes), format="csr")[:, nodes]


def _least_eigenvalue(steps: list[float], ratios: list[float]) -> float:
    """That of the preconditioned operator, as far as the iteration has seen it (the Lanczos matrix's)."""
    inverse, ratio = 1 / np.array(steps), np.abs(ratios[:-1])
    diagonal = inverse + np.append(0, ratio * inverse[:-1])
    return min(float(eigvalsh_tridiagonal(diagonal, np.sqrt(ratio) * inverse[:-1])[0]), 1.0)
