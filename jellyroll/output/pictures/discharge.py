"""The pictures of a charge or a discharge."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jellyroll.arrays import Array
from jellyroll.case.layers import ACTIVE_1, ACTIVE_2
from jellyroll.comparisons.alignment import aligned_times
from jellyroll.mesh.winding import Geometry
from jellyroll.output.pictures.drawing import (
    FOIL_COLOURS,
    clock,
    figure,
    heading,
    plot_models,
    styled,
    thinned,
)
from jellyroll.output.pictures.history import finish, plot_temperatures
from jellyroll.output.pictures.protocol import mark_steps
from jellyroll.output.wording import MM
from jellyroll.solvers.results.discharge import ENDINGS, Discharge, Maps
from jellyroll.solvers.results.outputs import ANODE_POTENTIAL, MA_PER_CM2, SOC, Output
from jellyroll.solvers.results.solution import Solution
from jellyroll.units import CELSIUS_ZERO

_HEATS = {
    "foils": "foils and leads",
    "ohmic": "Ohmic, between the foils",
    "reversible": "reversible (entropic)",
}
_HEIGHT = "height (mm)"
_DISTANCE = "distance along the positive foil from its inner end (mm)"


@styled
def draw_history(solution: Solution, run: Discharge) -> Figure:
    """The voltage, current, state of charge, heat, temperature and anode potential against time."""
    history, (seconds, unit) = run.history, clock(run.duration)
    others = [output for output in run.outputs if output != SOC and not output.is_heat]
    time, count = history["time_s"] / seconds, 4 + bool(solution.thermal) + len(others)
    sheet, panels = figure((count + 1) // 2, 2, (12, 1.2 + 2.7 * ((count + 1) // 2)))
    voltage, current, soc, heat, *rest = panels
    voltage.plot(*thinned(time, history["terminal_voltage_V"]), color="black")
    voltage.set(ylabel="terminal voltage (V)")
    current.plot(*thinned(time, history["current_A"].round(6)), color="black")
    current.axhline(0, color="0.6", linewidth=0.6)
    current.set(ylabel="current (A), positive on discharge")
    _plot_output(soc, SOC, time, history)
    heat.plot(*thinned(time, history["heat_W"]), color="black", label="total")
    for name in run.heat_by_source:
        heat.plot(*thinned(time, history[f"heat_{name}_W"]), linewidth=1, label=_HEATS.get(name, name))
    heat.set(ylabel="heat (W)")
    if solution.thermal:
        plot_temperatures(rest.pop(0), time, history)
    for output in others:
        _plot_output(rest.pop(0), output, time, history)
    if solution.case.electrical.protocol:
        mark_steps(panels[:count], current, run, seconds)
    _finish(panels[:count], f"time ({unit})")
    for axes in rest:
        axes.set_axis_off()
    ending = (
        f"The run ended when {ENDINGS[run.ending]}"
        if run.is_complete
        else "INCOMPLETE: the run stopped early"
    )
    sheet.suptitle(heading(solution, ending))
    return sheet


def _plot_output(axes: Axes, output: Output, time: Array, history: Mapping[str, Array]) -> None:
    """An output's mean within its range over the electrodes, or its one column."""
    curves = {how: thinned(time, output.shown_in[0] * history[name]) for how, name in output.columns.items()}
    if "min" in curves and "max" in curves:
        band = (np.append(low, high[::-1]) for low, high in zip(curves["min"], curves["max"], strict=True))
        axes.fill(*band, color="C0", alpha=0.3, linewidth=0, label="range over the electrodes")
    axes.plot(
        *next(iter(curves.values())), color="C0", linewidth=1, label="whole cell" if len(curves) > 1 else None
    )
    if output == ANODE_POTENTIAL:
        axes.axhline(0, color="C3", linestyle="--", linewidth=1, label="lithium can plate below this")
    axes.set(ylabel=textwrap.fill(output.label, 38))


def _finish(panels: list[Axes], xlabel: str) -> None:
    finish(panels)
    for axes in panels:
        axes.set(xlabel=xlabel)


@styled
def draw_maps(solution: Solution, run: Discharge) -> Figure:
    """The state along the foil during the run; in three dimensions, over the unrolled electrode."""
    maps = run.maps
    whole_run = {o.label: o.shown_in[0] * values for o, values in maps.values.items() if o.mapped != "series"}
    if len(maps.heights) == 1:
        return _draw_lines(solution, run, whole_run)
    of_cycle = " of the last cycle" if maps.times[0] else ""
    shown = {
        "state of charge at the end (%)": 100 * maps.soc[-1],
        f"current density at the start{of_cycle} (mA/cm²)": MA_PER_CM2 * maps.current_density[0],
        "current density at the end (mA/cm²)": MA_PER_CM2 * maps.current_density[-1],
    } | whole_run
    own, title = maps.layer == ACTIVE_1, "The active layer outside the positive foil, unrolled, with the tabs"
    sheet, panels = figure(len(shown), 1, (11, 1 + 1.9 * len(shown)), sharex=True)
    for axes, (label, values) in zip(panels, shown.items(), strict=True):
        low, high = values[own].min(), values[own].max()
        margin = 1e-4 * max(abs(low), abs(high), 1e-6)
        levels = MaxNLocator(20, steps=[1, 2, 5, 10]).tick_values(low - margin, high + margin)
        painted = axes.contourf(MM * maps.distance[own], MM * maps.heights, values[own].T, levels)
        ticks = MaxNLocator(5, steps=[1, 2, 5, 10])
        sheet.colorbar(painted, ax=axes, ticks=ticks, aspect=8, pad=0.01)
        axes.set_title(label[0].upper() + label[1:], loc="left", fontsize=10)
        axes.set(ylabel=_HEIGHT)
        _outline_tabs(axes, solution)
    panels[-1].set(xlabel=_DISTANCE)
    sheet.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    sheet.suptitle(heading(solution, title, timed=False))
    return sheet


