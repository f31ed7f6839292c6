"""The functions of the public API. Under MPI, every rank of `comm` calls them together.

`comm` is an mpi4py communicator, and defaults to all the ranks.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jellyroll.case.case import Case
from jellyroll.case.loading import CaseLike, load_case
from jellyroll.case.schema import quantity, read_angle
from jellyroll.comparisons import DEFAULT_MAX_ERROR
from jellyroll.parallel import Comm, guarded, launched_world, on_root, world

if TYPE_CHECKING:
    from jellyroll.comparisons.compare import Comparison
    from jellyroll.comparisons.validation import Validation
    from jellyroll.solvers.results.solution import Solution

read_max_error = quantity("", low=1e-9)


def _shared(case: CaseLike, comm: Comm | None) -> Case:
    return case if isinstance(case, Case) else on_root(comm, lambda: load_case(case))


def solve(case: CaseLike, model: str = "full", *, comm: Comm | None = None) -> Solution:
    """Solve `case` in full, or with a reduced model such as "RV", or "RV+PR" for electrical+thermal."""
    from jellyroll.homogenised.registry import solve_named

    comm = launched_world() if comm is None else comm
    with guarded(comm):
        return solve_named(_shared(case, comm), model, comm)


def compare(
    case: CaseLike,
    models: Sequence[str] | None = None,
    *,
    angle: float = 0.0,
    max_error: float = DEFAULT_MAX_ERROR,
    comm: Comm | None = None,
) -> Comparison:
    """Measure `models` (by default all) against the full solution, with profiles at `angle` degrees."""
    from jellyroll.comparisons.compare import compare_models

    comm = world(comm)
    with guarded(comm):
        settings = read_angle(angle, "angle"), read_max_error(max_error, "max_error")
        return compare_models(_shared(case, comm), models, *settings, comm)


def validate(
    case: CaseLike,
    model: str | Callable[[Case], Any] | None = None,
    *,
    max_error: float,
    profile: str | os.PathLike[str] | None = None,
    angle: float = 0.0,
    cache: bool = True,
    comm: Comm | None = None,
) -> Validation:
    """Hold a `model` (a built-in name or a callable), or a `profile` file, against the full solution."""
    from jellyroll.comparisons.validation import validate_model

    comm = launched_world() if comm is None else comm
    with guarded(comm):
        settings = read_max_error(max_error, "max_error"), read_angle(angle, "angle")
        return validate_model(_shared(case, comm), model, profile, *settings, comm, cache=cache)


def assert_valid(
    case: CaseLike, model: str | Callable[[Case], Any] | None = None, **options: Any
) -> Validation:
    """`validate`, for use in a test: raises AssertionError with the report unless the model passes."""
    __tracebackhide__ = True
    validation = validate(case, model, **options)
    if not validation.passed:
        raise AssertionError(str(validation))
    return validation


def write(
    result: Solution | Comparison | Validation,
    folder: str | os.PathLike[str],
    *,
    plots: bool = True,
    comm: Comm | None = None,
) -> None:
    """Write the files that the command for `result` writes. Rank 0 does the writing."""
    from jellyroll.solvers.results.solution import Solution

    def work() -> None:
        if isinstance(result, Solution):
            from jellyroll.output.solution_files import write_solution

            return write_solution(result, Path(folder), plots=plots)
        from jellyroll.comparisons.validation import Validation

        if isinstance(result, Validation):
            from jellyroll.output.validation_files import write_validation

            return write_validation(result, Path(folder), plots=plots)
        from jellyroll.output.comparison_files import write_comparison

        return write_comparison(result, Path(folder), plots=plots)

    comm = launched_world() if comm is None else comm
    with guarded(comm):
        on_root(comm, work)
