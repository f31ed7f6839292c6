"""The mesh as a Gmsh file: cubic quadrilaterals with physical names."""

import errno
from pathlib import Path
from typing import Any

import numpy as np

from jellyroll.arrays import Indices
from jellyroll.case.layers import LAYERS
from jellyroll.mesh.corners import ANTICLOCKWISE
from jellyroll.mesh.gmsh_session import gmsh_model
from jellyroll.mesh.section import EDGES, Edges, Section

_ORDER = 3  # the highest that DOLFINx's Gmsh reader takes


def write_msh(section: Section, path: Path) -> None:
    """Write `section`. Gmsh raises the order of the cells, and their nodes then move onto the winding."""
    surfaces, curves = _regions(section)
    with gmsh_model({"Mesh.MshFileVersion": 4.1, "Mesh.SaveAll": 0, "Mesh.Binary": 0}) as gmsh:
        mesh = gmsh.model.mesh
        points = np.pad(section.vertex_positions(), ((0, 0), (0, 1)))
        for index, (name, cells) in enumerate(surfaces.items(), 1):
            gmsh.model.addDiscreteEntity(2, index)
            if index == 1:
                mesh.addNodes(2, index, np.arange(len(points)) + 1, points.ravel())
            _add(gmsh, 2, index, name, "Quadrangle", section.vertices[cells][:, ANTICLOCKWISE])
        for index, (name, (cells, edges)) in enumerate(curves.items(), len(surfaces) + 1):
            gmsh.model.addDiscreteEntity(1, index)
            _add(gmsh, 1, index, name, "Line", section.vertices[cells[:, None], EDGES[edges]])
        mesh.reclassifyNodes()
        mesh.setOrder(_ORDER)
        kind = mesh.getElementType("Quadrangle", _ORDER)
        reference = (mesh.getElementProperties(kind)[4].reshape(-1, 2) + 1) / 2
        for index, cells in enumerate(surfaces.values(), 1):
            tags, first = np.unique(mesh.getElementsByType(kind, index)[1], return_index=True)
            for tag, (x, y) in zip(
                tags, section.positions(reference, cells).reshape(-1, 2)[first], strict=True
            ):
                mesh.setNode(tag, (x, y, 0), ())
        gmsh.write(str(path))
    if not _is_whole(path.read_bytes()):
        raise OSError(errno.EIO, "Gmsh wrote only part of the mesh, so the disk may be full")


def _is_whole(text: bytes) -> bool:
    """Whether the file has every line that its headers announce. Gmsh does not report a failed write."""
    for section, lines_each in ((b"Nodes", 2), (b"Elements", 1)):
        body, end, _ = text.partition(b"$%b\n" % section)[2].partition(b"$End%b\n" % section)
        if not end:
            return False
        blocks, count = map(int, body.split(maxsplit=2)[:2])
        if body.count(b"\n") != 1 + blocks + lines_each * count:
            return False
    return True


def _add(gmsh: Any, dimension: int, tag: int, name: str, family: str, vertices: Indices) -> None:
    gmsh.model.mesh.addElementsByType(
        tag, gmsh.model.mesh.getElementType(family, 1), [], vertices.ravel() + 1
    )
    gmsh.model.addPhysicalGroup(dimension, [tag], tag, name)


def _regions(section: Section) -> tuple[dict[str, Indices], dict[str, Edges]]:
    """The named cells and edges. Each belongs to one name, so a tab is not part of its collector or cut."""
    surfaces = {name: np.flatnonzero(section.layer == layer) for layer, name in enumerate(LAYERS)}
    curves = {f"{side}_wall": section.wall(side) for side in ("inner", "outer")}
    curves |= {f"{side}_cut": section.cut(side) for side in ("inner", "outer")}
    for index, contact in enumerate(section.geometry.contacts):
        collector = LAYERS[contact.layer]
        if contact.start == contact.stop:
            face = curves[f"{collector}_tab_{index}"] = section.face(contact)
            cut = "inner_cut" if contact.start == 0 else "outer_cut"
            rest = ~np.isin(curves[cut][0], face[0])
            curves[cut] = curves[cut][0][rest], curves[cut][1][rest]
        else:
            patch = surfaces[f"{collector}_tab_{index}"] = section.patch(contact)
            surfaces[collector] = np.setdiff1d(surfaces[collector], patch)
    return {name: cells for name, cells in surfaces.items() if len(cells)}, curves
