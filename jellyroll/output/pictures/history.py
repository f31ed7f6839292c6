"""A transient run against time."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jellyroll.arrays import Array
from jellyroll.output.pictures.drawing import clock, figure, heading, styled, thinned
from jellyroll.solvers.results.load import current_history
from jellyroll.solvers.results.solution import Solution
from jellyroll.units import CELSIUS_ZERO

_TEMPERATURES = {
    "max": ("hottest point", "C3", "-"),
    "mean": ("mean of the roll", "black", "-"),
    "min": ("coldest point", "C0", "-"),
    "surface": ("surface", "C2", "--"),  # dashed, since it often lies on the coldest point's curve
}
_PROBE_COLOURS = ("C1", "C4", "C9", "C5", "C6", "C8", "C7")  # those that the curves above leave


@styled
def draw_history(solution: Solution) -> Figure:
    """The temperatures, the heat and the current of an Ohmic cell."""
    history = solution.history
    assert history is not None
    seconds, unit = clock(history["time_s"][-1])
    times, load = current_history(solution.case, 1 / solution.resistance)
    sheet, (temperature, heat, current) = figure(3, 1, (9, 7.5), sharex=True, height_ratios=[2, 1, 1])
    plot_temperatures(temperature, history["time_s"] / seconds, history)
    heat_times, watts = _heat_with_steps(history, times, solution.resistance * load**2, solution.resistance)
    heat.plot(*thinned(heat_times / seconds, watts), color="C1", linewidth=1)
    current.plot(*thinned(times / seconds, load), color="black", linewidth=1)
    heat.set(ylabel="heat (W)")
    current.set(xlabel=f"time ({unit})", ylabel="current (A)")
    for axes in (heat, current):
        axes.axhline(0, color="0.6", linewidth=0.6)
    finish([temperature, heat, current])
    sheet.suptitle(heading(solution, "Temperature, heat and current during the run", timed=False))
    return sheet


def _heat_with_steps(
    history: Mapping[str, Array], corners: Array, ohmic: Array, resistance: float
) -> tuple[Array, Array]:
    """The history's heat, and that at the current's `corners`, since a history has one row at a step."""
    constant = history["heat_W"][0] - resistance * history["current_A"][0] ** 2
    between = ~np.isin(history["time_s"], corners)
    times = np.append(corners, history["time_s"][between])
    order = np.argsort(times, kind="stable")
    return times[order], np.append(ohmic + constant, history["heat_W"][between])[order]


def plot_temperatures(axes: Axes, time: Array, history: Mapping[str, Array]) -> None:
    """The hottest, mean, coldest and surface temperature, and that of each probe."""
    for name, (label, colour, dashes) in _TEMPERATURES.items():
        curve = thinned(time, history[f"temperature_{name}_K"] - CELSIUS_ZERO)
        axes.plot(*curve, dashes, color=colour, linewidth=1.2, label=label)
    names = [
        column[len("temperature_") : -len("_K")] for column in history if column.startswith("temperature_")
    ]
    for index, name in enumerate(name for name in names if name not in _TEMPERATURES):
        curve = thinned(time, history[f"temperature_{name}_K"] - CELSIUS_ZERO)
        cycle, place = divmod(index, len(_PROBE_COLOURS))
        style = ("-.", ":")[cycle % 2]
        axes.plot(*curve, style, color=_PROBE_COLOURS[place], linewidth=1.2, label=f"probe {name}")
    axes.set(ylabel="temperature (°C)")


def finish(panels: Sequence[Axes]) -> None:
    """A grid on each panel, and a legend on those whose curves have names."""
    for axes in panels:
        axes.locator_params(steps=[1, 2, 5, 10])
        axes.grid(alpha=0.25)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=8, loc="best")  # named, or Matplotlib warns when a busy machine is slow
