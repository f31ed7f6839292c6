"""The steady thermal problem on a user's mesh, solved for the rise above ambient.

    -div(k grad T) = heat,    and -k dT/dn = h (T - T_coolant) at a wall, unless T is held there

A tab's cooling is a conductance that is spread evenly over it.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import ufl
from dolfinx import fem

from jellyroll.arrays import Array
from jellyroll.case.cooling import WALLS
from jellyroll.case.mesh_case import MeshCase
from jellyroll.case.sections import Tab
from jellyroll.solvers.own_mesh.conduction import Conduction, Sink
from jellyroll.solvers.own_mesh.electrical import OneVolt
from jellyroll.solvers.own_mesh.regions import Regions


@dataclass(frozen=True, eq=False)
class SteadyHeat:
    """The rise above ambient in K, and the heat in W that is made, and that is lost by each way."""

    rise: fem.Function
    made: float
    lost: dict[str, float]
    surface_rise: float | None  # the mean over the outer wall, if the mesh names one


def heat_load(
    regions: Regions, case: MeshCase, tabs: Mapping[str, Tab], unit: OneVolt, voltage: float
) -> Array:
    """The nodal load of the Ohmic heat, of the leads' heat, and of the layers' own sources."""
    load = voltage**2 * unit.heating
    for name, watts in zip(tabs, voltage**2 * unit.lead_heats, strict=True):
        if tabs[name].resistance:
            load += _spread(regions, name, watts)(1.0)
    for name in regions.whole.layers:
        if source := case.layer(name).heat_source:
            load += Sink(regions, regions.measure(name), source * case.cell.height)(1.0)
    return load


def solve_thermal(
    regions: Regions, k: ufl.core.expr.Expr, case: MeshCase, tabs: Mapping[str, Tab], load: Array
) -> SteadyHeat:
    """The steady state under `load`, of the cell whose conductivity, times its height, is `k`."""
    assert case.thermal is not None
    rise, held = fem.Function(regions.V), {}
    # Each sink, with the way by which it counts and the rise of its coolant.
    cooling = [
        ("tabs", _spread(regions, name, tab.cooling), 0.0) for name, tab in tabs.items() if tab.cooling
    ]
    for wall in case.thermal.on(*WALLS):
        beyond, curve = (wall.temperature or case.thermal.ambient) - case.thermal.ambient, f"{wall.face}_wall"
        if wall.is_fixed:
            held[wall.name] = regions.dofs(curve)
            rise.x.array[held[wall.name]] = beyond
        elif wall.coefficient:
            sink = Sink(regions, regions.measure(curve), wall.coefficient * case.cell.height)
            cooling.append((wall.name, sink, beyond))
    supply = load + sum(sink(coolant) for _, sink, coolant in cooling)
    operator = Conduction(regions, k, list(held.values()), [sink for _, sink, _ in cooling])
    with operator.factorised():
        rise.x.array[:] = operator.solve(supply, rise.x.array)

    lost, outflow = dict.fromkeys((*WALLS, "tabs"), 0.0), supply - operator(rise.x.array)
    for way, sink, coolant in cooling:
        lost[way] += regions.total(sink(rise.x.array - coolant))
    for side, dofs in held.items():
        lost[side] += regions.total(outflow, dofs)
        outflow[dofs] = 0  # a node of both walls counts once
    surface = None
    if "outer_wall" in regions.whole.curves:
        surface = regions.total(_spread(regions, "outer_wall", 1.0)(rise.x.array))
    return SteadyHeat(rise, regions.total(load), lost, surface)


def _spread(regions: Regions, name: str, amount: float) -> Sink:
    """The sink whose coefficient is `amount`, spread evenly over a tab or a wall."""
    sink = Sink(regions, regions.measure(name))
    sink.coefficient.value = amount / regions.total(sink(1.0))
    return sink
