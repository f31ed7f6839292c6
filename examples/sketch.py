"""The manual's labelled sketch of a wound cell. It is not to scale: real foils are far thinner.

python examples/sketch.py docs/images/sketch.png
"""

import sys

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

CORE, TURNS = 1.3, 2.625  # lengths are in pitches
# Each layer's name, colour, and inner and outer face measured from the positive foil's centre line.
LAYERS = (
    ("positive foil (aluminium)", "C3", -0.05, 0.05),
    ("active layer 1: cathode, separator, anode", "#f3dfb0", 0.05, 0.45),
    ("negative foil (copper)", "C0", 0.45, 0.55),
    ("active layer 2: anode, separator, cathode", "#cfe6c4", 0.55, 0.95),
)
HEIGHT, CAN = 8.0, "0.55"


def point(turn: float | np.ndarray, depth: float) -> np.ndarray:
    """x and y after `turn` turns, `depth` outward from the positive foil."""
    return (CORE + turn + depth) * np.array([np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)])


def label(
    axes: Axes, text: str, target: tuple[float, float] | np.ndarray, place: tuple[float, float]
) -> None:
    arrow = {"arrowstyle": "->", "linewidth": 0.9, "shrinkB": 0}
    axes.annotate(text, tuple(target), place, ha="center", va="center", arrowprops=arrow)


def draw_section(axes: Axes) -> None:
    for index, (_, colour, inner, outer) in enumerate(LAYERS):
        turns = np.linspace(0, TURNS - (index == 3), 600)
        axes.fill(*np.hstack([point(turns, inner), point(turns[::-1], outer)]), color=colour, linewidth=0)
    for start, depth in ((0, -0.05), (TURNS - 1, 0.55)):
        axes.plot(*point(np.linspace(start, start + 1, 200), depth), "k--", linewidth=1.2)
    for turn, first, last in ((0, -0.05, 0.95), (TURNS, -0.45, 0.55)):
        axes.plot(*np.transpose([point(turn, first), point(turn, last)]), "k", linewidth=2.5)
    axes.plot(*point(np.linspace(1.33, 1.37, 9), 0), color="darkred", linewidth=8, solid_capstyle="butt")
    axes.plot(*point(TURNS, 0.5), "s", color="navy", markersize=8)
    label(axes, "positive tab, at a position\nalong the foil", point(1.35, 0), (-4.3, 4.7))
    label(axes, 'negative tab, at\nthe "outer" end', point(TURNS, 0.5), (-4.9, -4.3))
    label(axes, "outer cut", point(TURNS, -0.1), (-2.2, -4.9))
    label(axes, "inner cut", point(0, 0.4), (5.2, -1.2))
    label(axes, "outer wall\n(dashed)", point(2.12, 0.55), (4.4, 4.2))
    label(axes, "inner wall\n(dashed)", point(0.68, -0.05), (0, -0.9))
    both_ends = {"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", tuple(point(0, 0)), (0, 0), arrowprops=both_ends)
    axes.text(0.2, 0.25, "inner radius", ha="center")
    axes.annotate("", tuple(point(0.87, 0)), tuple(point(1.87, 0)), arrowprops=both_ends)
    label(axes, "pitch: the four\nlayers of one turn", point(0.87, 0.5), (1.4, -4.9))
    axes.set(title="Cross-section", xlim=(-6.3, 6.3), ylim=(-5.6, 5.6))


def draw_side(axes: Axes) -> None:
    for side in (-1, 1):
        for turn in range(2):
            for _, colour, inner, outer in LAYERS[: 4 - turn]:
                corner = side * (0.7 + turn + inner), 0
                axes.add_patch(Rectangle(corner, side * (outer - inner), HEIGHT, color=colour, linewidth=0))
    axes.add_patch(Rectangle((-2.5, -0.55), 5, HEIGHT + 1.1, fill=False, color=CAN, linewidth=5))
    axes.plot([0.7, 0.7], [HEIGHT - 2.5, HEIGHT + 0.35], color="darkred", linewidth=5)
    axes.plot([-2.2, -2.2], [-0.3, 2.5], color="navy", linewidth=5)
    axes.plot([0, 0], [-1, HEIGHT + 1], "k-.", linewidth=0.6)
    label(axes, "positive tab,\non the top edge", (0.8, HEIGHT - 1), (4.6, HEIGHT - 0.8))
    label(axes, "negative tab, on\nthe bottom edge", (-2.3, 1.2), (-4.6, 1.6))
    label(axes, "top of the roll", (-1.4, HEIGHT), (-4.5, HEIGHT + 0.9))
    label(axes, "bottom of the roll", (1.4, 0), (4.7, -0.9))
    label(axes, "can", (2.55, 4.6), (4.2, 4.6))
    label(axes, "hollow core", (0.3, 2.6), (4.4, 2.6))
    label(axes, "outer wall", (-2.25, 5), (-4.4, 5))
    axes.set(title="Slice through the axis, in a three-dimensional case", xlim=(-6.3, 6.3), ylim=(-1.6, 9.6))


def main(path: str) -> None:
    sheet = Figure(figsize=(12, 6.2), layout="constrained")
    for axes, draw in zip(sheet.subplots(1, 2), (draw_section, draw_side), strict=True):
        draw(axes)
        axes.set_aspect("equal")
        axes.set_axis_off()
    key = [Patch(color=colour, label=name) for name, colour, *_ in LAYERS]
    sheet.legend(handles=key, loc="outside lower center", ncols=4, frameon=False)
    sheet.savefig(path, dpi=110)


if __name__ == "__main__":
    main(sys.argv[1])
