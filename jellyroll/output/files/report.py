"""A result's pictures, and `report.html`, which holds them. Matplotlib is loaded with this module."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from jellyroll.comparisons.verdict import Validation
from jellyroll.fitting.result import Fit
from jellyroll.output.document import contents
from jellyroll.output.document.page import Report, page
from jellyroll.output.files.record import REPORT
from jellyroll.output.files.summary import versions
from jellyroll.output.files.text import write_text
from jellyroll.output.pictures.catalogue import pictures_of
from jellyroll.output.pictures.drawing import Pictures, save
from jellyroll.output.reports.sweep import Row
from jellyroll.solvers.results.mesh_solution import MeshSolution
from jellyroll.solvers.results.solution import Solution

if TYPE_CHECKING:
    from jellyroll.comparisons.compare import Comparison
    from jellyroll.comparisons.sweep import Sweep


def write_report(result: Solution | Comparison | Validation | Fit, stage: Path) -> None:
    """Write the pictures and the report of a result."""
    if isinstance(result, Solution):
        report = contents.of_a_solution(result, versions(result.case))
    elif isinstance(result, Fit):
        report = contents.of_a_fit(result, versions(result.case))
    elif isinstance(result, Validation):
        report = contents.of_a_validation(result, versions(result.reference.case))
    else:
        report = contents.of_a_comparison(result, versions(result.reference.case))
    _write(report, pictures_of(result), stage)


def write_mesh_report(solution: MeshSolution, warnings: Sequence[str], stage: Path) -> None:
    """The same for a solution on the user's own mesh."""
    _write(contents.of_a_mesh_solution(solution, warnings, versions()), pictures_of(solution), stage)


def write_sweep_report(sweep: Sweep, rows: Sequence[Row], models: Sequence[str], stage: Path) -> None:
    """The same for a sweep, whose cases have their folders beside the `stage`."""
    from jellyroll.output.pictures.sweep import sweep_pictures

    report = contents.of_a_sweep(sweep, rows, models, versions(sweep.base))
    _write(report, sweep_pictures(sweep, rows, models, stage.parent), stage)


def _write(report: Report, pictures: Pictures, stage: Path) -> None:
    paths = {name: stage / f"{name}.png" for name in pictures}
    for name, draw in pictures.items():
        save(draw(), paths[name])
    write_text(stage / REPORT, page(report, paths))
