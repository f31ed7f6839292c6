"""The pictures of a charge or a discharge."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from jellyroll.arrays import Array
from jellyroll.case.layers import ACTIVE_1, ACTIVE_2
from jellyroll.mesh.winding import Geometry, Winding
from jellyroll.output.drawing import (
    CELSIUS_ZERO,
    FOIL_COLOURS,
    MM,
    draw_section,
    figure,
    heading,
    model_style,
)
from jellyroll.solvers.results.discharge import ENDINGS, Discharge, Maps
from jellyroll.solvers.results.solution import Solution

_TEMPERATURES = {
    "max": ("hottest point", "C3"),
    "mean": ("mean of the roll", "black"),
    "surface": ("surface", "C2"),
    "min": ("coldest point", "C0"),
}
_HEATS = {
    "foils": "foils and leads",
    "ohmic": "Ohmic, between the foils",
    "reversible": "reversible (entropic)",
}
_DISTANCE = "distance along the positive foil from its inner end (mm)"
_MA_PER_CM2 = 0.1  # in one A/m2


def _clock(duration: float) -> tuple[float, str]:
    """The seconds in the unit that suits a run, and its name."""
    return (1.0, "s") if duration < 600 else (60.0, "min") if duration < 18_000 else (3600.0, "h")


def _round_ticks(axes: Axes) -> None:
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    axes.grid(alpha=0.25)


def draw_course(path: Path, solution: Solution, run: Discharge) -> None:
    """The voltage, current, state of charge, heat, temperature and anode potential against time."""
    history, (seconds, unit) = run.history, _clock(run.duration)
    time, count = history["time_s"] / seconds, 4 + bool(solution.thermal) + bool(run.lowest_anode_potential)
    with figure(path, (count + 1) // 2, 2, (12, 1.2 + 2.7 * ((count + 1) // 2))) as panels:
        voltage, current, soc, heat, *rest = panels
        voltage.plot(time, history["terminal_voltage_V"], color="black")
        voltage.set(ylabel="terminal voltage (V)")
        current.plot(time, history["current_A"].round(6), color="black")
        current.axhline(0, color="0.6", linewidth=0.6)
        current.set(ylabel="current (A), positive on discharge")
        low, high = 100 * history["soc_min"], 100 * history["soc_max"]
        soc.fill_between(
            time, low, high, color="C0", alpha=0.3, linewidth=0, label="range over the electrode"
        )
        soc.plot(time, 100 * history["soc"], color="C0", linewidth=1, label="whole cell")
        soc.set(ylabel="state of charge (%)")
        heat.plot(time, history["heat_W"], color="black", label="total")
        for name in run.heat_by_source:
            heat.plot(time, history[f"heat_{name}_W"], linewidth=1, label=_HEATS.get(name, name))
        heat.set(ylabel="heat (W)")
        if solution.thermal:
            for name, (label, colour) in _TEMPERATURES.items():
                rest[0].plot(time, history[f"temperature_{name}_K"] - CELSIUS_ZERO, color=colour, label=label)
            rest.pop(0).set(ylabel="temperature (°C)")
        if run.lowest_anode_potential:
            rest[0].plot(time, 1e3 * history["anode_potential_min_V"], color="C4")
            rest[0].axhline(0, color="C3", linestyle="--", linewidth=1, label="lithium can plate below this")
            rest.pop(0).set(ylabel="lowest anode potential (mV vs Li/Li+)")
        _finish(panels[:count], f"time ({unit})")
        for axes in rest:
            axes.set_axis_off()
        ending = (
            f"The run ended when {ENDINGS[run.ending]}" if run.is_complete else "INCOMPLETE: the run failed"
        )
        voltage.figure.suptitle(heading(solution, ending))


def _finish(panels: list[Axes], xlabel: str) -> None:
    for axes in panels:
        axes.set(xlabel=xlabel)
        _round_ticks(axes)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=8)


def draw_maps(path: Path, solution: Solution, run: Discharge) -> None:
    """The state along the foil during the run; in three dimensions, over the unrolled electrode."""
    maps = run.maps
    shown = {
        "state of charge at the end (%)": 100 * maps.soc[-1],
        "current density at the start (mA/cm²)": _MA_PER_CM2 * maps.current_density[0],
        "current density at the end (mA/cm²)": _MA_PER_CM2 * maps.current_density[-1],
        "charge throughput (mAh/cm²)": _MA_PER_CM2 * maps.throughput,
    }
    if maps.anode_potential is not None:
        shown["lowest anode potential (mV vs Li/Li+)"] = 1e3 * maps.anode_potential
    if not solution.case.is_3d:
        _draw_lines(path, solution, run, dict(list(shown.items())[3:]))
        return
    own, title = maps.layer == ACTIVE_1, "The active layer outside the positive foil, unrolled, with the tabs"
    with figure(path, len(shown), 1, (11, 1 + 1.9 * len(shown)), sharex=True) as panels:
        for axes, (label, values) in zip(panels, shown.items(), strict=True):
            low, high = values[own].min(), values[own].max()
            margin = 1e-4 * max(abs(low), abs(high), 1e-6)
            levels = MaxNLocator(20, steps=[1, 2, 5, 10]).tick_values(low - margin, high + margin)
            painted = axes.contourf(MM * maps.distance[own], MM * maps.heights, values[own].T, levels)
            ticks = MaxNLocator(5, steps=[1, 2, 5, 10])
            axes.figure.colorbar(painted, ax=axes, ticks=ticks, aspect=8, pad=0.01)
            axes.set_title(label[0].upper() + label[1:], loc="left", fontsize=10)
            axes.set(ylabel="height (mm)")
            _outline_tabs(axes, solution)
        panels[-1].set(xlabel=_DISTANCE)
        panels[0].figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
        panels[0].figure.suptitle(heading(solution, title, timed=False))


def _draw_lines(path: Path, solution: Solution, run: Discharge, whole_run: Mapping[str, Array]) -> None:
    maps, (seconds, unit) = run.maps, _clock(run.duration)
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(maps.times)))
    mean, count = run.history_at(maps.times)["soc"], 2 + len(whole_run)
    with figure(path, count, 1, (10, 1 + 2.6 * count), sharex=True) as panels:
        for index, (time, colour) in enumerate(zip(maps.times, colours, strict=True)):
            label = f"{time / seconds:.3g} {unit}"
            _both_layers(panels[0], maps, 100 * (maps.soc[index] - mean[index]), color=colour, label=label)
            _both_layers(panels[1], maps, _MA_PER_CM2 * maps.current_density[index], color=colour)
        panels[0].set(ylabel="state of charge less\nthe whole cell's (% points)")
        panels[1].set(ylabel="current density (mA/cm²)")
        for axes, (label, values) in zip(panels[2:], whole_run.items(), strict=True):
            _both_layers(axes, maps, values, color="black")
            axes.set(ylabel=label.replace(" (", "\n("))
        for axes in panels:
            _outline_tabs(axes, solution)
            _round_ticks(axes)
        panels[-1].set(xlabel=_DISTANCE)
        panels[0].figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
        title = "Along the foil: the active layer outside the positive foil (solid) and the negative (dashed)"
        panels[0].figure.suptitle(heading(solution, title, timed=False))


def _both_layers(axes: Axes, maps: Maps, values: Array, label: str | None = None, **style: Any) -> None:
    for layer, dashes, name in ((ACTIVE_1, "-", label), (ACTIVE_2, "--", None)):
        own = maps.layer == layer
        axes.plot(
            MM * maps.distance[own], values[own, 0].round(7), dashes, linewidth=1.2, label=name, **style
        )


def _outline_tabs(axes: Axes, solution: Solution) -> None:
    case, geometry, named = solution.case, Geometry.of(solution.case), set()
    for tab, contact in zip(case.tabs, geometry.contacts, strict=True):
        start, stop = (MM * geometry.winding.distance(edge, 0.0) for edge in (contact.start, contact.stop))
        (low, high), label = contact.elevations, None if tab.collector in named else f"{tab.collector} tab"
        style: dict[str, Any] = {"color": FOIL_COLOURS[tab.collector], "label": label, "clip_on": False}
        style |= {"linewidth": 4 if low == high else 1.5, "alpha": 1 if case.is_3d else 0.5}
        outline = [start, stop, stop, start, start], [low, low, high, high, low]
        axes.plot(*outline, transform=axes.get_xaxis_transform(), scaley=False, **style)
        named.add(tab.collector)


def draw_temperature(path: Path, solution: Solution) -> None:
    """The temperature on the section at the end of the run."""
    assert solution.thermal is not None
    winding = Winding.of(solution.case)
    shares = np.linspace(0, 1, min(64 * int(winding.end + 1), 20_000))[:, None]
    station = np.array([shares * winding.layer_end(layer) for layer in range(4)])
    depth = np.array([winding.interfaces[None, layer : layer + 2] for layer in range(4)]) + 0 * station
    station = station + 0 * depth
    values = solution.thermal.ambient - CELSIUS_ZERO + solution.thermal.rise(station, depth)
    with figure(path, 1, 1, (7, 6)) as (axes,):
        draw_section(
            axes, MM * winding.position(station, depth), values, "temperature (°C)", "inferno", Normalize()
        )
        axes.set_axis_on()
        axes.set(xlabel="mm", ylabel="mm")
        axes.figure.suptitle(heading(solution, "Temperature on the section"))


def draw_models(path: Path, full: Solution, models: Mapping[str, Solution]) -> None:
    """The voltage and the temperatures of reduced `models` against time, above their errors."""
    run = full.discharge
    assert run is not None
    shown = {"terminal_voltage_V": ("terminal voltage (V)", 0.0, "error (mV)", 1e3)}
    for name, words in (("max", "hottest point"), ("surface", "surface")) if full.thermal else ():
        shown[f"temperature_{name}_K"] = (f"{words} (°C)", CELSIUS_ZERO, "error (K)", 1.0)
    (seconds, unit), count = _clock(run.duration), len(shown)
    with figure(path, 2, count, (max(5 * count, 8), 7), sharex=True) as panels:
        for index, (column, (label, zero, error, factor)) in enumerate(shown.items()):
            top, bottom, truth = panels[index], panels[count + index], run.history[column] - zero
            top.plot(run.history["time_s"] / seconds, truth, color="0.75", linewidth=4, label="full")
            for name, model in models.items():
                history = model.history or {}
                times, values = history["time_s"], history[column]
                top.plot(times / seconds, values - zero, **model_style(name))
                shared = (times <= run.duration) & (np.diff(times, prepend=-1) > 0)
                gap = values[shared] - run.history_at(times[shared], "before")[column]
                bottom.plot(times[shared] / seconds, factor * gap, **model_style(name))
            (low, high), margin = top.get_ylim(), float(np.ptp(truth)) or 1.0  # one model may be far off
            top.set(ylabel=label, ylim=(max(low, truth.min() - margin), min(high, truth.max() + margin)))
            bottom.set(
                ylabel=error, ylim=np.clip(bottom.get_ylim(), -factor * margin / 2, factor * margin / 2)
            )
        _finish(panels, f"time ({unit})")
        for axes in panels[1:]:
            axes.legend().remove()
        panels[0].figure.suptitle(heading(full, "Reduced models against the full solution", timed=False))
