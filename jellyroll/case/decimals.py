"""Reading numbers with the one decimal mark that fits a whole table."""

import contextlib
import math
import re
from collections.abc import Iterable, Iterator

from jellyroll.case.sheet import Cells, Sheet
from jellyroll.errors import InputError

BLANK = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"}
_NUMBER = re.compile(r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?)", re.IGNORECASE)


def _grouped(mark: str) -> re.Pattern[str]:
    return re.compile(rf"[-+−]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:(?![{mark}])[.,]\d*)?")


_GROUPED = {",": _grouped(","), ".": _grouped(".")}
_SPACED = _grouped("\\s'’")


class Decimals:
    """A reader of the numbers in some `columns` of a sheet."""

    def __init__(self, columns: Iterable[Cells], sheet: Sheet) -> None:
        self._columns = list(columns)
        self._marks = {
            mark for mark in ",." if any(not _GROUPED[mark].fullmatch(text) for text in self._with(mark))
        }
        if not self._marks:
            self._marks = self._shown_by_others(sheet) or self._assumed(sheet)

    def read(self, cells: Cells) -> list[float]:
        """The numbers of a column, with NaN for an empty cell."""
        values: list[float] = []
        for block in cells.blocks:
            values += self._at_once(block) or [
                self._number(text, cells, row) for row, text in enumerate(block.split("\n"), len(values))
            ]
        return values

    def _with(self, mark: str) -> Iterator[str]:
        blocks = (block for column in self._columns for block in column.blocks if mark in block)
        return (text for block in blocks for text in block.split("\n") if mark in text)

    def _shown_by_others(self, sheet: Sheet) -> set[str]:
        """The decimal mark of the first rows' other columns, if they agree on one."""
        numbers = [text for row in sheet.sample for text in row if re.fullmatch(r"[-+]?\d+[.,]\d+", text)]
        marks = {m for m in ",." for text in numbers if m in text and not _GROUPED[m].fullmatch(text)}
        return marks if len(marks) == 1 else set()

    def _assumed(self, sheet: Sheet) -> set[str]:
        """With only cells such as 1,234 or 1.234, semicolons speak for commas, and all else for points."""
        decimal, other = ",." if sheet.dialect.delimiter == ";" else ".,"
        for column in self._columns if any(self._with(other)) else ():
            for row, text in enumerate(column):
                if other in text:
                    raise InputError(
                        f"{column.place(row)}: {text!r} is ambiguous: its {other!r} could be a decimal mark "
                        "or separate the thousands. Save the file with decimal points, commas between the "
                        "columns and no thousands separators"
                    )
        return {decimal}

    def _at_once(self, block: str) -> list[float] | None:
        """The numbers of a block in which all are plain, which is the usual and the quick case."""
        if "_" not in block and not (self._marks == {","} and "." in block):
            with contextlib.suppress(ValueError):
                return list(
                    map(float, (block.replace(",", ".") if self._marks == {","} else block).split("\n"))
                )
        return None

    def _number(self, text: str, cells: Cells, row: int) -> float:
        plain = text.lstrip("'=").strip('"').replace("−", "-")
        if plain.casefold() in BLANK:
            return math.nan
        thousands = "." if self._marks == {","} else ","
        if len(self._marks) == 1 and _GROUPED[thousands].fullmatch(plain):
            plain = plain.replace(thousands, "")
        elif _SPACED.fullmatch(plain):
            plain = re.sub(r"[\s'’]", "", plain)
        plain = plain.replace(",", ".") if thousands == "." else plain
        if not _NUMBER.fullmatch(plain):
            raise InputError(
                f"{cells.place(row)}: {text[:60]!r} is not a number. Use plain numbers with one kind of "
                "decimal mark, and start a line of notes with #"
            )
        return float(plain)
