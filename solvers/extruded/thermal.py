"""The thermal problem in three dimensions: the roll, its cooled walls, ends and tabs, and its can.

A field has a column for each node of the axis, and then one for each of the can's two lids.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from jellyroll.arrays import Array, Indices, Mask
from jellyroll.case.case import Case
from jellyroll.case.sections import Surroundings, Thermal, transfer_coefficient
from jellyroll.mesh.axis import Axis
from jellyroll.solvers.accuracy.estimate import ITERATION_SHARE
from jellyroll.solvers.extruded.can import Outside, seen_through
from jellyroll.solvers.extruded.lids import COLUMNS, ENDS, ROLL, CannedEnd, EndFaces, EndTerm, LidSolver
from jellyroll.solvers.extruded.operator import Operator, Patch, support
from jellyroll.solvers.extruded.plane import Plane
from jellyroll.solvers.extruded.solver import Solver
from jellyroll.solvers.extruded.start import CannedExtrusion, Start
from jellyroll.solvers.sparse.loops import Matrix, product
from jellyroll.solvers.stepping.system import HeatSystem, Linear


@dataclass(frozen=True, eq=False)
class _Terms:
    """A sum of sinks or of heat capacities: at all heights, on patches, and on the two ends."""

    upright: Sequence[Matrix] = ()
    patches: Sequence[Patch] = ()
    ends: Sequence[EndTerm] = ()

    def __add__(self, other: "_Terms") -> "_Terms":
        return _Terms(
            [*self.upright, *other.upright], [*self.patches, *other.patches], [*self.ends, *other.ends]
        )


class ExtrudedHeat:
    """The terms of the heat equation on `plane` times `axis`. Collective."""

    def __init__(self, plane: Plane, axis: Axis, case: Case, thermal: Thermal) -> None:
        self._plane, self._axis, self._case, self._thermal = plane, axis, case, thermal
        self._outside = outside = Outside.of(plane, case.can)
        self._faces, self._nodes, self._count = EndFaces(plane, outside), outside.nodes, len(plane.nodes)
        self._shape = (len(outside.nodes), axis.size + len(ENDS))
        self._walls = {
            "outer": seen_through(outside.side, plane.wall("outer")),
            "inner": outside.on_roll(plane.wall("inner")),
        }

    def system(self, ohmic: Array, start: Start | None = None) -> HeatSystem:
        """The heat equation, with the load `ohmic` that one volt puts on the roll's nodes.

        A steady solve can `start` from a guess at the rise.
        """
        plane, nodes, weights = self._plane, self._nodes, self._axis.mass().sum(axis=1)
        sources = plane.source([material.heat_source for material in self._case.materials])
        areas, lengths = plane.source([1.0] * 4), self._walls["outer"].sum(axis=1)
        mean = np.outer(areas / nodes.total(areas.sum()), weights / weights.sum())
        surface, on_side = np.zeros(self._shape), support(self._walls["outer"])
        half_height = self._axis.basis(self._axis.height / 2)
        surface[ROLL][on_side] = np.outer(lengths[on_side] / nodes.total(lengths.sum()), half_height)
        watched = np.zeros(self._shape, dtype=bool)
        watched[: self._count][ROLL] = True
        unused = np.zeros(self._shape, dtype=bool)
        unused[:, -len(ENDS) :] = ~self._outside.under_lid[:, None]
        return HeatSystem(
            thermal=self._thermal,
            ohmic=self._on_roll(ohmic),
            prescribed=self._on_roll(np.outer(sources, weights))
            if sources.any()
            else np.broadcast_to(0.0, self._shape),
            held=self._held,
            sinks={name: [self._sink(terms)] if terms else [] for name, terms in self._cooling.items()},
            gauges={"mean": self._on_roll(mean), "surface": surface},
            conduct=self._conduct,
            store=self._store,
            factorised=partial(self._factorised, start=start),
            field=self._field,
            watched=watched,
            unused=unused,
            total=nodes.total,
            greatest=nodes.greatest,
            gather=lambda rows: np.concatenate(nodes.from_each_rank(rows)),
        )

    @cached_property
    def _wall(self) -> Indices:
        """This rank's nodes on the roll's outer wall."""
        return np.flatnonzero(self._outside.on_wall)

    def _field(self, rise: Array) -> CannedExtrusion:
        own, outside = self._plane.nodes, self._outside.side[self._wall] @ rise
        roll = np.ascontiguousarray(own.whole(rise[: self._count][ROLL]))
        wall, once = np.unique(np.concatenate(own.from_each_rank(own.numbers[self._wall])), return_index=True)
        outside = np.concatenate(own.from_each_rank(outside[ROLL]))[once]
        return CannedExtrusion(self._plane.on_section, self._axis, roll, wall, outside)

    def _guess(self, start: Start) -> Array:
        """The rise at the nodes of the roll and of the can's side."""
        roll, outside = start(self._wall)
        rise = np.pad(roll, ((0, len(self._nodes) - self._count), (0, 0)))
        rise[self._outside.side[self._wall].indices] = outside
        return rise

    def _on_roll(self, values: Array) -> Array:
        field = np.zeros(self._shape)
        field[: self._count][ROLL] = values
        return field

    def _surface(self, name: str, coefficient: float) -> _Terms:
        """A heat transfer coefficient on one of the cell's outermost surfaces."""
        if name in ENDS:
            return _Terms(ends=[EndTerm(name, on_face=coefficient)])
        return _Terms([coefficient * self._walls[name]])

    def _sink(self, terms: _Terms) -> Linear:
        """What gives the load that `terms` draw from a field."""
        patches = [*(Patch(matrix, self._axis.mass()) for matrix in terms.upright), *terms.patches]

        def drawn(field: Array) -> Array:
            load = np.zeros(self._shape)
            for patch in patches:
                patch.add_load(field[ROLL], load[ROLL])
            return self._with_ends(terms, field, load)

        return drawn

    def _with_ends(self, terms: _Terms, field: Array, load: Array) -> Array:
        for term in terms.ends:
            self._faces.add_load(term, field, load)
        return load

    @cached_property
    def _held(self) -> dict[str, Mask]:
        return {
            name: self._nodes.marked_anywhere(self._sink(self._surface(name, 1.0))(np.ones(self._shape)) != 0)
            for name, wall in self._thermal.walls.items()
            if isinstance(wall, Surroundings) and wall.is_held
        }

    @cached_property
    def _cooling(self) -> dict[str, _Terms | None]:
        """The sinks to the surroundings, by the name of the wall or "tabs"."""
        walls = {
            name: transfer_coefficient(self._thermal.walls.get(name, 0.0)) for name in (*self._walls, *ENDS)
        }
        tabs = [self._tab_cooling(index) for index, tab in enumerate(self._case.tabs) if tab.cooling]
        cooling = {name: self._surface(name, h) if h else None for name, h in walls.items()}
        return cooling | {"tabs": sum(tabs, _Terms()) if tabs else None}

    def _tab_cooling(self, index: int) -> _Terms:
        tab, axis, on_roll = self._case.tabs[index], self._axis, self._outside.on_roll
        (low, high), matrix = self._case.tab_heights(tab), tab.cooling * self._plane.contact(index)
        if high - low == axis.height:
            return _Terms([on_roll(matrix / axis.height)])
        if tab.position == "all" and tab.edge and low == high:
            return _Terms(ends=[EndTerm(tab.edge, on_roll=(matrix,))])
        return _Terms(patches=[Patch(on_roll(matrix), axis.spread(low, high))])

    def _can(self) -> _Terms:
        """Conduction round the can's side and within its lids, and its contact with the roll."""
        can, outside = self._case.can, self._outside
        if can is None:
            return _Terms()
        side = can.conductance * seen_through(outside.side, self._plane.rim()[0])
        side += can.outer_contact * seen_through(outside.roll - outside.side, self._plane.wall("outer"))
        lids = [EndTerm(end, contact=can.contacts[end], along_lid=can.conductance) for end in ENDS]
        return _Terms([side], ends=lids)

    @cached_property
    def _capacity(self) -> tuple[Matrix, float]:
        """The heat capacity of the roll and the can's side, and that of a unit area of a lid."""
        roll = self._outside.on_roll(self._plane.mass([m.heat_capacity() for m in self._case.materials]))
        if self._case.can is None:
            return roll, 0.0
        shell = self._case.can.heat_capacity()
        return roll + shell * self._walls["outer"], shell

    def _store(self, field: Array) -> Array:
        upright, shell = self._capacity
        load = product(upright, field @ np.pad(self._axis.mass(), (0, len(ENDS))))
        return self._with_ends(
            _Terms(ends=[EndTerm(end, on_face=shell) for end in ENDS if shell]), field, load
        )

    @cached_property
    def _terms(self) -> _Terms:
        return sum(filter(None, self._cooling.values()), self._can())

    @cached_property
    def _fixed(self) -> Mask:
        return np.any([np.zeros(self._shape, dtype=bool), *self._held.values()], axis=0)

    @cached_property
    def _operator(self) -> Operator:
        """All but the terms on the ends."""
        plane, outside, can = self._plane, self._outside, self._case.can
        axial = outside.on_roll(plane.axial)
        if can is not None:
            axial = axial + can.conductance * self._walls["outer"]
        return Operator(
            nodes=self._nodes,
            axis=self._axis,
            conduction=outside.on_roll(plane.conduction),
            outflow=lambda values: np.pad(
                plane.outflow(values[: len(plane.nodes)]), (0, len(values) - len(plane.nodes))
            ),
            axial=axial,
            sink=sum(self._terms.upright, sparse.csr_array(axial.shape)),
            fixed=self._fixed[ROLL],
            patches=self._terms.patches,
        )

    def _conduct(self, field: Array) -> Array:
        load = np.zeros_like(field)
        load[ROLL] = self._operator(field[ROLL])
        return self._with_ends(self._terms, field, load)

    def _factorised(self, shift: float, start: Start | None) -> AbstractContextManager[LidSolver]:
        operator, terms = self._operator, list(self._terms.ends)
        if shift:
            upright, shell = self._capacity
            operator = replace(operator, sink=operator.sink + shift * upright)
            terms += [EndTerm(end, on_face=shift * shell) for end in ENDS if shell]
        ends = [sum(own, EndTerm(name)) for name in ENDS if (own := [t for t in terms if t.end == name])]
        lids = [CannedEnd(self._faces, end, self._fixed) for end in ends if end.along_lid]
        sinks: Sequence[Linear] = lids or [self._faces.bare_sink(end) for end in ends]
        operator = replace(
            operator, ends=[(COLUMNS[e.end], sink) for e, sink in zip(ends, sinks, strict=True)]
        )
        solver = Solver(operator, [], ITERATION_SHARE * self._case.solver.tolerance)
        # A transient run's modes see to the heat balance themselves.
        finish = (lambda rise, _: rise) if shift else self._balanced
        return nullcontext(LidSolver(solver, lids, lambda: self._guess(start) if start else None, finish))

    def _balanced(self, rise: Array, load: Array) -> Array:
        """A steady `rise`, after the uniform shift that makes the heat balance exact."""
        free, total = ~self._fixed, self._nodes.total
        # With no fixed wall to flow to, nothing is conducted.
        uniform = (self._conduct if self._held else self._sink(self._terms))(free.astype(float))
        missing = total(load.sum(where=free) - np.vdot(uniform, rise))
        return np.add(rise, missing / total(uniform.sum(where=free)), out=rise, where=free)
