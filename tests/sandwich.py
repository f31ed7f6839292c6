"""Flat sandwiches, meshed by Gmsh as a user would, and the closed forms that they obey."""

from contextlib import contextmanager

import gmsh
import numpy as np

HEIGHT = 0.065
THICKNESS = {"positive": 16e-6, "active_1": 170e-6, "negative": 12e-6}
SIGMA = {"positive": 3.7e7, "active_1": 0.1, "negative": 5.8e7}
K = {"positive": 237.0, "active_1": 1.1, "negative": 401.0}


def case(values=None):
    """A case with no winding keys at all, as a dictionary."""
    from jellyroll.case.editing import with_values

    layers = {name: {"conductivity": SIGMA[name], "thermal_conductivity": K[name]} for name in SIGMA}
    return with_values(
        {"cell": {"height": HEIGHT}, "layers": layers, "electrical": {"current": 1}}, values or {}
    )


def transmission_line(length, active=SIGMA["active_1"]):
    """The resistance of two foils with a leaky layer between them, and a tab at opposite ends of each."""
    a, b = (1 / (SIGMA[name] * THICKNESS[name] * HEIGHT) for name in ("positive", "negative"))
    nu = length * np.sqrt((a + b) * active * HEIGHT / THICKNESS["active_1"])
    return length * a * b / (a + b) * (1 + (2 + (a / b + b / a) * np.cosh(nu)) / (nu * np.sinh(nu)))


@contextmanager
def session(**options):
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        yield
    finally:
        gmsh.finalize()


def write(path, length=2e-3, size=1e-4, *, unit=1.0, tilt=0.0, unglued=None, edit=None, **options):
    """Write a sandwich along x, turned by `tilt`. `edit` may change its groups, {(dimension, name): tags}.

    Layer i is surface i + 1. The tabs are the positive foil's left end and the negative foil's right end.
    """
    with session(MeshSizeMax=size / unit, **options):
        geo, turn = gmsh.model.geo, np.exp(1j * tilt) / unit
        gmsh.option.setNumber("Geometry.AutoCoherence", 0)

        def line(y):
            ends = [geo.addPoint(z.real, z.imag, 0) for z in (1j * y * turn, (length + 1j * y) * turn)]
            return *ends, geo.addLine(*ends)

        groups, y, below = {}, 0.0, line(0.0)
        groups[1, "inner_wall"] = [below[2]]
        for name, thickness in THICKNESS.items():
            below, above = line(y) if name == unglued else below, line(y + thickness)
            left, right = geo.addLine(below[0], above[0]), geo.addLine(below[1], above[1])
            groups[2, name] = [geo.addPlaneSurface([geo.addCurveLoop([below[2], right, -above[2], -left])])]
            if name != "active_1":
                groups[1, "positive_tab_0" if name == "positive" else "negative_tab_1"] = [
                    left if name == "positive" else right
                ]
            y, below = y + thickness, above
        groups[1, "outer_wall"] = [below[2]]
        geo.synchronize()
        if edit:
            edit(groups)
        for (dimension, name), tags in groups.items():
            gmsh.model.addPhysicalGroup(dimension, tags, name=name)
        gmsh.model.mesh.generate(gmsh.model.getDimension())
        gmsh.write(str(path))
    return path


def write_half_covered(path, width, cells_across):
    """A layer with a positive foil on its left half only. The field is singular at that foil's edge.

    The layer is `width` long and as thick as the sandwich's. Both foils are tabs all over.
    """
    t = THICKNESS["active_1"]
    with session(MeshSizeMax=t / cells_across):
        occ = gmsh.model.occ
        boxes = [(0, 0, width, t), (0, t, width / 2, t / 4), (0, -t / 4, width, t / 4)]
        surfaces = [(2, occ.addRectangle(x, y, 0, dx, dy)) for x, y, dx, dy in boxes]
        pieces = occ.fragment(surfaces[:1], surfaces[1:])[1]
        occ.synchronize()
        for name, piece in zip(("active_1", "positive_tab_0", "negative_tab_1"), pieces, strict=True):
            gmsh.model.addPhysicalGroup(2, [tag for _, tag in piece], name=name)
        gmsh.model.mesh.generate(2)
        gmsh.write(str(path))
    return path
