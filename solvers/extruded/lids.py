"""Terms on the two ends of the cell, and solving with the can's lids condensed out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jellyroll.arrays import Array, Mask
from jellyroll.solvers.extruded.can import Outside
from jellyroll.solvers.extruded.operator import BOTTOM, TOP
from jellyroll.solvers.extruded.plane import Plane
from jellyroll.solvers.extruded.solver import Solver
from jellyroll.solvers.sparse.loops import Matrix
from jellyroll.solvers.sparse.nodes import Nodes
from jellyroll.solvers.sparse.pencil import Pencil

# The columns of a thermal field: those of the axis, and then for each end its own and its lid's.
ROLL = np.s_[:, :-2]
ENDS = {"bottom": [0, -2], "top": [-3, -1]}


@dataclass(frozen=True, eq=False)
class EndTerm:
    """Sinks or heat capacities on one `end`. The first three are for a unit area of the outermost face."""

    end: str
    on_face: float = 0.0
    contact: float = 0.0  # between the roll and the lid
    along_lid: float = 0.0  # the lid's conductivity times its thickness
    on_roll: tuple[Matrix, ...] = ()

    def __add__(self, other: "EndTerm") -> "EndTerm":
        return EndTerm(
            self.end,
            self.on_face + other.on_face,
            self.contact + other.contact,
            self.along_lid + other.along_lid,
            self.on_roll + other.on_roll,
        )


class EndFaces:
    """The matrices that both ends share, and the loads of their terms."""

    def __init__(self, plane: Plane, outside: Outside) -> None:
        self.plane, self.outside = plane, outside

    @cached_property
    def area(self) -> Matrix:
        """The mass matrix."""
        return self.plane.mass([1.0] * 4)

    @cached_property
    def plate(self) -> Matrix:
        """Conduction in a lid of unit conductance."""
        return self.plane.plate()

    def add_load(self, term: EndTerm, field: Array, load: Array) -> None:
        """Add to `load` what `term` draws from `field`."""
        load[:, ENDS[term.end]] += self.drawn(term, field[:, ENDS[term.end]].T).T

    def drawn(self, term: EndTerm, values: Array) -> Array:
        """The load of `term`. It and the `values` have one row for the end and one for its lid."""
        roll, face = values[0, : len(self.plane.nodes)], self.outside.face @ values.ravel()
        from_face, from_roll = np.zeros((2, len(roll)))
        if term.on_face:
            from_face += term.on_face * (self.area @ face)
        if term.along_lid:
            from_face += term.along_lid * (self.plate @ face)
        if term.contact:
            from_roll += term.contact * (self.area @ (roll - face))
            from_face -= from_roll
        load = (from_face @ self.outside.face).reshape(2, -1)
        load[0, : len(roll)] += sum((matrix @ roll for matrix in term.on_roll), from_roll)
        return load


class CondensedEnd:
    """An end's `term` as a sink on the end's own column, with the lid in equilibrium. Collective."""

    def __init__(self, faces: EndFaces, term: EndTerm, fixed: Mask) -> None:
        self._faces, self._term, self._lid = faces, term, ENDS[term.end][1]
        self.column, nodes = BOTTOM if term.end == "bottom" else TOP, faces.plane.nodes
        self._solve_lid = None
        free = ~faces.outside.on_wall & ~fixed[: len(nodes), self._lid]
        if term.along_lid and nodes.total(np.count_nonzero(free)):
            shift = (term.on_face + term.contact) / term.along_lid
            self._solve_lid = Pencil(faces.plate, faces.area, nodes).factorised(free, np.array([shift]))

    def __call__(self, values: Array) -> Array:
        return self._drawn(values, self._lid_under(values, 0 * values))[0]

    def passed_on(self, load: Array) -> Array:
        """The part of the lid's `load` that reaches the end's own column."""
        return -self._drawn(np.zeros(len(load)), self._solve(load[:, self._lid]))[0]

    def fill_lid(self, field: Array, load: Array) -> None:
        """Complete `field` with the lid's temperature."""
        field[:, self._lid] = self._lid_under(field[ROLL][:, self.column], load[:, self._lid])

    def _lid_under(self, values: Array, load: Array) -> Array:
        """The lid's temperature under its own `load`, when the end has these `values`."""
        return (
            0 * values if self._solve_lid is None else self._solve(load - self._drawn(values, 0 * values)[1])
        )

    def _drawn(self, values: Array, lid: Array) -> Array:
        return self._faces.drawn(self._term, np.array([values, lid]))

    def _solve(self, load: Array) -> Array:
        lid, count = np.zeros(len(load)), len(self._faces.plane.nodes)
        if self._solve_lid is not None:
            lid[:count] = self._solve_lid(load[:count, None])[:, 0] / self._term.along_lid
        return lid


@dataclass(frozen=True, eq=False)
class LidSolver:
    """Solves for the roll and the can's side, and then for the lids.

    With `balance` (the operator, where it is free, and its nodes) it ends on the uniform shift that makes
    the heat balance exact.
    """

    solver: Solver
    ends: Sequence[CondensedEnd]
    balance: tuple[Callable[[Array], Array], Mask, Nodes] | None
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
            conduct, free, nodes = self.balance
            uniform = conduct(free.astype(float))
            missing = nodes.total(load.sum(where=free) - np.vdot(uniform, field))
            np.add(field, missing / nodes.total(uniform.sum(where=free)), out=field, where=free)
        return field
