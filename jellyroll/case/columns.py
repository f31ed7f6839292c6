"""Reading columns of numbers from a text table, however a spreadsheet or another tool saved it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from jellyroll.case.decimals import Decimals
from jellyroll.case.headings import Layout, in_si
from jellyroll.case.sheet import listed, open_sheet


@dataclass(frozen=True)
class Table:
    """The recognised `columns` in SI, with NaN for an empty cell; each row's line; the headings left out."""

    columns: dict[str, list[float]]
    lines: list[int]
    others: Sequence[str]


def read_table(path: Path, layout: Layout) -> Table:
    """The table in the file at `path`."""

    def lack(headings: list[str]) -> str:
        found = f" that are needed. Those found are {listed(headings)}" if headings else ""
        return f"no line names the columns{found}. Give it a header such as: {layout.example}"

    with open_sheet(path, lambda headings: layout.header(headings, str(path)), lack) as sheet:
        si_units = {role: layout.columns[role].unit for role in sheet.header.roles}
        units = sheet.units(si_units)
        cells = sheet.read()
    decimals = Decimals(cells.values(), sheet)
    stated = re.search(r"^%\s*Length unit\W+(\w+)", "\n".join(sheet.title), re.MULTILINE)  # as COMSOL does
    columns = {}
    for role, si_unit in si_units.items():
        unit = units[role] or (stated[1] if stated and si_unit == "m" else "")
        columns[role] = in_si(decimals.read(cells[role]), unit, si_unit, f"{path}, the {role} column")
    return Table(columns, list(next(iter(cells.values())).lines), sheet.header.others)
