"""Painting a field as small flat tiles, and the scale of their colours."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import Locator, LogLocator, MaxNLocator

from jellyroll.arrays import Array
from jellyroll.output.wording import MM
from jellyroll.units import CELSIUS_ZERO

_PEAKED = 8  # heat that rises to this many times its median gets a logarithmic scale
# Each quantity's label, its colours, and the factor and the offset from SI.
_QUANTITIES = {
    "potential": ("voltage loss (mV)", "viridis", 1e3, 0.0),  # only Ohmic cells have these pictures
    "heat": ("heat (mW/cm³)", "plasma", 1e-3, 0.0),
    "temperature": ("temperature (°C)", "inferno", 1.0, -CELSIUS_ZERO),
}


@dataclass(frozen=True, eq=False)
class Tiles:
    """Small polygons, with `corners` in m shaped (tiles, corners, 2), and a value in SI on each, or NaN."""

    corners: Array
    values: Array


@dataclass(frozen=True)
class ColourScale:
    """The colours of a `quantity`, and the ends at which their scale is cut short."""

    quantity: str
    norm: Normalize
    extend: str

    @classmethod
    def of(cls, values: Array, quantity: str) -> Self:
        """The scale for these `values` in SI."""
        shown = _shown(values[~np.isnan(values)], quantity)
        return cls(
            quantity, *(_heat_scale(shown) if quantity == "heat" else (_linear_scale(shown), "neither"))
        )

    def paint(self, axes: Axes, tiles: Tiles) -> None:
        """Paint `tiles` on a panel, in mm."""
        style: dict[str, Any] = {
            "linewidths": 0,
            "antialiaseds": False,
            "cmap": _QUANTITIES[self.quantity][1],
        }
        painted = PolyCollection(MM * tiles.corners, norm=self.norm, **style)  # type: ignore[arg-type]
        painted.set_array(np.clip(_shown(tiles.values, self.quantity), self.norm.vmin, self.norm.vmax))
        axes.add_collection(painted, autolim=False).set_in_layout(False)
        axes.update_datalim(MM * np.array([tiles.corners.min(axis=(0, 1)), tiles.corners.max(axis=(0, 1))]))
        axes.locator_params(nbins=5, steps=[1, 2, 5, 10])

    def add_bar(self, painted: Axes, label: str = "", **place: Any) -> None:
        """Draw the scale for a panel that was `painted` with it."""
        label, ticks = label or _QUANTITIES[self.quantity][0], _ticks(self.norm)
        bar = painted.figure.colorbar(
            painted.collections[-1], label=label, ticks=ticks, format="%.9g", extend=self.extend, **place
        )
        bar.minorticks_off()


def _shown(values: Array, quantity: str) -> Array:
    *_, factor, offset = _QUANTITIES[quantity]
    return factor * values + offset


def _ticks(norm: Normalize) -> Locator:
    if not isinstance(norm, LogNorm):
        return MaxNLocator(6, steps=[1, 2, 5, 10])
    return LogLocator(subs=(1, 2, 5) if norm.inverse(1) < 300 * norm.inverse(0) else (1,))


def _linear_scale(values: Array) -> Normalize:
    """From the least value to the greatest, unless they differ by no more than round-off."""
    low, high = float(values.min()), float(values.max())
    margin = 0.5 if high - low <= 1e-8 * max(abs(low), abs(high)) else 0.0
    return Normalize(low - margin, high + margin)


def _heat_scale(values: Array) -> tuple[Normalize, str]:
    """The scale, and the ends at which it is cut short. The heat has no bound at a tab's corner."""
    low, high = float(values.min()), float(values.max())
    if high <= 0:
        return Normalize(0, 1), "neither"
    top = float(np.quantile(values, 0.995))
    top = top if 0 < 1.5 * top < high else high
    bottom = max(low, 1e-4 * top)
    cut = [["neither", "max"], ["min", "both"]][bottom > low][top < high]
    if top > _PEAKED * max(np.median(values), bottom):
        return LogNorm(bottom, top), cut
    return _linear_scale(np.array([bottom, top])), cut
