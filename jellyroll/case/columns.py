"""Reading columns of numbers from a text table, however a spreadsheet or another tool saved it."""

import csv
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from jellyroll.case.text import read_text
from jellyroll.case.units import tidy, to_si
from jellyroll.errors import InputError

_DELIMITERS = "\t;,| "
_BLANK = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"}
_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?)", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """A column that is looked for: a pattern for its name (lower case, words joined by _), and its unit."""

    pattern: str
    unit: str


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table, which of them make a header, and a header to show as an example."""

    columns: Mapping[str, Column]
    complete: Callable[[set[str]], bool]
    example: str

    def recognise(self, heading: str) -> tuple[str, str] | None:
        """The role of a heading such as "Time [s]" or "radius_mm", and its unit ("" if it has none)."""
        text = tidy(heading).split("@")[0].strip().rstrip(":")
        bracketed = re.fullmatch(r"(.*?)[ _]*[(\[](.*)[)\]]", text)
        suffixed = re.fullmatch(r"(.*?)(?: in |[_ /,-]+)(\w{1,4}|°C)", text)
        for name, unit in ([bracketed.groups()] if bracketed else [(text, "")]) + (
            [suffixed.groups()] if suffixed and not bracketed else []
        ):
            for role, column in self.columns.items():
                if re.fullmatch(column.pattern, re.sub(r"[ _.-]+", "_", name.casefold())):
                    if not bracketed and unit and not _is_unit(unit, column.unit):
                        continue
                    return role, unit.strip()
        return None

    def roles(self, headings: list[str], source: str) -> dict[str, tuple[int, str]] | None:
        """The position and unit of each role, or None if `headings` is not a header."""
        found = [(index, *match) for index, text in enumerate(headings) if (match := self.recognise(text))]
        roles = {role: (index, unit) for index, role, unit in found}
        if not self.complete(set(roles)):
            return None
        for index, role, _ in found:
            if roles[role][0] != index:
                twins = f"{headings[index]!r} and {headings[roles[role][0]]!r}"
                raise InputError(f"{source}: {twins} could both be the {role}: remove or rename one")
        return roles


def _is_unit(unit: str, si_unit: str) -> bool:
    try:
        to_si(1.0, unit, si_unit)
    except InputError:
        return False
    return True


def in_si(values: list[float], unit: str, si_unit: str, where: str) -> list[float]:
    """A column converted from `unit`; one that has no unit is SI already."""
    try:
        zero, one = (to_si(number, unit or si_unit, si_unit) for number in (0.0, 1.0))
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    scale = float(f"{one - zero:.12g}")
    return values if (zero, scale) == (0, 1) else [zero + scale * value for value in values]


def read_columns(path: Path, layout: Layout) -> tuple[dict[str, list[float]], list[int]]:
    """The recognised columns in SI, with NaN for an empty cell, and the line number of each row."""
    lines = read_text(path).split("\n")
    start, delimiter, width, roles = _find_header(lines, layout, str(path))
    header, rows = _split(lines[start], delimiter), []
    for number, line in enumerate(lines[start + 1 :], start + 2):
        cells = _split(line, delimiter)
        if not any(cells) or cells == header or re.match(r"\s*\"?(%|#(?![A-Z/]))", line):
            continue
        if any(cells[width:]):
            raise InputError(
                f"{path}, line {number}: has more values than the header has names. "
                "With decimal commas, separate the columns by semicolons"
            )
        rows.append((number, cells + [""] * (width - len(cells))))
    units = {role: unit for role, (_, unit) in roles.items()}
    under = {role: rows[0][1][index].strip("()[]-") for role, (index, _) in roles.items()} if rows else {}
    if any(unit and _is_unit(unit, layout.columns[role].unit) for role, unit in under.items()):
        number = rows.pop(0)[0]
        for role, unit in under.items():
            if unit and units[role] and unit.casefold() != units[role].casefold():
                raise InputError(
                    f"{path}, line {number}: the {role} is in {units[role]} and in {unit}: keep one"
                )
            units[role] = unit or units[role]
    if not rows:
        raise InputError(f"{path}: has no rows of numbers under its header")
    parse = _number_parser([(n, cells[i]) for n, cells in rows for i, _ in roles.values()], delimiter, path)
    stated = re.search(r"^%\s*Length unit\W+(\w+)", "\n".join(lines[:start]), re.MULTILINE)  # as COMSOL does
    columns = {}
    for role, (index, _) in roles.items():
        si_unit = layout.columns[role].unit
        unit = units[role] or (stated[1] if stated and si_unit == "m" else "")
        values = [parse(number, cells[index]) for number, cells in rows]
        columns[role] = in_si(values, unit, si_unit, f"{path}, the {role} column")
    return columns, [number for number, _ in rows]


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _find_header(
    lines: list[str], layout: Layout, source: str
) -> tuple[int, str, int, dict[str, tuple[int, str]]]:
    """The last line that names the columns before the numbers start: its index, delimiter and roles."""
    found = None
    for index, line in enumerate(lines[:1000]):
        if found and re.match(r"[\s\"',;|]*[-+−.]?\d", line):
            break
        text = line.lstrip("%# ")[:5000]
        aligned = [
            re.split(r"\s{2,}", text.strip()),
            re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?(?: @ \S+)?", text),
        ]
        readings = [(d, _split(text, d)) for d in _DELIMITERS[:-1]] + [(" ", names) for names in aligned]
        for delimiter, headings in readings:
            if roles := layout.roles(headings, source):
                found = index, delimiter, len(headings), roles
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
