"""Choosing, among the clocks in a cycler's export, the one that times the whole run."""

import itertools
import math
import operator
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from jellyroll.case.clocks import DAY, has_date, is_date, past_midnight, read_clock, spans
from jellyroll.case.cycler_headings import RUN, STAMP, STEP, TIME, kind_of
from jellyroll.case.decimals import Decimals
from jellyroll.case.headings import in_si
from jellyroll.case.sheet import Cells, Sheet, is_format, listed
from jellyroll.errors import CaseWarning, InputError

_ROUND_OFF = 8  # units in the last place of the largest time
_UNITS = {"s": 1, "ms": 1e-3, "min": 60, "h": 3600, "d": DAY}


@dataclass(frozen=True)
class Clock:
    """A column of times: its kind, its heading, its unit ("" if none is given) and its text."""

    kind: str
    heading: str
    unit: str
    cells: Cells

    @property
    def is_numeric(self) -> bool:
        """Whether it holds plain numbers."""
        return ":" not in self.cells.ends[0]


def snapped(times: Sequence[float]) -> list[float]:
    """The times, with those that differ only by round-off made equal, so that they are a step."""
    slack = _ROUND_OFF * math.ulp(max(map(abs, times), default=0.0))
    result = list(times)
    for row in range(1, len(result)):
        if abs(result[row] - result[row - 1]) <= slack:
            result[row] = result[row - 1]
    return result


def first_fall(times: Sequence[float]) -> int | None:
    """The first row whose time is before that of the row above."""
    falls = map(operator.gt, times, itertools.islice(times, 1, None))
    return next(itertools.compress(itertools.count(1), falls), None)


def clocks_of(sheet: Sheet, cells: Mapping[str, Cells], units: Mapping[str, str]) -> list[Clock]:
    """The clocks that have values, the best first. A column of dates is joined to the times of day."""
    clocks = [
        Clock(kind, sheet.headings[index], units[role], cells[role])
        for kind in (RUN, TIME, STAMP, STEP)
        for role, (index, _) in sheet.header.roles.items()
        if kind_of(role) == kind
    ]
    dates = [clock for clock in clocks if clock.kind == STAMP and is_date(clock.cells.ends[0])]
    clocks = [clock for clock in clocks if clock not in dates] or clocks
    return [_dated(clock, dates[0]) if dates else clock for clock in clocks]


def _dated(clock: Clock, dates: Clock) -> Clock:
    if clock.kind in (RUN, STEP) or not has_date(f"{dates.cells.ends[0]} {clock.cells.ends[0]}"):
        return clock
    stamps = clock.cells.holding(map("{} {}".format, dates.cells, clock.cells), clock.cells.lines)
    return Clock(clock.kind, clock.heading, "", stamps) if has_date(stamps.ends[1]) else clock


