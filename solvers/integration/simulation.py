"""A run in progress: each step of the protocol in turn, advanced in time steps until an event ends it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jellyroll.arrays import Array
from jellyroll.case.limits import MAX_TIME_STEPS
from jellyroll.solvers.heat.surroundings import SAME_TIME
from jellyroll.solvers.integration import radau
from jellyroll.solvers.integration.diagnosis import StallWatch, breakdown
from jellyroll.solvers.integration.events import Event, bound_events, crossing
from jellyroll.solvers.integration.quantities import CURRENT, VOLTAGE
from jellyroll.solvers.integration.record import Record
from jellyroll.solvers.integration.step_size import MAX_FACTOR, SHORTEST, StepSize
from jellyroll.solvers.integration.stepper import Stepper
from jellyroll.solvers.integration.steps import Condition, Protocol, Segment, Step
from jellyroll.solvers.results.discharge import StepResult

_MOST_SOC = 0.1  # the share of the capacity that one time step may pass, so that it skips no part of a table
_NEARLY_ALL = 0.995  # a time step that an event ends later than this is cut there, and not taken again
_CONTINUOUS = 1e-8  # the relative change of set-point below which the load does not jump
_CUBIC_REACH = 3  # how many of its own lengths a time step's cubic is a good guess for


class _TimeStep(NamedTuple):
    nodes: Array
    length: float
    slope: float  # of its set-point


class Simulation:
    """Runs a `protocol`. `report` is given the time and the voltage after each time step."""

    def __init__(
        self,
        stepper: Stepper,
        protocol: Protocol,
        fixed: float | None,
        report: Callable[[float, float], None],
    ) -> None:
        self._stepper, self._protocol, self._report = stepper, protocol, report
        self._system = system = stepper.system
        self.time, self.record, self.steps = 0.0, Record(system), list[StepResult]()
        self._u = system.joined(0.0, 0.0, system.modes.start, system.traits.start)
        self._size, self._capacity = StepSize(fixed), system.traits.capacity * system.foils.areas.sum()
        self._last: _TimeStep | None = None  # None after a jump or a change of control
        self.has_started = self._has_jumped = False

    def run(self) -> Event:
        """Take the steps in turn, and return what ended the last."""
        for step in self._protocol.steps:
            start, event = self.time, self._take(step)
            self.steps.append(
                StepResult(instruction=step.instruction, ending=event.ending, start=start, end=self.time)
            )
            if event.ends_run:
                break
        if self.has_started and not self.record.time_steps:
            self.record.add(0.0, 0.0, np.tile(self._u, (4, 1)), after_jump=True)
        return event

    def _take(self, step: Step) -> Event:
        """Run one step to its end."""
        self._last = None
        self._stepper.forget()
        self._stepper.norm.least_current = min(
            (abs(end.value) for end in step.conditions if end.quantity is CURRENT), default=math.inf
        )
        for whole in step.segments(self.time):
            segment = replace(whole, end=min(whole.end, self._protocol.duration))
            safety = [limit for limit in self._protocol.safety_limits if limit.sense == -segment.direction]
            conditions, self._stepper.control = [*step.conditions, *safety], segment
            if event := self._begin(segment, conditions) or self._advance(segment, conditions):
                return event
            if self.time >= self._protocol.duration:
                return Event(1.0, "duration", ends_run=True)
        return Event(1.0, step.timed_ending)

    def _begin(self, segment: Segment, conditions: Sequence[Condition]) -> Event | None:
        """Jump to the segment's first set-point. A jump past an end condition is not made."""
        (misfit,) = segment.residual(self._system, self._u[None], np.array([self.time]))
        if self.has_started and abs(misfit) <= _CONTINUOUS * max(abs(segment.first), 1.0):
            return None
        u = self._stepper.settle(self._u, self.time)
        if u is None:
            return breakdown(self._stepper, self._u)
        if events := self._events(np.tile(u, (4, 1)), conditions):
            return events[0]
        self._u, self._last, self.has_started, self._has_jumped = u, None, True, True
        self._size.restart()
        return None

    def _advance(self, segment: Segment, conditions: Sequence[Condition]) -> Event | None:
        """Take time steps to the end of a segment, or to the first event in it."""
        watch, to_event = StallWatch(self.time), math.inf
        while self.time < segment.end:
            end, to_event = self._next_time(segment, to_event), math.inf
            length = end - self.time
            nodes = self._attempt(length, segment.slope)
            if self._size.has_collapsed(self.time):
                return breakdown(self._stepper, self._u)
            if not self._size.fixed and watch.has_stalled(self.time):
                return watch.stall(self._stepper, self._u)
            if nodes is None:
                continue

            event = min(self._events(nodes, conditions), key=lambda event: event.share, default=None)
            if event is None:
                self._accept(nodes, end, segment.slope)
            elif event.share * length < SHORTEST * max(self.time, 1.0):
                return event
            elif event.share > _NEARLY_ALL:
                cut = radau.interpolation(event.share * radau.NODES) @ nodes
                self._accept(cut, self.time + event.share * length, segment.slope)
                return event
            else:  # the cubic is less accurate inside a time step than at its end, so aim just past the event
                to_event = event.share * length * 2 / (1 + _NEARLY_ALL)
            if self.record.time_steps > MAX_TIME_STEPS:
                cause = f"the run is past the limit of {MAX_TIME_STEPS:,} time steps"
                return Event(0.0, "failure", ends_run=True, cause=cause, kind="stall")
        return None

    def _next_time(self, segment: Segment, to_event: float) -> float:
        """The end of the next time step. Those that remain before the next corner are of one length."""
        corner = self._system.modes.next_corner(self.time)
        end = corner if corner * (1 + SAME_TIME) < segment.end else segment.end
        length, remaining = min(self._size.length, to_event), end - self.time
        if not self._size.fixed and segment.quantity is CURRENT and segment.direction:
            largest = max(abs(segment.first), abs(segment.setpoint(segment.end)) if segment.slope else 0.0)
            length = min(length, _MOST_SOC * self._capacity / largest)
        count = remaining / length - 1e-9  # less round-off
        if count <= 1:
            return end
        if length == to_event or count == math.inf:
            return self.time + length
        return self.time + remaining / math.ceil(count)

    def _attempt(self, length: float, slope: float) -> Array | None:
        """The nodes of a time step of this `length`, or None if it is rejected."""
        nodes = self._stepper.step(self._guess(length, slope), self.time, length)
        if nodes is None:
            error = math.inf
        else:
            error = 0.0 if self._size.fixed else self._stepper.error(nodes, self.time, length)
        return nodes if self._size.accepts(length, error, self.time) else None

    def _guess(self, length: float, slope: float) -> Array:
        """A guess at the nodes: the last time step's cubic carried on, or its final slope, or no change."""
        guess, last = np.tile(self._u, (4, 1)), self._last
        if last is not None and slope == last.slope and length < _CUBIC_REACH * last.length:
            guess[1:] = radau.interpolation(1 + length / last.length * radau.NODES[1:]) @ last.nodes
        elif last is not None and length < 1.01 * MAX_FACTOR * last.length:
            trend = (last.nodes[3] - last.nodes[2]) / (1 - radau.NODES[2])
            if slope != last.slope:  # at a corner of the load, only the differential states carry on smoothly
                trend *= self._system.mass
            guess += length / last.length * radau.NODES[:, None] * trend
        self._stepper.norm.positive.keep_positive(self._system.parts(guess).states)
        return guess

    def _accept(self, nodes: Array, end: float, slope: float) -> None:
        if self._last is None:
            self._size.remember_for_jumps()
        self.record.add(self.time, end, nodes, after_jump=self._has_jumped)
        self._stepper.norm.remember(nodes)
        self._last, self._has_jumped = _TimeStep(nodes, end - self.time, slope), False
        self._u, self.time = nodes[-1], end
        self._report(end, float(VOLTAGE.values(self._system, nodes)[-1]))

    def _events(self, nodes: Array, conditions: Sequence[Condition]) -> list[Event]:
        """The end conditions that a time step meets, and the bounds of the local model that it passes."""
        events = []
        for condition in conditions:
            if found := crossing(condition.margin(self._system, nodes).reshape(4, -1)):
                events.append(Event(found[0], condition.ending, condition.ends_run))
        return events + bound_events(self._system, nodes)
