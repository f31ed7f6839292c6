"""The electrical problem in three dimensions: one volt across the terminals."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from jellyroll.arrays import Array, Mask
from jellyroll.case.case import Case
from jellyroll.case.layers import ACTIVE_1, ACTIVE_2, NEGATIVE, POSITIVE
from jellyroll.mesh.axis import Axis
from jellyroll.parallel import Comm
from jellyroll.solvers.extruded.operator import Operator, support
from jellyroll.solvers.extruded.plane import Matrix, Plane
from jellyroll.solvers.extruded.solver import prepared
from jellyroll.solvers.leads import combination, tab_patterns
from jellyroll.solvers.results.extrusion import Extrusion

# Of the iteration, as a share of the case's tolerance. How several tabs share a foil's current is some
# hundred times more sensitive to it than the rest.
_ACCURACY, _WITH_SEVERAL_TABS = 3e-3, 1e-5


@dataclass(frozen=True, eq=False)
class Potential:
    """The potential, as that of `ideal` collectors on the section plus a `departure` from it.

    The two are kept apart, since at high contrast the departure's digits would be lost in their sum.
    """

    ideal: Array
    departure: Array
    constant: float
    tab_currents: Array

    def field(self, plane: Plane, axis: Axis) -> Extrusion:
        """The whole potential."""
        return Extrusion(plane.on_section, axis, self.departure + (self.ideal + self.constant)[:, None])


def contact_nodes(plane: Plane, axis: Axis, case: Case) -> list[Mask]:
    """The nodes that each tab holds."""
    tabs = []
    for index, tab in enumerate(case.tabs):
        tabs.append(np.zeros((plane.conduction.shape[0], axis.size), dtype=bool))
        tabs[-1][support(plane.contact(index))] = axis.within(*case.tab_heights(tab))
    return tabs


def solve_potential(plane: Plane, axis: Axis, case: Case, comm: Comm | None) -> Potential:
    """The potential for one volt across the terminals."""
    tabs, patterns, ideal = (
        contact_nodes(plane, axis, case),
        tab_patterns(case.tabs),
        plane.ideal_collectors(),
    )
    nothing = sparse.csr_array(plane.conduction.shape)
    operator = Operator(axis, plane.conduction, plane.outflow, plane.axial, nothing, np.any(tabs, axis=0))
    ideal_load = np.outer(plane.outflow(ideal), axis.mass().sum(axis=1))
    foils = [share[:, None] * ~operator.fixed for share in (ideal, 1 - ideal)]
    balancing = [(foil, operator(foil)) for foil in foils if (foil == 1).any()]
    accuracy = max((_WITH_SEVERAL_TABS if len(tabs) > 2 else _ACCURACY) * case.solver.tolerance, 1e-11)
    departures, currents = [], []
    with prepared(operator, _spreading(plane, case), plane.factorise, accuracy, comm) as solver:
        for index, volts in enumerate(patterns):
            # The first pattern starts from ideal collectors, and each other from nothing.
            base, base_load = (ideal, ideal_load) if index == 0 else (0 * ideal, 0 * ideal_load)
            given = np.sum([(v - base[:, None]) * tab for v, tab in zip(volts, tabs, strict=True)], axis=0)
            reaction = base_load + operator(given) if given.any() else base_load
            energy = float(np.vdot(base[:, None] + given, reaction))
            departure = given + solver.solve(-reaction, energy=energy)
            reaction = _balance(departure, base_load + operator(departure), balancing)
            departures.append(departure)
            currents.append([reaction[tab].sum() for tab in tabs])
    multiples, constant = combination(case.tabs, np.array(currents))
    return Potential(
        multiples[0] * ideal, np.tensordot(multiples, departures, 1), constant, multiples @ np.array(currents)
    )


def _balance(departure: Array, reaction: Array, balancing: list[tuple[Array, Array]]) -> Array:
    """Shift each foil's free nodes so that no current is left over in it. Returns the new reaction.

    The shift is tiny and lowers the iteration's error. It makes the tabs' currents as exact as the energy.
    """
    matrix = [[np.vdot(foil, load) for _, load in balancing] for foil, _ in balancing]
    shifts = np.linalg.solve(matrix, [-np.vdot(foil, reaction) for foil, _ in balancing]) if balancing else ()
    for shift, (foil, load) in zip(shifts, balancing, strict=True):
        departure += shift * foil
        reaction += shift * load
    return reaction


def _spreading(plane: Plane, case: Case) -> list[Matrix]:
    """The foils through which a contact's current spreads; none at low contrast, where it leaves them."""
    layers, materials = case.conductivities(), case.materials
    along = min(layers[foil].along * materials[foil].thickness for foil in (POSITIVE, NEGATIVE))
    across = sum(layers[active].across / materials[active].thickness for active in (ACTIVE_1, ACTIVE_2))
    return list(plane.sheets()) if math.sqrt(along / across) > case.cell.height / 3 else []
