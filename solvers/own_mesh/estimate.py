"""The error on a user's mesh, by extrapolation in the degree p (p-refinement).

Nothing grades such a mesh into its corners. At a crack's tip or a tab's edge the field is singular, and the
error falls only as C (p + 1)^-a: the resistance's with a = 2, and a point value's with a = 1 (Babuska, Szabo
and Katz, SIAM J. Numer. Anal. 18, 1981). The last two changes give a, which is taken as no more than that.
After a change d that led to the degree p, the error left is then d / (((p + 1) / p)^a - 1).
"""

from collections.abc import Mapping

import numpy as np

from jellyroll.arrays import Array
from jellyroll.solvers.refinement.estimate import ROUND_OFF, electrical_changes
from jellyroll.solvers.results.mesh_solution import MeshSolution

_SLOWEST = 0.5  # the least power a: half of that at a crack's tip, for corners between materials
_SAFETY = 1.5  # on the extrapolated error, since the first degrees do not yet follow the power law
_CELLS_AT_EXTREME = 4  # the hottest or coldest cells whose change counts: as many as meet at a vertex
_BY_CHANCE = 0.02  # in case two degrees agree by chance, no estimate is under this share of the change before


def changes(coarse: MeshSolution, fine: MeshSolution) -> dict[str, float]:
    """How far each figure of `coarse` is from that of `fine`, keyed as in `summary.json`."""
    return electrical_changes(coarse, fine) | _temperature_changes(coarse, fine)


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
            extreme_cells = np.argsort((sign * after).max(axis=1))[-_CELLS_AT_EXTREME:]
            nearby = gaps[extreme_cells].max() if sign else 0.0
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
    ratios = (first - second) / (second - third)  # of the two changes, at each power
    return float(np.interp(earlier / max(latest, np.finfo(float).tiny), ratios, powers))
