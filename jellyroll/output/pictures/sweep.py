"""The pictures of a sweep."""

import itertools
import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from jellyroll.arrays import Array
from jellyroll.comparisons.sweep import Sweep
from jellyroll.errors import InputError
from jellyroll.output.pictures.curves import finish, model_style, panels_in_rows, show_at_least
from jellyroll.output.pictures.drawing import Pictures, entitle, figure, log_axis, styled, titled
from jellyroll.output.pictures.sweep_histories import draw_histories, read_history
from jellyroll.output.reports.sweep import FIGURES, Row, key_in_words, shown_unit
from jellyroll.output.wording import printable
from jellyroll.units import split_quantity

_LEAST_SHARE = 0.002  # of a figure: the least that its panel spans, which is about the usual tolerance
_MOST_LABELS = 10  # in a legend or along an axis; more would overlap, and repeat the colours
_LONGEST_LABEL = 40  # characters
_TICK_WIDTH = 14  # characters in a line of a tick's label


def _label(value: object) -> str:
    """A value as short text. A long one keeps both ends, since files and steps differ at either."""
    text, half = printable(str(value)), _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[:half]}…{text[-half:]}"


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
            return cls(words, [_label(value) for value in values])
        unit, factor, offset = (printable(units[0]), 1.0, 0.0) if units[0] else shown_unit(key)
        shown = [factor * number + offset for number in numbers]
        return cls(f"{words} ({unit})" if unit else words, [f"{number:.4g}" for number in shown], shown)

    @classmethod
    def combined(cls, scales: Sequence[Self]) -> Self:
        """Every combination of the values of several keys, with the last changing fastest."""
        settings = itertools.product(*(scale.texts for scale in scales))
        return cls(", ".join(scale.label for scale in scales), [", ".join(texts) for texts in settings])

    @property
    def places(self) -> Array:
        """Where the values stand on an axis."""
        return np.array(self.numbers or range(len(self.texts)), dtype=float)

    def label_axis(self, axes: Axes) -> None:
        """Make it the x axis."""
        axes.set(xlabel=textwrap.fill(self.label, 45))
        if self.numbers is None:
            is_crowded = len(self.texts) * min(max(map(len, self.texts)), _TICK_WIDTH) > 45
            turned: dict[str, Any] = {"rotation": 30, "ha": "right"} if is_crowded else {}
            axes.set_xticks(self.places, [textwrap.fill(text, _TICK_WIDTH) for text in self.texts], **turned)
        elif max(self.numbers) >= 100 * min(self.numbers) > 0:
            log_axis(axes.xaxis)
        elif all(float(number).is_integer() for number in self.numbers):
            axes.locator_params("x", integer=True)


def sweep_pictures(sweep: Sweep, rows: Sequence[Row], models: Sequence[str], folder: Path) -> Pictures:
    """The figures against the key with most values, the models' errors, and the histories in `folder`."""
    counts, name = [len(values) for values in sweep.variations.values()], sweep.base.name
    scales, longest = [_Scale.of(sweep, key) for key in sweep.variations], int(np.argmax(counts))
    lines = np.moveaxis(np.arange(len(rows)).reshape(counts), longest, -1).reshape(-1, counts[longest])
    across, others = scales[longest], _Scale.combined(scales[:longest] + scales[longest + 1 :])

    def table(column: str) -> Array:
        values = [row.get(column, math.nan) if row["status"] == "ok" else math.nan for row in rows]
        return np.array(values, dtype=float)[lines]

    pictures: Pictures = {}
    tables = {label: factor * table(column) + offset for column, (label, factor, offset) in FIGURES.items()}
    if shown := {label: values for label, values in tables.items() if np.isfinite(values).any()}:
        title = titled(name, f"A sweep of {len(rows)} cases")
        pictures["sweep"] = partial(_draw_figures, shown, across, others, title)
    if shown and (errors := {model: table(f"error_{model}") for model in models}):
        title = titled(name, "The largest relative error of each reduced model")
        draw = partial(_draw_maps, others=others) if len(lines) > 1 else _draw_errors
        pictures["errors"] = partial(draw, errors, across, title=title)
    return pictures | _histories(rows, _Scale.combined(scales), folder, name)


