"""The files of `jellyroll compare`."""

from pathlib import Path
from typing import Any

from jellyroll.comparisons.compare import Comparison, ModelResult
from jellyroll.output.files.folder import staged
from jellyroll.output.files.summary import circumstances, figures, versions
from jellyroll.output.files.text import write_columns, write_csv, write_json
from jellyroll.solvers.results.solution import Solution
from jellyroll.version import FORMAT_VERSION


def comparison_data(comparison: Comparison) -> dict[str, Any]:
    """Everything that `comparison.json` holds."""
    return {
        "format_version": FORMAT_VERSION,
        **circumstances(comparison.reference),
        "angle_degrees": comparison.angle,
        "max_error": comparison.max_error,
        "recommended": comparison.recommended,
        "regime": {
            problem: {"name": name, "omega": omega} for problem, (name, omega) in comparison.regimes.items()
        },
        "models": {name: _model_data(result) for name, result in comparison.models.items()},
        "full": figures(comparison.reference) | {"seconds": comparison.reference_seconds},
        "case": comparison.reference.case.to_dict(),
        "versions": versions(comparison.reference.case),
    }


def _model_data(result: ModelResult) -> dict[str, Any]:
    if result.solution is None:
        return {"skipped": result.skipped}
    conditions = {"conditions": result.conditions} if result.conditions else {}
    return {
        "errors": dict(result.errors),
        "seconds": result.seconds,
        **conditions,
        **figures(result.solution),
    }


def write_comparison(comparison: Comparison, folder: Path, *, plots: bool) -> None:
    """Write the errors, every model's profile and, if `plots`, their pictures and the report."""
    full, angle = comparison.reference, comparison.angle
    models = {name: result.solution for name, result in comparison.models.items() if result.solution}
    profiles = {name: solution.profile(angle=angle) for name, solution in {"full": full, **models}.items()}
    columns = {"radius_m": profiles["full"].radius}
    columns |= {f"{name}_potential_V": profile.potential for name, profile in profiles.items()}
    temperatures = {f"{name}_temperature_K": profile.temperature for name, profile in profiles.items()}
    with staged(folder, "comparison.json", full.case.sources) as stage:
        write_json(stage / "comparison.json", comparison_data(comparison))
        write_columns(stage / "profiles.csv", columns | temperatures)
        if full.discharge is not None:
            _write_histories(stage / "histories.csv", {"full": full, **models})
        if plots:
            from jellyroll.output.files.report import write_report

            write_report(comparison, stage)


def _write_histories(path: Path, solutions: dict[str, Solution]) -> None:
    """One history below the other, since each run has rows and an end of its own."""
    histories = {name: solution.history or {} for name, solution in solutions.items()}
    columns = list(histories["full"])
    rows = (
        (name, *row)
        for name, history in histories.items()
        for row in zip(*(history[column] for column in columns), strict=True)
    )
    write_csv(path, ["model", *columns], rows)
