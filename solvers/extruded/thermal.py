"""The thermal problem in three dimensions: the roll, its cooled walls, ends and tabs, and its can.

A field has a column for each node of the axis, and then one for each of the can's two lids.
"""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from jellyroll.arrays import Array, Indices, Mask
from jellyroll.case.case import Case
from jellyroll.case.sections import Surroundings, Thermal, transfer_coefficient
from jellyroll.mesh.axis import Axis
from jellyroll.parallel import Comm
from jellyroll.solvers.accuracy.estimate import ITERATION_SHARE
from jellyroll.solvers.extruded.can import Outside, seen_through
from jellyroll.solvers.extruded.lids import ENDS, ROLL, CondensedEnd, EndTerm, LidSolver
from jellyroll.solvers.extruded.operator import Operator, Patch, support
from jellyroll.solvers.extruded.plane import Matrix, Plane
from jellyroll.solvers.extruded.solver import prepared
from jellyroll.solvers.extruded.start import CannedExtrusion
from jellyroll.solvers.stepping.system import HeatSystem


@dataclass(frozen=True, eq=False)
class _Terms:
    """A sum of sinks or of heat capacities: at all heights, on patches, and on the two ends."""

    axis: Axis
    upright: Sequence[Matrix] = ()
    patches: Sequence[Patch] = ()
    ends: Sequence[EndTerm] = ()

    def __call__(self, field: Array) -> Array:
        load = np.zeros_like(field)
        for matrix in self.upright:
            load[ROLL] += (matrix @ field[ROLL]) @ self.axis.mass()
        for patch in self.patches:
            load[ROLL] += patch(field[ROLL])
        for term in self.ends:
            term.add_load(field, load)
        return load

    def __add__(self, other: "_Terms") -> "_Terms":
        return _Terms(
            self.axis,
            [*self.upright, *other.upright],
            [*self.patches, *other.patches],
            [*self.ends, *other.ends],
        )