def _draw_lines(solution: Solution, run: Discharge, whole_run: Mapping[str, Array]) -> Figure:
    maps, (seconds, unit) = run.maps, clock(run.duration)
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(maps.times)))
    mean, count = run.history_at(maps.times)["soc"], 2 + len(whole_run)
    sheet, panels = figure(count, 1, (10, 1 + 2.6 * count), sharex=True)
    for index, (time, colour) in enumerate(zip(maps.times, colours, strict=True)):
        label = f"{time / seconds:.3g} {unit}"
        _both_layers(panels[0], maps, 100 * (maps.soc[index] - mean[index]), color=colour, label=label)
        _both_layers(panels[1], maps, MA_PER_CM2 * maps.current_density[index], color=colour)
    panels[0].set(ylabel="local minus mean state\nof charge (% points)")
    panels[1].set(ylabel="current density (mA/cm²)")
    for axes, (label, values) in zip(panels[2:], whole_run.items(), strict=True):
        _both_layers(axes, maps, values, color="black")
        axes.set(ylabel=textwrap.fill(label, 26))
    for axes in panels:
        _outline_tabs(axes, solution)
        axes.grid(alpha=0.25)
    panels[-1].set(xlabel=_DISTANCE)
    sheet.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    title = "Along the foil: the active layer outside the positive foil (solid) and the negative (dashed)"
    sheet.suptitle(heading(solution, title, timed=False))
    return sheet


def _both_layers(axes: Axes, maps: Maps, values: Array, label: str | None = None, **style: Any) -> None:
    for layer, dashes, name in ((ACTIVE_1, "-", label), (ACTIVE_2, "--", None)):
        own = maps.layer == layer
        axes.plot(
            MM * maps.distance[own],
            _without_noise(values[own, 0]),
            dashes,
            linewidth=1.2,
            label=name,
            **style,
        )


def _without_noise(values: Array) -> Array:
    """Round-off in an even map would otherwise be stretched over the whole panel."""
    size = np.abs(values).max()
    return values.round(7) if size > 1e-3 or not size else (values / size).round(7) * size


def _outline_tabs(axes: Axes, solution: Solution) -> None:
    case, geometry, named = solution.case, Geometry.of(solution.case), set()
    for tab, contact in zip(case.tabs, geometry.contacts, strict=True):
        start, stop = (MM * geometry.winding.distance(edge, 0.0) for edge in (contact.start, contact.stop))
        (low, high), label = (
            contact.relative_heights,
            None if tab.collector in named else f"{tab.collector} tab",
        )
        style: dict[str, Any] = {"color": FOIL_COLOURS[tab.collector], "label": label, "clip_on": False}
        style |= {"linewidth": 4 if low == high else 1.5, "alpha": 0.5 if axes.get_ylabel() != _HEIGHT else 1}
        outline = [start, stop, stop, start, start], [low, low, high, high, low]
        axes.plot(*outline, transform=axes.get_xaxis_transform(), scaley=False, **style)
        named.add(tab.collector)


@styled
def draw_models(full: Solution, models: Mapping[str, Solution]) -> Figure:
    """The voltage and the temperatures of reduced `models` against time, above their errors."""
    run = full.discharge_state
    shown = {"terminal_voltage_V": ("terminal voltage (V)", 0.0, "error (mV)", 1e3)}
    for name, words in (("max", "hottest point"), ("surface", "surface")) if full.thermal else ():
        shown[f"temperature_{name}_K"] = (f"{words} (°C)", CELSIUS_ZERO, "error (K)", 1.0)
    (seconds, unit), count = clock(run.duration), len(shown)
    sheet, panels = figure(2, count, (max(5 * count, 8), 7), sharex=True)
    for index, (column, (label, zero, error, factor)) in enumerate(shown.items()):
        top, bottom, truth = panels[index], panels[count + index], run.history[column] - zero
        top.plot(*thinned(run.history["time_s"] / seconds, truth), color="0.75", linewidth=4, label="full")
        curves, gaps = {}, {}
        for name, model in models.items():
            history = model.history or {}
            times, values = history["time_s"], history[column]
            curves[name] = times / seconds, values - zero
            at = aligned_times(times, model.discharge_state.steps, run.steps)
            shared = ~np.isnan(at) & (np.diff(times, prepend=-1) > 0)
            gap = values[shared] - run.history_at(at[shared], "before")[column]
            gaps[name] = at[shared] / seconds, factor * gap
        margin = float(np.ptp(truth)) or 1.0
        plot_models(top, curves, truth.min() - margin, truth.max() + margin)
        plot_models(bottom, gaps, -factor * margin / 2, factor * margin / 2)
        top.set(ylabel=label)
        bottom.set(ylabel=error)
    _finish(panels, f"time ({unit})")
    sheet.suptitle(heading(full, "Reduced models against the full solution", timed=False))
    return sheet
