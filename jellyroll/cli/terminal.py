"""What the commands print: results on standard output, progress on standard error."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from jellyroll.output.wording import printable
from jellyroll.parallel import Comm, is_root

if TYPE_CHECKING:
    from jellyroll.comparisons.compare import Comparison
    from jellyroll.exports.result import Export


@contextmanager
def progress(comm: Comm | None) -> Iterator[Callable[[str], None]]:
    """A function that shows the present step: on one changing line in a terminal, else a line each."""
    if not is_root(comm):
        yield lambda _: None
    elif sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("") as status:
            yield lambda step: status.update(Text(step))
    else:
        yield log


def log(line: str) -> None:
    """Write a line of progress in one piece, so that lines from several ranks do not mix."""
    sys.stderr.write(printable(line) + "\n")
    sys.stderr.flush()


def print_table(title: str | None, header: Sequence[str], groups: Sequence[Sequence[Sequence[str]]]) -> None:
    """Print groups of rows, with a gap between groups. No figure is ever cut short to fit."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(
        title=title, box=box.SIMPLE_HEAD, title_justify="left", pad_edge=False, collapse_padding=True
    )
    for index, name in enumerate(header):
        table.add_column(name, justify="right" if index else "left", no_wrap=True)
    for group in groups:
        for row in group:
            table.add_row(*row)
        table.add_section()
    Console(width=200, markup=False, highlight=False).print(table)


def print_lines(name: str | None, lines: Sequence[tuple[str, str]]) -> None:
    """Print labelled lines, under a case's name if it has one."""
    if name:
        print(printable(name))
    width = max(len(label) for label, _ in lines)
    for label, text in lines:
        print(f"  {label:<{width}}  {printable(text)}")


def print_comparison(comparison: Comparison) -> None:
    """Print each model's errors, what the models are, the regime, and the simplest model that will do."""
    from jellyroll.output.reports.comparison import error_table, model_lines, preamble, remarks

    name, (header, rows) = comparison.reference.case.name, error_table(comparison)
    print(*map(printable, filter(None, [name, *preamble(comparison)])), sep="\n")
    print_table(None, header, [rows])
    print_lines(None, model_lines(comparison))
    print("", *remarks(comparison), sep="\n")


def print_export(export: Export) -> None:
    """Print each exported model under its file's name, and then the notes."""
    from jellyroll.output.reports.export import pybamm_lines, state_space_lines

    if name := export.reference.case.name:
        print(printable(name))
    for title, lines in (
        ("pybamm.json", pybamm_lines(export)),
        ("state_space.mat", state_space_lines(export)),
    ):
        if lines:
            print_lines(title, lines)
    print(*export.notes, sep="\n")
