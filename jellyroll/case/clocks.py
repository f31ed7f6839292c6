"""Times that are written as a clock shows them, with or without days or a date, as seconds."""

import contextlib
import itertools
import re
from array import array
from collections.abc import Iterable, Sequence
from datetime import datetime

from jellyroll.case.sheet import Cells
from jellyroll.errors import InputError

DAY = 86400

# Days are written as in "1d 02:03:04", "1 day, 2:03:04", "1.02:03:04", "1-02:03:04" or ":1:02:03:04".
_DURATION = re.compile(
    r":?(?:(\d{1,5})(?: ?d(?:ays?)?,? *|[-.:]))??(\d{1,9}):(\d\d?):(\d\d?)(?:[.,](\d*)|:(\d{3}))?",
    re.IGNORECASE,
)
_TWO_PARTS = re.compile(r"(\d{1,9}):(\d\d(?:[.,]\d+)?)")
_STAMP = re.compile(
    r"(?:(.{6,30}?)[ T_,]+)?(\d\d?):(\d\d)(?::(\d\d?)(?:[.,:](\d+))?)?\s*(?:([AP])\.?M\.?)?"
    r"\s*(?:Z|UTC|GMT)?(?:([-+])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_DATE_FORMATS = (
    "%Y %m %d",
    "%Y%m%d",
    "%y %m %d",
    *(
        f"{start} {year}"
        for year in ("%Y", "%y")
        for start in ("%d %m", "%m %d", "%d %b", "%d %B", "%b %d", "%B %d")
    ),
)
_WRAPPING = "=\"' \t"  # as in ="0:00:01", which keeps a spreadsheet from changing a cell


def is_date(text: str) -> bool:
    """Whether `text` is a date with no time of day."""
    return not text.isdecimal() and bool(_day_numbers([text]))


def has_date(text: str) -> bool:
    """Whether `text` is a date and a time of day."""
    stamp = _STAMP.fullmatch(text.strip(_WRAPPING))
    return bool(stamp and stamp[1] and _day_numbers([stamp[1]]))


def read_clock(cells: Cells, unit: str) -> list[float]:
    """The seconds in a column of clock times. With dates, they count from the first row's midnight."""
    first = cells.ends[0].strip(_WRAPPING)
    if has_date(first) or re.search(r"[MZ]\.?$", first, re.IGNORECASE):
        return _likeliest(_readings(cells), cells)
    if _TWO_PARTS.fullmatch(first):
        return _two_parts(cells, unit)
    seconds = []
    for row, text in enumerate(cells):
        if not (match := _DURATION.fullmatch(text.strip(_WRAPPING))):
            raise _not_a_time(cells, row, text)
        days, hours, minutes, whole, fraction, milliseconds = match.groups("")
        whole_seconds = int(days or 0) * DAY + int(hours) * 3600 + int(minutes) * 60 + int(whole)
        seconds.append(float(f"{whole_seconds}.{fraction or milliseconds}"))
    return seconds


def spans(cells: Cells) -> list[float]:
    """The time from the first row to the last, in each way that their dates can be read."""
    if not all(map(has_date, cells.ends)):
        return []
    return [last - first for first, last in _readings(cells.holding(cells.ends, [0, 0]))]


def past_midnight(seconds: list[float]) -> list[float]:
    """Times of day with a day added at each midnight; unchanged if they go back for another reason."""
    gaps = [after - before for before, after in itertools.pairwise(seconds)]
    longest = min(max(3600, 2 * max(gaps, default=0)), DAY / 2)
    if max(seconds) >= DAY or any(longest - DAY < gap < 0 for gap in gaps):
        return seconds
    days = itertools.accumulate((gap < 0 for gap in gaps), initial=0)
    return [time + DAY * day for time, day in zip(seconds, days, strict=True)]


def _two_parts(cells: Cells, unit: str) -> list[float]:
    """Times such as 12:30, which the unit or a fraction of a second must show to be hours or minutes."""
    in_hours = unit[:1].casefold() == "h"
    if not (unit[:1].casefold() in ("h", "m") or re.search("[.,]", cells.ends[0])):
        raise InputError(
            f"{cells.place(0)}: {cells.ends[0]!r} could be hours and minutes, or minutes and seconds: "
            'give time_unit = "h" or "min", for the part before the colon'
        )
    seconds = []
    for row, text in enumerate(cells):
        if match := _TWO_PARTS.fullmatch(text.strip(_WRAPPING)):
            small = match[2].replace(",", ".")
            seconds.append((60 * int(match[1]) + float(small)) * (60 if in_hours and "." not in small else 1))
        else:
            raise _not_a_time(cells, row, text)
    return seconds


def _readings(cells: Cells) -> list[Sequence[float]]:
    """The seconds of dates and times of day, for each order of day, month and year that fits every row."""
    dates: dict[str, int] = {}
    which, seconds = array("l"), array("d")
    for row, text in enumerate(cells):
        if not (match := _STAMP.fullmatch(text.strip(_WRAPPING))):
            raise _not_a_time(cells, row, text)
        date, hours, minutes, whole, fraction, half, sign, zone_hours, zone_minutes = match.groups("")
        hour = int(hours) % 12 + 12 * (half in "Pp") if half else int(hours)
        zone = int(f"{sign}1") * (60 * int(zone_hours) + int(zone_minutes or 0)) if sign else 0
        seconds.append(60 * (60 * hour + int(minutes) - zone) + float(f"0{whole}.{fraction}"))
        which.append(dates.setdefault(date, len(dates)))
    return [
        array("d", (DAY * days[date] + time for date, time in zip(which, seconds, strict=True)))
        for days in ([(0,)] if list(dates) == [""] else _day_numbers(dates))
    ]


def _day_numbers(dates: Iterable[str]) -> set[tuple[int, ...]]:
    """The days from the first date to each, in every format that fits them all."""
    plain = [" ".join(re.findall(r"[^\W_]+", date)) for date in dates]
    found = set()
    for form in _DATE_FORMATS:
        with contextlib.suppress(ValueError):
            days = [datetime.strptime(date, form).toordinal() for date in plain]
            found.add(tuple(day - days[0] for day in days))
    return found


def _likeliest(readings: list[Sequence[float]], cells: Cells) -> list[float]:
    """The only reading, or the only one in which no two rows are a day or more apart."""
    if not readings:
        raise InputError(f"{cells.path}: its dates are not all written in one way: write them as 2025-01-31")
    if len(readings) > 1:
        readings = [r for r in readings if all(abs(b - a) < DAY for a, b in itertools.pairwise(r))]
    if len(readings) != 1:
        raise InputError(
            f"{cells.path}: its dates, from {cells.ends[0]!r} to {cells.ends[1]!r}, could have the day or "
            "the month first: write them as 2025-01-31"
        )
    return list(readings[0])


def _not_a_time(cells: Cells, row: int, text: str) -> InputError:
    if not text:
        return InputError(f"{cells.place(row)}: the time is missing: fill it in")
    return InputError(
        f"{cells.place(row)}: {text[:60]!r} cannot be read as a time. Write every row in one way, such as "
        "90.5, 0:01:30.5 or 2025-01-31 14:01:30"
    )
