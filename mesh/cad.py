"""The winding's geometry as a Gmsh script, and as STEP. Both carry the physical names of `mesh.msh`."""

import math
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from jellyroll.errors import ComputationError
from jellyroll.mesh.outline import Outline
from jellyroll.mesh.winding import Geometry, Winding

_HEAD = """\
// The cross-section of a wound cell, in metres. To mesh it and solve on the mesh:
//   gmsh -2 geometry.geo -o own.msh      (add -clscale 0.5 to halve the size of the cells)
//   jellyroll solve CASE --mesh own.msh
Mesh.ElementOrder = 2;
"""
_MILLIMETRES = 1000.0  # in a metre
# OpenCASCADE writes millimetres until a program imports a file in another unit, which it then keeps for good.
# So the STEP file is written by a new process.
_CONVERT = """
import sys, gmsh
gmsh.initialize(readConfigFiles=False)
gmsh.open(sys.argv[1])
gmsh.write(sys.argv[2])
"""


def write_geometry(geometry: Geometry, folder: Path) -> None:
    """Write `geometry.geo`, in metres, and `geometry.step`, in millimetres."""
    outline = Outline(geometry)
    lines = [*_shapes(outline, geometry.winding, 1.0), *_groups(outline)]
    (folder / "geometry.geo").write_text(_HEAD + "\n".join(lines) + "\n", encoding="ascii")
    (folder / "geometry.step").write_text(_step(outline, geometry.winding), encoding="ascii")


def _shapes(outline: Outline, winding: Winding, scale: float) -> Iterator[str]:
    yield 'SetFactory("OpenCASCADE");'
    # A chord of this length leaves its arc by an eighth of the thinnest layer, so curved cells do not fold.
    sizes = {
        point: math.sqrt(float(winding.radius(coordinate, 0.0)) * min(winding.thicknesses))
        for (_, coordinate), point in outline.corners.items()
    }
    for number, position in enumerate(outline.points, 1):
        size = f", {scale * sizes[number]:.3g}" if number in sizes else ""
        yield f"Point({number}) = {{{_listed((scale * position).tolist())}, 0{size}}};"
    for number, points in enumerate(outline.curves, 1):
        yield f"{'Line' if len(points) == 2 else 'Bezier'}({number}) = {{{_listed(points)}}};"
    for number, curves in enumerate(outline.faces, 1):
        # OpenCASCADE can take the next free number for a loop of its own.
        yield f"Curve Loop({2 * number}) = {{{_listed(curves)}}};"
        yield f"Plane Surface({number}) = {{{2 * number}}};"
    if controls := [point for points in outline.curves for point in points[1:-1]]:
        yield f"Delete {{ Point{{{_listed(controls)}}}; }} // the curves' control points"


def _groups(outline: Outline) -> Iterator[str]:
    for kind, groups in (("Surface", outline.surfaces), ("Curve", outline.boundaries)):
        for name, members in groups.items():
            yield f'Physical {kind}("{name}") = {{{_listed(members)}}};'


def _listed(numbers: Iterable[float]) -> str:
    return ", ".join(map(repr, numbers))


def _step(outline: Outline, winding: Winding) -> str:
    """The text of the STEP file, in which each face has the name of its layer or tab."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "geometry.geo").write_text("\n".join(_shapes(outline, winding, _MILLIMETRES)) + "\n")
        command = [sys.executable, "-P", "-c", _CONVERT, f"{folder}/geometry.geo", f"{folder}/geometry.step"]
        done = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, check=False)
        if done.returncode:
            cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise ComputationError(f"Gmsh could not write the STEP file: {cause or 'it crashed'}")
        text = Path(folder, "geometry.step").read_text(encoding="ascii", errors="ignore")
    names = {face: name for name, faces in outline.surfaces.items() for face in faces}
    # Each face is a part of its own, numbered in the order of the faces.
    text = re.sub(
        r"'Open CASCADE STEP translator [\d.]+ \d+\.(\d+)'", lambda m: f"'{names[int(m[1])]}'", text
    )
    in_order = (names[face] for face in sorted(names))
    return re.sub(r"ADVANCED_FACE\('',", lambda _: f"ADVANCED_FACE('{next(in_order)}',", text)
