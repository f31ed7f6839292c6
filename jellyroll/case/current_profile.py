"""A current profile from a CSV file."""

import math
from pathlib import Path

from jellyroll.case.columns import read_table
from jellyroll.case.headings import Column, Layout
from jellyroll.errors import InputError

_LAYOUT = Layout(
    columns={
        "time": Column(r"t|((test|total|step|run|elapsed|relative)_?)?time", "s"),
        "current": Column(r"i|(applied_|cell_)?current", "A"),
    },
    complete=lambda roles: roles == {"time", "current"},
    example="time_s,current_A",
)


def read_current_profile(file: str, key: str) -> dict[str, list[float]]:
    """The `time` and `current` columns of `file`, which the case names under `key`."""
    try:
        table = read_table(Path(file), _LAYOUT)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    for name, values in table.columns.items():
        for line, value in zip(table.lines, values, strict=True):
            if not math.isfinite(value):
                raise InputError(
                    f"{key}: {file}, line {line}: the {name} is missing or not finite: fill it in"
                )
    return table.columns
