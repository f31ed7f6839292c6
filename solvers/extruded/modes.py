"""Separable problems, K U Mz + M U Kz = F. The modes of the axis turn one into section problems K + rate M.

The modes are shared out among the ranks, and modes of like rate share one factorisation.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.linalg import eigh

from jellyroll.arrays import Array, Mask
from jellyroll.mesh.axis import Axis
from jellyroll.parallel import Comm
from jellyroll.solvers.extruded.plane import Factorise, Matrix

_SPREAD = 4.5  # the greatest ratio of two rates that share a factorisation
_FACTORISATION_COST = 3  # in solves of one mode over a whole iteration, for sharing out the work


@dataclass(frozen=True, eq=False)
class Modes:
    """This rank's modes of an axis, as columns of `shapes`, orthonormal in its mass matrix.

    `duals` turns a field into its amplitudes. `shifts` holds the rate that each mode is factorised at.
    """

    shapes: Array
    duals: Array
    rates: Array
    shifts: Array
    has_lowest: bool

    @classmethod
    def of(cls, axis: Axis, free: Mask, end_rates: Array, comm: Comm | None) -> Self:
        """The modes that vanish outside `free`, with the sinks `end_rates` at the nodes."""
        among = np.ix_(free, free)
        mass, stiffness = axis.mass()[among], (axis.stiffness() + np.diag(end_rates))[among]
        # Shifted and inverted, since a graded axis's largest rates would otherwise drown the smallest.
        shift = 1 / axis.height**2
        inverses, vectors = (part[..., ::-1] for part in eigh(mass, stiffness + shift * mass))
        inverses = np.maximum(inverses, 1e-17 / shift)
        rates = np.maximum(1 / inverses - shift, 0)
        if free.all() and not end_rates.any():
            rates[0] = 0
        shapes, duals = np.zeros((2, axis.size, len(rates)))
        shapes[free] = vectors / np.sqrt(inverses)
        duals[free] = (stiffness + shift * mass) @ vectors * np.sqrt(inverses)
        if comm is not None:  # a mode's sign is arbitrary, and all ranks must agree on it
            shapes, duals, rates = comm.bcast((shapes, duals, rates))
        shifts = _shared_rates(rates)
        mine = _own_modes(shifts, comm)
        return cls(shapes[:, mine], duals[:, mine], rates[mine], shifts[mine], has_lowest=bool(mine[0]))


def _shared_rates(rates: Array) -> Array:
    """For each of the rising `rates`, the middle of its group on a logarithmic scale."""
    shifts, first = np.empty_like(rates), 0
    while first < len(rates):
        last = np.searchsorted(rates, _SPREAD * rates[first], side="right") if first else 1
        shifts[first:last] = np.sqrt(rates[first] * rates[last - 1])
        first = int(last)
    return shifts


def _own_modes(shifts: Array, comm: Comm | None) -> Mask:
    """Whether each mode is this rank's. Each rank gets a run of them, of about equal cost."""
    if comm is None:
        return np.ones(len(shifts), dtype=bool)
    _, group, sizes = np.unique(shifts, return_inverse=True, return_counts=True)
    costs = 1 + _FACTORISATION_COST / sizes[group]
    return ((np.cumsum(costs) - costs / 2) / costs.sum() * comm.size).astype(int) == comm.rank


@dataclass(frozen=True, eq=False)
class Separable:
    """plane U Mz + axial U (Kz + end_rates), with the field given at the `fixed` nodes."""

    axis: Axis
    plane: Matrix
    axial: Matrix
    end_rates: Array
    fixed: Mask
    factorise: Factorise
    comm: Comm | None

    @cached_property
    def heights(self) -> Mask:
        """The heights at which any node is free."""
        return ~self.fixed.all(axis=0)

    @cached_property
    def touched(self) -> Mask:
        """The nodes of the section that are fixed at any of those heights."""
        return self.fixed[:, self.heights].any(axis=1)

    def modes(self, free: Mask) -> Modes:
        """This rank's modes at the `free` heights."""
        return Modes.of(self.axis, free, self.end_rates, self.comm)


def selection(nodes: Mask) -> Matrix:
    """The basis that has a function for each of `nodes`."""
    return sparse.eye_array(len(nodes), format="csr")[:, nodes]


class SectionProblems:
    """The factorised section problems of this rank's `modes`, for the functions in the columns of `basis`."""

    def __init__(self, problem: Separable, basis: Matrix, modes: Modes) -> None:
        self._basis, self._restriction = basis, basis.T.tocsr()
        # As the two parts of one complex matrix, both have the same entries, which makes each sum cheap.
        both = self._restriction @ (problem.plane + 1j * problem.axial) @ basis
        both.sort_indices()
        plane, axial, pattern = both.data.real.copy(), both.data.imag.copy(), (both.indices, both.indptr)
        shifts, firsts, sizes = np.unique(modes.shifts, return_index=True, return_counts=True)
        self._groups = [
            (
                slice(first, first + size),
                problem.factorise(sparse.csr_array((plane + shift * axial, *pattern), both.shape)),
            )
            for shift, first, size in zip(shifts, firsts, sizes, strict=True)
            if basis.shape[1]
        ]

    def restrict(self, load: Array) -> Array:
        """The load on the basis's functions."""
        return self._restriction @ load

    def extend(self, amounts: Array) -> Array:
        """The field that is made of these `amounts` of the basis's functions."""
        return self._basis @ amounts

    def solve(self, load: Array) -> Array:
        """The amounts that a restricted `load` sustains, with a column for each mode."""
        rows = np.ascontiguousarray(load.T)
        for modes, factors in self._groups:
            rows[modes] = factors.solve_rows(rows[modes])
        return rows.T

    def close(self) -> None:
        """Free the factorisations."""
        for _, factors in self._groups:
            factors.close()
