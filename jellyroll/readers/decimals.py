"""Reading numbers with the one decimal mark that fits a whole table."""

import contextlib
import math
import re
from collections.abc import Sequence

import numpy as np

from jellyroll.arrays import Array, Mask
from jellyroll.errors import InputError
from jellyroll.readers.sheet import Cells, Sheet

_BLANK = {"", "-", "--", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"}
_NUMBER = re.compile(r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?)", re.IGNORECASE)


def _grouped(mark: str) -> re.Pattern[str]:
    """A pattern for a number in which `mark` could separate the thousands."""
    return re.compile(rf"[-+−]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:(?![{mark}])[.,]\d*)?")


_GROUPED = {",": _grouped(","), ".": _grouped(".")}
_SPACED = _grouped("\\s'’")


class Decimals:
    """A reader of the numbers in some `columns` of a sheet."""

    def __init__(self, columns: Sequence[Cells], sheet: Sheet) -> None:
        shown = {mark for mark in ",." if any(_shows_decimals(cells.text, mark) for cells in columns)}
        self._marks = shown or _shown_by_other_columns(sheet) or _assumed(columns, sheet)

    def read(self, cells: Cells) -> Array:
        """The numbers of a column, with NaN for an empty cell."""
        has_commas = self._marks == {","}
        if not _has(cells.text, "_").any() and not (has_commas and _has(cells.text, ".").any()):
            with contextlib.suppress(ValueError):  # all are plain numbers, which is the usual and quick case
                return (np.strings.replace(cells.text, ",", ".") if has_commas else cells.text).astype(float)
        return np.array([self._number(text, cells, row) for row, text in enumerate(cells.text)])

    def finite(self, cells: Cells, what: str) -> Array:
        """The numbers of a column in which none may be missing."""
        numbers = self.read(cells)
        if not np.isfinite(numbers).all():
            row = int(np.isfinite(numbers).argmin())
            raise InputError(
                f"{cells.place(row)}: {what} is missing, NaN or infinite: mend or remove the row"
            )
        return numbers

    def _number(self, text: str, cells: Cells, row: int) -> float:
        plain = text.lstrip("'=").strip('"').replace("−", "-")
        if plain.casefold() in _BLANK:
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


def _has(text: np.ndarray, mark: str) -> Mask:
    return np.strings.find(text, mark) >= 0


def _shows_decimals(text: np.ndarray, mark: str) -> bool:
    """Whether `mark` stands anywhere that it cannot separate thousands."""
    return not all(map(_GROUPED[mark].fullmatch, text[_has(text, mark)]))


def _shown_by_other_columns(sheet: Sheet) -> set[str]:
    """The decimal mark of all the numbers in the first rows, if they agree on one."""
    numbers = [text for row in sheet.sample for text in row if re.fullmatch(r"[-+]?\d+[.,]\d+", text)]
    marks = {mark for mark in ",." if _shows_decimals(np.array(numbers, str), mark)}
    return marks if len(marks) == 1 else set()


def _assumed(columns: Sequence[Cells], sheet: Sheet) -> set[str]:
    """With only cells such as 1,234 or 1.234, semicolons speak for commas, and all else for points."""
    decimal, other = ",." if sheet.delimiter == ";" else ".,"
    for cells in columns:
        if _has(cells.text, other).any():
            row = int(_has(cells.text, other).argmax())
            raise InputError(
                f"{cells.place(row)}: {cells.text[row]!r} is ambiguous: its {other!r} could be a decimal "
                "mark or separate the thousands. Save the file with decimal points, commas between the "
                "columns and no thousands separators"
            )
    return {decimal}
