"""Finding the header of a text table, and collecting chosen columns of its rows as text."""

import itertools
import operator
import re
import warnings
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from jellyroll.arrays import Array, Indices, Mask
from jellyroll.errors import CaseWarning, InputError
from jellyroll.readers.contents import ColumnsRead
from jellyroll.readers.frames import Frame, Source, place_in
from jellyroll.readers.headings import Found, conversion, is_unit
from jellyroll.readers.limits import MAX_ROWS, MAX_TITLE_LINES
from jellyroll.readers.splitting import Dialect, header_readings
from jellyroll.readers.text import read_lines

type Recogniser = Callable[[Sequence[str]], Sequence[Found]]  # finds no columns in a line that is no header

_NUMERIC = re.compile(r"[\s\"',;|=:]*[-+−.]?\d")  # the start of a number, after any quotes or empty cells
_EMPTY_OR_NOTE = re.compile(r"[\s\",;|()\[\]-]*$|\s*\"?(?:[%~]|#(?![A-Z/]))")  # #N/A is no note
_SAMPLE = 50  # lines that are enough to show the form of the rows
_START = 200  # characters that are enough to tell numbers from words
_GIVE_UP = 1000  # lines without a header, after which none is likely to come
_BLOCK = 20_000  # rows that are held as Python's strings at one time, which bounds the memory


class NoHeaderError(InputError):
    """No line of a file names the columns. `headings` are those of the line that is most like a header."""

    def __init__(self, headings: list[str]) -> None:
        super().__init__("no line names the columns")
        self.headings = headings


@dataclass(frozen=True, eq=False)
class Cells:
    """One column: its `unit` ("" if none is given), and the `text` and the line of each row."""

    source: Source
    kind: str
    heading: str
    unit: str
    text: np.ndarray
    lines: Indices

    def place(self, row: int) -> str:
        """Where a row is, for a message."""
        return place_in(self.source, self.lines[row])

    def rows(self, chosen: Mask | list[int]) -> "Cells":
        """The same column with fewer rows."""
        return replace(self, text=self.text[chosen], lines=self.lines[chosen])

    def in_si(self, numbers: Array, unit: str, si_unit: str) -> Array:
        """The column's `numbers`, converted from `unit`."""
        offset, factor = conversion(unit, si_unit, f"{self.source}, the column {self.heading!r}")
        return offset + factor * numbers


@dataclass(frozen=True)
class Sheet:
    """A table: the lines above its header, its headings, a `sample` of its rows and the chosen `columns`."""

    source: Source
    title: list[str]
    headings: list[str]
    delimiter: str
    sample: list[list[str]]
    columns: list[Cells]
    cut_after: str | None  # the last heading that the last row reaches, if it is shorter than the one above

    def of_kind(self, *kinds: str) -> list[Cells]:
        """The columns of these kinds, in the order of the kinds."""
        return [cells for kind in kinds for cells in self.columns if cells.kind == kind]

    def columns_read(self, used: Mapping[str, str]) -> ColumnsRead:
        """The record of which columns were `used`. One with values and no heading goes by its number."""
        filled = {position for row in self.sample for position, cell in enumerate(row) if cell}
        names = [text or f"column {i + 1}" for i, text in enumerate(self.headings) if text or i in filled]
        return ColumnsRead(str(self.source), names, {name: used[name] for name in names if name in used})

    def warn(self, message: str) -> None:
        """Raise a warning about the file."""
        warnings.warn(f"{self.source}: {message}", CaseWarning, stacklevel=2)


@dataclass(frozen=True)
class _Header:
    """A reading of a line as the header. Its `fault` counts only if it turns out to be the header."""

    dialect: Dialect
    headings: list[str]
    columns: Sequence[Found]
    fault: InputError | None = None


