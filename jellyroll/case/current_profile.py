"""A current profile, from a table in the case or from a file."""

import itertools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jellyroll.case.columns import read_table
from jellyroll.case.headings import Column, Layout
from jellyroll.case.limits import MAX_TIME_STEPS
from jellyroll.case.schema import array, key, quantity, table
from jellyroll.errors import InputError

_LAYOUT = Layout(
    columns={
        "time": Column(r"t|((test|total|step|run|elapsed|relative)_?)?time", "s"),
        "current": Column(r"i|(applied_|cell_)?current", "A"),
    },
    complete=lambda roles: roles == {"time", "current"},
    example="time_s,current_A",
)


@dataclass(frozen=True, kw_only=True)
class CurrentProfile:
    """The current against time: linear between rows, with a step where a time is repeated."""

    time: tuple[float, ...] = key(array(quantity("s", sign="any"), MAX_TIME_STEPS))
    current: tuple[float, ...] = key(array(quantity("A", sign="any"), MAX_TIME_STEPS))


def read_current_profile(value: Any, path: str) -> CurrentProfile:
    """The profile that the case gives under the key `path`."""
    profile = table(CurrentProfile)(_read_file(value, path) if isinstance(value, str) else value, path)
    if len(profile.time) != len(profile.current):
        raise InputError(f"{path}: has {len(profile.time)} times and {len(profile.current)} currents")
    for before, after in itertools.pairwise(profile.time):
        if after < before:
            raise InputError(f"{path}: time goes back from {before:g} s to {after:g} s: sort the rows")
    if len(set(profile.time)) < 2:
        raise InputError(f"{path}: needs rows at two different times at least")
    return profile


def _read_file(file: str, path: str) -> dict[str, list[float]]:
    """The `time` and `current` columns of `file`, which the case names under `path`."""
    try:
        found = read_table(Path(file), _LAYOUT)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for name, values in found.columns.items():
        for line, value in zip(found.lines, values, strict=True):
            if not math.isfinite(value):
                raise InputError(
                    f"{path}: {file}, line {line}: the {name} is missing or not finite: fill it in"
                )
    return found.columns
