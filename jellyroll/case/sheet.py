"""Finding the header of a text table, and collecting chosen columns of its rows as text."""

import itertools
import operator
import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass

from jellyroll.case.frames import Frame, Source, place_in
from jellyroll.case.headings import Header, is_unit
from jellyroll.case.splitting import Dialect, header_readings
from jellyroll.errors import InputError
from jellyroll.readers import read_lines
from jellyroll.readers.limits import MAX_ROWS, MAX_TITLE_LINES

type Recogniser = Callable[[Sequence[str]], Header | None]

_NUMERIC = re.compile(r"[\s\"',;|=:]*[-+−.]?\d")
_EMPTY_OR_NOTE = re.compile(r"[\s\",;|()\[\]-]*$|\s*\"?(?:[%~]|#(?![A-Z/]))")
_SAMPLE = 50  # lines that are enough to show the form of the rows
_BLOCK = 20_000  # rows


@dataclass(frozen=True)
class Cells:
    """The text of one column, with each row's line in the file. Blocks of joined cells keep it small."""

    path: Source
    lines: Sequence[int]
    blocks: list[str]

    def __iter__(self) -> Iterator[str]:
        return itertools.chain.from_iterable(block.split("\n") for block in self.blocks)

    @property
    def ends(self) -> tuple[str, str]:
        """The first cell and the last."""
        return self.blocks[0].partition("\n")[0], self.blocks[-1].rpartition("\n")[2]

    def place(self, row: int) -> str:
        """Where a row is, for a message."""
        return place_in(self.path, self.lines[row])

    def holding(self, cells: Iterable[str], lines: Sequence[int]) -> "Cells":
        """Other cells from the same file."""
        return Cells(self.path, lines, ["\n".join(block) for block in itertools.batched(cells, _BLOCK)])


@dataclass(frozen=True)
class _Candidate:
    """A reading of a line as the header. Its faults count only if it turns out to be the header."""

    dialect: Dialect
    headings: list[str]
    header: Header | InputError


class Sheet:
    """A table whose header has been found: the last line that names the columns before the numbers start."""

    def __init__(
        self, path: Source, lines: Iterator[str], recognise: Recogniser, lack: Callable[[list[str]], str]
    ) -> None:
        head = list(itertools.islice(lines, MAX_TITLE_LINES + _SAMPLE))
        start, candidates = _find_header(head, recognise, path)
        if not candidates:
            raise InputError(f"{path}: {lack(_likeliest_headings(head))}")
        below = head[start + 1 : start + 1 + _SAMPLE]
        found = _fitting(candidates, below)
        if isinstance(found.header, InputError):
            raise found.header
        self.path, self.title, self.header = path, head[:start], found.header
        self.dialect, self.headings = found.dialect, found.headings
        self.sample = [[cell.strip() for cell in self.dialect.split(line)] for line in below]
        self._rest = enumerate(itertools.chain(head[start + 1 :], lines), start + 2)
        self._start, self._units_row = start, list[str]()

    def units(self, si_units: Mapping[str, str]) -> dict[str, str]:
        """The unit of each of these roles, from its heading or from a row of units, which is then no data."""
        roles = {role: self.header.roles[role] for role in si_units}
        units = {role: unit for role, (_, unit) in roles.items()}
        for number, row in enumerate(self.sample, self._start + 2):
            cells = dict(enumerate(row))
            if any(_NUMERIC.match(cells.get(index, "")) for index, _ in roles.values()):
                break
            under = {role: cells.get(index, "").strip("()[]-#%~ ") for role, (index, _) in roles.items()}
            if any(unit and (is_unit(unit, si_units[r]) or is_format(unit)) for r, unit in under.items()):
                self._units_row = row
                where = f"{self.path}, line {number}"
                return {role: _one_unit(units[role], under[role], role, where) for role in roles}
        return units

    def read(self) -> dict[str, Cells]:
        """The cells of each role. The rows can be read only once."""
        indexes = [index for index, _ in self.header.roles.values()]
        numbers, pick = array("q"), operator.itemgetter(*indexes, 0)  # the 0 keeps the result a tuple
        blocks: list[list[str]] = [[] for _ in indexes]
        for rows in itertools.batched(map(pick, self._rows(numbers)), _BLOCK):
            if len(numbers) > MAX_ROWS:
                raise InputError(f"{self.path}: is past the limit of {MAX_ROWS:,} rows: export fewer")
            for column, cells in zip(blocks, zip(*rows, strict=True), strict=False):
                column.append("\n".join(map(str.strip, cells)))
        if not numbers:
            raise InputError(f"{self.path}: has no rows of numbers under its header")
        return {role: Cells(self.path, numbers, b) for role, b in zip(self.header.roles, blocks, strict=True)}

    def _rows(self, numbers: "array[int]") -> Iterator[list[str]]:
        """The rows of data, whose lines are added to `numbers`."""
        split, width, indent = self.dialect.split, len(self.headings), self._indent()
        for number, line in self._rest:
            cells = split(line)
            if indent and "".join(cells[:indent]).strip():
                continue
            if not line[:1].isdigit() and (_EMPTY_OR_NOTE.match(line) or self._is_heading(cells)):
                continue
            if len(cells) != width:
                if "".join(cells[width:]).strip():
                    raise InputError(
                        f"{self.path}, line {number}: has more values than the header has names. "
                        "With decimal commas, separate the columns by semicolons"
                    )
                cells += [""] * (width - len(cells))
            numbers.append(number)
            yield cells

    def _is_heading(self, cells: list[str]) -> bool:
        """Whether a row repeats the header or the row of units."""
        rows = (self.headings, self._units_row)
        return any(row and all(map(operator.eq, map(str.strip, cells), row)) for row in rows)

    def _indent(self) -> int:
        """The empty cells that start a row of data. Neware's step and cycle summaries start further left."""
        indent = next(index for index, heading in enumerate(self.headings) if heading)
        indented = (row for row in self.sample if not any(row[:indent]))
        return indent if any(_NUMERIC.match(cell) for row in indented for cell in row) else 0


