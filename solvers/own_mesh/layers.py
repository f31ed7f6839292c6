"""The layers' thickness and normal, which only the mesh can tell. Both come from Laplace's equation.

The thickness is 1 / |grad u|, for the u that is 1 in one collector and 0 in the other (as in Jones,
Buchbinder and Aharon, Human Brain Mapping 11, 2000). The normal is the harmonic extension of the foils'.
"""

import itertools
from collections.abc import Iterable

import numpy as np
import ufl
from dolfinx import fem

from jellyroll.arrays import Array
from jellyroll.case.layers import ACTIVE_1, ACTIVE_2, LAYERS, NEGATIVE, POSITIVE
from jellyroll.mesh.named_mesh import NamedMesh
from jellyroll.solvers.own_mesh.conduction import Conduction, Sink, conductivity
from jellyroll.solvers.own_mesh.regions import Regions

_USUAL = 0.1  # cells whose thickness is within this share of the median count toward a layer's thickness
_PENALTY = 1e6  # times the layer's own conductance, which ties the normal to a foil's to six digits


def ideal_potential(regions: Regions) -> Array:
    """The cellwise potential between ideal collectors: 1 in the positive one, 0 in the negative."""
    positive, negative = regions.dofs("positive"), regions.dofs("negative")
    ones, potential = np.ones(len(regions.whole.layer)), fem.Function(regions.V)
    potential.x.array[positive] = 1
    with Conduction(regions, conductivity(regions, ones, ones), [positive, negative]).factorised() as laplace:
        potential.x.array[:] = laplace.solve(0.0, potential.x.array)
    return regions.part.gather(potential)


def measure_thicknesses(regions: Regions, names: Iterable[str]) -> dict[str, float]:
    """The usual thickness of each of the active layers `names`.

    Between ideal collectors the potential's gradient is one over the thickness, and its integral is the
    layer's length. Cells at a void, a crack or a dent are far from the median, and are left out.
    """
    mesh, found = regions.whole, {}
    points, weights = mesh.quadrature(2 * mesh.degree + 2)
    slopes = np.linalg.norm(mesh.gradient(ideal_potential(regions), points), axis=-1)
    for name in names:
        cells = mesh.layers[name]
        areas, lengths = weights[cells].sum(axis=1), (weights * slopes)[cells].sum(axis=1)
        faces = [
            mesh.edge_lengths()[mesh.interface(LAYERS.index(name), foil)].sum()
            for foil in (POSITIVE, NEGATIVE)
        ]
        if not all(faces):  # the layer does not lie between the collectors
            found[name] = float(areas.sum() / max(faces)) if any(faces) else rough_thickness(mesh, name)
            continue
        local = areas / np.maximum(lengths, 1e-30)
        median = np.quantile(local, 0.5, weights=lengths, method="inverted_cdf")
        usual = np.abs(local - median) <= _USUAL * median
        found[name] = float(areas[usual].sum() / lengths[usual].sum())
    return found


def rough_thickness(mesh: NamedMesh, name: str) -> float:
    """Twice a layer's area over its perimeter."""
    cells, beyond = mesh.layers[name], mesh.neighbours[mesh.layers[name]]
    on_rim = (beyond < 0) | (mesh.layer[beyond] != LAYERS.index(name))
    return float(2 * mesh.areas()[cells].sum() / mesh.edge_lengths()[cells][on_rim].sum())


def layer_normal(regions: Regions) -> Array:
    """The cellwise direction across the layers: that of the foils' faces, continued smoothly between them.

    Each component solves Laplace's equation, and a stiff sink ties it to the faces' own normal. Unlike the
    gradient of a potential, this does not turn aside behind a delamination.
    """
    mesh, v, n = regions.whole, ufl.TestFunction(regions.V), ufl.FacetNormal(regions.mesh)
    stiffness = _PENALTY / min(rough_thickness(mesh, name) for name in mesh.layers)
    sinks, loads = [], np.zeros((2, len(fem.Function(regions.V).x.array)))
    for active, foil in itertools.product((ACTIVE_1, ACTIVE_2), (POSITIVE, NEGATIVE)):
        ds = regions.over_edges(mesh.interface(active, foil))
        sinks.append(Sink(regions, ds, stiffness))
        outward = 1.0 if foil == (active + 1) % len(LAYERS) else -1.0
        for load, axis in zip(loads, np.eye(2), strict=True):
            pull = fem.Constant(regions.mesh, stiffness * outward * axis)
            load += regions.assemble(regions.form(ufl.dot(pull, n) * v * ds))
    ones, component, components = np.ones(len(mesh.layer)), fem.Function(regions.V), []
    with Conduction(regions, conductivity(regions, ones, ones), sinks=sinks).factorised() as laplace:
        for load in loads:
            component.x.array[:] = laplace.solve(load, np.zeros_like(load))
            components.append(regions.part.gather(component))
    return np.stack(components, axis=-1)
