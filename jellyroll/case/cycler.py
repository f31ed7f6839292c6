"""The time and the current in a cycler's text export, or in any other table that has them."""

import contextlib
import functools
import itertools
import re
from array import array
from collections.abc import Iterable, Iterator

from jellyroll.case.cycler_headings import Wanted, kind_of
from jellyroll.case.decimals import Decimals
from jellyroll.case.export import Export
from jellyroll.case.frames import source_of
from jellyroll.case.headings import in_si
from jellyroll.case.run_clock import Timer, clocks_of, finite
from jellyroll.case.sheet import Cells, open_sheet
from jellyroll.errors import InputError

_DISCHARGE = re.compile(r"(?<![a-z])d(?![a-z])|dch|dis_?ch|dsch|dsg|^ela$|entlad|放电")
_CHARGE = re.compile(r"(?<![a-z])c(?![a-z])|cha|chg|chrg|lad|充电")


def read_export(export: Export, witnesses: bool = False) -> dict[str, list[float]]:
    """The "time" and the "current" of each row, in SI. The time never goes back.

    With `witnesses`, also what shows the current's sign, if the file has it: the "voltage", in any unit and
    NaN where it is missing, and the "direction", which is -1 in a state of discharge and 1 in one of charge.
    """
    path = source_of(export.file)
    wanted = Wanted(export.time_column, export.current_column, witnesses)
    with open_sheet(path, lambda headings: wanted.header(headings, str(path)), wanted.lack) as sheet:
        measured = [role for role in sheet.header.roles if kind_of(role) not in ("state", "voltage")]
        units = sheet.units({role: "A" if role == "current" else "s" for role in measured})
        cells = _without_remarks(sheet.read())
    clocks = clocks_of(sheet, cells, units)
    decimals = Decimals([cells["current"], *(clock.cells for clock in clocks if clock.is_numeric)], sheet)
    timer = Timer(sheet, clocks, decimals, export.time_unit)
    time = timer.named() if export.time_column else timer.best()
    current = finite(decimals.read(cells["current"]), cells["current"], "current")
    current = in_si(current, export.current_unit or units["current"], "A", f"{path}, the current column")
    states = [column for role, column in cells.items() if kind_of(role) == "state"]
    columns = {"time": time, "current": _signed(current, states)}
    if "voltage" in cells:
        with contextlib.suppress(InputError):  # a column of other things than numbers is no witness
            columns["voltage"] = Decimals([cells["voltage"]], sheet).read(cells["voltage"])
    for column in states if witnesses else ():
        if any(map(_direction, column)):
            columns.setdefault("direction", [float(_direction(state)) for state in column])
    return columns


def _without_remarks(cells: dict[str, Cells]) -> dict[str, Cells]:
    """The columns, less the rows that have no current and are a message, a step's title or a footer."""
    current = cells["current"]
    if all(current):
        return cells
    clocks = [
        column for role, column in cells.items() if kind_of(role) not in ("current", "state", "voltage")
    ]
    states = cells.get("state", itertools.repeat(""))
    keep = [
        bool(amps) or (state != "MSG" and any(re.match(r"\W*\d", time) for time in times))
        for amps, state, *times in zip(current, states, *clocks, strict=False)
    ]
    lines = array("q", itertools.compress(current.lines, keep))
    if not lines:
        raise InputError(f"{current.path}: has no rows of numbers under its header")
    return {role: column.holding(itertools.compress(column, keep), lines) for role, column in cells.items()}


def _signed(current: list[float], states: Iterable[Cells]) -> list[float]:
    """The current, made negative in discharge if the file gives only its size, as Maccor's do."""
    for column in states if min(current) >= 0 else ():
        if any(_direction(state) < 0 for state in column):
            return [sign * amps for sign, amps in zip(_signs(column), current, strict=True)]
    return current


def _signs(states: Cells) -> Iterator[int]:
    sign = 1
    for state in states:
        sign = (
            _direction(state) or sign
        )  # a step's last row can have a state of its own, with current flowing
        yield sign


@functools.lru_cache(maxsize=256)
def _direction(state: str) -> int:
    """-1 for a state of discharge, 1 for one of charge, and 0 for any other."""
    return -1 if _DISCHARGE.search(state.casefold()) else int(bool(_CHARGE.search(state.casefold())))
