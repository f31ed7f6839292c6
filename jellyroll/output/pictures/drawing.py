"""What all Matplotlib figures share. No display is needed, and pyplot's state is never touched."""

import io
import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jellyroll.arrays import Array
from jellyroll.output.wording import printable
from jellyroll.solvers.results.mesh_solution import MeshSolution
from jellyroll.solvers.results.solution import Solution

_STYLE = {"text.parse_math": False, "text.usetex": False, "axes.formatter.useoffset": False, "font.size": 10}
FOIL_COLOURS = {"positive": "C3", "negative": "C0"}
_COLOURS = {
    "lumped": "C7",
    "section": "C6",
    "P": "C0",
    "PR": "C9",
    "R": "C2",
    "RV": "C3",
    "V": "C1",
    "unrolled": "C4",
}
_COLUMNS = 1500  # more than any panel has pixels across

# Every function that makes a figure wears this, so that users' text is never read as mathematics.
styled = mpl.rc_context(_STYLE)  # type: ignore[arg-type]


class _Picture(Figure):
    """A figure that a notebook shows even if pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        save(self, image := io.BytesIO())
        return image.getvalue()


def blank(size: tuple[float, float]) -> Figure:
    """A new figure, of this size in inches, with no panels and no automatic layout."""
    return _Picture(figsize=size, layout="none")  # type: ignore[arg-type]


def figure(rows: int, columns: int, size: tuple[float, float], **options: Any) -> tuple[Figure, list[Axes]]:
    """A new figure and its panels."""
    sheet = _Picture(figsize=size, layout="constrained")
    return sheet, list(sheet.subplots(rows, columns, squeeze=False, **options).ravel())


@styled
def save(sheet: Figure, target: Path | io.BytesIO) -> None:
    """Write a figure as a PNG image."""
    sheet.savefig(target, format="png", dpi=110, pil_kwargs={"compress_level": 3})


def heading(solution: Solution | MeshSolution, what: str, *, timed: bool = True) -> str:
    """A picture's title: the case's name, `what` it shows and, if `timed`, the moment."""
    if timed and (history := solution.history) is not None:
        what += f", after {history['time_s'][-1]:.6g} s"
    elif timed and solution.case.thermal is not None:
        what += ", at steady state"
    if solution.model != "full":
        what += f" (model {solution.model})"
    return titled(solution.case.name, what)


def titled(name: str | None, what: str) -> str:
    """`what` a picture shows, under the name of its case."""
    return f"{printable(name)[:80]}\n{what}" if name else what


def at_the_load(solution: Solution | MeshSolution) -> str:
    """The current at which an Ohmic cell's potential and heat are shown."""
    varies = solution.case.electrical.current_profile is not None
    return f"at {'the root mean square current of ' * varies}{solution.current:.4g} A"


def model_style(name: str) -> dict[str, Any]:
    """The line of a model, the same in every figure. A pair has the colour of its thermal model."""
    colour = _COLOURS.get(name.split("+")[-1].split("-")[0], "C5")
    dashes = ":" if "+" in name else "-." if "-" in name else "--" if name in ("PR", "V") else "-"
    return {"color": colour, "linewidth": 1.8 if "+" in name else 1.3, "linestyle": dashes, "label": name}


def plot_models(axes: Axes, curves: Mapping[str, tuple[Array, Array]], low: float, high: float) -> None:
    """Plot each model that stays from `low` to `high`. One that would flatten the rest is only named."""
    off = [name for name, (_, values) in curves.items() if values.min() < low or values.max() > high]
    for name in (name for name in curves if name not in off):
        axes.plot(*thinned(*curves[name]), **model_style(name))
    if off:
        note = f"too far off to show: {', '.join(off)}"
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
        axes.text(0.02, 0.02, note, transform=axes.transAxes, fontsize=8, bbox=box, in_layout=False)


def log_axis(axis: Any) -> None:
    """A logarithmic scale, whose labels need no mathematical typesetting."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    axis.set_major_formatter(lambda value, _: f"{value:g}")
    axis.set_minor_formatter("")


def clock(duration: float) -> tuple[float, str]:
    """The seconds in the unit that suits a run, and its name."""
    return (1.0, "s") if duration < 600 else (60.0, "min") if duration < 18_000 else (3600.0, "h")


def thinned(x: Array, y: Array) -> tuple[Array, Array]:
    """A curve that looks the same: the first, last, lowest and highest point in each thin column of x."""
    if len(x) <= 4 * _COLUMNS:
        return x, y
    edges = np.unique([*np.searchsorted(x, np.linspace(x[0], x[-1], _COLUMNS + 1)[:-1]), len(x)])
    kept = np.unique(
        [
            (start, start + y[start:stop].argmin(), start + y[start:stop].argmax(), stop - 1)
            for start, stop in itertools.pairwise(edges)
        ]
    )
    return x[kept], y[kept]


def quads(grid: Array) -> Array:
    """The four corners of each facet of a grid."""
    corners = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2)
    return corners.reshape(-1, 4, *grid.shape[2:])
