"""The parts of the preconditioner for nodes that are fixed at only some heights, such as a tab's footprint.

Each part takes a residual, in terms of this rank's modes, and returns a correction.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve, solveh_banded
from scipy.sparse.csgraph import connected_components

from jellyroll.arrays import Array, Indices, Mask
from jellyroll.parallel import summed
from jellyroll.solvers.extruded.modes import Modes, SectionProblems, Separable, selection
from jellyroll.solvers.extruded.plane import Matrix

_LARGEST_FOOTPRINT = 4000  # unknowns along and up a foil, for which a dense matrix is still cheap


class Part(Protocol):
    """A symmetric, positive part of the preconditioner."""

    def __call__(self, residual: Array) -> Array: ...

    def close(self) -> None: ...


def contact_parts(problem: Separable, modes: Modes, sheets: Sequence[Matrix]) -> Iterator[Part]:
    """The parts for the nodes that the main solve leaves out, though they are free at some heights.

    A contact's effect spreads through the one of `sheets` that it lies on. With no sheets, as at low
    contrast, it spreads through the whole section.
    """
    fixed = problem.fixed
    partly = problem.touched & ~fixed.all(axis=1)
    others = []
    for sheet in sheets:
        nodes = _own_nodes(sheet)
        foil = FoilSolve.of(problem, modes, sheet, nodes) if 0 < partly[nodes].sum() < len(nodes) else None
        if foil is None:
            others.append((sheet, nodes))
        else:
            yield foil
    for pattern in {row.tobytes(): row for row in fixed[partly]}.values():
        footprint, barred = (fixed == pattern).all(axis=1), fixed[:, ~pattern].any(axis=1)
        bases = [selection(footprint if sheets else ~barred)]
        bases += [sheet[:, abs(sheet).T @ barred == 0] for sheet, nodes in others if footprint[nodes].any()]
        yield from (Subspace(problem, modes, basis, ~pattern) for basis in bases if basis.shape[1])


def _own_nodes(sheet: Matrix) -> Indices:
    """For each function of a sheet, a node of the section at which it is 1, or else at its greatest."""
    entries = sheet.tocoo()
    nearest_first = np.argsort(np.abs(entries.data - 1), kind="stable")
    return entries.row[nearest_first[np.unique(entries.col[nearest_first], return_index=True)[1]]]


class Subspace:
    """A separable solve for the functions in the columns of `basis`, at the `free` heights."""

    def __init__(self, problem: Separable, main: Modes, basis: Matrix, free: Mask) -> None:
        self._comm, self._duals, self._modes = problem.comm, main.duals, problem.modes(free)
        self._problems = SectionProblems(problem, basis, self._modes)

    def __call__(self, residual: Array) -> Array:
        problems, shapes = self._problems, self._modes.shapes
        load = summed(self._comm, problems.restrict(residual) @ self._duals.T)
        amounts = summed(self._comm, problems.solve(load @ shapes) @ shapes.T)
        return problems.extend(amounts @ self._duals)

    def close(self) -> None:
        self._problems.close()


@dataclass(frozen=True, eq=False)
class _Footprint:
    """The `rows` of one tab among a foil's footprints, and the factors of its `free` nodes."""

    rows: Indices
    free: Mask
    factors: tuple[Array, bool]


@dataclass(frozen=True, eq=False)
class FoilSolve:
    """An exact solve on each footprint, for a foil that is uniform through its thickness.

    In each mode the foil is a chain, so a footprint touches the rest of it at its two `ends` alone.
    `spreading[mode, function, end]` is how the rest follows the value at an end.
    """

    problem: Separable
    modes: Modes
    sheet: Matrix
    inside: Indices
    ends: Indices  # among `inside`
    spreading: Array
    footprints: Sequence[_Footprint]

    @classmethod
    def of(cls, problem: Separable, modes: Modes, sheet: Matrix, nodes: Indices) -> "FoilSolve | None":
        """The solve for a `sheet` whose functions stand at these `nodes`; None if it is too large."""
        fixed, touched = problem.fixed[nodes], problem.touched[nodes]
        inside, rest = np.flatnonzero(touched & ~fixed.all(axis=1)), np.flatnonzero(~touched)
        along, axial = (sheet.T @ matrix @ sheet for matrix in (problem.plane, problem.axial))
        count, labels = connected_components(along[inside][:, inside], directed=False)
        if not len(rest) or np.bincount(labels).max() * fixed.shape[1] > _LARGEST_FOOTPRINT:
            return None
        ends = np.flatnonzero(abs(along[inside][:, rest]).sum(axis=1))
        chain = _bands(*(matrix[rest][:, rest] for matrix in (along, axial)))
        pulls = [matrix[rest][:, inside[ends]].toarray() for matrix in (along, axial)]
        own = [matrix[inside][:, inside].toarray() for matrix in (along, axial)]
        spreading = np.zeros((len(modes.rates), sheet.shape[1], len(ends)))
        condensed = own[0] + modes.rates[:, None, None] * own[1]
        for mode, rate in enumerate(modes.rates):
            pull = pulls[0] + rate * pulls[1]
            follows = -solveh_banded(chain[0] + rate * chain[1], pull, lower=True)
            spreading[mode, rest] = np.where(np.abs(follows) > 1e-30, follows, 0)
            condensed[mode, ends[:, None], ends] += pull.T @ follows
        footprints = []
        for rows in (np.flatnonzero(labels == label) for label in range(count)):
            block, free = condensed[:, rows[:, None], rows], ~fixed[inside[rows]]
            matrix = np.einsum("mab,ym,zm->aybz", block, modes.duals, modes.duals, optimize=True)
            matrix = summed(problem.comm, matrix[free][:, free])
            footprints.append(
                _Footprint(rows, free, cho_factor(matrix, overwrite_a=True, check_finite=False))
            )
        return cls(problem, modes, sheet, inside, ends, spreading, footprints)

    def __call__(self, residual: Array) -> Array:
        on_sheet, duals = self.sheet.T @ residual, self.modes.duals
        reduced = on_sheet[self.inside]
        reduced[self.ends] += np.einsum("mfe,fm->em", self.spreading, on_sheet)
        load = summed(self.problem.comm, reduced @ duals.T)
        values = np.zeros_like(load)
        for part in self.footprints:
            solved = np.zeros(part.free.shape)
            solved[part.free] = cho_solve(part.factors, load[part.rows][part.free], check_finite=False)
            values[part.rows] = solved
        amounts = values @ duals
        on_sheet = np.einsum("mfe,em->fm", self.spreading, amounts[self.ends])
        on_sheet[self.inside] = amounts
        return self.sheet @ on_sheet

    def close(self) -> None:
        """It holds nothing but arrays."""


def _bands(*matrices: Matrix) -> Array:
    """The diagonal of each symmetric matrix and those under it, as LAPACK stores them."""
    lowers = [sparse.tril(matrix, format="coo") for matrix in matrices]
    width = max(np.max(lower.row - lower.col) for lower in lowers) + 1
    bands = np.zeros((len(lowers), width, matrices[0].shape[0]))
    for band, lower in zip(bands, lowers, strict=True):
        band[lower.row - lower.col, lower.col] = lower.data
    return bands