def read_sheet(source: Source, recognise: Recogniser) -> Sheet:
    """The table under the last line in which `recognise` finds columns before the numbers start."""
    with closing(source.lines() if isinstance(source, Frame) else read_lines(source)) as lines:
        head = list(itertools.islice(lines, MAX_TITLE_LINES + _SAMPLE))
        start, header = _find_header(head, recognise, source)
        below, first_line = head[start + 1 :], start + 2
        sample = [[cell.strip() for cell in header.dialect.split(line)] for line in below[:_SAMPLE]]
        units, units_row = _units(header.columns, sample, first_line, source)
        rows = _Rows(header, sample, units_row, source)
        texts = rows.read(enumerate(itertools.chain(below, lines), first_line))
    numbers = np.array(rows.lines, np.intp)
    columns = [
        Cells(source, found.kind, header.headings[found.position], unit, text, numbers)
        for found, unit, text in zip(header.columns, units, texts, strict=True)
    ]
    delimiter = header.dialect.delimiter
    return Sheet(source, head[:start], header.headings, delimiter, sample, columns, rows.cut_after)


def is_format(unit: str) -> bool:
    """Whether what stands for a unit shows how a time is written, as hh:mm:ss and ss.xxx do."""
    return bool(re.fullmatch(r"[dhmsyinecxf/ .-]*(?::[dhmsinecxf:.0]+|ss\.[xf0s]+)", unit, re.IGNORECASE))


def _find_header(lines: list[str], recognise: Recogniser, source: Source) -> tuple[int, _Header]:
    """The index of the header's line, and the reading of it that has as many headings as a row has cells."""
    start, readings, numeric_lines = 0, list[_Header](), 0
    for index, line in enumerate(lines):
        if any(_is_data(line, reading) for reading in readings):
            break
        numeric_lines = numeric_lines + 1 if _is_mostly_numbers(line) else 0
        if numeric_lines > _GIVE_UP:
            break
        if not (numeric_lines and _NUMERIC.match(line)) and (found := list(_readings(line, recognise))):
            if readings and _units_differ(readings[0], found[0]):
                raise InputError(f"{source}, line {index + 1}: is a second header with other units: keep one")
            start, readings = index, found
    if not readings:
        raise NoHeaderError(_likeliest_headings(lines))
    row = next(filter(_NUMERIC.match, lines[start + 1 : start + 1 + _SAMPLE]), "")
    header = min(readings, key=lambda reading: len(reading.dialect.split(row)) != len(reading.headings))
    if header.fault:
        raise header.fault
    return start, header


def _readings(line: str, recognise: Recogniser) -> Iterator[_Header]:
    for dialect, headings in header_readings(line):
        try:
            if columns := recognise(headings):
                yield _Header(dialect, headings, columns)
        except InputError as fault:
            yield _Header(dialect, headings, (), fault)


def _is_mostly_numbers(line: str) -> bool:
    start = line[:_START]
    return sum(map(str.isdigit, start)) > 2 * sum(map(str.isalpha, start))


def _is_data(line: str, above: _Header) -> bool:
    """Whether a line starts with a number and has another, or has numbers under two of the header's names."""
    cells = above.dialect.split(line)
    if not _NUMERIC.match(line):
        if above.dialect.delimiter == " ":
            return False  # aligned words and numbers also make up BioLogic's title
        cells = [cells[found.position] for found in above.columns if found.position < len(cells)]
    return sum(bool(_NUMERIC.match(cell)) for cell in cells) > 1


def _units_differ(above: _Header, below: _Header) -> bool:
    if not below.headings[0]:
        return False  # Neware has a header for each of cycles, steps and records
    units = {found.kind: found.unit for found in below.columns}
    earlier = {found.kind: found.unit for found in above.columns if found.si_unit}
    return any(unit and units.get(kind, unit) != unit for kind, unit in earlier.items())


def _likeliest_headings(lines: list[str]) -> list[str]:
    """The names in the line that looks most like a header, for a message; none if no line does."""
    last = next(filter(_NUMERIC.match, reversed(lines)), "")
    best, best_score = list[str](), (False, False, 0)
    for line in itertools.islice(itertools.filterfalse(_NUMERIC.match, lines), _GIVE_UP):
        for dialect, cells in header_readings(line):
            names = [cell for cell in cells if cell]
            fits_the_rows = abs(len(dialect.split(last)) - len(cells)) < 2
            score = (fits_the_rows, dialect.delimiter != " ", len(names))
            if len(names) > 1 and score > best_score and not any(map(_NUMERIC.match, names)):
                best, best_score = names, score
    return best


