"""The time steps of a run, and the voltage in each."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from jellyroll.arrays import Array, Indices
from jellyroll.solvers.heat.surroundings import SAME_TIME
from jellyroll.solvers.results.load import square_integral


@dataclass(frozen=True, eq=False)
class TimeGrid:
    """Time steps between `times`, in each of which the voltage runs linearly from `before` to `after`."""

    times: Array
    before: Array
    after: Array

    @classmethod
    def between_corners(cls, times: Array, voltage: Array) -> Self:
        """One step between neighbouring corners of a history. A repeated time is a jump."""
        lasting = np.diff(times) > 0
        return cls(np.append(times[:-1][lasting], times[-1]), voltage[:-1][lasting], voltage[1:][lasting])

    @cached_property
    def lengths(self) -> Array:
        """The length of each step."""
        return np.diff(self.times)

    def divided(self, counts: Indices) -> Self:
        """Each step cut into `counts` equal ones."""
        step = np.repeat(np.arange(len(counts)), counts)
        share = (np.arange(len(step)) - (np.cumsum(counts) - counts)[step]) / counts[step]
        return self.at(np.append(self.times[step] + share * self.lengths[step], self.times[-1]))

    def through(self, corners: Array) -> Self:
        """The same history in steps that also end at `corners`, unless one all but ends there already."""
        corners = corners[corners < self.times[-1]]
        after = np.searchsorted(self.times[1:-1], corners) + 1
        gaps = np.minimum(corners - self.times[after - 1], self.times[after] - corners)
        return self.at(np.union1d(self.times, corners[gaps > SAME_TIME * corners]))

    def at(self, times: Array) -> Self:
        """The same history in the steps between `times`, which include the present ones."""
        step = np.searchsorted(self.times[1:-1], times[:-1], side="right")
        slope = ((self.after - self.before) / self.lengths)[step]
        before = self.before[step] + slope * (times[:-1] - self.times[step])
        return type(self)(times, before, before + slope * np.diff(times))

    def square_integral(self) -> float:
        """The integral of V^2 over time."""
        return square_integral(self.lengths, self.before, self.after)
