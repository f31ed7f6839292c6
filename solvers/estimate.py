"""The error of a solution, estimated from how it differs from coarser ones."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from jellyroll.solvers.result import Solution

ROUND_OFF = 2e-11  # no estimate is smaller
CONTROLLED = ("resistance_ohm", "temperature_max_K")  # the figures that the tolerance is for


def differences(coarse: Solution, fine: Solution, angle: float = 0.0) -> dict[str, float]:
    """How far each figure of `coarse` is from that of `fine`, keyed as in `summary.json`."""
    before, after = coarse._unit, fine._unit
    # Layer by layer, so that errors of opposite sign cannot hide each other.
    by_layer = np.abs(before.heating.watts.sum(axis=1) - after.heating.watts.sum(axis=1)) / after.conductance
    tabs = np.subtract(coarse._unit.tab_currents, after.tab_currents) / after.conductance
    resistance = float(by_layer.sum())
    old, new = coarse.profile(angle=angle), fine.profile(angle=angle)
    found = {
        "resistance_ohm": resistance,
        "current_A" if fine.case.electrical.voltage is not None else "voltage_V": resistance,
        "heat_W": resistance,
        "heat_share": resistance,
        "tab_currents_A": float(np.abs(tabs).max()) + resistance,
        "potential_V": float(np.abs(old.potential - new.potential).max() / (abs(fine.voltage) or 1.0)),
    }
    if coarse._thermal and fine._thermal and old.temperature is not None and new.temperature is not None:
        scale = fine._thermal.scale
        found["temperature_max_K"] = abs(coarse._thermal.rise_max - fine._thermal.rise_max) / scale
        found["temperature_min_K"] = abs(coarse._thermal.rise_min - fine._thermal.rise_min) / scale
        found["temperature_K"] = float(np.abs(old.temperature - new.temperature).max()) / scale
    return found


def extrapolate(earlier: float, latest: float, slowest: float) -> float:
    """The error left after two successive changes, if each rung keeps at least `slowest` of the error.

    It is twice the sum of all later changes at the observed rate, and never under twice the latest
    change. In case two rungs agreed by chance, it is not under 3% of the earlier change either.
    """
    observed = min(latest / earlier, 0.95) if earlier > ROUND_OFF else 0.0
    rate = max(observed, slowest, 0.5)
    return max(2 * latest * rate / max(1 - rate, 1e-12), 0.03 * earlier, ROUND_OFF)


def with_estimate(solution: Solution, spatial: Mapping[str, float]) -> Solution:
    """`solution` with its estimate, which takes in the time error of a transient run, and its verdict."""
    history = solution._thermal.history if solution._thermal else None
    in_time = history.error if history else 0.0
    estimate = {name: error + in_time * name.startswith("temperature") for name, error in spatial.items()}
    converged = all(estimate.get(name, 0.0) <= solution.case.solver.tolerance for name in CONTROLLED)
    return replace(solution, error_estimate=estimate, converged=converged)
