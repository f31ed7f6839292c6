"""A current profile, from a table in the case, from a file or from a data frame.

The readers of files are imported only for a case that has a profile.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from jellyroll.case.export import Export
from jellyroll.case.frames import Frame, is_frame
from jellyroll.case.schema import as_plain, choice, flag, key, plain_key, series, table
from jellyroll.errors import InputError
from jellyroll.readers.limits import MAX_ROWS


@dataclass(frozen=True, kw_only=True)
class CurrentProfile:
    """The current against time: linear between rows, with a step where a time is repeated."""

    time: tuple[float, ...]
    current: tuple[float, ...]
    discharge: str | None = None  # the sign of a discharging current: "positive" or "negative"
    evidence: str = field(default="as the case declares", compare=False)  # for that sign
    # The keys that gave these rows, so that one of them can be changed.
    written: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)

    @property
    def sign(self) -> int:
        """The factor that makes the current positive on discharge."""
        return -1 if self.discharge == "negative" else 1

    @property
    def sign_sentence(self) -> str:
        """Which way the current was taken in a charge or a discharge, and why."""
        return (
            f"A {self.discharge or 'positive'} current in the profile discharges the cell, {self.evidence}."
        )

    def signed(self) -> "CurrentProfile":
        """The profile with `discharge` set: as declared, or else as its file shows, or else positive."""
        from jellyroll.case.profile_sign import ASSUMED, inferred_sign

        if self.discharge is not None:
            return self
        found = None
        if "file" in self.written:
            export = Export(**{field.name: self.written.get(field.name) for field in fields(Export)})  # type: ignore[arg-type]
            found = inferred_sign(export)
        discharge, evidence = found or ("positive", ASSUMED)
        return replace(self, discharge=discharge, evidence=evidence)

    def keys_beside(self, name: str) -> dict[str, Any]:
        """The keys to keep when the key `name` is set: those of a file, or those of a table of rows."""
        rows = {"time": self.time, "current": self.current}
        if name in rows:
            return (
                rows | {"discharge": self.discharge} if "file" in self.written else rows | dict(self.written)
            )
        if name == "file" and "file" not in self.written:
            return {}
        return dict(self.written) if "file" in self.written else rows | dict(self.written)


@dataclass(frozen=True, kw_only=True)
class _Rows:
    time: tuple[float, ...] = key(series("s", MAX_ROWS))
    current: tuple[float, ...] = key(series("A", MAX_ROWS))
    hold: bool = key(flag, False)
    discharge: str | None = key(choice("positive", "negative"), None)


@dataclass(frozen=True, kw_only=True)
class _File(Export):
    hold: bool = key(flag, False)
    discharge: str | None = key(choice("positive", "negative"), None)


def read_current_profile(value: Any, path: str) -> CurrentProfile:
    """The profile that the case gives under the key `path`."""
    if isinstance(value, CurrentProfile):
        return value
    if isinstance(value, str) and value.startswith("{") and "=" in value:
        raise InputError(
            f'{path}: {value!r} is not a table: put text in quotes, as in {{ file = "run.csv" }}'
        )
    if isinstance(value, str | Path) or is_frame(value):
        value = {"file": value}
    if isinstance(value, Mapping) and not {"time", "current"} & set(map(plain_key, value)):
        rows, written = _read_file(table(_File)(value, path), path)
    else:
        rows = table(_Rows)(value, path)
        written = dict(vars(rows)) if rows.hold else {"discharge": rows.discharge}
    times = _checked_times(rows, path)
    time, current = _held(times, rows.current, path) if rows.hold else (times, rows.current)
    return CurrentProfile(time=tuple(time), current=tuple(current), discharge=rows.discharge, written=written)


def _read_file(file: _File, path: str) -> tuple[_Rows, dict[str, Any]]:
    """The rows of the file, and the keys that read it again from any folder."""
    from jellyroll.case.cycler import read_export

    try:
        columns = read_export(file)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    written = as_plain(file, keep=(Frame,))
    if isinstance(file.file, str):
        written["file"] = str(Path(file.file).expanduser().absolute())
    return table(_Rows)(columns | {"hold": file.hold, "discharge": file.discharge}, path), written


def _checked_times(rows: _Rows, path: str) -> Sequence[float]:
    from jellyroll.case.run_clock import first_fall, snapped

    if len(rows.time) != len(rows.current):
        raise InputError(
            f"{path}: has {len(rows.time)} times and {len(rows.current)} currents: give one current for "
            "each time"
        )
    time = snapped(rows.time)
    if (row := first_fall(time)) is not None:
        raise InputError(f"{path}: time goes back from {time[row - 1]:g} s to {time[row]:g} s: sort the rows")
    if not time or time[0] == time[-1]:
        raise InputError(f"{path}: needs rows at two different times at least")
    return time


def _held(time: Sequence[float], current: Sequence[float], path: str) -> tuple[list[float], list[float]]:
    """The rows in which each current lasts until the next time. The last row only ends the run."""
    times, currents = [], [math.nan]
    for (start, end), amps in zip(itertools.pairwise(time), current, strict=False):
        if start < end:
            if amps != currents[-1]:
                times.append(start)
                currents.append(amps)
            times.append(end)
            currents.append(amps)
    if len(times) > MAX_ROWS:
        raise InputError(
            f"{path}: with hold = true, each change of the current takes two rows, which makes "
            f"{len(times):,} rows, past the limit of {MAX_ROWS:,}: shorten the profile"
        )
    return times, currents[1:]
