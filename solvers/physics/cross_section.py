"""The full electrical and thermal problems on a section, at one resolution."""

import numpy as np

from jellyroll.case.case import Case
from jellyroll.solvers.elements.medium import Medium
from jellyroll.solvers.elements.space import Space
from jellyroll.solvers.leads import lead_heat
from jellyroll.solvers.physics.electrical import solve_electrical
from jellyroll.solvers.physics.thermal import heat_system, lead_load, ohmic_load, uniform_load
from jellyroll.solvers.results.electrical import UnitResponse
from jellyroll.solvers.stepping.system import HeatSystem


def cross_section(space: Space, case: Case) -> tuple[UnitResponse, HeatSystem | None]:
    """The response to one volt and, on a thermal run, the heat equation."""
    medium, height = Medium(case.conductivities()), case.cell.height
    unit, potential = solve_electrical(space, medium, case)
    if case.thermal is None:
        return unit, None
    leads = lead_load(space, lead_heat(case.tabs, unit.tab_currents))
    sources = height * np.array([material.heat_source for material in case.materials])
    capacities = height * np.array([m.heat_capacity() if case.duration else 0 for m in case.materials])
    return unit, heat_system(
        space,
        case,
        case.thermal,
        Medium(case.thermal_conductivities()),
        capacity=capacities[space.layer],
        ohmic=ohmic_load(space, medium, height, potential) + leads,
        prescribed=uniform_load(space, sources[space.layer]),
    )
