"""A run as a list of steps. Each has a control equation, quantity(u) = set-point(t), and its end conditions.

This is the form of PyBaMM's `Experiment`. A constant current and a current profile are each one step, and a
voltage hold is a second one.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from jellyroll.arrays import Array
from jellyroll.case.case import Case
from jellyroll.case.rates import amperes
from jellyroll.solvers.integration.quantities import CURRENT, VOLTAGE, Quantity
from jellyroll.solvers.integration.system import Gradient, System
from jellyroll.solvers.local_models.interface import Traits
from jellyroll.solvers.results.load import current_history

_JUMP = 1e-9  # a ramp that lasts less than this share of the time so far is taken as a jump
_STRAIGHT = 1e-12  # the relative change of slope below which a row is no corner


@dataclass(frozen=True)
class Segment:
    """The control equation from `start` to `end`, in which the set-point is linear and of one sign."""

    quantity: Quantity
    start: float
    end: float
    first: float
    slope: float = 0.0

    def setpoint[T: (float, Array)](self, time: T) -> T:
        """The value that the quantity must have."""
        return self.first + self.slope * (time - self.start)

    def residual(self, system: System, u: Array, times: Array) -> Array:
        """The set-point less the quantity, at each instant."""
        return self.setpoint(times) - self.quantity.values(system, u)

    def gradient(self, system: System, u: Array, time: float) -> Gradient:
        """Minus the derivative of that residual."""
        return self.quantity.gradient(system, u)

    @property
    def direction(self) -> float:
        """1 if the set-point discharges the cell, -1 if it charges it, and 0 at rest or in a hold."""
        middle = self.setpoint((self.start + self.end) / 2) if self.slope else self.first
        return 0.0 if self.quantity is VOLTAGE else float(np.sign(middle))


@dataclass(frozen=True)
class Condition:
    """Holds once a quantity has risen (`sense` 1) or fallen (-1) to `value`. `ending` is a key of ENDINGS."""

    ending: str
    quantity: Quantity
    value: float
    sense: float
    ends_run: bool = False  # and not just the step

    def margin(self, system: System, u: Array) -> Array:
        """How far the condition is from holding, at each instant."""
        return self.sense * (self.value - self.quantity.values(system, u))


@dataclass(frozen=True, eq=False)
class Step:
    """Makes `quantity` follow `setpoints`, linearly between `times` from the step's start.

    It ends at the last of the times, with the ending `timed_ending`, or at the first of its `conditions`.
    """

    instruction: str
    quantity: Quantity
    times: Array
    setpoints: Array
    conditions: Sequence[Condition] = ()
    timed_ending: str = "duration"

    @classmethod
    def constant(cls, instruction: str, quantity: Quantity, value: float, *conditions: Condition) -> "Step":
        """A step with one set-point, which only its conditions end."""
        return cls(instruction, quantity, np.array([0, math.inf]), np.full(2, value), conditions)

    def segments(self, start: float) -> Iterator[Segment]:
        """The step's control equations in turn, if it begins at the time `start`."""
        times, values = (start + self.times).tolist(), self.setpoints.tolist()
        for begin, end, first, last in zip(times, times[1:], values, values[1:], strict=False):
            if end < math.inf and end - begin <= _JUMP * end:
                continue
            slope = (last - first) / (end - begin)
            zero = begin - first / slope if first * last < 0 else begin
            if min(zero - begin, end - zero) > _JUMP * zero:  # the voltage limit changes with the sign
                yield Segment(self.quantity, begin, zero, first, slope)
                yield Segment(self.quantity, zero, end, 0.0, slope)
            else:
                yield Segment(self.quantity, begin, end, first, slope)


@dataclass(frozen=True)
class Protocol:
    """The `steps` of a run, and what ends the whole of it: a `duration`, or one of the `safety_limits`.

    A safety limit counts only while the current drives the voltage towards it.
    """

    steps: Sequence[Step]
    duration: float
    safety_limits: Sequence[Condition]


def protocol_of(case: Case, traits: Traits, area: float) -> Protocol:
    """The run that `case` asks of a cell with `area` of this local model."""
    assert case.electrochemistry is not None
    capacity, profile = traits.capacity * area, case.electrical.current_profile
    voltages = (("min_voltage", traits.min_voltage, -1), ("max_voltage", traits.max_voltage, 1))
    limits = [Condition(name, VOLTAGE, v, sense, True) for name, v, sense in voltages if v is not None]
    duration = (case.thermal.duration if case.thermal else None) or math.inf
    if profile is not None:
        times, currents = _corners(*current_history(case, 1.0))
        ending = "profile" if duration == math.inf else "duration"
        step = Step(
            "Follow the current profile", CURRENT, times, profile.to_amperes(capacity) * currents, (), ending
        )
        return Protocol([step], math.inf, limits)

    current, until = (
        amperes(case.electrical.constant_current, capacity),
        case.electrochemistry.hold_until_current,
    )
    instruction = f"{'Discharge' if current > 0 else 'Charge'} at {abs(current):.6g} A" if current else "Rest"
    steps = [Step.constant(instruction, CURRENT, current)]
    if until is not None and current:
        (limit,) = (limit for limit in limits if limit.sense * current < 0)
        taper = Condition("hold_until_current", CURRENT, -limit.sense * amperes(until, capacity), limit.sense)
        hold = Step.constant(f"Hold at {limit.value:.6g} V", VOLTAGE, limit.value, taper)
        steps = [replace(steps[0], conditions=[replace(limit, ends_run=False)]), hold]
    return Protocol(steps, duration, limits)


def _corners(times: Array, values: Array) -> tuple[Array, Array]:
    """The rows, less those that lie on the straight line between their neighbours."""
    lengths, changes = np.diff(times), np.diff(values)
    before, after = changes[:-1] * lengths[1:], changes[1:] * lengths[:-1]
    straight = (abs(before - after) <= _STRAIGHT * abs(before)) & (lengths[:-1] > 0) & (lengths[1:] > 0)
    kept = np.r_[True, ~straight, True]
    return times[kept], values[kept]
