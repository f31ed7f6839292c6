"""A discharge, refined until its error estimate meets the tolerance.

Each rung has a finer mesh, more points, more modes and shorter steps, so its changes cover space and time.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from jellyroll.case.case import Case
from jellyroll.case.layers import NEGATIVE, POSITIVE
from jellyroll.case.limits import MAX_DEGREE
from jellyroll.errors import ComputationError, IncompleteRunError
from jellyroll.mesh.winding import Geometry
from jellyroll.parallel import Comm
from jellyroll.solvers.accuracy.estimate import ITERATION_SHARE, controlled, extrapolate
from jellyroll.solvers.accuracy.resolution import USUAL_DEGREE, Resolution, slowest_rate
from jellyroll.solvers.coupling.course import HOUR
from jellyroll.solvers.coupling.drivers import PER_KELVIN
from jellyroll.solvers.coupling.gaps import changes
from jellyroll.solvers.coupling.rung import MAX_POINTS, Model, Rung, solve_rung
from jellyroll.solvers.results.discharge import Discharge
from jellyroll.solvers.results.solution import Solution
from jellyroll.solvers.stepping.transient import Progress

_FIRST, _UNKNOWN_RATE, _ROUNDER = USUAL_DEGREE - 2, 0.55, 9
_IN_SUMS = 1e-9  # the round-off of a sum over all steps
_CAPPED = 0.3  # the share of the points' own error that reaches the figures, when no more points can be had


def solve_discharge(
    case: Case,
    model: Model,
    comm: Comm | None,
    aims: Mapping[str, float] | None = None,
    angle: float = 0.0,
    progress: Progress = lambda _: None,
) -> Solution:
    """The solution within the case's tolerance and any further `aims`, or at a fixed discretisation.

    A reduced model gets one further rung at most, and `converged` says whether that was enough.
    """
    limits = dict.fromkeys(controlled(case), case.solver.tolerance)
    limits |= {name: min(aim, limits.get(name, aim)) for name, aim in (aims or {}).items()}
    # With a fixed discretisation, the ladder only serves to measure the error.
    free = replace(case, solver=replace(case.solver, time_step=None))
    for best, estimate in _climb(free, model, limits, comm, angle, progress):
        worst = max(limits, key=lambda name: estimate[name] / limits[name])
        if estimate[worst] <= limits[worst] or not best.run.is_complete:
            break
    fixed, degree = Resolution.fixed_by(case), best.solution.discretisation["degree"]
    if fixed is not None or case.solver.time_step:
        fixed = fixed or Resolution.rung(case, degree)
        own = solve_rung(
            case, model, fixed, max(best.degree + fixed.degree - degree, 1), best, comm, progress
        )
        gaps = changes(best.solution, own.solution, angle)
        best, estimate = own, {name: gap + estimate[name] for name, gap in gaps.items()}
    elif model.is_full and best.run.is_complete and not estimate[worst] <= limits[worst]:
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
    case: Case, model: Model, limits: Mapping[str, float], comm: Comm | None, angle: float, progress: Progress
) -> Iterator[tuple[Rung, dict[str, float]]]:
    """Ever finer runs with their estimates, from the third rung to the last that the limits allow.

    The thermal mesh is dear, so it stays as it is once the temperatures are within their `limits`.
    """
    # In three dimensions each mesh costs six times the last, so the first two runs share one.
    mesh, lags = _FIRST, model.has_elements and case.is_3d and case.thermal is not None
    last, earlier = None, None
    of_mesh: dict[str, float] = {}  # the estimates from when the mesh was last refined
    for degree in range(_FIRST, 1 + (MAX_DEGREE if model.is_full else USUAL_DEGREE + 1)):
        resolution = Resolution.rung(case, mesh)
        if lags and mesh == _FIRST:  # or the error of its curved cells would swamp the change
            resolution = replace(resolution, spacing=replace(resolution.spacing, cells_per_turn=_ROUNDER))
        if degree > USUAL_DEGREE and model.is_full and _is_too_large(case, resolution):
            return
        name = f"run {degree - _FIRST + 1}, at degree {mesh}"
        progress(name)
        rung = solve_rung(case, model, resolution, degree, last, comm, partial(_report, progress, name))
        latest = None if last is None else changes(last.solution, rung.solution, angle)
        if earlier is not None and latest is not None:
            if lags and degree == USUAL_DEGREE:  # two runs on one mesh show no rate
                earlier = {key: max(earlier[key], latest[key] / _UNKNOWN_RATE) for key in latest}
            estimate = _estimate(rung, earlier, latest, of_mesh)
            yield rung, estimate
            if _is_capped(rung):
                return
            thermal = {key: error for key, error in estimate.items() if key.startswith("temperature")}
            of_mesh = (
                thermal if all(error <= limits.get(key, np.inf) for key, error in thermal.items()) else {}
            )
        mesh += not of_mesh and not (lags and degree == _FIRST)
        last, earlier = rung, latest


def _estimate(
    rung: Rung, earlier: Mapping[str, float], latest: Mapping[str, float], of_mesh: Mapping[str, float]
) -> dict[str, float]:
    """The errors of a rung, from its last two changes and from those of a mesh that was not refined."""
    solution, state, slowest = rung.solution, _state(rung.solution), slowest_rate(rung.solution.case)
    estimate = {key: extrapolate(key, earlier[key], latest[key], slowest) for key in latest}
    for key, error in _unseen(rung, latest).items():
        estimate[key] += error
    if of_mesh and solution.thermal is not None:
        estimate |= {key: max(estimate[key], error) for key, error in of_mesh.items()}
        kelvins = of_mesh["temperature_mean_K"] * solution.thermal.scale
        estimate["terminal_voltage_V"] += PER_KELVIN * kelvins * abs(state.voltage)
    for key, error in _from_voltage(state, estimate["terminal_voltage_V"]).items():
        estimate[key] += error
    return estimate


def _is_too_large(case: Case, resolution: Resolution) -> bool:
    return (
        case.thermal is not None and resolution.unknowns(case, Geometry.of(case)) > case.solver.max_unknowns
    )


def _report(progress: Progress, name: str, step: str) -> None:
    progress(f"{name}: {step}")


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
    of_heat = rung.missed + of_points + ITERATION_SHARE * case.solver.tolerance * case.is_3d
    unseen = {name: of_heat for name in figures if name.startswith("temperature")}
    unseen["soc_min"], unseen["soc_max"] = (2 * gap for gap in rung.drivers.between_points(rows.soc))
    if rows.anode_potential is not None:
        unseen["anode_potential_min_V"] = 2 * rung.drivers.between_points(rows.anode_potential)[0]
    in_foils = through / 3 * float(np.abs(rows.current_density).max())
    return unseen | {"terminal_voltage_V": in_foils + of_points * abs(state.voltage)}


def _from_voltage(run: Discharge, volts: float) -> dict[str, float]:
    """What an error of `volts` does to the charge, the energy and the length of a run."""
    history, doubt = run.history, 0.0
    if run.ending in ("min_voltage", "max_voltage", "hold_until_current"):
        approach = run.history_at((run.hold_start or run.duration) * np.array([0.98, 1]), "before")
        doubt = np.ptp(approach["charge_Ah"]) * volts / max(np.ptp(approach["terminal_voltage_V"]), volts)
    charge = doubt / (np.abs(history["charge_Ah"]).max() or 1.0) + _IN_SUMS
    return {
        "charge_Ah": float(charge),
        "energy_Wh": float(charge + volts / (np.abs(history["terminal_voltage_V"]).mean() or 1.0)),
        "duration_s": float(HOUR * doubt / (abs(history["current_A"][-1]) * run.duration or np.inf)),
    }


def _state(solution: Solution) -> Discharge:
    assert solution.discharge is not None
    return solution.discharge
