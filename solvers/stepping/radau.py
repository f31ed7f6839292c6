"""Stepping independent modes, a' + rate a = V(t)^2 ohmic + prescribed, by the Radau IIA rule of order 3.

The rule is L-stable, and integrates V^2 exactly where V is linear, so it conserves heat exactly.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from jellyroll.arrays import Array, Indices
from jellyroll.case.limits import MAX_TIME_STEPS
from jellyroll.errors import ComputationError
from jellyroll.solvers.results.load import square_integral

_CHUNK = 4096


@dataclass(frozen=True, eq=False)
class Steps:
    """Time steps between `times`, in each of which the voltage runs linearly from `before` to `after`."""

    times: Array
    before: Array
    after: Array

    @classmethod
    def between_corners(cls, times: Array, voltage: Array) -> Self:
        """One step between neighbouring corners of a history. A repeated time is a jump."""
        lasting = np.diff(times) > 0
        return cls(np.append(times[:-1][lasting], times[-1]), voltage[:-1][lasting], voltage[1:][lasting])

    def divided(self, counts: Indices | int) -> Self:
        """Each step cut into `counts` equal ones."""
        counts = np.broadcast_to(counts, self.before.shape)
        if counts.sum() > 2 * MAX_TIME_STEPS:
            raise ComputationError(
                f"the tolerance needs more time steps than the limit of {MAX_TIME_STEPS}: "
                "raise solver.tolerance, or thin out the current profile"
            )
        step = np.repeat(np.arange(len(counts)), counts)
        share = (np.arange(len(step)) - (np.cumsum(counts) - counts)[step]) / counts[step]
        return self.at(np.append(self.times[step] + share * np.diff(self.times)[step], self.times[-1]))

    def at(self, times: Array) -> Self:
        """The same history in the steps between `times`, which include the present ones."""
        step = np.searchsorted(self.times[1:-1], (times[:-1] + times[1:]) / 2)
        slope = ((self.after - self.before) / np.diff(self.times))[step]
        before = self.before[step] + slope * (times[:-1] - self.times[step])
        return type(self)(times, before, before + slope * np.diff(times))

    def square_integral(self) -> float:
        """The integral of V^2 over time."""
        return square_integral(np.diff(self.times), self.before, self.after)


def integrate(
    steps: Steps, rates: Array, ohmic: Array, prescribed: Array, start: Array
) -> tuple[Array, Array]:
    """The amplitudes at every time, and their integrals over the whole run."""
    states = np.empty((len(steps.times), len(rates)))
    states[0], integral, lengths = start, np.zeros(len(rates)), np.diff(steps.times)
    for first in range(0, len(lengths), _CHUNK):
        part = slice(first, first + _CHUNK)
        dt, before, after = lengths[part, None], steps.before[part, None], steps.after[part, None]
        early = ((2 * before + after) / 3) ** 2 * ohmic + prescribed  # the stages are at 1/3 and 1
        late = after**2 * ohmic + prescribed
        z, push_1, push_2 = rates * dt, dt * (5 * early - late) / 12, dt * (3 * early + late) / 4
        determinant = 1 + z * (2 / 3 + z / 6)
        decay = (1 - z / 3) / determinant
        gain = ((1 + 5 * z / 12) * push_2 - 3 * z / 4 * push_1) / determinant
        for index, (factor, added) in enumerate(zip(decay, gain, strict=True), first):
            states[index + 1] = factor * states[index] + added
        old, new = states[first : first + len(dt)], states[first + 1 : first + 1 + len(dt)]
        stage = ((1 + z / 3) * old + (1 + z / 4) * push_1 + z / 12 * push_2) / determinant
        integral += (dt * (3 * stage + new) / 4).sum(axis=0)
    return states, integral
