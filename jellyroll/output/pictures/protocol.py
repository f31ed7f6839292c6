"""A protocol in pictures: its steps and limits on a history, and its cycles."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jellyroll.arrays import Array
from jellyroll.output.pictures.curves import finish, panels_in_rows, show_at_least
from jellyroll.output.pictures.drawing import entitle, heading, styled
from jellyroll.output.wording import LIMIT_WORDS
from jellyroll.solvers.results.discharge import Discharge
from jellyroll.solvers.results.solution import Solution
from jellyroll.units import CELSIUS_ZERO, HOUR

_MOST_MARKS = 30  # with more steps than this the cycles are marked, and with more cycles nothing is
_LEAST_LABELLED = 0.035  # the share of the run that a step needs for its number to fit
_LEAST_SHARE = (
    0.01  # of the capacity: the least that its panel spans, so that noise does not look like ageing
)
_LEAST_KELVINS = 1.0  # the same for the peak temperature
_LIMIT_COLOURS = dict(zip(LIMIT_WORDS, ("C2", "C9", "C0", "C1", "C7"), strict=True))


def mark_steps(panels: Sequence[Axes], run: Discharge, seconds: float, *, numbered: bool = True) -> None:
    """Lines between the steps and, if `numbered`, their numbers above the first panel."""
    taken = [step for step in run.steps if step.duration]
    marks, word = [(step.start, step.end, step.step) for step in taken], "step"
    if len(marks) > _MOST_MARKS:
        starts = [0.0, *(cycle.end for cycle in run.cycles)]
        marks, word = [(start, c.end, c.cycle) for start, c in zip(starts, run.cycles, strict=False)], "cycle"
    if not 1 < len(marks) <= _MOST_MARKS:
        return
    for axes in panels:
        for start, _, _ in marks[1:]:
            axes.axvline(start / seconds, color="0.5", linewidth=0.6, linestyle=":")
    wide = {(a + b) / 2 / seconds: n for a, b, n in marks if b - a > _LEAST_LABELLED * run.duration}
    if numbered:
        top = panels[0].secondary_xaxis("top")
        top.set_xticks(list(wide), [str(number) for number in wide.values()], fontsize=9)
        top.tick_params(length=0)
        top.set_xlabel(word, fontsize=9)


def shade_limits(axes: Axes, times: Array, run: Discharge) -> None:
    """Shade the `times` at which each of the steps' limits set the current."""
    for name in run.limited:
        acts = run.history["limit"] == name  # a row's label is that of the interval before it
        axes.fill_between(
            times,
            0,
            1,
            where=acts | np.append(acts[1:], False),
            transform=axes.get_xaxis_transform(),
            color=_LIMIT_COLOURS[name],
            alpha=0.2,
            linewidth=0,
            label=LIMIT_WORDS[name],
        )


@styled
def draw_cycles(solution: Solution, run: Discharge) -> Figure:
    """The capacity, the efficiencies and the peak temperature of each complete cycle, where it has them."""
    cycles = [cycle for cycle in run.cycles if cycle.is_complete]
    numbers, style = [cycle.cycle for cycle in cycles], "o-" if len(cycles) <= _MOST_MARKS else "-"
    both = [cycle for cycle in cycles if cycle.capacity and cycle.charged]
    sheet, panels = panels_in_rows(1 + bool(both) + bool(solution.thermal))
    delivers = any(cycle.capacity for cycle in cycles)
    charges = [(cycle.capacity if delivers else cycle.charged) / HOUR for cycle in cycles]
    panels[0].plot(numbers, charges, style, color="black")
    panels[0].set(ylabel="discharge capacity (Ah)" if delivers else "charge taken in (Ah)")
    show_at_least(panels[0], _LEAST_SHARE * max(charges))
    if both:
        for label, shares in (
            ("coulombic", [cycle.capacity / cycle.charged for cycle in both]),
            ("energy", [cycle.energy / cycle.charged_energy for cycle in both]),
        ):
            panels[1].plot([cycle.cycle for cycle in both], 100 * np.array(shares), style, label=label)
        panels[1].set(ylabel="efficiency: delivered over taken in (%)")
    if solution.thermal:
        panels[-1].plot(numbers, [c.temperature_max - CELSIUS_ZERO for c in cycles], style, color="C3")
        panels[-1].set(ylabel="peak temperature (°C)")
        show_at_least(panels[-1], _LEAST_KELVINS)
    finish(panels)
    for axes in panels:
        axes.set(xlabel="cycle")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    return entitle(sheet, heading(solution, "By cycle"))
