"""The error of a solution, estimated from how it differs from coarser ones."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from jellyroll.arrays import Array
from jellyroll.case.case import Case
from jellyroll.mesh.section import grid_points
from jellyroll.solvers.results.extrusion import Extrusion
from jellyroll.solvers.results.field import HALF_HEIGHT, Field, NodalField
from jellyroll.solvers.results.solution import Profile, Solution
from jellyroll.solvers.results.thermal import ThermalResponse

ROUND_OFF = 1e-11  # no estimate is smaller
ITERATION_SHARE = 1e-2  # of the tolerance: the error that an iterative solve in three dimensions may leave
CONTROLLED = ("resistance_ohm", "temperature_max_K")  # the figures that the tolerance is for
PROFILES = {"potential": "potential_V", "temperature": "temperature_K"}  # the largest errors on a ray
_AT_SINGLE_POINTS = (*PROFILES.values(), "soc_min", "soc_max", "anode_potential_min_V")


def controlled(case: Case) -> tuple[str, ...]:
    """The figures of `case` that the tolerance is for."""
    electrical = "resistance_ohm" if case.electrochemistry is None else "terminal_voltage_V"
    return (electrical,) if case.thermal is None else (electrical, "temperature_max_K")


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
    return found | thermal_changes(coarse, fine, (old, new), resistance)


def thermal_changes(
    coarse: Solution, fine: Solution, profiles: tuple[Profile, Profile], resistance: float
) -> dict[str, float]:
    """The part of `changes` that concerns the temperature, given the change in `resistance`."""
    found, (old, new) = {}, profiles
    if coarse.thermal and fine.thermal and old.temperature is not None and new.temperature is not None:
        scale = fine.thermal.scale
        found["temperature_min_K"] = _gap_at_extreme(coarse.thermal, fine.thermal, -1) / scale
        found["temperature_max_K"] = _gap_at_extreme(coarse.thermal, fine.thermal, +1) / scale
        found["temperature_K"] = float(np.abs(old.temperature - new.temperature).max()) / scale
        found["temperature_surface_K"] = (
            abs(coarse.thermal.gauges["surface"] - fine.thermal.gauges["surface"]) / scale
        )
        if fine.case.is_3d:  # the heat's error can cancel the temperature's own, and so feign a settled peak
            found["temperature_max_K"] = max(found["temperature_max_K"], resistance)
    return found


def _gap_at_extreme(coarse: ThermalResponse, fine: ThermalResponse, sign: int) -> float:
    """The difference in the greatest (+1) or least (-1) rise, or the largest in the cells that hold it.

    At one point, an odd and an even degree often share their error. Over a whole cell they do not.
    """
    gap = abs(coarse.rise_max - fine.rise_max if sign > 0 else coarse.rise_min - fine.rise_min)
    shared = {
        t: f for t, f in fine.fields.items() if t in coarse.fields and isinstance(f, NodalField | Extrusion)
    }
    if not shared:
        return gap
    heights = {time: (sign * field.values).max() for time, field in shared.items()}
    # The even snapshots serve unless they miss the extreme, as they do that of a short pulse.
    time = max((time for time in fine.snapshots if time in heights), key=heights.__getitem__)
    if heights[time] < max(heights.values()) - 0.1 * fine.scale:
        time = max(heights, key=heights.__getitem__)
    before, after = coarse.fields[time].scaled(sign), shared[time].scaled(sign)
    return max(gap, *(_gap_at_top(before.level(e), after.level(e)) for e in _elevations_at_top(after)))


def _elevations_at_top(field: Field) -> Array:
    """Elevations throughout the cell of the axis that holds the greatest value."""
    if not isinstance(field, Extrusion):
        return np.array([HALF_HEIGHT])
    breaks = field.axis.breaks / field.axis.height
    cell = np.searchsorted(breaks[1:-1], field.peak()[1])
    return np.linspace(breaks[cell], breaks[cell + 1], 5)


def _gap_at_top(coarse: Field, fine: Field) -> float:
    """The largest difference within the cells of a section in which `fine` is greatest."""
    if not isinstance(fine, NodalField):
        return 0.0
    cells, steps = np.argsort(fine.values.max(axis=(1, 2)))[-4:], np.linspace(0, 1, 7)
    before = coarse(*fine.section.strip_coordinates(grid_points(steps, steps), cells))
    return float(np.abs(before - fine.on_grid(cells, steps, steps).reshape(before.shape)).max())


def extrapolate(figure: str, earlier: float, latest: float, slowest: float, *, in_3d: bool = False) -> float:
    """The error left in a figure after two successive changes, if a rung keeps at least `slowest` of it.

    It is a multiple of the sum of all later changes at the observed rate, or at a halving if that is
    slower. In case two rungs agreed by chance, it is never under a share of the earlier change either.
    Single points converge less steadily than the other figures, so profiles and a discharge's local
    extremes get more room.

    The peak of a whole cell is allowed a third in place of a half. Its slowest part is the hot spot at the
    end of a contact, whose error goes as the smallest cell, and so keeps under a quarter on each rung.
    """
    observed = min(latest / earlier, 0.95) if earlier > ROUND_OFF else 0.0
    rate = max(observed, slowest, 1 / 3 if in_3d and figure == "temperature_max_K" else 1 / 2)
    safety, share = (3, 0.25) if figure in _AT_SINGLE_POINTS else (2, 0.03)
    return max(safety * latest * rate / max(1 - rate, 1e-12), share * earlier, ROUND_OFF)


def with_estimate(solution: Solution, spatial: Mapping[str, float]) -> Solution:
    """`solution` with its estimate, which takes in the errors that rungs share, and its verdict."""
    history = solution.thermal.history if solution.thermal else None
    unseen = history.error if history else 0.0
    unseen += ITERATION_SHARE * solution.case.solver.tolerance * solution.case.is_3d
    estimate = {name: error + unseen * name.startswith("temperature") for name, error in spatial.items()}
    # The tab currents' round-off shows in their sum.
    estimate["tab_currents_A"] += 100 * ROUND_OFF + abs(float(solution.electrical.tab_shares.sum()))
    converged = all(estimate.get(name, 0.0) <= solution.case.solver.tolerance for name in CONTROLLED)
    return replace(solution, error_estimate=estimate, converged=converged)
