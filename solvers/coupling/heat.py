"""Heat conduction in a discharge, condensed to the modes that the heat of an earlier run calls for."""

from collections.abc import Mapping

import numpy as np

from jellyroll.arrays import Array
from jellyroll.solvers.coupling.basis import ThermalBasis
from jellyroll.solvers.coupling.body import Body
from jellyroll.solvers.coupling.collectors import Collectors
from jellyroll.solvers.coupling.patterns import HeatLoads, leading
from jellyroll.solvers.discharge.ports import ThermalModes
from jellyroll.solvers.stepping.system import Solver

_SMOOTHING = 8.0  # conduction answers an uneven load with about so much less than an even one
_SETTLED = 10.0  # a last sweep may change the answer by so many times the error that it leaves
_CHECKED = 2  # patterns of a run's own heat that are solved for, to see what the modes miss


def isothermal(temperature: float, points: int) -> ThermalModes:
    """No modes."""
    none = np.zeros(0)
    return ThermalModes(
        rates=none,
        start=none,
        prescribed=none,
        at_points=np.zeros((0, points)),
        base=np.full(points, temperature),
        foil_patterns=np.zeros((0, points)),
        foil_heating=np.zeros((0, 0, 0)),
    )


class Heat:
    """The rise `base + amplitudes @ modes` of a body, good to the share `accuracy` of the peak rise.

    `solvers` is as for `ThermalBasis`. Collective, if the body is.
    """

    def __init__(
        self, body: Body, collectors: Collectors, solvers: Mapping[float, Solver], accuracy: float
    ) -> None:
        self.body, self._collectors, self._accuracy = body, collectors, accuracy
        system, slowest = body.system, min(solvers)
        self._basis, initial = ThermalBasis(system, solvers), np.full_like(system.ohmic, system.initial_rise)
        coolants, step = np.zeros_like(initial), np.zeros_like(initial)
        for name, rise in system.wall_rises.items():
            coolants += sum(sink(np.full_like(initial, rise)) for sink in system.sinks[name])
            if name in system.held:
                step[system.held[name]] = rise - system.initial_rise
        if system.held:  # the base meets each fixed wall's temperature, and fades smoothly from there
            step -= solvers[slowest].solve(system.conduct(step) + slowest * system.store(step))
        self.base: Array = initial + step
        self._lasting = system.prescribed + coolants - system.conduct(self.base)
        self._start = -system.store(step)
        self._is_started = False

    def prepare(self, currents: Array, heats: Array, rise: float) -> ThermalModes:
        """The modes for a run in which the points have about these `currents`, `heats` and peak `rise`."""
        self.loads = loads = HeatLoads(self.body, self._collectors, currents, self._accuracy)
        mixtures = loads.mixtures(currents, heats)
        patterns, first = leading(mixtures * loads.weights, _SMOOTHING * self._accuracy) @ mixtures, 0
        if not self._is_started:
            main = [(loads.load(pattern), 0 * self.base) for pattern in patterns[:1]]
            self._basis.follow([(self._lasting, self._start), *main], _SETTLED * self._accuracy, rise)
            first = len(main)
        # After a run that the modes did not suit, every pattern is solved for.
        count = self._basis.learn(
            map(loads.load, patterns[first:]), self._accuracy * rise, np.inf if self._is_started else 2
        )
        self._learnt, self._is_started = patterns[: first + count], True
        rates, self.modes = self._basis.modes()
        system, points = self.body.system, loads.points
        lasting, start = system.total(
            np.array([self.modes @ f.ravel() for f in (self._lasting, self._start)])
        )
        self.at_points = np.array([points.seen(loads.reading(mode)) for mode in self.modes])
        return ThermalModes(
            rates=rates,
            start=start,
            prescribed=lasting,
            at_points=self.at_points,
            base=system.thermal.ambient + points.seen(loads.reading(self.base)),
            foil_patterns=loads.foil_patterns,
            foil_heating=np.array([loads.foil_heating(mode) for mode in self.modes]),
        )

    def missed(self, currents: Array, heats: Array, rise: float) -> float:
        """The share of the peak `rise` that the modes miss of a run's own `currents` and `heats`."""
        weights = self.loads.weights
        mixtures = self.loads.mixtures(currents, heats) * weights
        learnt = np.linalg.qr((self._learnt * weights).T)[0]
        watts = np.linalg.norm(mixtures, axis=1).max()
        if not watts:
            return 0.0
        rest = mixtures - mixtures @ learnt @ learnt.T
        patterns = leading(rest, 0.1, _CHECKED) @ rest
        patterns = patterns[np.linalg.norm(patterns, axis=1) > self._accuracy * watts] / weights
        unseen = self._basis.lacks([self.loads.load(pattern) for pattern in patterns]) / rise
        return unseen + self.loads.misplaced(currents) / watts / _SMOOTHING

    def rise(self, amplitudes: Array, of_base: float = 1.0) -> Array:
        """The field of one state, or of a sum of states that holds the base `of_base` times."""
        return of_base * self.base + (amplitudes @ self.modes).reshape(self.base.shape)
