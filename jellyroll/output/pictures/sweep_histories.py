"""The voltage and the temperature of a sweep's cases, laid over each other."""

import csv
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from jellyroll.arrays import Array
from jellyroll.output.pictures.curves import finish
from jellyroll.output.pictures.drawing import entitle, figure, styled, thinned
from jellyroll.output.wording import clock
from jellyroll.units import CELSIUS_ZERO

type History = Mapping[str, Array]

# Each column that is drawn: its label, and the offset from SI.
_CURVES = {
    "terminal_voltage_V": ("terminal voltage (V)", 0.0),
    "temperature_max_K": ("hottest point (°C)", -CELSIUS_ZERO),
}
_UNLIKE = 2  # runs whose durations differ by this factor are drawn against their charge, as for a datasheet


def read_history(path: Path) -> History:
    """The columns of a case's `history.csv` that are drawn; none if the file is missing or damaged."""
    try:
        with path.open(encoding="utf-8", newline="") as file:
            header = next(csv.reader(file), [])
            names = [name for name in ("time_s", "charge_Ah", "incomplete", *_CURVES) if name in header]
            if "time_s" not in names or not (lines := file.readlines()):
                return {}
        places = [header.index(name) for name in names]
        table = np.loadtxt(lines, delimiter=",", quotechar='"', usecols=places, ndmin=2, comments=None)
    except (OSError, ValueError, csv.Error):
        return {}
    return dict(zip(names, table.T, strict=True))


@styled
def draw_histories(histories: list[tuple[str, History]], keys: str, title: str) -> Figure:
    """A panel for each quantity, with a line for each case. Its label gives the values of the `keys`."""
    columns = [name for name in _CURVES if any(name in history for _, history in histories)]
    sheet, panels = figure(1, len(columns), (5 + 4 * len(columns), 6))
    abscissae, xlabel = _abscissae([history for _, history in histories])
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(histories)))
    lines = {}
    for index, ((label, history), x) in enumerate(zip(histories, abscissae, strict=True)):
        is_whole = "incomplete" not in history
        for axes, name in zip(panels, columns, strict=True):
            if name in history:
                curve = thinned(x, history[name] + _CURVES[name][1])
                (line,) = axes.plot(*curve, "-" if is_whole else ":", color=colours[index])
                lines[index] = line, label if is_whole else f"{label} (incomplete)"
    for axes, name in zip(panels, columns, strict=True):
        axes.set(xlabel=xlabel, ylabel=_CURVES[name][0])
    finish(panels)
    handles, labels = zip(*lines.values(), strict=True)
    count = int(np.clip(8 * sheet.get_figwidth() / (8 + max(map(len, labels))), 1, 6))
    sheet.legend(handles, labels, title=keys, loc="outside lower center", ncols=count, frameon=False)
    return entitle(sheet, title)


def _abscissae(histories: list[History]) -> tuple[list[Array], str]:
    """The time, unless the runs pass charge one way only and at very different rates."""
    durations = [history["time_s"][-1] for history in histories]
    if max(durations) > _UNLIKE * min(durations) and all("charge_Ah" in history for history in histories):
        for sign, words in ((1, "delivered"), (-1, "taken in")):
            charges = [sign * history["charge_Ah"] for history in histories]
            if all(
                (np.diff(charge)[np.diff(history["time_s"]) > 0] > 0).all()
                for charge, history in zip(charges, histories, strict=True)
            ):
                return charges, f"charge {words} (Ah)"
    seconds, unit = clock(max(durations))
    return [history["time_s"] / seconds for history in histories], f"time ({unit})"
