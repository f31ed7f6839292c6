"""How far two runs of one charge or discharge are apart."""

import numpy as np

from jellyroll.solvers.accuracy.estimate import thermal_changes
from jellyroll.solvers.results.discharge import Discharge
from jellyroll.solvers.results.solution import Solution

LEAST_RISE = 0.01  # K; the errors of a smaller rise count as if it were this large
_AFTER_A_STEP = 2  # in the first moments after one, a lead's hot spot converges slowly
BEFORE_FAILURE = 0.98  # of a failed run is compared, since the state may run away at its very end


def changes(coarse: Solution, fine: Solution, angle: float = 0.0) -> dict[str, float]:
    """How far each figure of `coarse` is from that of `fine`, keyed as in `summary.json`."""
    before, after = coarse.discharge, fine.discharge
    assert before is not None and after is not None
    gaps = history_gaps(before, after)
    old, new = coarse.profile(angle=angle), fine.profile(angle=angle)
    ratio = before.resistance / after.resistance if after.resistance else 1.0
    resistance = float(np.abs(ratio * before.heat_shares - after.heat_shares).sum())
    # A run can end where it began, so the charge and the energy count against the most that they reach.
    charge, energy = (np.abs(after.history[name]).max() or 1.0 for name in ("charge_Ah", "energy_Wh"))
    found = {name: gaps[name] for name in ("terminal_voltage_V", "soc_min", "soc_max")} | {
        "charge_Ah": abs(before.history["charge_Ah"][-1] - after.history["charge_Ah"][-1]) / charge,
        "energy_Wh": abs(before.history["energy_Wh"][-1] - after.history["energy_Wh"][-1]) / energy,
        "duration_s": abs(before.duration - after.duration) / (after.duration or 1.0),
        "resistance_ohm": resistance,
        "heat_W": gaps["heat_W"] / (np.abs(after.history["heat_W"]).max() or 1.0),
        "tab_currents_A": float(np.abs(before.tab_shares - after.tab_shares).max()),
        "potential_V": float(np.abs(old.potential - new.potential).max()),
    }
    if "anode_potential_min_V" in gaps:
        found["anode_potential_min_V"] = gaps["anode_potential_min_V"]
    if fine.thermal is not None:
        found |= thermal_changes(coarse, fine, (old, new), resistance)
        columns = [name for name in gaps if name.startswith("temperature")]
        for name in columns:  # two rungs can agree by chance at one moment
            found[name] = max(found.get(name, 0.0), _lasting_gap(before, after, name) / fine.thermal.scale)
        if fine.case.is_3d:  # at half height, an odd and an even degree often share their error
            found["temperature_surface_K"] = max(found["temperature_surface_K"], found["temperature_max_K"])
        for name in columns:
            worst = max(gaps[name] / fine.thermal.scale, found[name])
            found[name.replace("_K", "_history_K")] = _AFTER_A_STEP * worst
        share = min(fine.thermal.scale / LEAST_RISE, 1)
        found |= {name: share * gap for name, gap in found.items() if name.startswith("temperature")}
    return {name: float(gap) for name, gap in found.items()}


def history_gaps(one: Discharge, other: Discharge) -> dict[str, float]:
    """The largest difference in each column of two histories, for as long as both runs last."""
    end, rows = common_end(one, other), other.history["time_s"]
    times, jumps = np.union1d(one.history["time_s"], rows), rows[1:][np.diff(rows) == 0]
    gaps: dict[str, float] = {}
    for at, side in ((np.append(times[times < end], end), "before"), (jumps[jumps < end], "after")):
        first, second = one.history_at(at, side), other.history_at(at, side)
        for name in filter(second.__contains__, first):
            gaps[name] = float(np.abs(first[name] - second[name]).max(initial=gaps.get(name, 0.0)))
    return gaps


def _lasting_gap(one: Discharge, other: Discharge, name: str) -> float:
    """The difference in a column that is passed for only a tenth of the time."""
    times = np.linspace(0, common_end(one, other), 200)
    return float(np.quantile(np.abs(one.history_at(times)[name] - other.history_at(times)[name]), 0.9))


def common_end(one: Discharge, other: Discharge) -> float:
    """The time up to which two runs can be compared."""
    return min(one.duration, other.duration) * (
        1 if one.is_complete and other.is_complete else BEFORE_FAILURE
    )
