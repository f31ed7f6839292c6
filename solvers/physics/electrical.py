"""The electrical problem: one volt on the positive tabs, none on the negative, and no source."""

import numpy as np

from jellyroll.arrays import Array
from jellyroll.case.layers import NEGATIVE, POSITIVE
from jellyroll.solvers.elements.linear import Operator, within_cells
from jellyroll.solvers.elements.medium import Medium
from jellyroll.solvers.elements.space import Space
from jellyroll.solvers.results.electrical import Heating, UnitResponse


def solve_electrical(space: Space, medium: Medium, height: float) -> tuple[UnitResponse, Array]:
    """The response to one volt, and the cellwise differences of its potential.

    The unknown is the departure from ideal collectors, which is small in both, and so keeps its digits.
    """
    section = space.section
    contacts = section.geometry.contacts
    tabs = [space.nodes_of(section.patch(contact), section.face(contact)) for contact in contacts]
    operator = Operator(space, medium.coefficients(space, height), np.any(tabs, axis=0))
    _, depth = section.strip_coordinates(space.points, space.cells)
    ideal = section.geometry.winding.positive_share(depth)
    ideal[space.layer == POSITIVE], ideal[space.layer == NEGATIVE] = 1, 0
    with operator.factorised() as factorisation:
        departure = factorisation.solve(-operator(ideal))
    steps = within_cells(ideal) + within_cells(departure)
    reactions = operator(steps)
    currents = space.total(np.array([reactions[tab].sum() for tab in tabs]))
    watts = np.zeros((4, len(section.lattice.stations) - 1))
    np.add.at(watts, (section.layer, section.column), space.gather(np.einsum("ci,ci->c", steps, reactions)))
    response = UnitResponse(
        conductance=float(watts.sum()),
        potential=space.field(ideal + departure),
        tab_currents=tuple(currents.tolist()),
        heating=Heating(section.lattice.stations, watts),
    )
    return response, steps
