"""A discharge as a problem for `refinement/driver.py`: its levels, and the error estimate of each.

Each level has more points, more modes, shorter time steps and usually a finer mesh, so the change from the
level before covers space and time together. The estimate is the extrapolated change, plus what levels can
share:

    error = extrapolated change + what the modes and the points miss + what follows at the steps' ends.

The factors below are empirical. `examples/discharge_estimate_study.py` tests them on random cells.
"""

import math
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from jellyroll import interrupt
from jellyroll.case.case import Case
from jellyroll.case.layers import NEGATIVE, POSITIVE
from jellyroll.errors import IncompleteRunError, InterruptedRun
from jellyroll.parallel import Comm
from jellyroll.solvers.discharge.differences import changes, output_scale
from jellyroll.solvers.discharge.level import MAX_POINTS, Level, Model, solve_level
from jellyroll.solvers.discharge.step_errors import errors_from_endings, is_of_a_step, with_step_errors
from jellyroll.solvers.heat.transient import Progress
from jellyroll.solvers.reduction.indicators import PER_KELVIN
from jellyroll.solvers.refinement.driver import FIRST_DEGREE, Figures, WoundProblem, solve_to_tolerance
from jellyroll.solvers.refinement.estimate import extrapolate, figures_at_a_point, is_thermal
from jellyroll.solvers.refinement.resolution import USUAL_DEGREE, Resolution, slowest_rate
from jellyroll.solvers.results.outputs import CURRENT_DENSITY
from jellyroll.solvers.results.solution import Solution

# Where the first two levels share a mesh, their change holds none of its error. That change is then enlarged
# until the rate of convergence is at most this.
_ASSUMED_RATE = 0.55
_FIRST_CELLS_PER_TURN = 9  # of that shared mesh, or the error of its curved cells would swamp the change
_NEARLY_ALL_POINTS = 0.7  # of MAX_POINTS; past it, a finer level could not add enough to show a change
_OF_POINTS_ERROR = 0.3  # the share of what the points then miss of the current that reaches the figures
_BETWEEN_POINTS = 2  # the factor on how far an extreme seems to lie between the points, which is only a fit
_EVERY = 5  # of the rows in which the current is derated, one in so many is checked


def solve_discharge(
    case: Case,
    model: Model,
    comm: Comm | None,
    aims: Mapping[str, float] | None = None,
    angle: float = 0.0,
    progress: Progress = lambda _: None,
) -> Solution:
    """The solution of `model`, as for `solve_full`. A run that fails raises IncompleteRunError.

    A reduced model gets one level past the usual at most, and `converged` says whether that was enough.
    """
    with interrupt.deferred() if case.electrical.protocol else nullcontext():
        solution = solve_to_tolerance(_DischargeProblem(case, model, comm, angle, progress), aims or {})
    solution = with_step_errors(solution)
    if (failure := solution.discharge_state.failure) is not None:
        raise IncompleteRunError(str(failure), solution)
    return solution


