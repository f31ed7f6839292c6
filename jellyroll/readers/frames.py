"""A data frame of pandas or Polars, as the text of a table, so that it is read by the rules for a file."""

import csv
import io
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jellyroll.errors import InputError
from jellyroll.readers.limits import MAX_ROWS
from jellyroll.units import is_quantity


@dataclass(frozen=True)
class Frame:
    """The content of a data frame: a line of headings, and a line of comma-separated values for each row."""

    content: str = field(repr=False)

    def __str__(self) -> str:
        return "the data frame"

    def lines(self) -> Generator[str, None, None]:
        """The lines, without their ends."""
        return (line.rstrip("\n") for line in io.StringIO(self.content))


type Source = Path | Frame


def is_frame(value: Any) -> bool:
    """Whether `value` is a data frame, or a pandas series, which is a table together with its index."""
    return isinstance(value, Frame) or (
        not isinstance(value, type) and (hasattr(value, "columns") or hasattr(value, "reset_index"))
    )


def as_frame(value: Any, where: str) -> Frame:
    """The content of anything that `is_frame`."""
    if isinstance(value, Frame):
        return value
    if len(value) > MAX_ROWS:
        raise InputError(f"{where}: the data frame is past the limit of {MAX_ROWS:,} rows: give fewer")
    content = io.StringIO()
    columns = (_as_text(name, cells, where) for name, cells in _columns(value))
    csv.writer(content, lineterminator="\n").writerows(zip(*columns, strict=True))
    return Frame(content.getvalue())


def place_in(source: Source, line: int) -> str:
    """Where a line is, for a message. A frame's rows count from 0, and its headings take the first line."""
    return f"{source}, row {line - 2}" if isinstance(source, Frame) else f"{source}, line {line}"


def _columns(frame: Any) -> Iterator[tuple[Any, list[Any]]]:
    """Each column's name and cells. An index counts as a column if it has a name or holds times."""
    if not hasattr(frame, "reset_index"):
        yield from ((name, list(frame[name])) for name in frame.columns)
        return
    frame = frame if frame.ndim == 2 else frame.to_frame()
    for level, name in enumerate(frame.index.names):
        index = frame.index.get_level_values(level)
        if name is None and index.dtype.kind in "mM":
            yield "timestamp" if index.dtype.kind == "M" else "time", list(index)
        elif name is not None and name not in frame.columns:
            yield name, list(index)
    yield from ((name, list(column)) for name, column in frame.items())


def _as_text(name: Any, cells: list[Any], where: str) -> list[str]:
    """A heading and its cells, each on one line. The unit of Pint quantities moves into the heading."""
    if cells and is_quantity(cells[0]):
        unit = cells[0].units
        try:
            name, cells = f"{name} [{unit:~C}]", [cell.to(unit).magnitude for cell in cells]
        except (AttributeError, TypeError):
            raise InputError(f"{where}: the column {name!r} needs one kind of unit in every row") from None
    return ["" if cell is None else " ".join(str(cell).split()) for cell in (name, *cells)]
