"""The thermal problem on a mesh: conduction, heat capacity, and cooling through walls and tabs."""

import functools
from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np

from jellyroll.arrays import Array
from jellyroll.case.case import Case
from jellyroll.case.layers import Conductivity
from jellyroll.case.sections import FixedTemperature, Thermal
from jellyroll.mesh.section import Edges
from jellyroll.solvers.elements import forms
from jellyroll.solvers.elements.linear import Operator, Sink
from jellyroll.solvers.elements.medium import Medium
from jellyroll.solvers.elements.space import Space
from jellyroll.solvers.stepping.system import HeatSystem, Solver


def ohmic_load(space: Space, medium: Medium, height: float, potential: Array) -> Array:
    """The load of the heat that a cellwise `potential` makes in `medium`."""
    no_source = np.zeros(len(potential))
    return space.tensors(forms.heating, no_source, potential, *medium.coefficients(space, height))


def uniform_load(space: Space, density: Array) -> Array:
    """The load of a source that has one `density`, per unit area, in each cell."""
    if not space.total(np.count_nonzero(density)):
        return np.zeros(space.dofs.shape)
    idle = Medium([Conductivity(0, 0)] * 4).coefficients(space, 0.0)
    return space.tensors(forms.heating, density, np.zeros(space.dofs.shape), *idle)


def heat_system(
    space: Space,
    case: Case,
    thermal: Thermal,
    medium: Medium,
    capacity: Array,
    ohmic: Array,
    prescribed: Array,
) -> HeatSystem:
    """The heat equation in `medium`, with the heat `capacity` of a unit area in each cell."""
    section, height = space.section, case.cell.height
    held, sinks = {}, {"outer": [], "inner": [], "tabs": _tab_sinks(space, case)}
    for name, wall in thermal.walls.items():
        if isinstance(wall, FixedTemperature):
            held[name] = space.nodes_of(edges=section.wall(name))
        elif wall:
            surface = _surface(space, section.wall(name))
            sinks[name].append(replace(surface, matrices=wall * height * surface.matrices))
    fixed = np.any([np.zeros(space.dofs.shape, dtype=bool), *held.values()], axis=0)
    cooling = [sink for group in sinks.values() for sink in group]
    operator = Operator(space, medium.coefficients(space, height), fixed, cooling)

    @functools.cache
    def storage() -> Sink:
        return Sink(np.arange(len(capacity)), capacity[:, None, None] * space.tensors(forms.storage))

    def factorised(shift: float) -> AbstractContextManager[Solver]:
        stored = [replace(storage(), matrices=shift * storage().matrices)] if shift else []
        return replace(operator, sinks=[*operator.sinks, *stored]).factorised()

    return HeatSystem(
        thermal=thermal,
        ohmic=ohmic,
        prescribed=prescribed,
        held=held,
        sinks={name: list(group) for name, group in sinks.items()},
        conduct=operator,
        store=lambda field: storage()(field),
        factorised=factorised,
        field=space.field,
        total=space.total,
        greatest=space.greatest,
    )


def _surface(space: Space, edges: Edges) -> Sink:
    cells, facets = space.own_edges(edges)
    return Sink(cells, space.kernel(forms.transfer)(space.nodes[cells], facets=facets))


def _tab_sinks(space: Space, case: Case) -> list[Sink]:
    """Each cooled tab's conductance, spread evenly over its end face or its patch."""
    sinks = []
    for tab, contact in zip(case.tabs, space.section.geometry.contacts, strict=True):
        if not tab.cooling:
            continue
        if tab.width is None:
            sink = _surface(space, space.section.face(contact))
        else:
            cells = space.own_cells(space.section.patch(contact))
            sink = Sink(cells, space.kernel(forms.storage)(space.nodes[cells]))
        sinks.append(replace(sink, matrices=tab.cooling / space.total(sink.matrices.sum()) * sink.matrices))
    return sinks
