"""Reading columns of numbers from a text table, however a spreadsheet or another tool saved it."""

import csv
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from jellyroll.case.headings import Header, Layout, in_si, is_unit
from jellyroll.case.text import read_text
from jellyroll.errors import InputError

type Rows = list[tuple[int, list[str]]]  # each with its line number

_DELIMITERS = "\t;,|"
_WORD_AND_UNIT = r"\S+(?: [(\[][^)\]]*[)\]])?(?: @ \S+)?"
_BLANK = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"}
_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?)", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """The recognised `columns` in SI, with NaN for an empty cell; each row's line; the headings left out."""

    columns: dict[str, list[float]]
    lines: list[int]
    others: Sequence[str]


def read_table(path: Path, layout: Layout) -> Table:
    """The table in the file at `path`."""
    lines = read_text(path).split("\n")
    start, delimiter, header = _find_header(lines, layout, str(path))
    rows = _rows(lines, start, delimiter, header.width, path)
    units = _take_units(rows, header, layout, path)
    if not rows:
        raise InputError(f"{path}: has no rows of numbers under its header")
    used = [(number, cells[index]) for number, cells in rows for index, _ in header.roles.values()]
    parse = _number_parser(used, delimiter, path)
    stated = re.search(r"^%\s*Length unit\W+(\w+)", "\n".join(lines[:start]), re.MULTILINE)  # as COMSOL does
    columns = {}
    for role, (index, _) in header.roles.items():
        si_unit = layout.columns[role].unit
        unit = units[role] or (stated[1] if stated and si_unit == "m" else "")
        values = [parse(number, cells[index]) for number, cells in rows]
        columns[role] = in_si(values, unit, si_unit, f"{path}, the {role} column")
    return Table(columns, [number for number, _ in rows], header.others)


def _rows(lines: list[str], start: int, delimiter: str, width: int, path: Path) -> Rows:
    """The rows under the header, less empty ones, comments and repeats of the header."""
    headings, rows = _split(lines[start], delimiter), []
    for number, line in enumerate(lines[start + 1 :], start + 2):
        cells = _split(line, delimiter)
        if not any(cells) or cells == headings or re.match(r"\s*\"?(%|#(?![A-Z/]))", line):
            continue
        if any(cells[width:]):
            raise InputError(
                f"{path}, line {number}: has more values than the header has names. "
                "With decimal commas, separate the columns by semicolons"
            )
        rows.append((number, cells + [""] * (width - len(cells))))
    return rows


def _take_units(rows: Rows, header: Header, layout: Layout, path: Path) -> dict[str, str]:
    """Each role's unit, from its heading or from a first row of units, which is then taken off `rows`."""
    units = {role: unit for role, (_, unit) in header.roles.items()}
    under = {role: rows[0][1][index].strip("()[]-") for role, (index, _) in header.roles.items() if rows}
    if any(unit and is_unit(unit, layout.columns[role].unit) for role, unit in under.items()):
        number = rows.pop(0)[0]
        for role, unit in under.items():
            if unit and units[role] and unit.casefold() != units[role].casefold():
                raise InputError(
                    f"{path}, line {number}: the {role} is in {units[role]} and in {unit}: keep one"
                )
            units[role] = unit or units[role]
    return units


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _find_header(lines: list[str], layout: Layout, source: str) -> tuple[int, str, Header]:
    """The last line that names the columns before the numbers start: its index, delimiter and content."""
    found: tuple[int, str, Header] | None = None
    for index, line in enumerate(lines[:1000]):
        if found and re.match(r"[\s\"',;|]*[-+−.]?\d", line):
            break
        text = line.lstrip("%# ")[:5000]
        aligned = [re.split(r"\s{2,}", text.strip()), re.findall(_WORD_AND_UNIT, text)]
        readings = [(d, _split(text, d)) for d in _DELIMITERS] + [(" ", names) for names in aligned]
        for delimiter, headings in readings:
            if header := layout.header(headings, source):
                above = found[2].roles if found else {}
                if any(
                    unit and header.roles.get(role, (0, unit))[1] != unit for role, (_, unit) in above.items()
                ):
                    raise InputError(
                        f"{source}, line {index + 1}: is a second header with other units: keep one"
                    )
                found = index, delimiter, header
                break
    if found is None:
        raise InputError(f"{source}: no line names the columns. Add a header such as: {layout.example}")
    return found


def _number_parser(cells: list[tuple[int, str]], delimiter: str, path: Path) -> Callable[[int, str], float]:
    """A reader of numbers that uses the one decimal mark that fits the whole table."""

    def grouped(mark: str) -> re.Pattern[str]:
        return re.compile(rf"[-+−]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:(?![{mark}])[.,]\d*)?")

    commas, points, spaces = grouped(","), grouped("."), grouped("\\s'’")
    with_comma, with_point = ([cell for cell in cells if mark in cell[1]] for mark in ",.")
    comma_is_decimal = any(not commas.fullmatch(text) for _, text in with_comma)
    point_is_decimal = any(not points.fullmatch(text) for _, text in with_point)
    if not comma_is_decimal and not point_is_decimal:
        # Only cells such as 1,234 or 1.234 are left. Semicolons speak for commas, and all else for points.
        comma_is_decimal = delimiter == ";"
        doubtful = with_point if comma_is_decimal else with_comma
        if doubtful:
            raise InputError(
                f"{path}, line {doubtful[0][0]}: {doubtful[0][1]!r} is ambiguous: its mark could be "
                "decimal or for thousands. Save the file with decimal points, commas between the columns "
                "and no thousands marks"
            )
    thousands, mark = (points, ".") if comma_is_decimal and not point_is_decimal else (commas, ",")

    def parse(number: int, text: str) -> float:
        plain = text.lstrip("'").replace("−", "-")
        if plain.casefold() in _BLANK:
            return math.nan
        if thousands.fullmatch(plain) and not (comma_is_decimal and point_is_decimal):
            plain = plain.replace(mark, "")
        elif spaces.fullmatch(plain):
            plain = re.sub(r"[\s'’]", "", plain)
        plain = plain.replace(",", ".") if mark == "." else plain
        if not _NUMBER.fullmatch(plain):
            raise InputError(
                f"{path}, line {number}: {text!r} is not a number. Use plain numbers with one kind of "
                "decimal mark, and start a line of notes with #"
            )
        return float(plain)

    return parse