@contextmanager
def open_sheet(path: Source, recognise: Recogniser, lack: Callable[[list[str]], str]) -> Iterator[Sheet]:
    """The table in a file or a frame. With no header, `lack` says what the likeliest headings lack."""
    with closing(path.lines() if isinstance(path, Frame) else read_lines(path)) as lines:
        yield Sheet(path, lines, recognise, lack)


def is_format(unit: str) -> bool:
    """Whether what stands for a unit shows how a time is written, as hh:mm:ss and ss.xxx do."""
    return bool(re.fullmatch(r"[dhmsyinecxf/ .-]*(?::[dhmsinecxf:.0]+|ss\.[xf0s]+)", unit, re.IGNORECASE))


def listed(headings: Sequence[str]) -> str:
    """The headings, for a message."""
    names = [repr(heading[:60]) for heading in headings if heading]
    return ", ".join(names[:60]) + (f" and {len(names) - 60} more" if len(names) > 60 else "")


def _one_unit(above: str, under: str, role: str, where: str) -> str:
    if above and under and not is_format(under) and under.casefold() != above.casefold():
        raise InputError(
            f"{where}: the {role} is in {above} and in {under}, by its heading and by this row of units: "
            "correct one of them"
        )
    return above or under


def _find_header(lines: list[str], recognise: Recogniser, path: Source) -> tuple[int, list[_Candidate]]:
    """The index of the header's line, and the readings of it that name the columns."""
    start, found, numeric_lines = 0, list[_Candidate](), 0
    for index, line in enumerate(lines):
        if found and (_NUMERIC.match(line) or _is_data(line, found[0])):
            break
        numeric_lines = numeric_lines + 1 if _is_mostly_numbers(line) else 0
        if numeric_lines > 20 * _SAMPLE:
            break
        if numeric_lines and _NUMERIC.match(line):
            continue
        if candidates := list(_candidates(line, recognise)):
            if found and _units_differ(found[0], candidates[0]):
                raise InputError(f"{path}, line {index + 1}: is a second header with other units: keep one")
            start, found = index, candidates
    return start, found


def _candidates(line: str, recognise: Recogniser) -> Iterator[_Candidate]:
    for dialect, headings in header_readings(line):
        try:
            if header := recognise(headings):
                yield _Candidate(dialect, headings, header)
        except InputError as error:
            yield _Candidate(dialect, headings, error)


def _is_mostly_numbers(line: str) -> bool:
    return sum(map(str.isdigit, line[:200])) > 2 * sum(map(str.isalpha, line[:200]))


def _is_data(line: str, above: _Candidate) -> bool:
    """Whether a line that starts with a word has numbers under the header's names."""
    if isinstance(above.header, InputError) or above.dialect.delimiter == " ":
        return False  # aligned words and numbers also make up BioLogic's title
    cells = dict(enumerate(above.dialect.split(line)))
    return sum(bool(_NUMERIC.match(cells.get(index, ""))) for index, _ in above.header.roles.values()) > 1


def _units_differ(above: _Candidate, below: _Candidate) -> bool:
    if isinstance(above.header, InputError) or isinstance(below.header, InputError):
        return False
    if not below.headings[0]:
        return False  # Neware has a header for each of cycles, steps and records
    roles = below.header.roles
    return any(
        unit and roles.get(role, (0, unit))[1] != unit for role, (_, unit) in above.header.roles.items()
    )


def _fitting(candidates: list[_Candidate], below: list[str]) -> _Candidate:
    """The first reading that has as many headings as the rows have cells, or else the first of all."""
    row = next((line for line in below if _NUMERIC.match(line)), "")
    return min(candidates, key=lambda one: len(one.dialect.split(row)) != len(one.headings))


def _likeliest_headings(lines: list[str]) -> list[str]:
    """The names in the line that looks most like a header, for a message; none if no line does."""
    last = next((line for line in reversed(lines) if _NUMERIC.match(line)), "")
    best, best_score = list[str](), (False, False, 0)
    for line in itertools.islice((line for line in lines if not _NUMERIC.match(line)), 20 * _SAMPLE):
        for dialect, cells in header_readings(line):
            names = [cell for cell in cells if cell]
            score = (abs(len(dialect.split(last)) - len(cells)) < 2, dialect.delimiter != " ", len(names))
            if len(names) > 1 and score > best_score and not any(map(_NUMERIC.match, names)):
                best, best_score = names, score
    return best
