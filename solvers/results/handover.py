"""A solution in the objects of DOLFINx and of PyVista."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mpi4py import MPI  # noqa: F401 (DOLFINx needs MPI loaded first)

import dolfinx
import numpy as np
import ufl
from dolfinx import fem

from jellyroll.arrays import Indices
from jellyroll.parallel import Comm, guarded, world
from jellyroll.solvers.results.cell_fields import CellFields, by_cell
from jellyroll.solvers.results.distributed import DistributedMesh

if TYPE_CHECKING:
    import pyvista

_MOST_BEND = np.radians(10)  # between a grid's neighbouring points, which viewers join by straight lines
_HIGHEST_ORDER = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class DolfinxSolution:
    """A DOLFINx mesh in metres, its tags, and the fields on it.

    `tags` gives the value of each physical name in `cell_tags` or `facet_tags`, and in `dx` or `ds`.
    `conductivity` is the electrical conductivity as a UFL tensor, so the Ohmic heat in W is the integral
    of `height * dot(grad(potential), conductivity * grad(potential)) * dx`. For a mesh in three dimensions,
    `height` is 1.
    """

    mesh: dolfinx.mesh.Mesh
    cell_tags: dolfinx.mesh.MeshTags
    facet_tags: dolfinx.mesh.MeshTags
    tags: Mapping[str, int]
    potential: fem.Function
    temperature: fem.Function | None
    conductivity: ufl.core.expr.Expr
    height: float
    dx: ufl.Measure
    ds: ufl.Measure


def layered(
    across: ufl.Coefficient, along: ufl.Coefficient, normal: ufl.core.expr.Expr
) -> ufl.core.expr.Expr:
    """The tensor that is `across` in the direction of `normal`, and `along` at right angles to it."""
    projection = ufl.outer(normal, normal) / (ufl.dot(normal, normal) + 1e-30)
    return along * ufl.Identity(len(normal)) + (across - along) * projection


def to_dolfinx(fields: CellFields, comm: Comm | None) -> DolfinxSolution:
    """`fields`, spread over the ranks of `comm`. Collective."""
    comm = world(comm)
    with guarded(comm):
        whole, part = fields.mesh, DistributedMesh(fields.mesh, comm)
        surfaces = {**whole.layers, **whole.patches}
        curves = {name: whole.edge_numbers[edges] for name, edges in whole.curves.items()}
        tags = {name: tag for tag, name in enumerate([*surfaces, *curves], 1)}
        cell_tags = _mesh_tags(part, 2, np.arange(len(whole.layer))[:, None], surfaces, tags)
        facet_tags = _mesh_tags(part, 1, whole.edge_numbers, curves, tags)
        degree = max(whole.shape.degree_of(fields.potential), whole.degree)
        rule = {"quadrature_degree": 2 * degree + 5}
        temperature = fields.temperature
        return DolfinxSolution(
            mesh=part.mesh,
            cell_tags=cell_tags,
            facet_tags=facet_tags,
            tags=tags,
            potential=part.function(fields.potential, "potential_V"),
            temperature=None if temperature is None else part.function(temperature, "temperature_K"),
            conductivity=_conductivity(part, fields),
            height=float(fields.height),
            dx=ufl.Measure("dx", part.mesh, subdomain_data=cell_tags, metadata=rule),
            ds=ufl.Measure("ds", part.mesh, subdomain_data=facet_tags, metadata=rule),
        )


def _mesh_tags(
    part: DistributedMesh,
    dimension: int,
    numbers: Indices,
    groups: Mapping[str, Indices],
    tags: Mapping[str, int],
) -> dolfinx.mesh.MeshTags:
    """The tags of the entities that each cell knows by `numbers`. Where names overlap, a tab's wins."""
    marks = np.zeros(numbers.max() + 1, dtype=np.int32)
    for name in sorted(groups, key=lambda name: "_tab" in name):
        marks[groups[name]] = tags[name]
    topology = part.mesh.topology
    topology.create_connectivity(topology.dim, dimension)
    topology.create_connectivity(dimension, topology.dim)
    entities, first = np.unique(topology.connectivity(topology.dim, dimension).array, return_index=True)
    values = marks[numbers[part.cells]].ravel()[first]
    tagged = dolfinx.mesh.meshtags(part.mesh, dimension, entities[values > 0], values[values > 0])
    tagged.name = "cell_tags" if dimension == topology.dim else "facet_tags"
    return tagged


def _conductivity(part: DistributedMesh, fields: CellFields) -> ufl.core.expr.Expr:
    across, along = by_cell(fields.mesh, fields.conductivities)
    if (across == along).all():
        return part.per_cell(along, "conductivity") * ufl.Identity(2)
    if fields.level is not None:
        normal = ufl.grad(part.function(fields.level - fields.level[:, :1], "level", "DG"))
    else:
        assert fields.normal is not None
        normal = part.function(fields.normal, "normal")
    return layered(part.per_cell(across, "across"), part.per_cell(along, "along"), normal)


def to_pyvista(fields: CellFields) -> pyvista.UnstructuredGrid:
    """`fields` on Lagrange cells that share no points, so that the heat can jump between them."""
    import pyvista

    mesh, shape = fields.mesh, fields.mesh.shape
    cell_type = dolfinx.mesh.to_type(shape.name)
    points = shape.even_nodes(max(shape.degree_of(fields.potential), mesh.degree, _order_for_bends(fields)))
    points = points[np.argsort(dolfinx.io.utils.cell_perm_vtk(cell_type, len(points)))]
    positions = np.pad(shape.at(mesh.nodes, points).reshape(-1, 2), ((0, 0), (0, 1)))
    cells = np.insert(np.arange(len(positions)).reshape(-1, len(points)), 0, len(points), axis=1)
    kinds = np.full(len(cells), pyvista.CellType[f"LAGRANGE_{shape.name.upper()}"])
    grid = pyvista.UnstructuredGrid(cells.ravel(), kinds, positions)
    for name, values in fields.sampled(points).items():
        grid.point_data[name] = values.ravel()
    grid.cell_data["layer"] = mesh.layer.astype(np.uint8)
    return grid


def _order_for_bends(fields: CellFields) -> int:
    """The order at which no cell of the built-in winding turns far between two of its points."""
    if fields.level is None:
        return 1
    normals = fields.mesh.gradient(fields.level, fields.mesh.shape.nodes(1)) @ [1, 1j]
    bend = np.abs(np.angle(normals / normals[:, :1])).max()
    return min(int(np.ceil(bend / _MOST_BEND)), _HIGHEST_ORDER)
