"""Reading named columns of numbers, from a text table or from a mapping of arrays."""

import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from jellyroll.arrays import Array
from jellyroll.errors import InputError
from jellyroll.readers.contents import listed
from jellyroll.readers.decimals import Decimals
from jellyroll.readers.frames import Source
from jellyroll.readers.headings import Column, Found, conversion, is_unit
from jellyroll.readers.sheet import NoHeaderError, Sheet, read_sheet
from jellyroll.units import tidy

_ALIKE = 0.7  # difflib's ratio, from which a word passes for a misspelling


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table by their roles, and which sets of roles are `complete`."""

    columns: Mapping[str, Column]
    complete: Callable[[set[str]], bool]

    def recognise(self, headings: Sequence[str], source: str) -> list[Found]:
        """The columns that `headings` name; none if they are not a header."""
        matches = {i: match for i, heading in enumerate(headings) if (match := self._match(heading))}
        if not self.complete({role for role, _, _ in matches.values()}):
            return []
        # A letter, such as T, can stand for much. It gives way to a word.
        worded = {role for role, name, _ in matches.values() if len(name) > 1}
        matches = {i: match for i, match in matches.items() if len(match[1]) > 1 or match[0] not in worded}
        others = [heading for position, heading in enumerate(headings) if position not in matches]
        for position, (role, name, _) in matches.items():
            rivals = [headings[i] for i, match in matches.items() if match[0] == role and i != position]
            if len(name) == 1 < len(role):
                rivals += [heading for heading in others if role in heading.casefold()]
            if rivals:
                twins = f"{headings[position]!r} and {rivals[0]!r}"
                raise InputError(f"{source}: {twins} could both be the {role}: remove or rename one")
        return [Found(role, i, unit, self.columns[role].unit) for i, (role, _, unit) in matches.items()]

    def resembles(self, heading: str, role: str) -> bool:
        """Whether an unrecognised heading has the unit of `role`, or a word much like it."""
        words = re.findall(r"[°\w]+", tidy(heading).replace("_", " "))
        alike = difflib.get_close_matches(role, [word.casefold() for word in words], cutoff=_ALIKE)
        return bool(alike) or (len(words) > 1 and is_unit(words[-1], self.columns[role].unit))

    def _match(self, heading: str) -> tuple[str, str, str] | None:
        """The role, name and unit in a heading such as "Time [s]" or "radius_mm"."""
        found = [(role, *match) for role, column in self.columns.items() if (match := column.match(heading))]
        return min(found, key=lambda match: bool(match[2]), default=None)  # a whole name wins: phi_m


@dataclass(frozen=True)
class Table:
    """The `columns` by their roles, in SI and with NaN for an empty cell, and the headings left out."""

    columns: dict[str, Array]
    ignored: Sequence[str]


def read_table(source: Source, layouts: Sequence[Layout], example: str) -> Table:
    """The table in a file, by the first of the `layouts` that fits it. `example` is a header that would."""
    for layout in layouts:
        try:
            return _table(read_sheet(source, partial(layout.recognise, source=str(source))), layout)
        except NoHeaderError as error:
            found = f" that are needed. Those found are {listed(error.headings)}" if error.headings else ""
    raise InputError(f"{source}: no line names the columns{found}. Give it a header such as: {example}")


def read_arrays(arrays: Mapping[str, Any], layout: Layout, name: str) -> Table | None:
    """The table in the `arrays` that `name` returned, if their keys fit the layout."""
    keys, columns = list(arrays), {}
    header = layout.recognise(keys, name)
    for found in header:
        key = keys[found.position]
        try:
            numbers = np.asarray(arrays[key]).astype(float, casting="same_kind").ravel()
        except (TypeError, ValueError):
            raise InputError(f"{name}: {key!r} is not an array of real numbers") from None
        offset, factor = conversion(found.unit, found.si_unit, f"{name}: {key!r}")
        columns[found.kind] = offset + factor * numbers
    if len({len(numbers) for numbers in columns.values()}) > 1:
        raise InputError(f"{name} returned arrays of different lengths")
    used = {keys[found.position] for found in header}
    return Table(columns, [key for key in keys if key and key not in used]) if header else None


def _table(sheet: Sheet, layout: Layout) -> Table:
    decimals, columns = Decimals(sheet.columns, sheet), {}
    length_unit = re.search(r"^%\s*Length unit\W+(\w+)", "\n".join(sheet.title), re.MULTILINE)  # COMSOL's
    for cells in sheet.columns:
        si_unit = layout.columns[cells.kind].unit
        unit = cells.unit or (length_unit[1] if length_unit and si_unit == "m" else "")
        columns[cells.kind] = cells.in_si(decimals.read(cells), unit, si_unit)
    used = {cells.heading for cells in sheet.columns}
    return Table(columns, [heading for heading in sheet.headings if heading and heading not in used])