class ExtrudedHeat:
    """The terms of the heat equation on `plane` times `axis`."""

    def __init__(self, plane: Plane, axis: Axis, case: Case, thermal: Thermal, comm: Comm | None) -> None:
        self._plane, self._axis, self._case, self._thermal, self._comm = plane, axis, case, thermal, comm
        self._outside = outside = Outside.of(plane, case.can)
        self._shape = (outside.size, axis.size + len(ENDS))
        self._area, self._count = plane.mass([1.0] * 4), outside.roll.shape[0]
        self._surfaces = {
            "outer": _Terms(axis, [seen_through(outside.side, plane.wall("outer"))]),
            "inner": _Terms(axis, [seen_through(outside.roll, plane.wall("inner"))]),
        } | {
            name: _Terms(axis, ends=[EndTerm(name, seen_through(outside.face, self._area))]) for name in ENDS
        }

    def system(self, ohmic: Array, start: tuple[Array, Array] | None = None) -> HeatSystem:
        """The heat equation, with the load `ohmic` that one volt puts on the roll's nodes.

        A steady solve can `start` from a guess at the rise of the roll, and outside its `wall`.
        """
        sources = self._plane.mass([material.heat_source for material in self._case.materials])
        weights = self._axis.mass().sum(axis=1)
        mean = self._on_roll(np.outer(self._area.sum(axis=1), weights))
        surface = np.zeros(self._shape)
        half_height = self._axis.basis(self._axis.height / 2)
        surface[ROLL] = np.outer(self._surfaces["outer"].upright[0].sum(axis=1), half_height)
        return HeatSystem(
            thermal=self._thermal,
            ohmic=self._on_roll(ohmic),
            prescribed=self._on_roll(np.outer(sources.sum(axis=1), weights)),
            held=self._held,
            sinks={name: [terms] for name, terms in self._cooling.items()},
            gauges={"mean": mean / mean.sum(), "surface": surface / surface.sum()},
            conduct=self._conduct,
            store=lambda field: self._capacity(field),
            factorised=partial(self._factorised, guess=None if start is None else self._joined(*start)),
            field=self._field,
            watched=self._on_roll(np.ones((self._count, self._axis.size))) > 0,
        )

    @cached_property
    def wall(self) -> Indices:
        """The roll's nodes on its outer wall."""
        return support(self._plane.wall("outer"))

    def _field(self, rise: Array) -> CannedExtrusion:
        roll, outside = rise[: self._count][ROLL].copy(), self._outside.side[self.wall] @ rise[ROLL]
        return CannedExtrusion(self._plane.on_section, self._axis, roll, self.wall, outside)

    def _joined(self, roll: Array, outside: Array) -> Array:
        """The rise at the nodes of the roll and of the can's side."""
        rise = self._on_roll(roll)[ROLL]
        rise[self._outside.side[self.wall].indices] = outside
        return rise

    def _on_roll(self, values: Array) -> Array:
        field = np.zeros(self._shape)
        field[: self._count][ROLL] = values
        return field

    @cached_property
    def _held(self) -> dict[str, Mask]:
        return {
            name: self._nodes_of(self._surfaces[name])
            for name, wall in self._thermal.walls.items()
            if isinstance(wall, Surroundings) and wall.is_held
        }

    def _nodes_of(self, surface: _Terms) -> Mask:
        return surface(np.ones(self._shape)) != 0

    @cached_property
    def _cooling(self) -> dict[str, _Terms]:
        """The sinks to the surroundings, by the name of the wall or "tabs"."""
        cooling = {}
        for name, surface in self._surfaces.items():
            if h := transfer_coefficient(self._thermal.walls.get(name, 0.0)):
                upright, ends = [h * m for m in surface.upright], [end.scaled(h) for end in surface.ends]
                cooling[name] = _Terms(self._axis, upright, ends=ends)
        tabs = (self._tab_cooling(index) for index, tab in enumerate(self._case.tabs) if tab.cooling)
        nothing = _Terms(self._axis)
        return dict.fromkeys(self._surfaces, nothing) | cooling | {"tabs": sum(tabs, nothing)}

    def _tab_cooling(self, index: int) -> _Terms:
        tab, axis, outside = self._case.tabs[index], self._axis, self._outside
        (low, high), matrix = self._case.tab_heights(tab), tab.cooling * self._plane.contact(index)
        if high - low == axis.height:
            return _Terms(axis, [seen_through(outside.roll, matrix / axis.height)])
        if tab.position == "all" and tab.edge and low == high:
            return _Terms(axis, ends=[EndTerm(tab.edge, seen_through(outside.roll_end, matrix))])
        return _Terms(axis, patches=[Patch(seen_through(outside.roll, matrix), axis.spread(low, high))])

    @cached_property
    def _can(self) -> _Terms:
        """Conduction round the can's side and within its lids, and its contact with the roll."""
        can, outside = self._case.can, self._outside
        if can is None:
            return _Terms(self._axis)
        side = can.conductance * seen_through(outside.side, self._plane.rim()[0])
        side += can.outer_contact * seen_through(outside.roll - outside.side, self._plane.wall("outer"))
        lid = can.conductance * seen_through(outside.face, self._plane.plate())
        gap = seen_through(outside.roll_end - outside.face, self._area)
        return _Terms(self._axis, [side], ends=[EndTerm(end, lid + can.contacts[end] * gap) for end in ENDS])

    @cached_property
    def _capacity(self) -> _Terms:
        capacities = [material.heat_capacity() for material in self._case.materials]
        roll = seen_through(self._outside.roll, self._plane.mass(capacities))
        if self._case.can is None:
            return _Terms(self._axis, [roll])
        shell = self._case.can.heat_capacity()
        lids = [self._surfaces[end].ends[0].scaled(shell) for end in ENDS]
        return _Terms(self._axis, [roll + shell * self._surfaces["outer"].upright[0]], ends=lids)

    @cached_property
    def _terms(self) -> _Terms:
        return sum(self._cooling.values(), self._can)

    @cached_property
    def _fixed(self) -> Mask:
        return np.any([np.zeros(self._shape, dtype=bool), *self._held.values()], axis=0)

    @cached_property
    def _operator(self) -> Operator:
        """All but the terms on the ends."""
        plane, roll, can = self._plane, self._outside.roll, self._case.can
        axial = seen_through(roll, plane.axial)
        if can is not None:
            axial += can.conductance * self._surfaces["outer"].upright[0]
        return Operator(
            axis=self._axis,
            conduction=seen_through(roll, plane.conduction),
            outflow=lambda values: roll.T @ plane.outflow(roll @ values),
            axial=axial,
            sink=sum(self._terms.upright, sparse.csr_array(axial.shape)),
            fixed=self._fixed[ROLL],
            patches=self._terms.patches,
        )

    def _conduct(self, field: Array) -> Array:
        load = np.zeros_like(field)
        load[ROLL] = self._operator(field[ROLL])
        for term in self._terms.ends:
            term.add_load(field, load)
        return load

    @contextmanager
    def _factorised(self, shift: float, guess: Array | None) -> Iterator[LidSolver]:
        operator, terms, factorise = self._operator, list(self._terms.ends), self._plane.factorise
        if shift:
            operator = replace(operator, sink=operator.sink + shift * self._capacity.upright[0])
            terms += [term.scaled(shift) for term in self._capacity.ends]
        with ExitStack() as stack:
            ends = [
                stack.enter_context(closing(CondensedEnd(EndTerm(name, sum(parts)), self._fixed, factorise)))
                for name in ENDS
                if (parts := [term.matrix for term in terms if term.end == name])
            ]
            operator = replace(operator, ends=[(end.column, end) for end in ends])
            accuracy = ITERATION_SHARE * self._case.solver.tolerance
            solver = stack.enter_context(prepared(operator, [], factorise, accuracy, self._comm))
            # A steady solve is also held to the heat balance. A transient run's modes see to that themselves.
            yield LidSolver(solver, ends, None if shift else (self._conduct, ~self._fixed), guess)
