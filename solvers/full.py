"""The full solution, refined until its error estimate meets the tolerance."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from jellyroll.case.case import Case
from jellyroll.case.limits import MAX_DEGREE
from jellyroll.errors import ComputationError
from jellyroll.mesh.winding import Geometry
from jellyroll.parallel import Comm
from jellyroll.process import exclusive
from jellyroll.solvers.accuracy.estimate import CONTROLLED, changes, extrapolate, with_estimate
from jellyroll.solvers.accuracy.resolution import USUAL_DEGREE, Resolution, slowest_rate
from jellyroll.solvers.elements.space import Space
from jellyroll.solvers.physics.cross_section import cross_section
from jellyroll.solvers.results.electrical import OhmicState
from jellyroll.solvers.results.solution import Solution
from jellyroll.solvers.stepping.transient import Progress, solve_heat


@dataclass(frozen=True)
class ProfileAim:
    """A further demand: that the `figures` of the profile at `angle` are within `tolerance`."""

    figures: tuple[str, ...] = ()
    tolerance: float = np.inf
    angle: float = 0.0


@exclusive
def solve_at(
    case: Case,
    geometry: Geometry,
    resolution: Resolution,
    comm: Comm,
    other: Solution | None = None,
    progress: Progress = lambda _: None,
) -> Solution:
    """One solve at a given resolution, with no error estimate, that can be compared with an `other`."""
    space = Space(comm, resolution.mesh(geometry), resolution.degree)
    unknowns, discretisation = space.unknowns, resolution.as_dict()
    if case.is_3d:
        from jellyroll.solvers.physics.whole_cell import whole_cell

        axes = resolution.axes(case)
        unit, system = whole_cell(space, axes, case, other.thermal if other else None)
        unknowns *= max(axis.size for axis in axes)
        discretisation["axial_cells"] = max(len(axis.breaks) - 1 for axis in axes)
    else:
        unit, system = cross_section(space, case)
    response = None
    if system is not None:
        response = solve_heat(system, case, unit.conductance, other.thermal if other else None, progress)
    return Solution(
        case, "full", unknowns, OhmicState.under(case, unit), response, discretisation=discretisation
    )


def solve_full(
    case: Case, comm: Comm, aim: ProfileAim | None = None, progress: Progress = lambda _: None
) -> Solution:
    """The solution within the case's tolerance, or at the discretisation that the case fixes."""
    geometry, fixed, aim = Geometry.of(case), Resolution.fixed_by(case), aim or ProfileAim()
    for resolution in filter(None, (fixed, Resolution.rung(case, USUAL_DEGREE))):
        resolution.check_size(case, geometry)
    if case.electrochemistry is not None:
        from jellyroll.solvers.coupling.full_body import solve_full_discharge

        return solve_full_discharge(
            case, comm, dict.fromkeys(aim.figures, aim.tolerance), aim.angle, progress
        )
    # With a fixed discretisation, the ladder only serves to measure the error.
    free = replace(case, solver=replace(case.solver, time_step=None))
    for best in _climb(free, geometry, comm, aim.angle, progress):
        missed = {name: best.error_estimate.get(name, 0.0) / case.solver.tolerance for name in CONTROLLED}
        missed |= {name: best.error_estimate[name] / aim.tolerance for name in aim.figures}
        if max(missed.values()) <= 1:
            break
    if fixed is not None or (case.duration and case.solver.time_step):
        solution = solve_at(
            case,
            geometry,
            fixed or Resolution.rung(case, best.discretisation["degree"]),
            comm,
            best,
            progress,
        )
        gaps = changes(solution, best, aim.angle)
        return with_estimate(solution, {name: gap + best.error_estimate[name] for name, gap in gaps.items()})
    worst = max(missed, key=missed.__getitem__)
    if not missed[worst] <= 1:
        error, degree = best.error_estimate[worst], best.discretisation["degree"]
        raise ComputationError(
            f"could not reach the tolerance {error / missed[worst]:.1e}: the error estimate of {worst} is "
            f"{error:.1e} at degree {degree}, with {best.unknowns} unknowns. Raise the tolerance"
            + (" or solver.max_unknowns" if degree < MAX_DEGREE else "")
        )
    return replace(best, case=case)


def _climb(
    case: Case, geometry: Geometry, comm: Comm, angle: float, progress: Progress
) -> Iterator[Solution]:
    """Ever finer solutions with their estimates, from the third rung to the last that the limits allow."""
    slowest, last, earlier = slowest_rate(case), None, None
    for degree in range(USUAL_DEGREE - 2, MAX_DEGREE + 1):
        resolution = Resolution.rung(case, degree)
        if degree > USUAL_DEGREE and resolution.unknowns(case, geometry) > case.solver.max_unknowns:
            return
        progress(f"solving at degree {degree}")
        solution = solve_at(case, geometry, resolution, comm, last, progress)
        latest = None if last is None else changes(last, solution, angle)
        if earlier is not None and latest is not None:
            yield with_estimate(
                solution,
                {k: extrapolate(k, earlier[k], latest[k], slowest, in_3d=case.is_3d) for k in latest},
            )
        last, earlier = solution, latest
