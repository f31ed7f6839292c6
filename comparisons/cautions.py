"""What the reader of a result must be told, though nothing failed."""

import warnings
from collections.abc import Iterable

from jellyroll.case.case import Case
from jellyroll.case.doubts import height_doubts
from jellyroll.errors import CaseWarning
from jellyroll.solvers.results.solution import Solution

PLAUSIBLE_RISE = 150.0  # K; from room temperature, this melts a polyethylene or polypropylene separator


def analysis(case: Case) -> str:
    """Whether the run is a "steady state" or "transient"."""
    return "steady state" if case.duration is None else "transient"


def describe_analysis(case: Case) -> str:
    """The kind of run, and what that means for its figures."""
    if case.duration is not None:
        return f"transient, over {case.duration:g} s"
    if case.thermal is None:
        return "steady state, electrical only"
    return "steady state, as if the load were held for ever (thermal.duration ends it sooner)"


def cautions(solution: Solution) -> list[str]:
    """The reasons not to take the figures of `solution` at face value."""
    found = height_doubts(solution.case) + _temperature_doubts(solution)
    if solution.model == "full" and not solution.converged:
        found.append(
            "the discretisation fixed under [solver] does not meet the tolerance: see error_estimate"
        )
    return found


def warn_of(messages: Iterable[str]) -> None:
    """Raise a warning for each message, at the line that called the caller."""
    for message in messages:
        warnings.warn(message, CaseWarning, stacklevel=3)


def _temperature_doubts(solution: Solution) -> list[str]:
    """A temperature that is far from all those that the case itself names."""
    thermal, hottest, coldest = solution.case.thermal, solution.temperature_max, solution.temperature_min
    if thermal is None or hottest is None or coldest is None:
        return []
    held = [getattr(wall, "temperature", None) for wall in thermal.walls.values()]
    named = [value for value in (thermal.ambient, thermal.initial, *held) if value is not None]
    advice = "check the load, the cooling and the cell's size"
    if solution.case.duration is None:
        advice += ". This is a steady state: give thermal.duration if the load ends sooner"
    return [
        f"a temperature {change} of {size:.0f} K is implausible for a cell: {advice}"
        for change, size in (("rise", hottest - max(named)), ("fall", min(named) - coldest))
        if size > PLAUSIBLE_RISE
    ]
