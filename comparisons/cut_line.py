"""The radii of the points of an exported line, from the coordinates that other tools write."""

import numpy as np

from jellyroll.arrays import Array
from jellyroll.case.case import Case
from jellyroll.errors import InputError
from jellyroll.mesh.winding import Winding


def radius_from_points(x: Array, y: Array | None, source: str, case: Case, angle: float) -> Array:
    """The radii of points on the ray at `angle` degrees. With no `y`, x is taken along the ray."""
    if y is None:
        return x
    cosine, sine = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    y = y - np.sign(round(sine, 12)) * case.cell.flat_length / 2  # a bend's rays start from its own centre
    if np.abs(y * cosine - x * sine).max() > 1e-4 * np.hypot(x, y).max():
        raise InputError(
            f"{source}: its points are not on the ray at {angle:g} degrees: export that line alone"
        )
    return x * cosine + y * sine


def line_start(distance: Array, source: str, case: Case, angle: float) -> float:
    """The radius at which a line starts, from the `distance` along it of each point that has values.

    A line from the axis has no values at its start, as the core is hollow. One that has must span the cell.
    """
    winding = Winding.of(case)
    if not len(distance) or distance.min() > 1e-3 * winding.pitch:
        return 0.0
    spans = [tuple(winding.ray_radii(angle)[[0, -1]]), (winding.inner_radius, winding.outer_radius)]
    for inner, outer in spans:
        if abs(distance.max() - (outer - inner)) <= 1e-2 * winding.pitch:
            return float(inner)
    raise InputError(
        f"{source}: gives the distance along a line that neither starts on the axis nor spans the cell, "
        "so its radii are unknown: start the line on the axis, or export x and y too"
    )
