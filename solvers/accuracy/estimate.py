"""The error of a solution, estimated from how it differs from coarser ones."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from jellyroll.mesh.section import grid_points
from jellyroll.solvers.results.field import NodalField
from jellyroll.solvers.results.solution import Solution
from jellyroll.solvers.results.thermal import ThermalResponse

ROUND_OFF = 1e-11  # no estimate is smaller
CONTROLLED = ("resistance_ohm", "temperature_max_K")  # the figures that the tolerance is for
PROFILES = {"potential": "potential_V", "temperature": "temperature_K"}  # the largest errors on a ray


def changes(coarse: Solution, fine: Solution, angle: float = 0.0) -> dict[str, float]:
    """How far each figure of `coarse` is from that of `fine`, keyed as in `summary.json`."""
    before, after = coarse.electrical, fine.electrical
    ratio = after.resistance / before.resistance  # of the coarse conductance to the fine one
    # Layer by layer, so that errors of opposite sign cannot hide each other.
    resistance = float(np.abs(ratio * before.heat_shares - after.heat_shares).sum())
    tabs = ratio * before.tab_shares - after.tab_shares
    old, new = coarse.profile(angle=angle), fine.profile(angle=angle)
    found = {
        "resistance_ohm": resistance,
        "current_A" if fine.case.electrical.voltage is not None else "voltage_V": resistance,
        "heat_W": resistance,
        "heat_share": resistance,
        "tab_currents_A": float(np.abs(tabs).max()) + resistance,
        "potential_V": float(np.abs(old.potential - new.potential).max() / (abs(fine.voltage) or 1.0)),
    }
    if coarse.thermal and fine.thermal and old.temperature is not None and new.temperature is not None:
        scale = fine.thermal.scale
        found["temperature_min_K"] = _gap_at_extreme(coarse.thermal, fine.thermal, -1) / scale
        found["temperature_max_K"] = _gap_at_extreme(coarse.thermal, fine.thermal, +1) / scale
        found["temperature_K"] = float(np.abs(old.temperature - new.temperature).max()) / scale
    return found


def _gap_at_extreme(coarse: ThermalResponse, fine: ThermalResponse, sign: int) -> float:
    """The difference in the greatest (+1) or least (-1) rise, or the largest in the cells that hold it.

    At one point, an odd and an even degree often share their error. Over a whole cell they do not.
    """
    gap = abs(coarse.rise_max - fine.rise_max if sign > 0 else coarse.rise_min - fine.rise_min)
    shared = {t: f for t, f in fine.fields.items() if t in coarse.fields and isinstance(f, NodalField)}
    if not shared:
        return gap
    heights = {time: (sign * field.values).max() for time, field in shared.items()}
    # The even snapshots serve unless they miss the extreme, as they do that of a short pulse.
    time = max((time for time in fine.snapshots if time in heights), key=heights.__getitem__)
    if heights[time] < max(heights.values()) - 0.1 * fine.scale:
        time = max(heights, key=heights.__getitem__)
    field, steps = shared[time], np.linspace(0, 1, 7)
    cells = np.argsort((sign * field.values).max(axis=(1, 2)))[-4:]
    before = coarse.fields[time](*field.section.strip_coordinates(grid_points(steps, steps), cells))
    return max(gap, float(np.abs(before - field.on_grid(cells, steps, steps).reshape(before.shape)).max()))


def extrapolate(figure: str, earlier: float, latest: float, slowest: float) -> float:
    """The error left in a figure after two successive changes, if a rung keeps at least `slowest` of it.

    It is a multiple of the sum of all later changes at the observed rate, or at a halving if that is
    slower. In case two rungs agreed by chance, it is never under a share of the earlier change either.
    Single points converge less steadily than the other figures, so profiles get more room.
    """
    observed = min(latest / earlier, 0.95) if earlier > ROUND_OFF else 0.0
    rate = max(observed, slowest, 0.5)
    safety, share = (3, 0.25) if figure in PROFILES.values() else (2, 0.03)
    return max(safety * latest * rate / max(1 - rate, 1e-12), share * earlier, ROUND_OFF)


def with_estimate(solution: Solution, spatial: Mapping[str, float]) -> Solution:
    """`solution` with its estimate, which takes in the time error of a transient run, and its verdict."""
    history = solution.thermal.history if solution.thermal else None
    in_time = history.error if history else 0.0
    estimate = {name: error + in_time * name.startswith("temperature") for name, error in spatial.items()}
    # The tab currents' round-off shows in their sum.
    estimate["tab_currents_A"] += 100 * ROUND_OFF + abs(float(solution.electrical.tab_shares.sum()))
    converged = all(estimate.get(name, 0.0) <= solution.case.solver.tolerance for name in CONTROLLED)
    return replace(solution, error_estimate=estimate, converged=converged)
