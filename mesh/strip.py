"""Gmsh meshes the four layers as they lie before winding, in units of the lattice."""

from typing import Any

import numpy as np

from jellyroll.arrays import Indices
from jellyroll.mesh.gmsh_session import gmsh_model
from jellyroll.mesh.lattice import Lattice


def mesh_strip(lattice: Lattice) -> tuple[Indices, Indices]:
    """The column and the row of each quadrilateral, ordered along the strip."""
    # The curves are straight and evenly divided, so a coarse integration along them is exact.
    with gmsh_model({"Mesh.LcIntegrationPrecision": 1e-2, "Mesh.Smoothing": 0}) as gmsh:
        for layer, columns in enumerate(lattice.columns()):
            _add_layer(gmsh.model.geo, columns, *map(int, lattice.interface_rows[layer : layer + 2]))
        gmsh.model.geo.synchronize()
        gmsh.model.mesh.generate(2)
        quadrilateral = gmsh.model.mesh.getElementType("Quadrangle", 1)
        centres = gmsh.model.mesh.getBarycenters(quadrilateral, -1, False, True).reshape(-1, 3)
    column, row = np.floor(centres[:, :2]).astype(np.intp).T
    order = np.lexsort((row, column))
    return column[order], row[order]


def _add_layer(geo: Any, columns: int, bottom: int, top: int) -> None:
    points = [geo.addPoint(x, y, 0) for x, y in ((0, bottom), (columns, bottom), (columns, top), (0, top))]
    sides = [geo.addLine(points[index], points[(index + 1) % 4]) for index in range(4)]
    surface = geo.addPlaneSurface([geo.addCurveLoop(sides)])
    for side, cells in zip(sides, (columns, top - bottom) * 2, strict=True):
        geo.mesh.setTransfiniteCurve(side, cells + 1)
    geo.mesh.setTransfiniteSurface(surface)
    geo.mesh.setRecombine(2, surface)
