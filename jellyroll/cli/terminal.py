"""What the commands print: results on standard output, progress on standard error."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from jellyroll.case.doubts import height_is_assumed
from jellyroll.output.files import printable
from jellyroll.parallel import Comm, is_root

if TYPE_CHECKING:
    from jellyroll.comparisons.compare import Comparison
    from jellyroll.solvers.results.solution import Solution

_ERRORS = {
    "voltage": "voltage,\nlargest",
    "voltage_rms": "voltage,\nRMS",
    "capacity": "capacity",
    "potential_profile": "potential\non ray",
    "potential_section": "potential\nall over",
    "resistance": "resist-\nance",
    "temperature_profile": "temp.\non ray",
    "temperature_section": "temp.\nall over",
    "temperature_max": "peak\ntemp.",
    "temperature_max_history": "hottest\nover time",
    "temperature_surface_history": "surface\nover time",
}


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


def print_table(title: str, header: Sequence[str], groups: Sequence[Sequence[Sequence[str]]]) -> None:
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


def print_solution(solution: Solution) -> None:
    """Print the figures of a solution with their error estimates."""
    from jellyroll.cli.discharge_lines import discharge_lines
    from jellyroll.comparisons.cautions import describe_analysis, sign_remarks

    case, estimate, response = solution.case, solution.error_estimate, solution.thermal
    lines = [
        ("run", describe_analysis(case)),
        *(("sign", remark) for remark in sign_remarks(case)),
        *([("height", "1 m, since cell.height is not given")] if height_is_assumed(case) else []),
        *(discharge_lines(solution, solution.discharge) if solution.discharge else _ohmic_lines(solution)),
    ]
    if response is not None:
        when = f", at {response.history.peak_time:.6g} s" if response.history else ""
        rise = (
            f"{response.rise_max:+.6g} K from ambient{when}; error under {estimate['temperature_max_K']:.1e}"
        )
        lines.append(("hottest", f"{solution.temperature_max:.7g} K ({rise})"))
        lines.append(("coldest", f"{solution.temperature_min:.7g} K"))
    if solution.discharge is not None and response is not None:
        lines.append(("surface", f"{solution.temperature_surface:.7g} K at the end"))
    used = solution.discretisation
    local = (
        f", with {used['points']} local models and {used['time_steps']} time steps"
        if "points" in used
        else ""
    )
    lines.append(("unknowns", f"{solution.unknowns} at degree {used['degree']}{local}"))
    if case.name:
        print(printable(case.name))
    for label, text in lines:
        print(f"  {label:<14} {text}")


def _ohmic_lines(solution: Solution) -> list[tuple[str, str]]:
    case, estimate = solution.case, solution.error_estimate
    mean = " (root mean square)" if case.electrical.current_profile else ""
    lines = [
        (
            "resistance",
            f"{solution.resistance:.7g} ohm (error under {estimate['resistance_ohm']:.1e}, relative)",
        ),
        ("voltage", f"{solution.voltage:.7g} V{mean}"),
        ("current", f"{solution.current:.7g} A{mean}"),
        ("heat", f"{solution.heat:.7g} W{' (mean)' if mean else ''}"),
        ("heat by layer", ", ".join(f"{name} {share:.1%}" for name, share in solution.heat_share.items())),
    ]
    for index, (tab, current) in enumerate(zip(case.tabs, solution.tab_currents, strict=True)):
        place = tab.position if isinstance(tab.position, str) else f"{tab.position:g}"
        lines.append((f"tab {index}", f"{current:+.6g} A ({tab.collector}, at {place})"))
    return lines


def print_comparison(comparison: Comparison) -> None:
    """Print each model's errors, the regime, and the simplest model that will do."""
    from jellyroll.comparisons.cautions import describe_analysis, sign_remarks

    case = comparison.reference.case
    print(f"Run: {describe_analysis(case)}.", *sign_remarks(case))
    results = {name: result for name, result in comparison.models.items() if result.skipped is None}
    columns = [key for key in _ERRORS if any(key in result.errors for result in results.values())]
    rows = [
        [name, *(_error(result.errors[key]) for key in columns), f"{result.seconds:.2f}"]
        for name, result in results.items()
    ]
    rows.append(["full", *[""] * len(columns), f"{comparison.reference_seconds:.2f}"])
    header = ["model", *(_ERRORS[key] for key in columns), "time\n(s)"]
    title = f"Relative errors; the ray is at {comparison.angle:g} degrees"
    print_table(
        "Errors: voltages in V, the rest relative" if case.electrochemistry else title, header, [rows]
    )
    for name, result in comparison.models.items():
        if result.solution is None:
            print(f"{name} was skipped: {result.skipped}.")
        elif (rough := result.solution.error_estimate["resistance_ohm"]) > 0.01:
            print(f"{name}'s own mesh leaves up to {rough:.0%} of doubt in its resistance.")
        elif result.conditions == "boundary-layer":
            print(f"{name} uses the boundary-layer conditions.")
    for problem, (regime, omega) in comparison.regimes.items():
        print(f"{problem.title()} regime: {regime} collectors (omega = {omega:.3g} at mid radius).")
    best = comparison.recommended or "none; use the full solution"
    print(f"Simplest model within {comparison.max_error:g}: {best}.")


def _error(value: float) -> str:
    return f"{value:.4f}" if 1e-3 <= value < 100 else f"{value:.1e}"


def describe_case(row: dict[str, Any], keys: Sequence[str]) -> str:
    """A line on one case of a sweep."""
    values = " ".join(
        f"{key}={row[key]:g}" if isinstance(row[key], float) else f"{key}={row[key]}" for key in keys
    )
    outcome = row["status"]
    if outcome == "ok":
        outcome = f"{row['charge_Ah']:.5g} Ah" if "charge_Ah" in row else f"{row['resistance_ohm']:.6g} ohm"
    return f"case {row['case']} ({values}): {outcome}"
