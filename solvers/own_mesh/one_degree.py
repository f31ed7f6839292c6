"""Both problems on a user's mesh at one polynomial degree, and the figures that follow."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import ufl

from jellyroll.arrays import Array
from jellyroll.case.layers import LAYERS, Conductivity
from jellyroll.case.mesh_case import MeshCase
from jellyroll.mesh.named_mesh import Shape
from jellyroll.solvers.own_mesh.conduction import conductivity
from jellyroll.solvers.own_mesh.electrical import solve_electrical
from jellyroll.solvers.own_mesh.layers import layer_normal
from jellyroll.solvers.own_mesh.matching import tabs_of
from jellyroll.solvers.own_mesh.regions import Regions
from jellyroll.solvers.own_mesh.thermal import SteadyHeat, heat_load, solve_thermal
from jellyroll.solvers.results.cell_fields import CellFields, by_cell
from jellyroll.solvers.results.mesh_solution import MeshSolution

# The search for a polynomial's greatest value, on ever smaller grids.
_LIKELY_CELLS = 16  # those highest on a coarse grid; several, as many cells can be nearly as high
_ZOOMS = 6  # each to a quarter of the width, which ends within 1e-4 of a cell from the top


def solve_at(case: MeshCase, regions: Regions, thicknesses: Mapping[str, float]) -> MeshSolution:
    """One solve, with no error estimate. Layers without one of the `thicknesses` do not depend on it."""
    mesh, part, height = regions.whole, regions.part, case.cell.height
    tabs = tabs_of(case, mesh)
    materials = {name: case.material(name, thicknesses.get(name, 1.0)) for name in mesh.layers}
    sigma = {name: material.conductivity() for name, material in materials.items()}
    k = {name: material.thermal_conductivity() for name, material in materials.items() if case.thermal}
    isotropic = all(c.across == c.along for c in (*sigma.values(), *k.values()))
    normal = None if isotropic else layer_normal(regions)

    def tensor(layers: Mapping[str, Conductivity]) -> ufl.core.expr.Expr:
        across, along = by_cell(mesh, layers)
        direction = None if normal is None else part.function(normal, "normal")
        return conductivity(regions, height * across, height * along, direction)

    unit, load = solve_electrical(regions, tensor(sigma), tabs), case.electrical
    voltage = (load.current or 0.0) / unit.conductance if load.voltage is None else load.voltage
    potential = voltage * part.gather(unit.potential)
    solution = MeshSolution(
        case=case,
        resistance=1 / unit.conductance,
        voltage=voltage,
        current=voltage * unit.conductance if load.current is None else load.current,
        heat=voltage**2 * unit.conductance,
        heat_share=dict(zip(LAYERS, (unit.layer_heats / unit.conductance).tolist(), strict=True)),
        tab_names=tuple(tabs),
        tab_currents=tuple((voltage * unit.tab_currents).tolist()),
        unknowns=int(regions.V.dofmap.index_map.size_global),
        discretisation={"degree": mesh.shape.degree_of(potential), "cells": len(mesh.layer)},
        thicknesses=thicknesses,
        fields=CellFields(mesh=mesh, height=height, conductivities=sigma, potential=potential, normal=normal),
    )
    if case.thermal is None:
        return solution
    heat = solve_thermal(regions, tensor(k), case, tabs, heat_load(regions, case, tabs, unit, voltage))
    return _with_temperature(solution, heat, part.gather(heat.rise))


def _with_temperature(solution: MeshSolution, heat: SteadyHeat, rise: Array) -> MeshSolution:
    case, mesh = solution.case, solution.fields.mesh
    assert case.thermal is not None
    ambient = case.thermal.ambient
    coldest = ambient - _greatest(mesh.shape, -rise)
    if all((case.layer(name).heat_source or 0) >= 0 for name in mesh.layers):
        # With no heat drawn out, nothing is colder than its surroundings. Polynomials can be, at a corner.
        coldest = max(coldest, min(case.thermal.surrounding_temperatures))
    points, weights = mesh.quadrature(mesh.shape.degree_of(rise) + 2 * mesh.degree)
    return replace(
        solution,
        temperature_max=ambient + _greatest(mesh.shape, rise),
        temperature_min=coldest,
        temperature_mean=ambient + float(np.average(mesh.shape.at(rise, points), weights=weights)),
        temperature_surface=None if heat.surface_rise is None else ambient + heat.surface_rise,
        heat_made=heat.made,
        heat_lost=heat.lost,
        fields=replace(solution.fields, temperature=ambient + rise),
    )


def _greatest(shape: Shape, values: Array) -> float:
    """The greatest of cellwise `values`, between the nodes too."""
    tops = shape.at(values, shape.grid(8).reshape(-1, 2)).max(axis=1)
    best = tops.max()
    offsets = Shape("quadrilateral").grid(12).reshape(-1, 2) * 2 - 1  # from -1 to 1
    for cell in values[np.argsort(tops)[-_LIKELY_CELLS:]]:
        centre = np.full(2, 0.5)
        for half_width in 0.5 / 4.0 ** np.arange(_ZOOMS):
            points = np.clip(centre + half_width * offsets, 0, 1)
            if shape.name == "triangle":
                points /= np.maximum(points.sum(axis=1, keepdims=True), 1)
            found = shape.at(cell[None], points)[0]
            centre, best = points[found.argmax()], max(best, found.max())
    return float(best)
