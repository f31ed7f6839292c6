"""Choosing the steps of a run: their lengths, the jumps of the load, the limits and the hold."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from time import monotonic

import numpy as np

from jellyroll.arrays import Array
from jellyroll.case.limits import MAX_TIME_STEPS
from jellyroll.errors import ComputationError, InputError
from jellyroll.solvers.discharge import radau
from jellyroll.solvers.discharge.events import Event, bound_events, crossing
from jellyroll.solvers.discharge.record import Record
from jellyroll.solvers.discharge.run import Ending, Failure
from jellyroll.solvers.discharge.schedule import Stretch
from jellyroll.solvers.discharge.stepper import Stepper

_FIRST_STEP = 1.0  # s
_SHORTEST = 1e-11  # of the time so far, or of a second
_SUDDEN = 1e-7  # likewise; a step this short may cross a jump in the model itself
_MOST_SUDDEN = 200  # such steps in a row
_MOST_GROWTH, _MOST_SHRINKING, _SAFETY = 8.0, 0.1, 0.8
_RECOVERY = 1.25  # how fast the growth that is allowed comes back after a rejection
_MOST_SOC = 0.1  # the share of the capacity that one step may pass, so that it skips no feature of a table
_NEARLY_ALL = 0.995  # a step that an event ends later than this is cut there, and not taken again
_REPORT_EVERY = 0.25  # s of wall time
_NO_SOLUTION = (
    "the local model has no solution at this current, as when an electrode or the electrolyte is spent"
)


@dataclass(frozen=True)
class Limits:
    """The voltages that end a discharge and a charge, and the current that ends a hold at them."""

    min_voltage: float | None
    max_voltage: float | None
    hold_until_current: float | None


class March:
    """A run in progress. With a `fixed` step length, steps are shortened only where Newton's method fails."""

    def __init__(
        self, stepper: Stepper, limits: Limits, fixed: float | None, progress: Callable[[str], None]
    ) -> None:
        self._stepper, self._system, self._limits = stepper, stepper.system, limits
        self._fixed, self._progress, self._reported = fixed, progress, -math.inf
        system = stepper.system
        self.record, self.rejected, self.time = Record(system), 0, 0.0
        self.failure: Failure | None = None
        self.hold_start: float | None = None
        self._u = system.joined(0.0, 0.0, system.modes.start, system.traits.start)
        self._length = self._after_jump = fixed or _FIRST_STEP
        self._last: tuple[Array, float, float] | None = None  # the last step, its length and its load's slope
        self._growth, self._sudden_steps = _MOST_GROWTH, 0
        self._direction = 0.0  # 1 in a discharge, -1 in a charge and 0 at rest
        self._capacity = system.traits.capacity * system.foils.areas.sum()

    def follow(self, load: Iterable[Stretch]) -> Ending | None:
        """Run under the load, and say what ended the run before the load's own end."""
        demand = math.nan
        for stretch in load:
            self._direction = float(np.sign(stretch.first + stretch.last))
            event = self._jump(stretch.first) if stretch.first != demand else None
            event = event or self._cross(stretch)
            if event and event.ending != "failure" and self._limits.hold_until_current is not None:
                event = self._hold(getattr(self._limits, event.ending), stretch.end)
            if event:
                return self._finish(event)
            demand = stretch.last
        return None

    def _finish(self, event: Event) -> Ending:
        if not self.record:
            if event.ending == "failure":
                raise ComputationError(f"the run cannot start: {event.cause}")
            if event.ending == "hold_until_current":
                raise InputError(
                    "electrochemistry.hold_until_current: the run would end at once, since the cell starts "
                    "at its voltage limit. Check initial_soc and the current, which is positive on discharge"
                )
            raise InputError(
                f"electrochemistry.{event.ending}: the run would end at once, since the load takes the "
                f"voltage past {getattr(self._limits, event.ending):g} V at the start. "
                "Check initial_soc and the current, which is positive on discharge"
            )
        if event.ending == "failure":
            self.failure = Failure(self.time, event.point, event.cause)
        return event.ending

    def _voltage(self) -> float:
        return float(self._system.parts(self._u[None]).voltage[0])

    def _jump(self, demand: float) -> Event | None:
        """Change the load at once. A jump past a limit is not made."""
        u = self._stepper.settle(self._u, demand)
        if u is None:
            return self._failed(_NO_SOLUTION)
        if events := self._events(np.tile(u, (4, 1))):
            return events[0]
        self._u, self._last, self._length = u, None, min(self._length, self._after_jump)
        self._growth = _MOST_GROWTH
        self.record.add_instant(self.time, u)
        return None

    def _hold(self, voltage: float, end: float) -> Event | None:
        stepper = self._stepper
        stepper.is_held, stepper.norm.least_current = True, self._limits.hold_until_current or 0.0
        self.hold_start = self.time
        if not self.record and (event := self._jump(voltage)):
            return event
        stepper.forget()
        self._last = None
        return self._cross(Stretch(self.time, end, voltage, voltage))

    def _cross(self, stretch: Stretch) -> Event | None:
        """Step to the end of a stretch, or to the first event in it."""
        stepper, aim = self._stepper, math.inf  # the length that reaches just past an event
        slope = (stretch.last - stretch.first) / (stretch.end - stretch.start)
        while self.time < stretch.end:
            end = self._next_time(stretch, aim)
            length, aim = end - self.time, math.inf

            def demand(shares: Array, length: float = length) -> Array:
                return stretch.at(self.time + length * shares)

            nodes = stepper.step(self._guess(length, slope), length, demand)
            error = (
                math.inf if nodes is None else 0.0 if self._fixed else stepper.error(nodes, length, demand)
            )
            is_good = self._judge(length, error)
            if self._length < _SHORTEST * max(self.time, 1.0) or self._sudden_steps > _MOST_SUDDEN:
                return self._failed(_NO_SOLUTION)
            if nodes is None or not is_good:
                self.rejected += 1
                continue
            event = min(self._events(nodes), key=lambda event: event.share, default=None)
            if event is None:
                self._accept(nodes, end, slope)
            elif event.share * length < _SHORTEST * max(self.time, 1.0):
                return event
            elif event.share > _NEARLY_ALL:
                self._accept(
                    radau.interpolation(event.share * radau.NODES) @ nodes,
                    self.time + event.share * length,
                    slope,
                )
                return event
            else:
                aim = event.share * length * 2 / (1 + _NEARLY_ALL)
            if len(self.record.starts) > MAX_TIME_STEPS:
                return self._failed(f"the run is past the limit of {MAX_TIME_STEPS:,} time steps")
        return None

    def _next_time(self, stretch: Stretch, aim: float) -> float:
        """The end of the next step. The steps that remain in a stretch are of one length."""
        length = min(self._length, aim)
        if not self._fixed and not self._stepper.is_held and self._direction:
            length = min(length, _MOST_SOC * self._capacity / max(abs(stretch.first), abs(stretch.last)))
        steps = (stretch.end - self.time) / length
        if steps <= 1 + 1e-9:
            return stretch.end
        if length == aim or steps > 1e9:
            return self.time + length
        return self.time + (stretch.end - self.time) / math.ceil(steps - 1e-9)

    def _guess(self, length: float, slope: float) -> Array:
        """The nodes of the next step: the last step's cubic carried on, as far as that is safe."""
        guess = np.tile(self._u, (4, 1))
        if self._last is not None:
            nodes, before, its_slope = self._last
            if slope == its_slope and length < 3 * before:
                guess[1:] = radau.interpolation(1 + length / before * radau.NODES[1:]) @ nodes
            elif length < 1.01 * _MOST_GROWTH * before:
                trend = (
                    (nodes[3] - nodes[2])
                    / (1 - radau.NODES[2])
                    * (1 if slope == its_slope else self._system.mass)
                )
                guess += length / before * radau.NODES[:, None] * trend
        self._stepper.norm.stocks.keep_positive(self._system.parts(guess).states)
        return guess

    def _judge(self, length: float, error: float) -> bool:
        """Set the next step's length, and say whether to keep this one. The error goes with length^4."""
        # A rejection tends to come among others, as when one point after another passes a kink of a table.
        self._growth = 1.0 if error > 1 else min(_RECOVERY * self._growth, _MOST_GROWTH)
        if error == math.inf:
            self._length = length / 3
            return False
        factor = min(max(_SAFETY * (error + 1e-16) ** -0.25, _MOST_SHRINKING), self._growth)
        is_cut_short, sudden = factor > 1 and length < self._length, _SUDDEN * max(self.time, 1.0)
        self._length = self._fixed or max(factor * length, self._length if is_cut_short else 0.0, sudden)
        is_forced = error > 1 and length < 1.01 * sudden
        self._sudden_steps = self._sudden_steps + 1 if is_forced else 0
        return error <= 1 or is_forced

    def _accept(self, nodes: Array, end: float, slope: float) -> None:
        if self._last is None:
            self._after_jump = self._length
        self.record.add_step(self.time, end, nodes)
        self._stepper.norm.remember(nodes)
        self._u, self._last, self.time = nodes[-1], (nodes, end - self.time, slope), end
        if monotonic() > self._reported + _REPORT_EVERY:
            self._reported = monotonic()
            self._progress(f"{self.time:.0f} s simulated, at {self._voltage():.3f} V")

    def _events(self, nodes: Array) -> list[Event]:
        """The limits that a step passes. A voltage limit counts only while the current drives towards it."""
        parts, limits = self._system.parts(nodes), self._limits
        margins: dict[Ending, Array] = {}
        if self._stepper.is_held:
            current = self._direction * parts.densities @ self._system.foils.areas
            margins["hold_until_current"] = current - (limits.hold_until_current or 0.0)
        elif self._direction > 0 and limits.min_voltage is not None:
            margins["min_voltage"] = parts.voltage - limits.min_voltage
        elif self._direction < 0 and limits.max_voltage is not None:
            margins["max_voltage"] = limits.max_voltage - parts.voltage
        found = {ending: crossing(margin[:, None]) for ending, margin in margins.items()}
        return [Event(at[0], ending) for ending, at in found.items() if at] + bound_events(
            self._system, nodes
        )

    def _failed(self, cause: str) -> Event:
        return Event(0.0, "failure", self._stepper.norm.worst_point(self._stepper.trouble, self._u), cause)
