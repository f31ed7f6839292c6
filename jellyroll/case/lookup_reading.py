"""Reading a property's table: one in the case, a file, or one file a temperature."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from jellyroll.case.decimals import Decimals
from jellyroll.case.frames import Frame, Source, file_or_frame, is_frame, names_file, source_of
from jellyroll.case.headings import Column, Header, in_si, name_and_unit
from jellyroll.case.limits import MAX_LOOKUP_VALUES
from jellyroll.case.lookup import Entry, Lookup, as_fractions, gridded
from jellyroll.case.schema import array, is_list, key, plain_key, quantity, series, table, text
from jellyroll.case.sheet import Cells, listed, open_sheet
from jellyroll.errors import InputError
from jellyroll.units import is_quantity, tidy

_AXES = {
    "soc": Column(r"(soc|state_of_charge)(_?/?_?(%|pct|percent|fraction))?", "percent"),
    "temperature": Column(r"t|temp|(cell_|ambient_)?temperature", "K"),
    "current": Column(r"i|current", "A"),
}
_COLDEST = 150.0  # K; a lower number is in Celsius
_MOST_LINES = 1000  # temperatures or currents


def _temperatures(value: Any, path: str) -> tuple[float, ...]:
    temperatures = array(quantity("K", sign="any"), _MOST_LINES)(value if is_list(value) else [value], path)
    if min(temperatures, default=_COLDEST) < _COLDEST:
        coldest = min(temperatures)
        raise InputError(f'{path}: {coldest:g} K is too cold. For Celsius write "{coldest:g} degC"')
    return temperatures


@dataclass(frozen=True, kw_only=True)
class _Inline:
    soc: tuple[float, ...] = key(series("", MAX_LOOKUP_VALUES))
    temperature: tuple[float, ...] = key(_temperatures, ())
    current: tuple[float, ...] = key(series("A", _MOST_LINES), ())
    value: Any = key(lambda value, _: value)
    unit: str | None = key(text, None)


@dataclass(frozen=True, kw_only=True)
class _File:
    file: str | Frame = key(file_or_frame)
    temperature: tuple[float, ...] = key(_temperatures, ())
    column: str | None = key(text, None)
    unit: str | None = key(text, None)


def read_lookup(value: Any, unit: str, names: str, sign: str, path: str) -> Lookup:
    """The table under the key `path`. The other arguments are those of `tabulated`."""
    several = isinstance(value, list | tuple)
    pair = re.search(r"\.rc\.(\d+)\.", path)
    column = Column(names.replace("#", str(int(pair[1]) + 1) if pair else ""), unit)
    parts = {f"{path}.{index}": part for index, part in enumerate(value)} if several else {path: value}
    entries = [entry for where, part in parts.items() for entry in _entries(part, column, where)]
    lowest = min((entry.value for entry in entries), default=1.0)
    if sign != "any" and (lowest < 0 or (lowest == 0 and sign == "positive")):
        raise InputError(f"{path}: must be {sign}, but the table has the value {lowest:g}")
    return gridded(entries, path)


def _entries(part: Any, column: Column, path: str) -> list[Entry]:
    keys = {"file": part} if names_file(part) or is_frame(part) else part
    if not isinstance(keys, Mapping):
        raise InputError(f"{path}: give a file's name, or a table such as {{ soc = [0, 1], value = [...] }}")
    if "file" not in map(plain_key, keys):
        return _inline_entries(table(_Inline)(keys, path), column.unit, path)
    file = table(_File)(keys, path)
    try:
        return _file_entries(file, column)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _inline_entries(given: _Inline, unit: str, path: str) -> list[Entry]:
    axes = {name: axis for name in ("temperature", "current", "soc") if (axis := getattr(given, name))}
    values = _flattened(given.value, list(axes.items()) or [("soc", ())], unit, f"{path}.value")
    if given.unit and _has_units(given.value):
        raise InputError(f"{path}.unit: the values carry units of their own: remove this key, or those units")
    soc = as_fractions(given.soc, False, f"{path}.soc")
    places = itertools.product(given.temperature or [None], given.current or [None], soc)
    values = in_si(values, given.unit or "", unit, f"{path}.unit")
    return [Entry(*place, value) for place, value in zip(places, values, strict=True)]


def _has_units(value: Any) -> bool:
    return is_quantity(value) or isinstance(value, str) or (is_list(value) and any(map(_has_units, value)))


def _flattened(value: Any, axes: list[tuple[str, Any]], unit: str, path: str) -> list[float]:
    """The numbers in nested lists, with one level an axis. An axis of one entry may lack its level."""
    (name, axis), inner = axes[0], axes[1:]
    if not inner:
        items = series(unit, MAX_LOOKUP_VALUES)(value, path)
    else:
        items = array(lambda item, _: item, MAX_LOOKUP_VALUES)(value, path)
        if len(axis) == 1 < len(items):
            return _flattened(items, inner, unit, path)
    if len(items) != len(axis):
        each = "a list" if inner else "a value"
        raise InputError(
            f"{path}: has {len(items)} entries, but {name} has {len(axis)}: give {each} for each"
        )
    if not inner:
        return list(items)
    return [x for index, row in enumerate(items) for x in _flattened(row, inner, unit, f"{path}.{index}")]


def _file_entries(file: _File, column: Column) -> list[Entry]:
    path = source_of(file.file)

    def lack(headings: list[str]) -> str:
        found = f" The columns found are {listed(headings)}." if headings else ""
        return f"no line names a column for the state of charge.{found} Give it a header such as: SoC,value"

    with open_sheet(path, lambda headings: _header(headings, file, column, path), lack) as sheet:
        si_units = {role: (_AXES | {"value": column})[role].unit for role in sheet.header.roles}
        units, cells = sheet.units(si_units), sheet.read()
    decimals = Decimals([_without_percent(each) for each in cells.values()], sheet)
    numbers = {role: _finite(decimals.read(_without_percent(each)), each) for role, each in cells.items()}
    marks = sheet.headings[sheet.header.roles["soc"][0]] + units["soc"] + cells["soc"].ends[0]
    soc = as_fractions(numbers["soc"], bool(re.search("%|pct|percent", marks.casefold())), str(path))
    values = in_si(numbers["value"], file.unit or units["value"], column.unit, f"{path}, the values")
    axes: dict[str, Sequence[float | None]] = {"temperature": [None] * len(soc), "current": [None] * len(soc)}
    if "temperature" in numbers and not units["temperature"] and max(numbers["temperature"]) < _COLDEST:
        units["temperature"] = "degC"
    for role in axes.keys() & numbers.keys():
        axes[role] = in_si(numbers[role], units[role], si_units[role], f"{path}, the {role} column")
    if file.temperature:
        if len(file.temperature) > 1 or "temperature" in numbers:
            raise InputError(
                f"{path}: the key temperature says at which one temperature a whole file holds: give a "
                "single value, or remove the key if the file has a temperature column"
            )
        axes["temperature"] = file.temperature * len(soc)
    return list(map(Entry, axes["temperature"], axes["current"], soc, values))


def _header(headings: Sequence[str], file: _File, column: Column, path: Source) -> Header | None:
    """The axes among `headings`, and the column of values: the one that is named, or else the only other."""
    found = {
        role: [(index, match[1]) for index, heading in enumerate(headings) if (match := axis.match(heading))]
        for role, axis in _AXES.items()
    }
    if not found["soc"]:
        return None
    for role, columns in found.items():
        if len(columns) > 1:
            twins = listed([headings[index] for index, _ in columns])
            raise InputError(f"{path}: {twins} could each be the {role}: keep one")
    roles = {role: columns[0] for role, columns in found.items() if columns}
    taken = {index for index, _ in roles.values()}
    others = {index: heading for index, heading in enumerate(headings) if heading and index not in taken}
    if file.column:
        spellings = {
            i: (tidy(h).casefold(), name_and_unit(h, column.unit)[0].casefold()) for i, h in others.items()
        }
        chosen = [index for index in others if tidy(file.column).casefold() in spellings[index]]
    else:
        chosen = [index for index, heading in others.items() if column.match(heading)] or list(others)
    if len(chosen) != 1:
        raise InputError(
            f"{path}: cannot tell which column has the values. The columns found are {listed(headings)}. "
            'Name one, as in { file = "...", column = "..." }'
        )
    unit = name_and_unit(headings[chosen[0]], column.unit)[1]
    return Header(roles | {"value": (chosen[0], unit)}, (), len(headings))


def _without_percent(cells: Cells) -> Cells:
    """The cells, less the sign that a spreadsheet puts after a percentage."""
    return cells.holding((cell.removesuffix("%").rstrip() for cell in cells), cells.lines)


def _finite(numbers: list[float], cells: Cells) -> list[float]:
    for row, number in enumerate(numbers):
        if not math.isfinite(number):
            raise InputError(
                f"{cells.place(row)}: a value is missing, NaN or infinite: mend or remove the row"
            )
    return numbers
