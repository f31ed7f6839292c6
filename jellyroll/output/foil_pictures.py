"""The two foils of a three-dimensional solution, unrolled."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from jellyroll.arrays import Array
from jellyroll.case.layers import ACTIVE_1, LAYERS, NEGATIVE, POSITIVE
from jellyroll.mesh.winding import Geometry
from jellyroll.output.drawing import MM, figure, heading
from jellyroll.solvers.results.solution import Solution
from jellyroll.solvers.results.view_grid import view_elevations


def draw_foils(path: Path, solution: Solution) -> None:
    """Each foil's potential and the current density within it, and the current that crosses between them."""
    case, geometry = solution.case, Geometry.of(solution.case)
    winding, stations, elevations = geometry.winding, _stations(geometry), view_elevations(geometry, 32)
    z, potentials, distances = case.cell.height * elevations, {}, {}
    for foil in (POSITIVE, NEGATIVE):
        depth = np.full_like(stations, winding.centres[foil])
        potentials[foil] = np.array([solution.electrical.potential(stations, depth, e) for e in elevations])
        distances[foil] = np.array([winding.distance(station, depth[0]) for station in stations])
    with figure(path, 5, 1, (11, 10), sharex=True) as panels:
        for foil, (upper, lower) in ((POSITIVE, panels[:2]), (NEGATIVE, panels[2:4])):
            x, name = distances[foil], f"{LAYERS[foil].title()} foil"
            _paint(upper, x, z, 1e3 * potentials[foil], f"{name}: potential", "mV", "viridis")
            gradient = np.hypot(*np.gradient(potentials[foil], z, x))
            density = 1e-6 * case.conductivities()[foil].along * gradient
            _paint(lower, x, z, density, f"{name}: current density in the metal", "A/mm²", "magma", log=True)
            for axes in (upper, lower):
                _mark_tabs(axes, solution, foil)
        crossing = case.conductivities()[ACTIVE_1].across / winding.thicknesses[ACTIVE_1]
        density = 0.1 * crossing * (potentials[POSITIVE] - potentials[NEGATIVE])
        title = "Current density through the active layer outside the positive foil"
        _paint(panels[4], distances[POSITIVE], z, density, title, "mA/cm²", "cividis")
        panels[4].set(xlabel="distance along the foil from its inner end (mm)")
        panels[0].figure.suptitle(
            heading(solution, "The foils unrolled, with their tabs outlined in red", timed=False)
        )


def _stations(geometry: Geometry) -> Array:
    """Even stations, and closer ones round the tabs."""
    end, near = (
        geometry.winding.end,
        np.array([-8, -4, -2, -1, -0.5, -0.2, 0, 0.25, 0.5, 0.75, 1, 1.2, 1.5, 2, 3, 5, 9]),
    )
    round_tabs = [contact.start + (contact.stop - contact.start) * near for contact in geometry.contacts]
    return np.unique(
        np.clip(np.concatenate([np.linspace(0, end, 400), *round_tabs]), 0, end).round(7).clip(0, end)
    )


def _paint(
    axes: Axes, x: Array, z: Array, values: Array, title: str, unit: str, colours: str, log: bool = False
) -> None:
    norm, top = Normalize(), float(np.quantile(values, 0.998))
    log = log and top > 0
    if log:  # the density has no bound at a contact's corner
        norm, values = LogNorm(top / 100, top), np.clip(values, top / 100, top)
    painted = axes.pcolormesh(MM * x, MM * z, values, shading="gouraud", cmap=colours, norm=norm)
    axes.set(ylabel="height (mm)")
    axes.set_title(title, loc="left", fontsize=10)
    bar = axes.figure.colorbar(painted, ax=axes, label=unit, format="%g", aspect=8, pad=0.01)
    bar.minorticks_off()


def _mark_tabs(axes: Axes, solution: Solution, foil: int) -> None:
    case = solution.case
    for tab in (tab for tab in case.tabs if tab.layer == foil):
        (start, stop), (low, high) = MM * np.array([case.tab_span(tab), case.tab_heights(tab)])
        outline = [start, stop, stop, start, start], [low, low, high, high, low]
        thin = start == stop or low == high
        axes.plot(
            *outline, color="red", linewidth=4 if thin else 1, clip_on=False, scalex=False, scaley=False
        )
