"""A discharge, refined until its error estimate meets the tolerance.

Each rung has a finer mesh, more points, more modes and shorter steps, so its changes cover space and time.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from jellyroll.case.case import Case
from jellyroll.case.layers import NEGATIVE, POSITIVE
from jellyroll.case.limits import MAX_DEGREE
from jellyroll.errors import ComputationError, IncompleteRunError
from jellyroll.mesh.winding import Geometry
from jellyroll.parallel import Comm
from jellyroll.solvers.accuracy.estimate import controlled, extrapolate, thermal_changes
from jellyroll.solvers.accuracy.resolution import USUAL_DEGREE, Resolution, slowest_rate
from jellyroll.solvers.coupling.rung import MAX_POINTS, Model, Rung, solve_rung
from jellyroll.solvers.results.discharge import Discharge
from jellyroll.solvers.results.solution import Solution
from jellyroll.solvers.stepping.transient import Progress

_BEFORE_FAILURE = 0.98  # of a failed run is compared, since the state may run away at its very end
_CAPPED = 0.3  # the share of the points' own error that reaches the figures, when no more points can be had


def solve_discharge(
    case: Case,
    model: Model,
    comm: Comm | None,
    aims: Mapping[str, float] | None = None,
    angle: float = 0.0,
    progress: Progress = lambda _: None,
) -> Solution:
    """The solution within the case's tolerance and any further `aims`, or at a fixed discretisation."""
    limits = dict.fromkeys(controlled(case), case.solver.tolerance)
    limits |= {name: min(aim, limits.get(name, aim)) for name, aim in (aims or {}).items()}
    # With a fixed discretisation, the ladder only serves to measure the error.
    free = replace(case, solver=replace(case.solver, time_step=None))
    for best, estimate in _climb(free, model, comm, angle, progress):
        worst = max(limits, key=lambda name: estimate[name] / limits[name])
        if estimate[worst] <= limits[worst] or not best.run.is_complete:
            break
    fixed, degree = Resolution.fixed_by(case), best.solution.discretisation["degree"]
    if fixed is not None or case.solver.time_step:
        own = solve_rung(case, model, fixed or Resolution.rung(case, degree), best, comm, progress)
        gaps = changes(best.solution, own.solution, angle)
        best, estimate = own, {name: gap + estimate[name] for name, gap in gaps.items()}
    elif best.run.is_complete and not estimate[worst] <= limits[worst]:
        raise ComputationError(
            f"could not reach the tolerance {limits[worst]:.1e}: the error estimate of {worst} is "
            f"{estimate[worst]:.1e} at degree {degree}, with {best.solution.unknowns} unknowns and "
            f"{best.points.count} of at most {MAX_POINTS} local models. Raise the tolerance"
            + (" or solver.max_unknowns" if degree < MAX_DEGREE and not _is_capped(best) else "")
        )
    converged = all(estimate[name] <= case.solver.tolerance for name in controlled(case))
    solution = replace(best.solution, case=case, error_estimate=estimate, converged=converged)
    if (failure := _state(solution).failure) is not None:
        raise IncompleteRunError(str(failure), solution)
    return solution


def _climb(
    case: Case, model: Model, comm: Comm | None, angle: float, progress: Progress
) -> Iterator[tuple[Rung, dict[str, float]]]:
    """Ever finer runs with their estimates, from the third rung to the last that the limits allow."""
    geometry, slowest, last, earlier = Geometry.of(case), slowest_rate(case), None, None
    for degree in range(USUAL_DEGREE - 2, MAX_DEGREE + 1):
        resolution = Resolution.rung(case, degree)
        is_meshed = model.name == "full" and case.thermal is not None
        if (
            degree > USUAL_DEGREE
            and is_meshed
            and resolution.unknowns(case, geometry) > case.solver.max_unknowns
        ):
            return
        progress(f"solving at degree {degree}")

        def report(step: str, degree: int = degree) -> None:
            progress(f"degree {degree}: {step}")

        rung = solve_rung(case, model, resolution, last, comm, report)
        latest = None if last is None else changes(last.solution, rung.solution, angle)
        if earlier is not None and latest is not None:
            unseen = _unseen(rung, latest)
            yield (
                rung,
                {k: extrapolate(k, earlier[k], latest[k], slowest) + unseen.get(k, 0.0) for k in latest},
            )
            if _is_capped(rung):
                return
        last, earlier = rung, latest


def changes(coarse: Solution, fine: Solution, angle: float = 0.0) -> dict[str, float]:
    """How far each figure of `coarse` is from that of `fine`, keyed as in `summary.json`."""
    before, after = _state(coarse), _state(fine)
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
        found |= thermal_changes(coarse, fine, old, new)
        columns = [name for name in gaps if name.startswith("temperature")]
        for name in columns:  # two rungs can agree by chance at one moment
            found[name] = max(found.get(name, 0.0), _lasting_gap(before, after, name) / fine.thermal.scale)
        found |= {name.replace("_K", "_history_K"): gaps[name] / fine.thermal.scale for name in columns}
    return {name: float(gap) for name, gap in found.items()}


def history_gaps(one: Discharge, other: Discharge) -> dict[str, float]:
    """The largest difference in each column of two histories, for as long as both runs last."""
    end, rows = _common_end(one, other), other.history["time_s"]
    times, jumps = np.union1d(one.history["time_s"], rows), rows[1:][np.diff(rows) == 0]
    gaps: dict[str, float] = {}
    for at, side in ((np.append(times[times < end], end), "before"), (jumps[jumps < end], "after")):
        first, second = one.history_at(at, side), other.history_at(at, side)
        for name in filter(second.__contains__, first):
            gaps[name] = float(np.abs(first[name] - second[name]).max(initial=gaps.get(name, 0.0)))
    return gaps


def _lasting_gap(one: Discharge, other: Discharge, name: str) -> float:
    """The difference in a column that is passed for only a tenth of the time."""
    times = np.linspace(0, _common_end(one, other), 200)
    return float(np.quantile(np.abs(one.history_at(times)[name] - other.history_at(times)[name]), 0.9))


def _common_end(one: Discharge, other: Discharge) -> float:
    return min(one.duration, other.duration) * (
        1 if one.is_complete and other.is_complete else _BEFORE_FAILURE
    )


def _is_capped(rung: Rung) -> bool:
    """Whether a finer rung could not have many more points."""
    return rung.points.count > 0.7 * MAX_POINTS


def _unseen(rung: Rung, figures: Iterable[str]) -> dict[str, float]:
    """The errors that a finer rung might share, and that its change would then not show."""
    solution, rows, state = rung.solution, rung.run.rows, _state(rung.solution)
    case = solution.case
    of_points = _CAPPED * rung.points.layout.error if _is_capped(rung) else 0.0
    # The foils are taken to have one potential through their thickness.
    through = sum(case.materials[i].thickness / case.conductivities()[i].across for i in (POSITIVE, NEGATIVE))
    unseen = {name: rung.missed + of_points for name in figures if name.startswith("temperature")}
    unseen["soc_min"], unseen["soc_max"] = (2 * gap for gap in rung.drivers.between_points(rows.soc))
    if rows.anode_potential is not None:
        unseen["anode_potential_min_V"] = 2 * rung.drivers.between_points(rows.anode_potential)[0]
    return unseen | {
        "terminal_voltage_V": through / 3 * np.abs(rows.current_density).max()
        + of_points * abs(state.voltage),
    }


def _state(solution: Solution) -> Discharge:
    assert solution.discharge is not None
    return solution.discharge
