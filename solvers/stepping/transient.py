"""A transient run, with its time error controlled.

The problem is linear and its loads have fixed shapes. So a few factorisations, each reused many times,
give a small set of modes, and only those are stepped in time. A long current profile with uneven rows
then costs no more solves than a constant current. Modes are added, and the steps halved, until neither
changes the temperatures.
"""

from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np

from jellyroll.arrays import Array
from jellyroll.case.case import Case
from jellyroll.errors import ComputationError
from jellyroll.solvers.results.load import current_history, drive
from jellyroll.solvers.results.thermal import History, ThermalResponse
from jellyroll.solvers.stepping.modes import ModalBasis
from jellyroll.solvers.stepping.radau import Steps, integrate
from jellyroll.solvers.stepping.system import HeatSystem, solve_steady

_OUTPUTS, _SNAPSHOTS, _MAX_ROUNDS = 200, 10, 15
_SHARE = 0.05  # of the tolerance: the last change from more modes, and from shorter steps


def solve_heat(system: HeatSystem, case: Case, conductance: float) -> ThermalResponse:
    """The steady or the transient answer, as `case` asks."""
    if case.duration is None:
        response = solve_steady(system, drive(case, conductance))
    else:
        response = _Transient(system, case, conductance).solve()
    if any(material.heat_source < 0 for material in case.materials):
        return response
    # With no heat drawn out, nothing is colder than all its surroundings. Polynomials can be, at a corner.
    surroundings = [0.0, *system.wall_rises.values(), system.initial_rise]
    return replace(response, rise_min=max(response.rise_min, min(surroundings)))


@dataclass(frozen=True, eq=False)
class _Run:
    """One integration. The extremes are those of the nodes, at every step."""

    steps: Steps
    modes: Array
    states: Array
    integral: Array
    maximum: Array
    minimum: Array


def _closer_look(run: _Run) -> Steps:
    """The steps of `run`, with those round its two extremes cut finer to catch a peak between them."""
    counts = np.ones(len(run.steps.before), dtype=np.intp)
    for index in (int(run.maximum.argmax()), int(run.minimum.argmin())):
        if index:
            counts[index - 1 : index + 1] = 16
    return run.steps.divided(counts)