class _DischargeProblem(WoundProblem):
    """The thermal mesh is the dearest part, so it has a degree of its own, which rises only while it must."""

    def __init__(self, case: Case, model: Model, comm: Comm | None, angle: float, progress: Progress) -> None:
        super().__init__(case, "terminal_voltage_V")
        self._model, self._comm, self._angle, self._progress = model, comm, angle, progress
        self._is_full = model.name == "full"
        if not self._is_full:
            self.last_degree = USUAL_DEGREE + 1
        # In three dimensions each mesh costs six times the last, so the first two levels share one.
        self._shares_first_mesh = model.has_costly_mesh and case.thermal is not None
        self._level: Level | None = None  # the latest
        self._mesh_errors: Figures = {}  # the temperatures' estimates, if they let the mesh stay as it is

    def solve(self, degree: int, coarser: Solution | None) -> Solution | None:
        last = self._level
        if (
            last is not None
            and degree > USUAL_DEGREE
            and (not last.run.is_complete or _has_most_points(last))
        ):
            return None
        resolution = self._resolution(degree)
        if degree > USUAL_DEGREE and self._is_full and self.case.thermal and self.is_too_large(resolution):
            return None
        name = f"run {degree - FIRST_DEGREE + 1}, at degree {resolution.degree}"
        self._progress(name)

        def progress(step: str) -> None:
            self._progress(f"{name}: {step}")

        self._level = solve_level(self.adaptive, self._model, resolution, degree, last, self._comm, progress)
        if self._level.run.failure is not None and self._level.run.failure.kind == "interrupt":
            raise InterruptedRun(replace(_as_interrupted(self._level, last), case=self.case))
        return self._level.solution

    def _resolution(self, degree: int) -> Resolution:
        """The thermal mesh for the level `degree`."""
        if self._shares_first_mesh and degree <= FIRST_DEGREE + 1:
            first = Resolution.level(self.case, FIRST_DEGREE)
            return replace(first, spacing=replace(first.spacing, cells_per_turn=_FIRST_CELLS_PER_TURN))
        if self._level is None:
            return Resolution.level(self.case, FIRST_DEGREE)
        before = self._level.solution.discretisation["degree"]
        return Resolution.level(self.case, before if self._mesh_errors else before + 1)

    def solve_fixed(self, resolution: Resolution, best: Solution) -> Solution:
        assert self._level is not None
        # The tolerances move by as many levels as the mesh does. The points only ever grow in number.
        degree = max(self._level.degree + resolution.degree - best.discretisation["degree"], 1)
        return solve_level(
            self.case, self._model, resolution, degree, self._level, self._comm, self._progress
        ).solution

    def changes(self, coarse: Solution, fine: Solution) -> Figures:
        return changes(coarse, fine, self._angle)

    def estimate(self, fine: Solution, earlier: Figures | None, latest: Figures) -> Figures | None:
        """The estimate. It also decides whether the next level keeps the thermal mesh."""
        level, run = self._level, fine.discharge_state
        if earlier is None or level is None:
            return None
        earlier = latest | earlier  # a coarser run may have ended some steps sooner
        if self._shares_first_mesh and level.degree == USUAL_DEGREE:
            earlier = {name: max(earlier[name], latest[name] / _ASSUMED_RATE) for name in latest}
        at_points = {
            *figures_at_a_point(self.case),
            *(name for output in run.outputs for name in output.extremes.values()),
        }
        rate, shared = slowest_rate(self.case), _shared_errors(level, latest)
        estimate = {
            name: extrapolate(earlier[name], change, rate, at_a_point=name in at_points or is_of_a_step(name))
            + shared.get(name, 0.0)
            for name, change in latest.items()
        }
        if self._mesh_errors and fine.thermal is not None:  # the mesh was not refined, so its error stands
            estimate |= {name: max(estimate[name], error) for name, error in self._mesh_errors.items()}
            kelvins = self._mesh_errors["temperature_mean_K"] * fine.thermal.scale
            loss = abs(run.voltage)
            estimate["terminal_voltage_V"] += PER_KELVIN * kelvins * loss
        kelvins = estimate["temperature_max_history_K"] * fine.thermal.scale if fine.thermal else 0.0
        amperes = estimate.get("current_history_A", 0.0) * np.abs(run.history["current_A"]).max()
        errors = errors_from_endings(
            run, estimate["terminal_voltage_V"], kelvins + _missed_by_hot_spots(level), amperes
        )
        for name in estimate.keys() & errors.keys():
            estimate[name] += errors[name]

        thermal = {name: error for name, error in estimate.items() if is_thermal(name)}
        is_fine_enough = all(error <= self.limits.get(name, np.inf) for name, error in thermal.items())
        self._mesh_errors = thermal if is_fine_enough else {}
        return estimate

    def must_converge(self, solution: Solution) -> bool:
        return self._is_full and solution.discharge_state.is_complete

    def obstacle(self, solution: Solution) -> str:
        points = f"{solution.discretisation['points']} of at most {MAX_POINTS} local models"
        if self._level is not None and _has_most_points(self._level):
            return f"{points}. Raise the tolerance"
        return f"{points} and {super().obstacle(solution)}"


def _has_most_points(level: Level) -> bool:
    return level.points.count > _NEARLY_ALL_POINTS * MAX_POINTS


def _shared_errors(level: Level, figures: Figures) -> Figures:
    """The errors that a finer level might have too, and that its change would then not show."""
    solution, run = level.solution, level.solution.discharge_state
    of_points = _OF_POINTS_ERROR * level.points.placement.error if _has_most_points(level) else 0.0
    of_heat = level.missed + of_points + (solution.thermal.solver_error if solution.thermal else 0.0)
    errors = {name: of_heat for name in figures if is_thermal(name)}
    for output in run.outputs:
        for statistic, name in output.extremes.items():
            gap = level.indicators.between_points(output, statistic)
            errors[name] = _BETWEEN_POINTS * gap / output_scale(output, run)
    # A foil of thickness d has one potential here. Fed from its faces, it would lose i d / (3 sigma).
    case, largest_density = solution.case, float(np.abs(level.run.local[CURRENT_DENSITY.name]).max())
    through = sum(case.materials[i].thickness / case.conductivities()[i].across for i in (POSITIVE, NEGATIVE))
    loss = abs(run.voltage)
    return errors | {"terminal_voltage_V": largest_density * through / 3 + of_points * loss}


def _missed_by_hot_spots(level: Level) -> float:
    """How far, in K, the hottest point that the steps acted on was from the true one."""
    spots, run = level.run.hot_spots, level.solution.discharge_state
    if spots is None:
        return 0.0
    times = np.array([step.end for step in run.steps if step.ending == "temperature"])
    if "derate" in run.limited:
        times = np.append(times, run.history["time_s"][run.history["limit"] == "derate"][::_EVERY])
    seen = (spots[0] + level.run.cell.at(times, "before", "amplitudes")["amplitudes"] @ spots[1:]).max(axis=1)
    return float(np.abs(run.history_at(times, "before")["temperature_max_K"] - seen).max(initial=0))


def _as_interrupted(level: Level, coarser: Level | None) -> Solution:
    """Whichever of the last two levels got further, marked as incomplete. It has no error estimate."""
    stop = level.solution.discharge_state.failure
    assert stop is not None
    solution = level.solution
    if coarser is not None and coarser.run.duration > level.run.duration:
        solution = coarser.solution
        stop = replace(
            stop, time=coarser.run.duration, cause="it was interrupted while a finer run was checking it"
        )
    state = replace(solution.discharge_state, ending="failure", failure=stop, lowest_anode_potential=None)
    unknown = dict.fromkeys(changes(solution, solution), math.nan)
    return with_step_errors(replace(solution, electrical=state, error_estimate=unknown, converged=False))
