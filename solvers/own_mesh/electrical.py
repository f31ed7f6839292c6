"""The electrical problem on a user's mesh, with one volt across the terminals.

    div(sigma grad phi) = 0

Each tab is an equipotential, and no current crosses the rest of the boundary. Where tabs have resistances of
their own, the solution is a superposition of one solve for each independent set of tab potentials.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import ufl
from dolfinx import fem

from jellyroll.arrays import Array
from jellyroll.case.layers import LAYERS
from jellyroll.case.sections import Tab
from jellyroll.solvers.leads import combination, lead_heat, tab_patterns
from jellyroll.solvers.own_mesh.conduction import Conduction
from jellyroll.solvers.own_mesh.regions import Regions


@dataclass(frozen=True, eq=False)
class OneVolt:
    """What one volt across the terminals does. Currents are in A, and heats in W."""

    potential: fem.Function
    tab_currents: Array
    lead_heats: Array
    layer_heats: Array  # in the order of `LAYERS`; a collector's includes that of its leads
    heating: Array  # the nodal load of the heat that is made within the mesh

    @property
    def conductance(self) -> float:
        """In S. It is taken from the heat, whose error is the square of the potential's."""
        return float(self.layer_heats.sum())


def solve_electrical(regions: Regions, sigma: ufl.core.expr.Expr, tabs: Mapping[str, Tab]) -> OneVolt:
    """The response where `sigma` is the conductivity times the height. Each tab is an equipotential."""
    contacts, leads = [regions.dofs(name) for name in tabs], list(tabs.values())
    phi, solutions, currents = fem.Function(regions.V), [], []
    with Conduction(regions, sigma, held=contacts).factorised() as conduction:
        for tab_potentials in tab_patterns(leads):
            start = np.zeros_like(phi.x.array)
            for dofs, volts in zip(contacts, tab_potentials, strict=True):
                start[dofs] = volts
            solutions.append(conduction.solve(0.0, start))
            inflow = conduction(solutions[-1])
            currents.append([regions.total(inflow, dofs) for dofs in contacts])
    multiples, constant = combination(leads, np.array(currents))
    phi.x.array[:] = multiples @ solutions + constant
    tab_currents = multiples @ currents

    v, density = ufl.TestFunction(regions.V), ufl.dot(sigma * ufl.grad(phi), ufl.grad(phi))
    loads = {
        name: regions.assemble(regions.form(density * v * regions.measure(name)))
        for name in regions.whole.layers
    }
    layer_heats = np.array([regions.total(loads[name]) if name in loads else 0.0 for name in LAYERS])
    lead_heats = lead_heat(leads, tab_currents)
    np.add.at(layer_heats, [tab.layer for tab in leads], lead_heats)
    return OneVolt(phi, tab_currents, lead_heats, layer_heats, np.sum(list(loads.values()), axis=0))