class _Transient:
    def __init__(self, system: HeatSystem, case: Case, conductance: float) -> None:
        self.system, self.case, self.conductance = system, case, conductance
        self.duration = case.duration or 0.0
        self.initial = system.initial_rise
        nothing = np.zeros_like(system.ohmic)
        self.base = system.equilibrium(nothing) if any(system.wall_rises.values()) else nothing
        self.loads = (system.ohmic, system.prescribed, system.store(self.initial - self.base))
        self.at_start = [self.initial, *system.wall_rises.values()]
        # A wall held away from the initial temperature starts a layer thinner than any mesh. Until it is
        # a pitch thick, the extremes are those of the start.
        crossing = max(m.heat_capacity() / m.thermal_conductivity().across for m in case.materials)
        self.crossing = crossing * case.pitch**2
        self.settled = min(self.crossing, self.duration) if np.ptp(self.at_start) else 0.0
        self.followed = np.zeros(0, dtype=np.intp)

    def solve(self) -> ThermalResponse:
        steps, aim = self._first_steps(), _SHARE * self.case.solver.tolerance
        slowest, fastest = 1 / self.duration, 1 / max(np.diff(steps.times).min(), self.duration * 1e-7)
        shifts = np.geomspace(slowest, fastest, 1 + int(np.ceil(np.log(fastest / slowest) / np.log(40))))
        basis, run, missing = ModalBasis(self.system, self.loads), None, np.inf
        with ExitStack() as stack:
            solvers = [stack.enter_context(self.system.factorised(shift)) for shift in shifts]
            for _ in range(_MAX_ROUNDS):
                basis.grow(solvers)
                rates, modes = basis.modes(slowest)
                last, run = run, self._run(steps, rates, modes, scout=True)
                if last is not None and (missing := self._change(last, run)) <= aim:
                    break
        if run is None or not missing <= aim:
            raise ComputationError("the transient run could not reach the tolerance: raise solver.tolerance")
        while True:
            finer = self._run(run.steps.divided(2), rates, modes)
            change = self._change(run, finer, steps.times)
            if self.case.solver.time_step is not None:
                return self._response(run, steps.times, len(shifts), 2 * (missing + change))
            if change <= aim:
                finer = self._run(_closer_look(finer), rates, modes)
                return self._response(finer, steps.times, len(shifts), 2 * (missing + change))
            run = finer

    def _first_steps(self) -> Steps:
        times, current = current_history(self.case, self.conductance)
        steps, given = Steps.between_corners(times, current / self.conductance), self.case.solver.time_step
        longest = given or self.duration / _OUTPUTS
        steps = steps.divided(np.maximum(1, np.ceil(np.diff(steps.times) / longest - 1e-9)).astype(int))
        early = steps.times[1] / 2.0 ** np.arange(1, 24)  # a long run must not stride over its first moments
        return steps if given else steps.at(np.union1d(steps.times, early[early > self.crossing]))

    def _run(self, steps: Steps, rates: Array, modes: Array, *, scout: bool = False) -> _Run:
        system, base = self.system, self.base.ravel()
        amounts = system.total(np.array([modes @ load.ravel() for load in self.loads]))
        states, integral = integrate(steps, rates, *amounts)
        last = len(states) - 1
        if scout:  # follow every node that is the hottest or the coldest at one of a few hundred times
            spread = np.append(np.linspace(0, last, _OUTPUTS), np.geomspace(1, last, 40)).round().astype(int)
            for some in np.array_split(np.unique(spread), 16):
                looks = base + states[some] @ modes
                self.followed = np.union1d(self.followed, [looks.argmin(axis=1), looks.argmax(axis=1)])
        nodes = self.followed
        parts = [base[nodes] + part @ modes[:, nodes] for part in np.array_split(states, 1 + last // 4096)]
        maximum = system.greatest(np.concatenate([part.max(axis=1) for part in parts]))
        minimum = -system.greatest(-np.concatenate([part.min(axis=1) for part in parts]))
        early = (steps.times < self.settled) | (steps.times == 0)
        maximum[early], minimum[early] = max(self.at_start), min(self.at_start)
        return _Run(steps, modes, states, integral, maximum, minimum)

    def _change(self, old: _Run, new: _Run, times: Array | None = None) -> float:
        """The largest difference in the extremes at `times` and overall, and in the final field."""
        times = old.steps.times if times is None else times
        final = np.abs(new.states[-1] @ new.modes - old.states[-1] @ old.modes).max(keepdims=True)
        changes = [self.system.greatest(final)[0]]
        for before, after in ((old.maximum, new.maximum), (-old.minimum, -new.minimum)):
            at_times = np.interp(times, new.steps.times, after) - np.interp(times, old.steps.times, before)
            changes += [np.abs(at_times).max(), abs(after.max() - before.max())]
        return float(max(changes) / (max(new.maximum.max(), -new.minimum.min()) or 1.0))

    def _response(self, run: _Run, outputs: Array, factorisations: int, error: float) -> ThermalResponse:
        system, times = self.system, run.steps.times

        def rise(index: int) -> Array:
            if index == 0:
                return np.full_like(self.base, self.initial)
            return self.base + (run.states[index] @ run.modes).reshape(self.base.shape)

        hottest, coldest, last = int(run.maximum.argmax()), int(run.minimum.argmin()), len(times) - 1
        # Output times do not depend on the mesh, so the snapshots of two solutions can be compared.
        shown = outputs[np.abs(outputs - np.linspace(0, times[-1], _SNAPSHOTS + 1)[:, None]).argmin(axis=1)]
        snapshots = {float(time): system.field(rise(int(np.searchsorted(times, time)))) for time in shown}
        rows = np.union1d(np.searchsorted(times, outputs), hottest)
        history = History(
            times=times[rows],
            current=self.conductance * np.append(run.steps.before[0], run.steps.after)[rows],
            maximum=run.maximum[rows],
            minimum=run.minimum[rows],
            peak_time=float(times[hottest]),
            snapshots=snapshots,
            steps=last,
            factorisations=factorisations,
            error=error,
        )
        made = run.steps.square_integral() * system.ohmic + self.duration * system.prescribed
        stored = system.store(rise(last) - self.initial)
        integral = self.duration * self.base + (run.integral @ run.modes).reshape(self.base.shape)
        return ThermalResponse(
            ambient=system.thermal.ambient,
            rise=snapshots[float(times[last])],
            rise_min=system.field(rise(coldest)).extremes()[0] if coldest else min(self.at_start),
            rise_max=system.field(rise(hottest)).extremes()[1] if hottest else max(self.at_start),
            made=float(system.total(made.sum())),
            lost=system.losses(integral, made - stored),
            stored=float(system.total(stored.sum())),
            history=history,
        )
