"""The pictures of a sweep over one or two keys."""

import itertools
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm

from jellyroll.case.units import split_quantity
from jellyroll.errors import InputError
from jellyroll.output.drawing import figure, log_axis, model_style
from jellyroll.output.files import printable

type Rows = Sequence[Mapping[str, Any]]

_FIGURES = {"resistance_ohm": "resistance (ohm)", "temperature_max_K": "peak temperature (K)"}
_OF_A_DISCHARGE = {"charge_Ah": "delivered charge (Ah)", "energy_Wh": "delivered energy (Wh)"}
_MOST_LABELS = 12


def draw_sweep(
    folder: Path, variations: Mapping[str, Sequence[Any]], rows: Rows, models: Sequence[str]
) -> None:
    """The figures against the key with most values, a line for each setting of the others, and errors."""
    across = max(variations, key=lambda key: len(variations[key]))
    others = [key for key in variations if key != across]
    lines = np.moveaxis(
        np.arange(len(rows)).reshape([len(values) for values in variations.values()]),
        list(variations).index(across),
        -1,
    ).reshape(-1, len(variations[across]))
    settings = itertools.product(*(variations[key] for key in others))
    labels = [", ".join(_text(value) for value in setting) for setting in settings]

    def table(column: str) -> np.ndarray:
        return np.array([row.get(column, math.nan) for row in rows], dtype=float)[lines]

    shown = {
        name: label for name, label in (_OF_A_DISCHARGE | _FIGURES).items() if np.isfinite(table(name)).any()
    }
    if not shown:
        return
    with figure(folder / "sweep.png", 1, len(shown), (min(6.5 * len(shown), 20), 4.4)) as panels:
        for axes, (name, label) in zip(panels, shown.items(), strict=True):
            x, values = _axis(axes, across, variations[across]), table(name)
            for line, text in zip(values, labels, strict=True):
                axes.plot(np.sort(x), line[np.argsort(x)], "o-", markersize=3, label=text)
            axes.set(ylabel=label)
            if np.nanmax(values) > 100 * np.nanmin(values) > 0:
                log_axis(axes.yaxis)
        if others and len(labels) <= _MOST_LABELS:
            panels[0].legend(title=printable(", ".join(others)))
    errors = {name: table(f"error_{name}") for name in models}
    if errors and len(lines) > 1:
        _draw_maps(folder / "errors.png", errors, (across, variations[across]), (", ".join(others), labels))
    elif errors:
        with figure(folder / "errors.png", 1, 1, (7, 4.4)) as (axes,):
            x = _axis(axes, across, variations[across])
            for name, values in errors.items():
                axes.plot(np.sort(x), values[0, np.argsort(x)], marker="o", markersize=3, **model_style(name))
            axes.set(ylabel="largest error")
            log_axis(axes.yaxis)
            axes.legend()


def _text(value: Any) -> str:
    return f"{value:.3g}" if isinstance(value, float) else printable(str(value))


def _axis(axes: Any, key: str, values: Sequence[Any]) -> np.ndarray:
    """Label the x axis and return where `values` stand on it: at their size if they share a unit."""
    try:
        numbers, units = zip(*(split_quantity(str(value)) for value in values), strict=True)
    except InputError:
        units = ()
    if len(set(units)) != 1:
        axes.set_xticks(range(len(values)), [_text(value) for value in values])
        axes.set(xlabel=printable(key))
        return np.arange(len(values))
    axes.set(xlabel=printable(f"{key} ({units[0]})" if units[0] else key))
    if max(numbers) >= 100 * min(numbers) > 0:
        log_axis(axes.xaxis)
    return np.array(numbers)


def _draw_maps(
    path: Path, errors: Mapping[str, np.ndarray], x: tuple[str, Sequence[Any]], y: tuple[str, Sequence[Any]]
) -> None:
    columns = min(3, len(errors))
    rows = math.ceil(len(errors) / columns)
    with figure(path, rows, columns, (4.6 * columns + 1, 3.5 * rows)) as panels:
        for axes, (name, values) in zip(panels, errors.items(), strict=False):
            painted = axes.imshow(
                values, origin="lower", aspect="auto", cmap="RdYlBu_r", norm=LogNorm(1e-3, 1)
            )
            for axis, (key, ticks) in ((axes.xaxis, x), (axes.yaxis, y)):
                kept = range(0, len(ticks), math.ceil(len(ticks) / _MOST_LABELS))
                axis.set_ticks(list(kept), [_text(ticks[index]) for index in kept])
                axis.set_label_text(printable(key))
            axes.tick_params("x", rotation=60)
            axes.set(title=name)
        for axes in panels[len(errors) :]:
            axes.set_axis_off()
        bar = panels[0].figure.colorbar(painted, ax=panels, label="largest error", extend="both", format="%g")
        bar.minorticks_off()