def _histories(rows: Sequence[Row], cases: _Scale, folder: Path, name: str | None) -> Pictures:
    """Those of all the transient cases or, if there are many, of a few that are spread evenly among them."""
    transient = [index for index, row in enumerate(rows) if row.get("analysis") == "transient"]
    places = np.linspace(0, len(transient) - 1, min(len(transient), _MOST_LABELS)).round().astype(int)
    read = (
        (cases.texts[i], read_history(folder / rows[i]["folder"] / "history.csv"))
        for i in np.take(transient, places)
    )
    if not (histories := [(label, history) for label, history in read if history]):
        return {}
    count = f"{len(histories)} of its {len(rows)} cases" if len(histories) < len(rows) else "its cases"
    return {
        "histories": partial(
            draw_histories,
            histories,
            textwrap.fill(cases.label, 100),
            titled(name, f"A sweep: the runs of {count}"),
        )
    }


@styled
def _draw_figures(shown: Mapping[str, Array], across: _Scale, others: _Scale, title: str) -> Figure:
    """A panel for each figure, with a line for each setting of the other keys."""
    sheet, panels = panels_in_rows(len(shown))
    for axes, (label, values) in zip(panels, shown.items(), strict=True):
        x = across.places
        for line in values:
            axes.plot(np.sort(x), line[np.argsort(x)], "o-", markersize=4)
        axes.set(ylabel=label)
        show_at_least(axes, _LEAST_SHARE * np.nanmax(np.abs(values)))
        finish([axes])
        across.label_axis(axes)
        if np.nanmax(values) > 100 * np.nanmin(values) > 0:
            log_axis(axes.yaxis)
    if others.label and len(others.texts) <= _MOST_LABELS:
        style: dict[str, Any] = {"loc": "outside lower center", "ncols": 4, "frameon": False}
        sheet.legend(panels[0].lines, others.texts, title=textwrap.fill(others.label, 100), **style)
    return entitle(sheet, title)


@styled
def _draw_errors(errors: Mapping[str, Array], across: _Scale, *, title: str) -> Figure:
    (sheet, (axes,)), x = figure(1, 1, (9, 5.5)), across.places
    for name, (values,) in errors.items():
        if np.isfinite(values).any():
            axes.plot(np.sort(x), values[np.argsort(x)], marker="o", markersize=3, **model_style(name))
    axes.set(ylabel="largest relative error")
    finish([axes])
    across.label_axis(axes)
    if axes.lines:
        log_axis(axes.yaxis)
    return entitle(sheet, title)


@styled
def _draw_maps(errors: Mapping[str, Array], across: _Scale, *, others: _Scale, title: str) -> Figure:
    columns = min(3, len(errors))
    rows = math.ceil(len(errors) / columns)
    sheet, panels = figure(rows, columns, (4.6 * columns + 2, 3.5 * rows + 0.6))
    for axes, (name, values) in zip(panels, errors.items(), strict=False):
        painted = axes.imshow(values, origin="lower", aspect="auto", cmap="RdYlBu_r", norm=LogNorm(1e-3, 1))
        for axis, scale in ((axes.xaxis, across), (axes.yaxis, others)):
            kept = range(0, len(scale.texts), math.ceil(len(scale.texts) / (_MOST_LABELS + 2)))
            axis.set_ticks(list(kept), [textwrap.fill(scale.texts[index], _TICK_WIDTH) for index in kept])
            axis.set_label_text(textwrap.fill(scale.label, 40))
        axes.tick_params("x", rotation=60)
        axes.set(title=name)
    for axes in panels[len(errors) :]:
        axes.set_axis_off()
    bar = sheet.colorbar(painted, ax=panels, label="largest relative error", extend="both", format="%g")
    bar.minorticks_off()
    return entitle(sheet, title)
