"""The weighted residuals that a fit makes small, and their derivatives.

A *series* is one sensor in one test. The fit minimises the sum over the series of

    mean over time of (model - reading)^2 / sigma^2,

where sigma is that series' own root mean square residual. That is the maximum likelihood estimate for
unknown noise levels. Volts and kelvins then need no weights from the user, a series that the model cannot
follow counts for little, and dense rows count for no more than sparse ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jellyroll.arrays import Array, Indices
from jellyroll.errors import JellyrollError
from jellyroll.fitting.measurements import VOLTAGE, Measurement
from jellyroll.fitting.models import Prediction, predict_quickly
from jellyroll.fitting.parameters import Parameter, case_at
from jellyroll.parallel import Comm, map_over_ranks

_STEP = 0.01  # of a coordinate, for differences; far above the jumps where the model's mesh changes
_LEAST_RANGE = {"V": 0.01, "K": 0.1}  # a sensor that moves less than this shows only its noise
MODEL_ERROR = 1e-4  # of a series' range: the numerical error of a run, and so the least sigma


@dataclass(frozen=True, eq=False)
class Series:
    """The `rows` of a test in which a sensor has a reading, and each one's share of the time."""

    test: Measurement
    sensor: str
    rows: Indices
    shares: Array

    @classmethod
    def of(cls, test: Measurement, sensor: str, is_fitted: bool) -> "Series":
        """The rows that the fit sees, or else those that it does not."""
        time = test.time
        spans = np.diff(np.r_[time[0], (time[:-1] + time[1:]) / 2, time[-1]])
        rows = np.flatnonzero(
            np.isfinite(test.readings[sensor]) & (test.is_fitted == is_fitted) & (spans > 0)
        )
        return cls(test, sensor, rows, spans[rows] / (spans[rows].sum() or 1.0))

    @property
    def unit(self) -> str:
        """That of the readings."""
        return "V" if self.sensor == VOLTAGE else "K"

    @property
    def readings(self) -> Array:
        """The sensor's values in these rows."""
        return self.test.readings[self.sensor][self.rows]

    @property
    def range(self) -> float:
        """The highest reading less the lowest, or the least that means something."""
        return max(float(np.ptp(self.readings)), _LEAST_RANGE[self.unit])


class Objective:
    """The series of some tests, end to end, against the search model plus a `correction`. Collective."""

    def __init__(self, tests: Sequence[Measurement], parameters: Sequence[Parameter], comm: Comm) -> None:
        self.tests, self.parameters, self._comm = tests, parameters, comm
        self.series = [Series.of(test, sensor, True) for test in tests for sensor in test.readings]
        self.owner = np.repeat(np.arange(len(self.series)), [len(each.rows) for each in self.series])
        self.shares = np.concatenate([each.shares for each in self.series])
        self.ranges = np.array([each.range for each in self.series])
        self._readings = np.concatenate([each.readings for each in self.series])
        self.low = np.array([each.coordinate(each.low) for each in parameters])
        self.high = np.array([each.coordinate(each.high) for each in parameters])
        self._correction = np.zeros_like(self._readings)
        self._known: dict[bytes, Array] = {}  # the latest runs, by their coordinates

    def residuals(self, x: Array) -> Array:
        """The model less the readings; NaN if it cannot be solved."""
        return self._predicted([x])[0] + self._correction - self._readings

    def sigmas(self, x: Array) -> Array:
        """The root mean square residual of each series."""
        squares = np.bincount(self.owner, self.shares * self.residuals(x) ** 2)
        return np.maximum(np.sqrt(squares), MODEL_ERROR * self.ranges)

    def weights(self, sigmas: Array) -> Array:
        """The factor on each residual, with which a series' squares add up to 1 if it has that sigma."""
        return np.sqrt(self.shares) / sigmas[self.owner]

    def jacobian(self, x: Array, *, central: bool = False) -> Array:
        """The derivatives of the residuals, a column a parameter, by differences within the bounds."""
        steps = np.diag(np.minimum(_STEP, (self.high - self.low) / 2))
        above, below = np.minimum(x + steps, self.high), np.maximum(x - steps, self.low)
        if not central:
            has_room = (x + steps <= self.high).all(axis=1, keepdims=True)
            above, below = np.where(has_room, above, x), np.where(has_room, x, below)
        upper, lower = np.split(np.array(self._predicted([*above, *below])), 2)
        return np.nan_to_num((upper - lower).T / np.diag(above - below))

    def correct(self, x: Array, full: Sequence[Prediction]) -> None:
        """Make the search model agree at `x` with the `full` one's prediction for each test."""
        self._correction = np.nan_to_num(self._joined(full) - self._predicted([x])[0])

    def check_start(self) -> None:
        """Raise the failure, if the search model cannot be solved at the start."""
        x = np.zeros(len(self.parameters))
        runs = map_over_ranks(self._comm, lambda test: self._run(x, test), self.tests)
        self._known[x.tobytes()] = self._joined(runs)

    def _run(self, x: Array, test: Measurement) -> Prediction:
        return predict_quickly(case_at(test.case, self.parameters, x), test)

    def _predicted(self, points: Sequence[Array]) -> list[Array]:
        def attempt(job: tuple[Array, Measurement]) -> Prediction:
            try:
                return self._run(*job)
            except JellyrollError:  # the optimiser then takes a shorter step
                return {sensor: np.full(len(job[1].time), np.nan) for sensor in job[1].readings}

        new = {x.tobytes(): x for x in points if x.tobytes() not in self._known}
        runs = iter(
            map_over_ranks(self._comm, attempt, [(x, test) for x in new.values() for test in self.tests])
        )
        self._known |= {key: self._joined([next(runs) for _ in self.tests]) for key in new}
        found = [self._known[x.tobytes()] for x in points]
        self._known = dict(list(self._known.items())[-4 * (len(self.parameters) + 1) :])
        return found

    def _joined(self, predictions: Sequence[Prediction]) -> Array:
        by_test = dict(zip(self.tests, predictions, strict=True))
        return np.concatenate([by_test[each.test][each.sensor][each.rows] for each in self.series])
