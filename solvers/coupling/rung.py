"""One coupled run at one resolution, which learns from a coarser run where its points and modes should be."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np

from jellyroll.arrays import Array
from jellyroll.case.case import Case
from jellyroll.case.cooling import Thermal
from jellyroll.case.layers import ACTIVE_1, NEGATIVE, POSITIVE
from jellyroll.parallel import Comm
from jellyroll.solvers.accuracy.resolution import USUAL_DEGREE, Resolution
from jellyroll.solvers.coupling.body import Body, grid_of
from jellyroll.solvers.coupling.collectors import Collectors
from jellyroll.solvers.coupling.course import HOUR, Course
from jellyroll.solvers.coupling.drivers import Drivers
from jellyroll.solvers.coupling.foil import Foil
from jellyroll.solvers.coupling.gaps import BEFORE_FAILURE, LEAST_RISE
from jellyroll.solvers.coupling.heat import Heat, isothermal
from jellyroll.solvers.coupling.layout import choose_layout, first_layout
from jellyroll.solvers.coupling.points import Block, Layout, Points
from jellyroll.solvers.coupling.samples import BOTH, Samples
from jellyroll.solvers.coupling.state import discharge_state
from jellyroll.solvers.coupling.temperatures import Temperatures, crossing_time
from jellyroll.solvers.coupling.unrolling import Unrolling
from jellyroll.solvers.discharge.integrate import integrate
from jellyroll.solvers.discharge.ports import ThermalModes
from jellyroll.solvers.discharge.run import Run
from jellyroll.solvers.results.solution import Solution
from jellyroll.solvers.stepping.transient import Progress

# At the usual rung, as shares of the tolerance. Each rung is `_STEP` times as strict as the one before.
_IN_TIME, _OF_MODES, _STEP = 0.08, 0.1, 3.0
_OF_POINTS = 0.1  # times the tolerance to the power 2/3, since the points' error is of mixed order
_GROWTH, _AFFORDABLE = (1.6, 3.0), 80  # of the points from rung to rung, and a number that is always allowed
MAX_POINTS = 1500
_MISSED, _RUNS = 0.3, 3  # a run is made again if the modes miss more than this share of the tolerance
_RISE_OF_A_WATT = 0.3  # K; a low guess for the first run
_SHIFT_RATIO = 150  # the most between the shifts of two factorisations


@dataclass(frozen=True)
class Model:
    """A model of all that surrounds the local models. If `is_lumped`, a single one stands for the cell."""

    name: str
    body: Callable[[Case, Thermal, Resolution, Comm | None], Body]
    unrolling: Callable[[Case], Unrolling] = Unrolling
    is_lumped: bool = False
    has_elements: bool = False  # whether the body has the columns, the heights and the degree of a resolution

    @property
    def is_full(self) -> bool:
        """Whether it is the full solution."""
        return self.name == "full"


@dataclass(frozen=True, eq=False)
class Rung:
    """A solution with no estimate, and what a finer one can learn from it."""

    degree: int
    solution: Solution
    run: Run
    points: Points
    drivers: Drivers
    missed: float  # the share of the peak rise that the modes miss


def solve_rung(
    case: Case,
    model: Model,
    resolution: Resolution,
    degree: int,
    coarser: Rung | None,
    comm: Comm | None,
    progress: Progress,
) -> Rung:
    """The run of `case` with the thermal mesh of `resolution`, and all else as at the rung of `degree`."""
    unrolling, strictness = model.unrolling(case), _STEP ** (USUAL_DEGREE - degree)
    aim = _OF_POINTS * case.solver.tolerance ** (2 / 3) * strictness
    layout = _layout(model, unrolling, coarser, aim)
    body = None if case.thermal is None else model.body(case, case.thermal, resolution, comm)
    foils = Foil(unrolling, POSITIVE, degree), Foil(unrolling, NEGATIVE, degree)
    grid = grid_of(case, resolution) if body is None else body.grid
    samples = Samples.of(unrolling.geometry, grid, foils[0].mesh.elevations)
    points = Points(layout, samples, unrolling.areas(samples))
    collectors, tolerance = Collectors(unrolling, foils, points), case.solver.tolerance * strictness

    def run_with(modes: ThermalModes) -> Run:
        ports, share = (collectors.condensed, modes), points.share_in(ACTIVE_1)
        return integrate(case, *ports, _IN_TIME * tolerance, comm, progress, in_active_1=share)

    heat, temperatures, missed = None, None, 0.0
    if body is None:
        run = run_with(isothermal(case.start_temperature, len(points.areas)))
    else:
        with ExitStack() as stack:
            shifts = _shifts(case, body, coarser, strictness)
            solvers = {shift: stack.enter_context(body.system.factorised(shift)) for shift in shifts}
            heat = Heat(body, collectors, solvers, _OF_MODES * tolerance)
            aims = _MISSED * tolerance, _MISSED * max(tolerance, case.solver.tolerance)
            run, missed = _heated_run(heat, collectors, coarser, run_with, aims)
        temperatures = Temperatures(case, heat, run)
    solution = _solution(case, model, run, collectors, body, temperatures, coarser)
    counts = {"points": points.count, "thermal_modes": run.rows.amplitudes.shape[1], "time_steps": run.steps}
    solution = replace(solution, discretisation=resolution.as_dict() | counts)
    return Rung(degree, solution, run, points, Drivers(run, collectors, heat), missed)


def _layout(model: Model, unrolling: Unrolling, coarser: Rung | None, aim: float) -> Layout:
    if model.is_lumped:
        return Layout([Block(BOTH, 0.0, unrolling.winding.end)])
    if coarser is None:
        return first_layout(unrolling.geometry, 2 if unrolling.case.is_3d else 1)
    samples, count = coarser.points.samples, coarser.points.count
    counts = min(_GROWTH[0] * count, MAX_POINTS), min(max(_GROWTH[1] * count, _AFFORDABLE), MAX_POINTS)
    layout = choose_layout(
        unrolling.geometry, samples, unrolling.areas(samples), coarser.drivers.to_follow(), aim, counts
    )
    return replace(layout, probes=coarser.drivers.probes())


def _shifts(case: Case, body: Body, coarser: Rung | None, strictness: float) -> list[float]:
    """The rates, from slow to fast, at which the heat is solved for."""
    duration = (coarser and coarser.run.duration) or case.duration or HOUR
    shortest, system = duration / 30, body.system
    if coarser is not None and coarser.run.steps:
        times, starts = coarser.run.rows.time, coarser.run.starts
        shortest = min(shortest, np.quantile(times[starts + 3] - times[starts], 0.3)) * min(strictness, 1)
    # A wall that starts at another temperature, and a lead's hot spot, change within moments.
    is_sudden = any(rise != system.initial_rise for rise in system.wall_rises.values())
    if is_sudden or any(tab.resistance for tab in case.tabs):
        shortest = min(shortest, crossing_time(case))
    ratio = min(duration / shortest, 1e7)
    count = 1 + math.ceil(math.log(ratio, _SHIFT_RATIO))
    return (2 / duration * np.geomspace(1, ratio, count)).tolist()


def _heated_run(
    heat: Heat,
    collectors: Collectors,
    coarser: Rung | None,
    run_with: Callable[[ThermalModes], Run],
    aims: tuple[float, float],
) -> tuple[Run, float]:
    """A run whose modes suit its own heat, and the share of the peak rise that they miss.

    The second of the `aims` for that share holds once the foils' heat can have no more patterns.
    """
    points, impedance = collectors.points, collectors.condensed.impedance
    even = points.areas / points.areas.sum()
    # The foils' loss shapes the current, and more finely than a coarser run can show.
    uneven = even * (impedance @ even) / (even @ impedance @ even or 1.0)
    if coarser is None or coarser.solution.thermal is None:
        guess = np.array([even, uneven])  # of an ampere and of a watt
        return run_with(heat.prepare(guess, guess, _RISE_OF_A_WATT)), 0.0
    currents, heats = (x @ points.transfer(coarser.points) * points.areas for x in _densities(coarser.run))
    size, rise = 0.1 * np.abs(coarser.run.rows.current).max(), max(coarser.solution.thermal.scale, LEAST_RISE)
    currents, heats = np.vstack([currents, size * uneven]), np.vstack([heats, 0 * uneven])
    for _ in range(_RUNS):
        run = run_with(heat.prepare(currents, heats, rise))
        currents, heats = (values * points.areas for values in _densities(run))
        missed = heat.missed(currents, heats, rise)
        if missed <= aims[heat.loads.is_capped] or not run.is_complete:
            break
    return run, missed


def _densities(run: Run) -> tuple[Array, Array]:
    """Those of the current and of the heat, short of the very end of a run that failed."""
    rows = run.rows.time <= run.duration * (1 if run.is_complete else BEFORE_FAILURE)
    return run.rows.current_density[rows], run.rows.heat[rows].sum(axis=2)


def _solution(
    case: Case,
    model: Model,
    run: Run,
    collectors: Collectors,
    body: Body | None,
    temperatures: Temperatures | None,
    coarser: Rung | None,
) -> Solution:
    points, tolerance = collectors.points, case.solver.tolerance
    if body is None or temperatures is None:
        course = Course(run, points, None, 0.0)
        state = discharge_state(run, collectors, course, course.history(tolerance, np.zeros(0)))
        return Solution(case, model.name, sum(int(np.prod(foil.shape)) for foil in collectors.foils), state)
    course = Course(run, points, temperatures.thermometers, body.system.total(body.system.prescribed.sum()))
    history = course.history(tolerance, np.array(temperatures.extreme_times[:1]))
    before = coarser and coarser.solution.thermal and coarser.solution.thermal.history
    response = temperatures.response(history, before.extreme_times if before else ())
    return Solution(
        case, model.name, body.unknowns, discharge_state(run, collectors, course, history), response
    )
