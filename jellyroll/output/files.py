"""Writing files so that they appear whole or not at all."""

import csv
import json
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from jellyroll.errors import InputError

_STAGE = ".partial-"


def prepare_folder(folder: Path) -> None:
    """Make `folder` and check that it can be written, before any work is done."""
    with _reported(folder):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()


@contextmanager
def staged(folder: Path, *, last: str = "", replaces: str = "") -> Iterator[Path]:
    """A scratch folder whose files move into `folder` only if the block succeeds.

    `last` moves last, so that it vouches for the rest. If the folder holds an earlier `last`, files whose
    names match the pattern `replaces` and that were not written again are removed, as they would describe
    that earlier run.
    """
    prepare_folder(folder)
    with _reported(folder), tempfile.TemporaryDirectory(prefix=_STAGE, dir=folder) as scratch:
        yield Path(scratch)
        names = sorted((path.name for path in Path(scratch).iterdir()), key=lambda name: name == last)
        for name in names:
            if (folder / name).is_dir():
                raise InputError(f"cannot write {folder / name}, which is a folder: move it, or change --out")
        for old in folder.iterdir() if (folder / last).is_file() else ():
            if re.fullmatch(replaces, old.name) and old.name not in names and old.is_file():
                old.unlink()
        for name in names:
            Path(scratch, name).replace(folder / name)


def leftovers(folder: Path) -> list[Path]:
    """The scratch folders that killed runs left in `folder`."""
    return list(folder.glob(f"{_STAGE}*"))


@contextmanager
def _reported(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = "a file is in the way" if os.path.isfile(folder) else error.strerror or error  # noqa: PTH113
        raise InputError(f"--out: cannot write to {folder} ({cause}): choose another folder") from None


def write_text(path: Path, text: str) -> None:
    """Write `text` in UTF-8, whatever the locale."""
    path.write_text(text, encoding="utf-8", errors="replace")


def write_json(path: Path, data: Any) -> None:
    """Write strict JSON."""
    write_text(path, json.dumps(data, indent=2, allow_nan=False) + "\n")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Write a table. Numbers keep 12 digits, and no text can become a spreadsheet's formula."""
    with path.open("w", newline="", encoding="utf-8", errors="replace") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def write_columns(path: Path, columns: dict[str, Any]) -> None:
    """Write arrays of one length as a table, leaving out those that are None."""
    kept = {name: values.tolist() for name, values in columns.items() if values is not None}
    write_csv(path, list(kept), zip(*kept.values(), strict=True))


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}" if value == value else ""
    if isinstance(value, str):
        text = printable(value)
        return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
    return "" if value is None else str(value)


def printable(text: str) -> str:
    """`text` on one line, without control characters."""
    return "".join(character if character.isprintable() else " " for character in text)


def markdown_text(text: str) -> str:
    """`text` such that Markdown shows it as it is."""
    return re.sub(r"([\\`*_\[\]<>|&~$#!@])", r"\\\1", printable(text))


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table of cells that are Markdown already."""
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (header, ["---"] * len(header), *rows))
