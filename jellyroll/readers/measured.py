"""The columns of a cycler's export that hold what was measured under its load."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from jellyroll.arrays import Array
from jellyroll.errors import InputError
from jellyroll.readers.contents import Measured, listed
from jellyroll.readers.decimals import Decimals
from jellyroll.readers.headings import Found, named, unit_in
from jellyroll.readers.sheet import Cells, Sheet

# Readings outside these are a broken sensor's or in another unit. No cell in a test is as cold as 150 K.
_POSSIBLE = {"K": (150.0, 600.0), "V": (-1.0, 10.0)}
_EXAMPLES = {"K": "degC", "V": "mV"}
_WORDS = {"K": "temperature", "V": "voltage"}


def find_measured(
    headings: Sequence[str], wanted: Mapping[str, Measured], found: Sequence[Found], source: str
) -> list[Found]:
    """The `wanted` columns, in a header in which the profile's own were `found`."""
    columns: dict[int, Found] = {}
    for name, (heading, si_unit) in wanted.items():
        if heading is None:
            positions = [column.position for column in found if column.kind == "voltage"]
        elif not (positions := named(headings, heading, si_unit)):
            raise InputError(
                f"{source}: has no column {heading!r} for {name!r}. The columns found are {listed(headings)}"
            )
        if len(positions) > 1:
            twins = " and ".join(repr(headings[position]) for position in positions[:2])
            raise InputError(
                f"{source}: {twins} could both be {name!r}: give the whole heading, or rename one"
            )
        for position in positions:
            if position in columns:
                raise InputError(
                    f"{source}: {headings[position]!r} is matched twice: give each its own column"
                )
            columns[position] = Found(
                _kind(name), position, sensor_unit(headings[position], si_unit), si_unit
            )
    return list(columns.values())


def read_measured(sheet: Sheet, wanted: Mapping[str, Measured], used: dict[str, str]) -> dict[str, Array]:
    """The readings in SI, with NaN for an empty cell. What each column was taken for goes into `used`."""
    columns = {name: cells for name in wanted for cells in sheet.of_kind(_kind(name))}
    readings = {}
    for name, cells in columns.items():
        si_unit, numbers = wanted[name].unit, Decimals(list(columns.values()), sheet).read(cells)
        if sheet.cut_after == cells.heading:
            numbers[-1] = np.nan
        if np.isnan(numbers).all():
            if wanted[name].heading is None:
                continue
            raise InputError(f"{sheet.source}: the column {cells.heading!r} is empty")
        readings[name], unit = readings_in_si(sheet, cells, numbers, si_unit)
        used[cells.heading] = f"the {'' if si_unit == 'V' else f'{name} '}{_WORDS[si_unit]} in {unit}"
    return readings


def _kind(name: str) -> str:
    return f"reading of {name}"


def sensor_unit(heading: str, si_unit: str) -> str:
    """The unit in a heading. A number in brackets, as in "Temperature (1)", only counts the sensors."""
    unit = unit_in(heading, si_unit)
    return "" if re.fullmatch(r"[\d\s#]*", unit) else unit


def readings_in_si(sheet: Sheet, cells: Cells, numbers: Array, si_unit: str) -> tuple[Array, str]:
    """A sensor's `numbers` in K or V, and the unit that they were taken to be in."""
    unit, (low, high) = cells.unit or si_unit, _POSSIBLE[si_unit]
    if not cells.unit and si_unit == "K" and np.nanmedian(numbers) < low:
        unit = "degC"
        sheet.warn(f"{cells.heading!r} has no unit, and is taken to be in degC: give its unit to confirm it")
    readings = cells.in_si(numbers, unit, si_unit)
    if (is_wrong := (readings < low) | (readings > high)).any():
        row = int(is_wrong.argmax())
        raise InputError(
            f"{cells.place(row)}: {cells.heading!r} reads {cells.text[row]}, which is {readings[row]:.5g} "
            f"{si_unit} and no cell's {_WORDS[si_unit]}: remove the row if the sensor failed, or give the "
            f'heading its unit, as in "({_EXAMPLES[si_unit]})"'
        )
    return readings, unit
