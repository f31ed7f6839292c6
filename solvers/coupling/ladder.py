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
from jellyroll.solvers.accuracy.estimate import ITERATION_SHARE, controlled, extrapolate
from jellyroll.solvers.accuracy.resolution import USUAL_DEGREE, Resolution, slowest_rate
from jellyroll.solvers.coupling.gaps import changes
from jellyroll.solvers.coupling.rung import MAX_POINTS, Model, Rung, solve_rung
from jellyroll.solvers.results.discharge import Discharge
from jellyroll.solvers.results.solution import Solution
from jellyroll.solvers.stepping.transient import Progress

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
    for best, estimate in _climb(free, model, comm, angle, progress):
        worst = max(limits, key=lambda name: estimate[name] / limits[name])
        if estimate[worst] <= limits[worst] or not best.run.is_complete:
            break
    fixed, degree = Resolution.fixed_by(case), best.solution.discretisation["degree"]
    if fixed is not None or case.solver.time_step:
        own = solve_rung(case, model, fixed or Resolution.rung(case, degree), best, comm, progress)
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
    case: Case, model: Model, comm: Comm | None, angle: float, progress: Progress
) -> Iterator[tuple[Rung, dict[str, float]]]:
    """Ever finer runs with their estimates, from the third rung to the last that the limits allow."""
    geometry, slowest, last, earlier = Geometry.of(case), slowest_rate(case), None, None
    for degree in range(USUAL_DEGREE - 2, 1 + (MAX_DEGREE if model.is_full else USUAL_DEGREE + 1)):
        resolution = Resolution.rung(case, degree)
        is_meshed = model.is_full and case.thermal is not None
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
    return unseen | {
        "terminal_voltage_V": through / 3 * np.abs(rows.current_density).max()
        + of_points * abs(state.voltage),
    }


def _state(solution: Solution) -> Discharge:
    assert solution.discharge is not None
    return solution.discharge
