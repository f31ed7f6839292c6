"""The load of a charge or a discharge, as stretches in which the current is linear and of one sign."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jellyroll.arrays import Array
from jellyroll.case.case import Case
from jellyroll.case.rates import amperes
from jellyroll.solvers.results.load import current_history

_JUMP = 1e-9  # a ramp that lasts less than this share of the time so far is taken as a jump
_STRAIGHT = 1e-12  # the relative change of slope below which a row is no corner


@dataclass(frozen=True)
class Stretch:
    """The current, or in a hold the voltage, runs from `first` at `start` to `last` at `end`."""

    start: float
    end: float
    first: float
    last: float

    def at(self, times: Array) -> Array:
        """The demand at these times."""
        return self.first + (self.last - self.first) / (self.end - self.start) * (times - self.start)


def stretches(case: Case, capacity: float) -> Iterator[Stretch]:
    """The load, positive on discharge, on a cell of this `capacity`. With no duration it has no end."""
    profile = case.electrical.current_profile
    if profile is None:
        current = amperes(case.electrical.constant_current, capacity)
        yield Stretch(0.0, case.duration or math.inf, current, current)
        return
    times, currents = current_history(case, 1.0)
    times, currents = _corners(times, profile.to_amperes(capacity) * currents)
    for start, end, first, last in zip(
        *(x.tolist() for x in (times[:-1], times[1:], currents[:-1], currents[1:])), strict=True
    ):
        zero = start + (end - start) * first / (first - last) if first * last < 0 else start
        if min(zero - start, end - zero) > _JUMP * end:
            yield Stretch(start, zero, first, 0.0)
            yield Stretch(zero, end, 0.0, last)
        elif end - start > _JUMP * end:
            yield Stretch(start, end, first, last)


def _corners(times: Array, currents: Array) -> tuple[Array, Array]:
    """The rows, less those that lie on the straight line between their neighbours."""
    lengths, changes = np.diff(times), np.diff(currents)
    before, after = changes[:-1] * lengths[1:], changes[1:] * lengths[:-1]
    straight = (abs(before - after) <= _STRAIGHT * abs(before)) & (lengths[:-1] > 0) & (lengths[1:] > 0)
    kept = np.r_[True, ~straight, True]
    return times[kept], currents[kept]
