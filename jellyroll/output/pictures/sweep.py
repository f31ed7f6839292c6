"""The pictures of a sweep."""

import itertools
import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from jellyroll.arrays import Array
from jellyroll.comparisons.sweep import Sweep
from jellyroll.errors import InputError
from jellyroll.output.pictures.drawing import figure, log_axis, model_style, save, styled, titled
from jellyroll.output.reports.sweep import Row, key_in_words, shown_unit
from jellyroll.output.wording import printable
from jellyroll.units import CELSIUS_ZERO, split_quantity

# Each column's label, and the factor and the offset from the unit of `sweep.csv`.
_FIGURES = {
    "charge_Ah": ("delivered charge (Ah)", 1.0, 0.0),
    "energy_Wh": ("delivered energy (Wh)", 1.0, 0.0),
    "resistance_ohm": ("resistance (mΩ)", 1e3, 0.0),
    "temperature_max_K": ("peak temperature (°C)", 1.0, -CELSIUS_ZERO),
}
_MOST_LABELS = 12  # in a legend or along an axis; more would overlap


@dataclass(frozen=True)
class _Scale:
    """A varied key as an axis shows it. Its values have `numbers` only if they share a unit."""

    label: str
    texts: Sequence[str]
    numbers: Sequence[float] | None = None

    @classmethod
    def of(cls, sweep: Sweep, key: str) -> Self:
        words, values = key_in_words(key, [tab.collector for tab in sweep.base.tabs]), sweep.variations[key]
        try:
            numbers, units = zip(*(split_quantity(str(value)) for value in values), strict=True)
        except InputError:
            units = ()
        if len(set(units)) != 1:
            return cls(words, [printable(str(value)) for value in values])
        unit, factor, offset = (printable(units[0]), 1.0, 0.0) if units[0] else shown_unit(key)
        shown = [factor * number + offset for number in numbers]
        return cls(f"{words} ({unit})" if unit else words, [f"{number:.4g}" for number in shown], shown)

    def along(self, axes: Axes) -> Array:
        """Label the x axis, and return where the values stand on it."""
        axes.set(xlabel=textwrap.fill(self.label, 70))
        if self.numbers is None:
            axes.set_xticks(range(len(self.texts)), self.texts)
            return np.arange(len(self.texts), dtype=float)
        if max(self.numbers) >= 100 * min(self.numbers) > 0:
            log_axis(axes.xaxis)
        return np.array(self.numbers)


@styled
def draw_sweep(folder: Path, sweep: Sweep, rows: Sequence[Row], models: Sequence[str]) -> None:
    """The figures against the key with most values, a line for each setting of the others, and errors."""
    counts = [len(values) for values in sweep.variations.values()]
    scales, longest = [_Scale.of(sweep, key) for key in sweep.variations], int(np.argmax(counts))
    lines = np.moveaxis(np.arange(len(rows)).reshape(counts), longest, -1).reshape(-1, counts[longest])
    across = scales.pop(longest)
    settings = itertools.product(*(scale.texts for scale in scales))
    others = _Scale(", ".join(scale.label for scale in scales), [", ".join(texts) for texts in settings])

    def table(column: str) -> Array:
        return np.array([row.get(column, math.nan) for row in rows], dtype=float)[lines]

    tables = {label: factor * table(name) + offset for name, (label, factor, offset) in _FIGURES.items()}
    if not (shown := {label: values for label, values in tables.items() if np.isfinite(values).any()}):
        return
    sheet = _draw_figures(shown, across, others)
    sheet.suptitle(titled(sweep.base.name, f"A sweep of {len(rows)} cases"))
    save(sheet, folder / "sweep.png")
    if errors := {name: table(f"error_{name}") for name in models}:
        sheet = _draw_maps(errors, across, others) if len(lines) > 1 else _draw_errors(errors, across)
        sheet.suptitle(titled(sweep.base.name, "The largest relative error of each reduced model"))
        save(sheet, folder / "errors.png")


def _draw_figures(shown: Mapping[str, Array], across: _Scale, others: _Scale) -> Figure:
    columns = 2 if len(shown) == 4 else len(shown)
    sheet, panels = figure(len(shown) // columns, columns, (1 + 6 * columns, 1 + 3.8 * len(shown) / columns))
    for axes, (label, values) in zip(panels, shown.items(), strict=True):
        x = across.along(axes)
        for line, text in zip(values, others.texts, strict=True):
            axes.plot(np.sort(x), line[np.argsort(x)], "o-", markersize=3, label=text)
        axes.set(ylabel=label)
        axes.grid(alpha=0.25)
        if np.nanmax(values) > 100 * np.nanmin(values) > 0:
            log_axis(axes.yaxis)
    if others.label and len(others.texts) <= _MOST_LABELS:
        sheet.legend(panels[0].lines, others.texts, title=others.label, loc="outside lower center", ncols=4)
    return sheet


def _draw_errors(errors: Mapping[str, Array], across: _Scale) -> Figure:
    sheet, (axes,) = figure(1, 1, (7, 4.8))
    x = across.along(axes)
    for name, (values,) in errors.items():
        if np.isfinite(values).any():
            axes.plot(np.sort(x), values[np.argsort(x)], marker="o", markersize=3, **model_style(name))
    axes.set(ylabel="largest relative error")
    if axes.lines:
        log_axis(axes.yaxis)
        axes.legend(loc="best")
    return sheet


def _draw_maps(errors: Mapping[str, Array], across: _Scale, others: _Scale) -> Figure:
    columns = min(3, len(errors))
    rows = math.ceil(len(errors) / columns)
    sheet, panels = figure(rows, columns, (4.6 * columns + 2, 3.5 * rows + 0.6))
    for axes, (name, values) in zip(panels, errors.items(), strict=False):
        painted = axes.imshow(values, origin="lower", aspect="auto", cmap="RdYlBu_r", norm=LogNorm(1e-3, 1))
        for axis, scale in ((axes.xaxis, across), (axes.yaxis, others)):
            kept = range(0, len(scale.texts), math.ceil(len(scale.texts) / _MOST_LABELS))
            axis.set_ticks(list(kept), [scale.texts[index] for index in kept])
            axis.set_label_text(textwrap.fill(scale.label, 40))
        axes.tick_params("x", rotation=60)
        axes.set(title=name)
    for axes in panels[len(errors) :]:
        axes.set_axis_off()
    bar = sheet.colorbar(painted, ax=panels, label="largest relative error", extend="both", format="%g")
    bar.minorticks_off()
    return sheet
