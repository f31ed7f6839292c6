"""What all Matplotlib figures share. No display is needed, and pyplot's state is never touched."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from jellyroll.arrays import Array
from jellyroll.output.files import printable
from jellyroll.solvers.results.solution import Solution

_STYLE = {"text.parse_math": False, "text.usetex": False, "axes.formatter.useoffset": False, "font.size": 10}
MM, CELSIUS_ZERO = 1e3, 273.15  # millimetres in a metre, and 0 degC in K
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


@contextmanager
def figure(
    path: Path, rows: int, columns: int, size: tuple[float, float], **options: Any
) -> Iterator[list[Axes]]:
    """The axes of a figure that is saved to `path` when the block ends."""
    with mpl.rc_context(_STYLE):  # type: ignore[arg-type]
        sheet = Figure(figsize=size, layout="constrained")
        yield list(sheet.subplots(rows, columns, squeeze=False, **options).ravel())
        sheet.savefig(path, dpi=110)


def heading(solution: Solution, what: str, *, timed: bool = True) -> str:
    """A picture's title: the case's name, `what` it shows and, if `timed`, the moment."""
    case = solution.case
    if timed and solution.thermal is not None:
        history = solution.thermal.history
        what += ", at steady state" if history is None else f", after {history.times[-1]:.6g} s"
    if solution.model != "full":
        what += f" (model {solution.model})"
    return f"{printable(case.name)[:80]}\n{what}" if case.name else what


def model_style(name: str) -> dict[str, Any]:
    """The line of a model, the same in every figure."""
    colour = _COLOURS.get(name.split("-")[0], "C5")
    return {
        "color": colour,
        "linewidth": 1.3,
        "linestyle": "--" if name in ("PR", "V") else "-",
        "label": name,
    }


def log_axis(axis: Any) -> None:
    """A logarithmic scale, whose labels need no mathematical typesetting."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    axis.set_major_formatter(lambda value, _: f"{value:g}")
    axis.set_minor_formatter("")


def draw_section(
    axes: Axes, positions: Array, values: Array, label: str, colours: str, norm: Normalize
) -> None:
    """Paint a field that is given on patches, shaped (patches, i, j)."""
    index = np.arange(values.size).reshape(values.shape)
    a, b, c, d = index[:, :-1, :-1], index[:, 1:, :-1], index[:, 1:, 1:], index[:, :-1, 1:]
    triangles = np.concatenate(
        [np.stack(corners, axis=-1).reshape(-1, 3) for corners in ((a, b, c), (a, c, d))]
    )
    x, y = positions.reshape(-1, 2).T
    painted = axes.tripcolor(
        x, y, values.ravel(), triangles=triangles, shading="gouraud", cmap=colours, norm=norm
    )
    axes.set_aspect("equal")
    axes.set_axis_off()
    axes.figure.colorbar(painted, ax=axes, label=label, shrink=0.8, format="%.6g")