class Timer:
    """Reads the clocks of one sheet. `unit` is the user's word on the unit of the one that is used."""

    def __init__(self, sheet: Sheet, clocks: list[Clock], decimals: Decimals, unit: str | None) -> None:
        self._sheet, self._clocks, self._decimals, self._unit = sheet, clocks, decimals, unit

    def best(self) -> list[float]:
        """The seconds of the best clock that never goes back."""
        filled = [clock for clock in self._clocks if any(clock.cells.ends)] or self._clocks
        fallen: list[tuple[Clock, list[float]]] = []
        for clock in filled:
            if clock.kind == STEP and fallen:
                break  # a step's clock cannot mend a run's
            times = self._seconds(clock)
            if first_fall(times) is not None:
                fallen.append((clock, times))
                continue
            if fallen and fallen[0][0].kind == RUN:
                self._warn(f"{fallen[0][0].heading!r} goes back, so the time is taken from {clock.heading!r}")
            self._check_twin(clock, times)
            return times if clock.is_numeric else self._sharpened(clock, times)
        raise self._goes_back(*fallen[0])

    def named(self) -> list[float]:
        """The seconds of the clock that the user has named."""
        clock = next(clock for clock in self._clocks if clock.kind == TIME)
        times = self._seconds(clock)
        if first_fall(times) is not None:
            raise self._goes_back(clock, times)
        return times

    def _seconds(self, clock: Clock) -> list[float]:
        if not clock.is_numeric:
            times = read_clock(clock.cells, self._unit or clock.unit)
            return times if clock.kind == STEP or has_date(clock.cells.ends[0]) else past_midnight(times)
        values = finite(self._decimals.read(clock.cells), clock.cells, "time")
        unit = self._unit or self._unit_of(clock, values)
        seconds = in_si(values, unit, "s", f"{self._sheet.path}, the time column")
        if clock.kind == STAMP and unit == "d":  # a spreadsheet keeps dates to the millisecond
            return [round(time - seconds[0], 3) for time in seconds]
        return snapped(seconds)

    def _unit_of(self, clock: Clock, values: list[float]) -> str:
        """The unit of a clock of plain numbers, checked against the dates and times beside it."""
        stated = "" if is_format(clock.unit) else clock.unit
        if clock.kind == STAMP:
            return stated or _unit_of_stamps(clock.heading, values[0])
        stamps = (other.cells for other in self._clocks if other is not clock)
        elapsed = [span for span in next(filter(None, map(spans, stamps)), []) if span >= 3]
        if elapsed and first_fall(snapped(values)) is None:
            length = values[-1] - values[0]
            taken = in_si([length], stated, "s", f"{self._sheet.path}, the time column")[0]
            if any(0.5 * span - 2 <= taken <= 2 * span + 2 for span in elapsed):
                return stated
            for unit, factor in _UNITS.items():
                if any(abs(factor * length - span) <= 0.02 * span + 1 for span in elapsed):
                    if stated:
                        self._warn(f"the dates show that {clock.heading!r} is in {unit}, and it is read so")
                    return unit
            if not stated and min(elapsed) > 60:
                self._warn(
                    f"{clock.heading!r} has no unit and is read as {taken:g} s in all, but the dates span "
                    f"{min(elapsed):g} s: give time_unit"
                )
        if not stated and {"dataset", "t-set"} & {heading.casefold() for heading in self._sheet.headings}:
            raise InputError(
                f"{self._sheet.path}: {clock.heading!r} has no unit, and Basytec writes hours or seconds: "
                'say which, as in current_profile = { file = "...", time_unit = "h" }'
            )
        return stated

    def _check_twin(self, clock: Clock, times: list[float]) -> None:
        """Refuse two clocks of one kind, in plain numbers, that both run on and yet disagree."""
        for twin in self._clocks:
            if (
                twin is not clock
                and twin.kind == clock.kind != STAMP
                and twin.is_numeric
                and clock.is_numeric
            ):
                others = self._seconds(twin) if any(twin.cells.ends) else times
                agree = math.isclose(others[-1] - others[0], times[-1] - times[0], rel_tol=0.01)
                if first_fall(others) is None and not agree:
                    raise InputError(
                        f"{self._sheet.path}: {clock.heading!r} and {twin.heading!r} could both be the time: "
                        'choose with current_profile = { file = "...", time_column = "..." }'
                    )

    def _sharpened(self, clock: Clock, times: list[float]) -> list[float]:
        """The times, or the steps' clocks end to end if rows come faster than the clock ticks."""
        if not any(map(operator.eq, times, times[1:])):
            return times
        for other in self._clocks:
            if other is not clock and other.kind in (TIME, STEP) and all(other.cells.ends):
                joined = _end_to_end(self._seconds(other))
                lags = list(map(operator.sub, times, joined))
                if max(lags) - min(lags) < 2 and len(set(joined)) > len(set(times)):
                    return joined
        if 2 * len(set(times)) < len(times):
            self._warn(
                f"most rows share their {clock.heading!r} with another row, as it ticks more slowly than "
                "the logging, so quick changes of the current are lost: export the test time with "
                "fractions of a second"
            )
        return times

    def _goes_back(self, clock: Clock, times: list[float]) -> InputError:
        row = first_fall(times) or 0
        before, after = itertools.islice(clock.cells, row - 1, row + 1)
        fault = f"{clock.cells.place(row)}: time goes back from {before} to {after} in {clock.heading!r}"
        words = ("time", "date", "clock", "zeit")
        others = [h for h in self._sheet.headings if any(word in h.casefold() for word in words)]
        others = sorted({*others, *(other.heading for other in self._clocks)} - {clock.heading})
        if not others and clock.kind != STEP:
            return InputError(f"{fault}: sort the rows, or if it restarts at each step, export the test time")
        return InputError(
            f"{fault}. A column with the time since the start of the test is missing. The columns found are "
            f"{listed(self._sheet.headings)}. Export that time, or name its column, as in "
            'current_profile = { file = "...", time_column = "..." }'
        )

    def _warn(self, message: str) -> None:
        warnings.warn(f"{self._sheet.path}: {message}", CaseWarning, stacklevel=2)


def finite(values: list[float], cells: Cells, role: str) -> list[float]:
    """The values of a column, if none is missing."""
    if not all(map(math.isfinite, values)):
        row = next(row for row, value in enumerate(values) if not math.isfinite(value))
        raise InputError(f"{cells.place(row)}: the {role} is missing or not finite: fill it in")
    return values


def _unit_of_stamps(heading: str, first: float) -> str:
    """The unit of a date that is a number: a spreadsheet's days since 1900, or Unix time since 1970."""
    if "date" in heading.casefold() and 20_000 < first < 80_000:
        return "d"
    return next((unit for unit, least in (("ns", 1e17), ("us", 1e14), ("ms", 1e11)) if first > least), "s")


def _end_to_end(times: list[float]) -> list[float]:
    """A clock that restarts at each step, with each step starting where the one before ended."""
    restarts = (before if after < before else 0.0 for before, after in itertools.pairwise(times))
    return list(map(operator.add, times, itertools.accumulate(restarts, initial=0.0)))
