"""The parts of the preconditioner for nodes that are fixed at only some heights, such as a tab's footprint.

Each part takes a residual, in terms of the modes, and adds to the correction.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve, solveh_banded
from scipy.sparse.csgraph import connected_components

from jellyroll.arrays import Array, Indices, Mask
from jellyroll.solvers.extruded.modes import Modes, Separable
from jellyroll.solvers.sparse.loops import Matrix, add_product, product
from jellyroll.solvers.sparse.nodes import Nodes
from jellyroll.solvers.sparse.pencil import Pencil

_LARGEST_FOOTPRINT = 4000  # unknowns along and up a foil, for which a dense matrix is still cheap


class Part(Protocol):
    """A symmetric, positive part of the preconditioner."""

    def add_correction(self, residual: Array, correction: Array) -> None: ...


def contact_parts(problem: Separable, modes: Modes, sheets: Sequence[Matrix]) -> Iterator[Part]:
    """The parts for the nodes that the main solve leaves out, though they are free at some heights.

    A contact's effect spreads through the one of `sheets` that it lies on. With no sheets, as at low
    contrast, it spreads through the whole section.
    """
    fixed, nodes = problem.fixed, problem.pencil.nodes
    partly = problem.touched & ~fixed.all(axis=1)
    own_patterns = {row.tobytes() for row in fixed[partly]}
    patterns = [np.frombuffer(row, bool) for row in sorted(set().union(*nodes.from_each_rank(own_patterns)))]
    others = []
    for sheet in sheets if patterns else ():
        on_sheet = _fixed_on(sheet, problem)
        foil = FoilSolve.of(problem, modes, sheet, on_sheet)
        if foil is None:
            others.append((sheet, on_sheet))
        else:
            yield foil
    for pattern in patterns:
        footprint, barred = (fixed == pattern).all(axis=1), fixed[:, ~pattern].any(axis=1)
        free_modes = problem.modes(~pattern)
        yield Subspace.of_nodes(problem.pencil, footprint if sheets else ~barred, modes, free_modes)
        for sheet, on_sheet in others:
            clear = nodes.total(abs(sheet).T @ barred) == 0
            if (on_sheet == pattern).all(axis=1).any() and clear.any():
                yield Subspace.of_sheet(problem.pencil, sheet[:, clear], modes, free_modes)


def _fixed_on(sheet: Matrix, problem: Separable) -> Mask:
    """The heights at which each function of a sheet is fixed: those of the node where it is nearest 1."""
    entries, nodes = sheet.tocoo(), problem.pencil.nodes
    closeness, best = -np.abs(entries.data - 1), np.full(sheet.shape[1], -np.inf)
    np.maximum.at(best, entries.col, closeness)
    nearest = closeness == nodes.greatest(best)[entries.col]
    fixed = np.zeros((sheet.shape[1], problem.fixed.shape[1]), dtype=bool)
    fixed[entries.col[nearest]] = problem.fixed[entries.row[nearest]]
    return nodes.greatest(fixed)


class Subspace:
    """A separable solve for the functions in the columns of `basis`, with modes that are `free` at fewer
    heights than the `main` ones. `joined` turns this rank's load into what the `pencil` takes.
    """

    def __init__(
        self, pencil: Pencil, basis: Matrix, main: Modes, free: Modes, joined: Callable[[Array], Array]
    ) -> None:
        self._basis, self._restriction, self._joined = basis, basis.T.tocsr(), joined
        self._to_free = main.duals.T @ free.shapes
        self._solve = pencil.factorised(np.ones(basis.shape[1], dtype=bool), free.shifts)

    @classmethod
    def of_nodes(cls, pencil: Pencil, chosen: Mask, main: Modes, free: Modes) -> Self:
        """The solve for the `chosen` nodes."""
        basis = sparse.eye_array(len(chosen), format="csr")[:, chosen]
        return cls(pencil.among(chosen), basis, main, free, lambda load: load)

    @classmethod
    def of_sheet(cls, pencil: Pencil, sheet: Matrix, main: Modes, free: Modes) -> Self:
        """The solve for some functions along a foil, which every rank does."""
        return cls(pencil.along(sheet), sheet, main, free, pencil.nodes.total)

    def add_correction(self, residual: Array, correction: Array) -> None:
        load = self._joined(product(self._restriction, residual)) @ self._to_free
        add_product(correction, self._basis, self._solve(load) @ self._to_free.T)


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

    nodes: Nodes
    modes: Modes
    sheet: Matrix
    restriction: Matrix
    inside: Indices
    ends: Indices  # among `inside`
    spreading: Array
    footprints: Sequence[_Footprint]

    @classmethod
    def of(cls, problem: Separable, modes: Modes, sheet: Matrix, fixed: Mask) -> "FoilSolve | None":
        """The solve for a `sheet` that is `fixed` at these heights; None if its footprints are too large."""
        touched, nodes = fixed[:, problem.heights].any(axis=1), problem.pencil.nodes
        inside, rest = np.flatnonzero(touched & ~fixed.all(axis=1)), np.flatnonzero(~touched)
        if not len(inside) or not len(rest):
            return None
        foil = problem.pencil.along(sheet)
        along, axial = foil.first, foil.second
        count, labels = connected_components(along[inside][:, inside], directed=False)
        if np.bincount(labels).max() * fixed.shape[1] > _LARGEST_FOOTPRINT:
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
            matrix = matrix[free][:, free]
            footprints.append(
                _Footprint(rows, free, cho_factor(matrix, overwrite_a=True, check_finite=False))
            )
        return cls(nodes, modes, sheet, sheet.T.tocsr(), inside, ends, spreading, footprints)

    def add_correction(self, residual: Array, correction: Array) -> None:
        on_sheet, duals = self.nodes.total(product(self.restriction, residual)), self.modes.duals
        reduced = on_sheet[self.inside]
        reduced[self.ends] += np.einsum("mfe,fm->em", self.spreading, on_sheet)
        load = reduced @ duals.T
        values = np.zeros_like(load)
        for part in self.footprints:
            solved = np.zeros(part.free.shape)
            solved[part.free] = cho_solve(part.factors, load[part.rows][part.free], check_finite=False)
            values[part.rows] = solved
        amounts = values @ duals
        on_sheet = np.einsum("mfe,em->fm", self.spreading, amounts[self.ends])
        on_sheet[self.inside] = amounts
        add_product(correction, self.sheet, on_sheet)


def _bands(*matrices: Matrix) -> Array:
    """The diagonal of each symmetric matrix and those under it, as LAPACK stores them."""
    lowers = [sparse.tril(matrix, format="coo") for matrix in matrices]
    width = max(np.max(lower.row - lower.col) for lower in lowers) + 1
    bands = np.zeros((len(lowers), width, matrices[0].shape[0]))
    for band, lower in zip(bands, lowers, strict=True):
        band[lower.row - lower.col, lower.col] = lower.data
    return bands
