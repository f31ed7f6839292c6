"""Writing text, JSON, tables and Markdown, in which the user's text stays text."""

import csv
import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from jellyroll.output.wording import printable

_ROWS_AT_ONCE = 4096  # enough to format in bulk, without holding a long history as text


def write_text(path: Path, text: str) -> None:
    """Write `text` in UTF-8, whatever the locale."""
    path.write_text(text, encoding="utf-8", errors="replace")


def write_json(path: Path, data: Any) -> None:
    """Write strict JSON, piece by piece, since a case can hold a million rows."""
    with path.open("w", encoding="utf-8") as file:
        json.dump(data, file, indent=2, allow_nan=False)
        file.write("\n")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Write a table. Numbers keep 12 digits, and no text can become a spreadsheet's formula."""
    with path.open("w", newline="", encoding="utf-8", errors="replace") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def write_columns(path: Path, columns: dict[str, Any]) -> None:
    """Write arrays of one length as a table, leaving out those that are None."""
    kept = {name: values.ravel() for name, values in columns.items() if values is not None}
    write_csv(path, list(kept), ())
    with path.open("a", newline="", encoding="utf-8", errors="replace") as file:
        writer = csv.writer(file, lineterminator="\n")
        for first in range(0, max(map(len, kept.values())), _ROWS_AT_ONCE):
            cells = (_cells(values[first : first + _ROWS_AT_ONCE]) for values in kept.values())
            writer.writerows(zip(*cells, strict=True))


def _cells(values: Any) -> list[str]:
    """`_cell` for a whole array, which is several times quicker for numbers."""
    if values.dtype != float:
        return [_cell(value) for value in values]
    return ("%.12g," * len(values) % tuple(values.tolist())).replace("nan", "").split(",")[:-1]


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}" if value == value else ""
    if isinstance(value, str):
        text = printable(value)
        return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
    return "" if value is None else str(value)


def markdown_text(text: str) -> str:
    """`text` such that Markdown shows it as it is."""
    return re.sub(r"([\\`*_\[\]<>|&~$#!@])", r"\\\1", printable(text))


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table of cells that are Markdown already."""
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (header, ["---"] * len(header), *rows))