def _units(
    columns: Sequence[Found], sample: list[list[str]], first_line: int, source: Source
) -> tuple[list[str], list[str]]:
    """Each column's unit, from its heading or from a row of units; and that row, if there is one."""
    for line, row in enumerate(sample, first_line):
        cells = dict(enumerate(row))
        under = {found: cells.get(found.position, "") for found in columns if found.si_unit}
        if any(map(_NUMERIC.match, under.values())):
            break
        under = {found: cell.strip("()[]-#%~ ") for found, cell in under.items()}
        if not any(is_unit(unit, found.si_unit) or is_format(unit) for found, unit in under.items()):
            continue
        for found, unit in under.items():
            if found.unit and unit and not is_format(unit) and unit.casefold() != found.unit.casefold():
                raise InputError(
                    f"{source}, line {line}: the {found.kind} is in {found.unit} and in {unit}, by its "
                    "heading and by this row of units: correct one of them"
                )
        return [found.unit or under.get(found, "") for found in columns], row
    return [found.unit for found in columns], []


class _Rows:
    """Reads the rows of data. It notes their `lines`, and the heading that a short last row is cut after."""

    def __init__(self, header: _Header, sample: list[list[str]], units: list[str], source: Source) -> None:
        self._header, self._source = header, source
        self._repeats = [row for row in (header.headings, units) if row]
        self.lines = array("q")
        self.cut_after: str | None = None
        # Neware's rows of data start with empty cells, and its summaries of steps and cycles further left.
        indent = next(position for position, heading in enumerate(header.headings) if heading)
        indented = (row for row in sample if not any(row[:indent]))
        self._indent = indent if any(_NUMERIC.match(cell) for row in indented for cell in row) else 0

    def read(self, lines: Iterator[tuple[int, str]]) -> list[np.ndarray]:
        """The text of each of the header's chosen columns."""
        positions = [found.position for found in self._header.columns]
        blocks: list[list[np.ndarray]] = [[] for _ in positions]
        pick = operator.itemgetter(*positions, 0)  # the 0 keeps the result a tuple
        for rows in itertools.batched(map(pick, self._split(lines)), _BLOCK):
            if len(self.lines) > MAX_ROWS:
                raise InputError(f"{self._source}: is past the limit of {MAX_ROWS:,} rows: export fewer")
            for column, cells in zip(blocks, zip(*rows, strict=True), strict=False):
                column.append(np.array(list(map(str.strip, cells)), np.dtypes.StringDType()))
        if not self.lines:
            raise InputError(f"{self._source}: has no rows of numbers under its header")
        return [np.concatenate(blocks.pop(0)) for _ in positions]

    def _split(self, lines: Iterator[tuple[int, str]]) -> Iterator[list[str]]:
        headings, split, indent = self._header.headings, self._header.dialect.split, self._indent
        width, count, count_above = len(headings), 0, 0
        for number, line in lines:
            cells = split(line)
            if indent and "".join(cells[:indent]).strip():
                continue
            if not line[:1].isdigit() and (_EMPTY_OR_NOTE.match(line) or self._is_repeat(cells)):
                continue
            count_above, count = count, len(cells)
            if count > width and "".join(cells[width:]).strip():
                raise InputError(
                    f"{self._source}, line {number}: has more values than the header has names. "
                    "With decimal commas, separate the columns by semicolons"
                )
            self.lines.append(number)
            yield cells if count >= width else cells + [""] * (width - count)
        if count < min(count_above, width):
            self.cut_after = headings[count - 1]

    def _is_repeat(self, cells: list[str]) -> bool:
        """Whether a row repeats the header or the row of units."""
        return any(all(map(operator.eq, map(str.strip, cells), row)) for row in self._repeats)
