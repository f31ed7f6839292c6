"""A protocol in pictures: its steps and limits on a history, and its cycles."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jellyroll.output.pictures.drawing import figure, heading, styled
from jellyroll.output.pictures.history import finish
from jellyroll.output.wording import LIMIT_WORDS
from jellyroll.solvers.results.discharge import Discharge
from jellyroll.solvers.results.solution import Solution
from jellyroll.units import CELSIUS_ZERO, HOUR

_MOST_MARKS = 30  # with more steps than this the cycles are marked, and with more cycles nothing is
_LEAST_LABELLED = 0.02  # the share of the run that a step needs for its number to fit
_LIMIT_COLOURS = dict(zip(LIMIT_WORDS, ("C1", "C9", "C4", "C3", "C7"), strict=True))


def mark_steps(panels: Sequence[Axes], current: Axes, run: Discharge, seconds: float) -> None:
    """Lines between the steps, their numbers above the first row, and the limits shaded on the `current`."""
    taken = [step for step in run.steps if step.duration]
    marks, word = [(step.start, step.end, step.step) for step in taken], "step"
    if len(marks) > _MOST_MARKS:
        starts = [0.0, *(cycle.end for cycle in run.cycles)]
        marks, word = [(start, c.end, c.cycle) for start, c in zip(starts, run.cycles, strict=False)], "cycle"
    if len(marks) <= _MOST_MARKS:
        for axes in panels:
            for start, _, _ in marks[1:]:
                axes.axvline(start / seconds, color="0.5", linewidth=0.6, linestyle=":")
        wide = {
            (start + end) / 2 / seconds: n
            for start, end, n in marks
            if end - start > _LEAST_LABELLED * run.duration
        }
        for axes in panels[:2]:
            top = axes.secondary_xaxis("top")
            top.set_xticks(list(wide), [str(number) for number in wide.values()])
            top.tick_params(length=0)
            top.set_xlabel(word)

    times = run.history["time_s"] / seconds
    for name in run.limited:
        acts = run.history["limit"] == name  # a row's label is that of the interval before it
        current.fill_between(
            times,
            0,
            1,
            where=acts | np.append(acts[1:], False),
            transform=current.get_xaxis_transform(),
            color=_LIMIT_COLOURS[name],
            alpha=0.2,
            linewidth=0,
            label=LIMIT_WORDS[name],
        )


@styled
def draw_cycles(solution: Solution, run: Discharge) -> Figure:
    """The capacity, the efficiencies and the peak temperature of each complete cycle."""
    cycles = [cycle for cycle in run.cycles if cycle.is_complete]
    numbers, style = [cycle.cycle for cycle in cycles], "o-" if len(cycles) <= _MOST_MARKS else "-"
    sheet, panels = figure(2 + bool(solution.thermal), 1, (8, 7.5 if solution.thermal else 5.5), sharex=True)
    panels[0].plot(numbers, [cycle.capacity / HOUR for cycle in cycles], style, color="black")
    panels[0].set(ylabel="discharge capacity (Ah)")
    both = [cycle for cycle in cycles if cycle.capacity and cycle.charged]
    for label, shares in (
        ("charge delivered over charge taken in", [cycle.capacity / cycle.charged for cycle in both]),
        ("the same for energy", [cycle.energy / cycle.charged_energy for cycle in both]),
    ):
        panels[1].plot([cycle.cycle for cycle in both], 100 * np.array(shares), style, label=label)
    panels[1].set(ylabel="efficiency (%)")
    if solution.thermal:
        panels[2].plot(numbers, [cycle.temperature_max - CELSIUS_ZERO for cycle in cycles], style, color="C3")
        panels[2].set(ylabel="peak temperature (°C)")
    finish(panels)
    panels[-1].set(xlabel="cycle")
    panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    for axes in panels:
        axes.ticklabel_format(axis="y", useOffset=False)
    sheet.suptitle(heading(solution, "By cycle" if run.is_complete else "INCOMPLETE: by cycle", timed=False))
    return sheet
