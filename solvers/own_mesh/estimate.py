"""The error on a user's mesh, by extrapolation in the degree p (p-refinement).

Nothing grades such a mesh into its corners. At a crack's tip or a tab's edge the field is singular, and the
error falls only as C (p + 1)^-a: the resistance's with a = 2, and a point value's with a = 1 (Babuska, Szabo
and Katz, SIAM J. Numer. Anal. 18, 1981). The last two changes give a, which is taken as no more than that.
After a change d that led to the degree p, the error left is then d / (((p + 1) / p)^a - 1).
"""

import itertools
from collections.abc import Mapping
from typing import cast

import numpy as np

from jellyroll.solvers.refinement.estimate import ROUND_OFF, electrical_changes, gap_in_balance, is_thermal
from jellyroll.solvers.results.cell_fields import CellField
from jellyroll.solvers.results.mesh_solution import MeshSolution
from jellyroll.solvers.results.thermal import ThermalResponse

_SLOWEST = 0.5  # the least power a: half of that at a crack's tip, for corners between materials
_SAFETY = 1.5  # on the extrapolated error, since the first degrees do not yet follow the power law
_CELLS_AT_EXTREME = 4  # the hottest or coldest cells whose change counts: as many as meet at a vertex
_BY_CHANCE = 0.02  # in case two degrees agree by chance, no estimate is under this share of the change before


def changes(coarse: MeshSolution, fine: MeshSolution) -> dict[str, float]:
    """How far each figure of `coarse` is from that of `fine`, keyed as in `summary.json`."""
    return electrical_changes(coarse, fine) | _temperature_changes(coarse, fine)


def _temperature_changes(coarse: MeshSolution, fine: MeshSolution) -> dict[str, float]:
    if (before := coarse.thermal) is None or (after := fine.thermal) is None:
        return {}
    gaps = {name: abs(rise - before.gauges[name]) for name, rise in after.gauges.items()}
    # At one point, an odd and an even degree often share their error. Over whole cells they do not.
    hottest, coldest = before.history.extreme_times if before.history else (0.0, 0.0)
    gaps["max"] = max(abs(after.rise_max - before.rise_max), _gap_at_extreme(before, after, hottest, +1))
    gaps["min"] = max(abs(after.rise_min - before.rise_min), _gap_at_extreme(before, after, coldest, -1))
    found = {f"temperature_{name}_K": gap / after.scale for name, gap in gaps.items()}
    return found | {"heat_balance": gap_in_balance(before, after)}


def _gap_at_extreme(coarse: ThermalResponse, fine: ThermalResponse, time: float, sign: int) -> float:
    """The largest difference at `time` within the hottest (+1) or the coldest (-1) cells. Collective."""
    if time not in coarse.fields or time not in fine.fields:  # as the extreme is the starting temperature
        return 0.0
    before, after = (cast(CellField, response.fields[time]) for response in (coarse, fine))
    shape, heights = after.shape, (sign * after.values).max(axis=1)
    cells = np.argsort(heights)[-_CELLS_AT_EXTREME:]
    raised = shape.at(before.values[cells], shape.nodes(shape.degree_of(after.values)))
    own = list(zip(heights[cells], np.abs(raised - after.values[cells]).max(axis=1), strict=True))
    of_all_ranks = sorted(itertools.chain(*after.comm.allgather(own)) if after.comm else own)
    return float(max(gap for _, gap in of_all_ranks[-_CELLS_AT_EXTREME:]))


def remaining(
    degree: int, latest: Mapping[str, float], earlier: Mapping[str, float] | None
) -> dict[str, float]:
    """The error left at `degree`, from the `latest` change, which led to it, and the one before."""
    found = {}
    for name, change in latest.items():
        fastest = 1.0 if is_thermal(name) else 2.0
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
