"""The error on a user's mesh, from how the figures change as the degree rises.

Nothing grades such a mesh into its corners. At a crack's tip or a tab's edge the field is singular, and
the error falls only as a power of the degree: the resistance's as its inverse square, and a point value's
as its inverse. So however fast the first changes shrink, the rest are taken to shrink no faster than that.
"""

from collections.abc import Mapping

import numpy as np

from jellyroll.arrays import Array
from jellyroll.solvers.accuracy.estimate import ROUND_OFF
from jellyroll.solvers.results.mesh_solution import MeshSolution

_SLOWEST, _SAFETY = 0.5, 1.5  # the least power that is assumed, and the factor on the sum of later changes
_BY_CHANCE = 0.02  # in case two degrees agree by chance, no estimate is under this share of the change before


def changes(coarse: MeshSolution, fine: MeshSolution) -> dict[str, float]:
    """How far each figure of `coarse` is from that of `fine`, keyed as in `summary.json`."""
    # Layer by layer, so that errors of opposite sign cannot hide each other.
    ratio = fine.resistance / coarse.resistance
    resistance = sum(abs(ratio * coarse.heat_share[name] - share) for name, share in fine.heat_share.items())
    tabs = np.abs(np.subtract(coarse.tab_currents, fine.tab_currents)).max() / (abs(fine.current) or 1.0)
    answer = "current_A" if fine.case.electrical.voltage is not None else "voltage_V"
    found = dict.fromkeys(("resistance_ohm", answer, "heat_W", "heat_share"), resistance)
    found["tab_currents_A"] = float(tabs) + resistance
    return found | _temperature_changes(coarse, fine)


def _temperature_changes(coarse: MeshSolution, fine: MeshSolution) -> dict[str, float]:
    before, after, thermal = coarse.fields.temperature, fine.fields.temperature, fine.case.thermal
    if before is None or after is None or thermal is None:
        return {}
    shape = fine.fields.mesh.shape
    gaps: Array = np.abs(shape.at(before, shape.nodes(shape.degree_of(after))) - after).max(axis=1)
    found, scale = {}, float(np.abs(after - thermal.ambient).max()) or 1.0
    for name, sign in (("max", 1), ("min", -1), ("mean", 0), ("surface", 0)):
        old, new = (getattr(solution, f"temperature_{name}") for solution in (coarse, fine))
        if new is not None:
            # At one point, an odd and an even degree often share their error. Over whole cells they do not.
            nearby = gaps[np.argsort((sign * after).max(axis=1))[-4:]].max() if sign else 0.0
            found[f"temperature_{name}_K"] = max(abs(new - old), float(nearby)) / scale
    return found


def remaining(
    degree: int, latest: Mapping[str, float], earlier: Mapping[str, float] | None
) -> dict[str, float]:
    """The error left at `degree`, from the `latest` change, which led to it, and the one before."""
    found = {}
    for name, change in latest.items():
        fastest = 1.0 if name.startswith("temperature") else 2.0
        power = 1.0 if earlier is None else _power(degree, earlier[name], change, fastest)
        later = change / (((degree + 1) / degree) ** power - 1)
        found[name] = max(_SAFETY * later, _BY_CHANCE * earlier[name] if earlier else 0.0, ROUND_OFF)
    return found


def _power(degree: int, earlier: float, latest: float, fastest: float) -> float:
    """The power a, within its bounds, at which an error of (degree + 1)^-a makes the two changes."""
    powers = np.linspace(_SLOWEST, fastest, 31)
    first, second, third = (float(degree + step) ** -powers for step in (-1, 0, 1))
    return float(np.interp(earlier / max(latest, 1e-300), (first - second) / (second - third), powers))
