"""What the readers hand back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from jellyroll.errors import InputError

if TYPE_CHECKING:
    from jellyroll.arrays import Array

_LARGEST_FRACTION = 10  # a state of charge past this is in percent, whether it says so or not
_OVERSHOOT = 0.5  # how far a table may reach below an empty cell and above a full one


@dataclass(frozen=True)
class ColumnsRead:
    """The `headings` of a file, and what each one that was `used` was taken for."""

    file: str
    headings: Sequence[str]
    used: Mapping[str, str]

    @property
    def ignored(self) -> list[str]:
        """The headings of the other columns."""
        return [heading for heading in self.headings if heading not in self.used]

    def __str__(self) -> str:
        used = "; ".join(f"{heading!r} as {meaning}" for heading, meaning in self.used.items())
        return f"{Path(self.file).name} gives {used}. Ignored: {listed(self.ignored) or 'no column'}."


@dataclass(frozen=True)
class Sign:
    """The sign of a discharging load, and the kind and the heading of the column that shows it."""

    discharge: Literal["positive", "negative"] | None  # None if the column shows nothing clearly
    column: str
    heading: str


class Measured(NamedTuple):
    """A column to read beside a load, in the SI `unit` "K" or "V". With no heading it is any voltage's."""

    heading: str | None
    unit: str


@dataclass(frozen=True, kw_only=True)
class Load:
    """A load against time in s, with the file's own sign. A repeated time is a step."""

    time: Sequence[float]
    value: Sequence[float]
    unit: Literal["A", "C", "W"]  # of a current, a C-rate or a power
    columns: ColumnsRead
    sign: Sign | None  # None if no column could show it
    measured: Mapping[str, "Array"] = field(default_factory=dict)  # in SI, and NaN for an empty cell


@dataclass(frozen=True)
class Points:
    """The values of a property, each at one place along every axis, in SI.

    The `axes` are "temperature" and either "current" or "c_rate", where the property depends on them, and
    last "soc" or "voltage". The rest is known only of a file.
    """

    axes: Mapping[str, Sequence[float]]
    value: Sequence[float]
    lines: Sequence[int] = ()
    columns: ColumnsRead | None = None
    capacity: float | None = None  # A s from empty to full, if the file counts charge


def as_fractions(soc: Sequence[float], is_percent: bool, where: str) -> list[float]:
    """States of charge from 0 to 1."""
    highest = max(soc, default=0.0)
    fractions = [x / 100 for x in soc] if is_percent or highest > _LARGEST_FRACTION else list(soc)
    if any(not -_OVERSHOOT <= x <= 1 + _OVERSHOOT for x in fractions):
        raise InputError(
            f"{where}: the state of charge runs from {min(soc):g} to {highest:g}, which is neither a "
            "fraction nor a percentage: give it from 0 to 1"
        )
    return fractions


def listed(headings: Sequence[str], most: int = 60) -> str:
    """The headings for a message: at `most` so many, of so many characters."""
    names = [repr(heading[:most]) for heading in headings if heading]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
