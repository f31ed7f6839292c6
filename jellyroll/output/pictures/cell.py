"""The pictures of a three-dimensional solution: a cut-away of the roll, and a slice through its axis."""

from collections.abc import Callable, Iterator

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jellyroll.arrays import Array
from jellyroll.case.case import Case
from jellyroll.case.layers import POSITIVE
from jellyroll.mesh.winding import Geometry, Winding
from jellyroll.output.pictures.drawing import FOIL_COLOURS, figure, heading, quads, styled
from jellyroll.output.pictures.patches import PATCH_COLOUR, PATCH_LABEL, PatchOutline
from jellyroll.output.wording import MM
from jellyroll.solvers.results.solution import Solution
from jellyroll.solvers.results.view_grid import view_relative_heights
from jellyroll.units import CELSIUS_ZERO

type Sampler = Callable[[Array, Array, float], Array]

_TURNED, _TILTED = np.radians(38), np.radians(22)  # the viewer's direction
_RIGHT = np.array([-np.sin(_TURNED), np.cos(_TURNED), 0])
_TOWARD = np.array([np.cos(_TURNED) * np.cos(_TILTED), np.sin(_TURNED) * np.cos(_TILTED), np.sin(_TILTED)])
_VIEW = np.column_stack([_RIGHT, np.cross(_TOWARD, _RIGHT), _TOWARD])
_REMOVED = 0.25  # the share of each turn that is cut away, to show two faces at right angles
_STEPS = 72  # facets in a turn, which look round at 5 degrees each


@styled
def draw_cutaway(solution: Solution) -> Figure:
    """The roll with a quarter cut away, coloured by temperature or else by the voltage between the foils."""
    geometry, height = Geometry.of(solution.case), solution.case.cell.height
    label, colours, sample = _colouring(solution, geometry.winding)
    facets, values, shades = [], [], []
    for coordinate, depth, relative_heights, shade in _surfaces(geometry):
        across = geometry.winding.position(coordinate, depth)
        points = np.stack(
            [np.insert(across, 2, height * e, axis=-1) for e in relative_heights], axis=-2
        ).squeeze()
        facets.append(quads(MM * points @ _VIEW))
        values.append(
            quads(np.stack([sample(coordinate, depth, e) for e in relative_heights], axis=-1).squeeze())
        )
        shades.append(np.full(len(facets[-1]), shade))
    corners, means = np.concatenate(facets), np.concatenate(values).mean(axis=1)
    scale = ScalarMappable(Normalize(means.min(), means.max()), colormaps[colours])
    far_to_near = corners[..., 2].mean(axis=1).argsort()
    faces = (scale.to_rgba(means)[:, :3] * np.concatenate(shades)[:, None])[far_to_near]
    sheet, (axes,) = figure(1, 1, (7, 7))
    axes.add_collection(
        PolyCollection(list(corners[far_to_near, :, :2]), facecolors=faces, edgecolors=faces, linewidths=0.4)
    )
    _outline(axes, geometry, height)
    for outline in PatchOutline.all_of(solution.case):
        _mark_patch(axes, outline)
    _mark_tabs(axes, geometry, height)
    axes.autoscale_view()
    axes.set(aspect="equal", adjustable="datalim", xlabel="width (mm)", yticks=[])
    axes.spines[["left", "right", "top"]].set_visible(False)
    sheet.suptitle(heading(solution, "The roll, with a quarter cut away"))
    sheet.colorbar(scale, ax=axes, label=label, shrink=0.7, ticks=MaxNLocator(8, steps=[1, 2, 5, 10]))
    return sheet


def _colouring(solution: Solution, winding: Winding) -> tuple[str, str, Sampler]:
    thermal, potential = solution.thermal, solution.electrical.potential
    if thermal is not None:
        return "temperature (°C)", "inferno", lambda *at: thermal.ambient - CELSIUS_ZERO + thermal.rise(*at)

    def between_foils(coordinate: Array, _: Array, relative_height: float) -> Array:
        positive, negative = (
            potential(coordinate, depth + 0 * coordinate, relative_height) for depth in winding.centres[::2]
        )
        return 1e3 * (positive - negative)

    return "voltage across the active layer (mV)", "viridis", between_foils


def _surfaces(geometry: Geometry) -> Iterator[tuple[Array, Array, Array, float]]:
    """The coordinate and depth of lines up the cell or of grids on its top, their heights, and a shade."""
    winding, up = geometry.winding, view_relative_heights(geometry, 40)
    shares = np.linspace(_REMOVED, 1, round((1 - _REMOVED) * _STEPS) + 1)

    def kept(start: float, stop: float) -> Iterator[Array]:
        for turn in range(int(start), int(stop) + 1):
            if len(coordinates := np.unique(np.clip(turn + shares, start, stop))) > 1:
                yield coordinates

    for name, shade in (("inner", 0.7), ("outer", 0.88)):
        start, stop, depth = winding.wall(name)
        yield from (
            (coordinates, np.full_like(coordinates, depth), up, shade) for coordinates in kept(start, stop)
        )
    for angle in (0, 360 * _REMOVED):
        yield *winding.on_ray(winding.ray_radii(angle, 1), angle), up, 1.0
    for first, last in ((0, 3), (3, 4)):  # active 2 ends a turn before the rest
        for coordinates in kept(0, winding.layer_end(last - 1)):
            grid = np.meshgrid(coordinates, winding.interfaces[[first, last]], indexing="ij")
            yield grid[0], grid[1], np.ones(1), 0.94


def _on_screen(winding: Winding, coordinate: Array, depth: float, z: float) -> Array:
    return (MM * np.insert(winding.position(coordinate, depth), 2, z, axis=-1) @ _VIEW)[:, :2]


def _outline(axes: Axes, geometry: Geometry, height: float) -> None:
    """The positive foil's top edge, which shows the winding."""
    winding = geometry.winding
    coordinates = np.arange(int(winding.end * _STEPS) + 1) / _STEPS
    line = _on_screen(winding, coordinates, 0.0, height)
    line[(coordinates % 1 > 1e-9) & (coordinates % 1 < _REMOVED - 1e-9)] = np.nan
    axes.plot(*line.T, color="black", linewidth=0.3, alpha=min(0.5, 10 / winding.end))


def _mark_patch(axes: Axes, outline: PatchOutline) -> None:
    """Its edges: solid where they face the viewer, and dotted where the roll hides them."""
    across, (low, high) = outline.positions(), outline.region.heights
    lower, upper = (MM * np.insert(across, 2, z, axis=-1) @ _VIEW for z in (low, high))
    is_facing = (outline.positions(outline.winding.pitch) - across) @ _TOWARD[:2] > 0
    edges = [(lower, is_facing), (upper, is_facing)]
    for end in () if outline.region.goes_all_round else (0, -1):
        edges.append((np.array([lower[end], upper[end]]), is_facing[[end, end]]))
    for line, is_seen in edges:
        axes.plot(*line.T[:2], ":", color=PATCH_COLOUR, linewidth=1.2)
        axes.plot(
            *np.where(is_seen, line.T[:2], np.nan),
            color=PATCH_COLOUR,
            label=f"{PATCH_LABEL}, dotted where hidden",
        )


def _mark_tabs(axes: Axes, geometry: Geometry, height: float) -> None:
    """Each tab as a stub that stands out from its edge of the roll."""
    winding = geometry.winding
    for contact in geometry.contacts:
        foil, at_bottom = (
            "positive" if contact.layer == POSITIVE else "negative",
            contact.relative_heights[1] < 1,
        )
        where = "the bottom" if at_bottom else "the top" if contact.is_partial else "full height"
        if contact.stop - contact.start == winding.end:
            axes.plot([], [], " ", label=f"{foil} foil joined all along {where}")
            continue
        coordinates, depth = np.linspace(contact.start, contact.stop, 9), winding.centres[contact.layer]
        root, tip = (0.0, -0.1 * height) if at_bottom else (height, 1.1 * height)
        edge = np.vstack(
            [
                _on_screen(winding, coordinates, depth, root),
                _on_screen(winding, coordinates[::-1], depth, tip),
            ]
        )
        label = f"{foil} tab, at {where}"
        axes.fill(*edge.T, color=FOIL_COLOURS[foil], linewidth=2, label=label, zorder=0 if at_bottom else 3)
    entries = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    axes.figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=2, frameon=False)


@styled
def draw_slice(solution: Solution) -> Figure:
    """The temperature on the plane through the cell's axis, which in a flat cell crosses the flats."""
    assert solution.thermal is not None
    geometry, thermal = Geometry.of(solution.case), solution.thermal
    winding, relative_heights = geometry.winding, view_relative_heights(geometry, 60)
    halves = []
    for angle, side in ((180, -1), (0, 1)):
        radii = winding.ray_radii(angle, 2)
        rise = np.array(
            [
                thermal.rise(*winding.on_ray(radii, angle), relative_height)
                for relative_height in relative_heights
            ]
        )
        halves.append((side * MM * radii, thermal.ambient - CELSIUS_ZERO + rise))
    low, high = min(values.min() for _, values in halves), max(values.max() for _, values in halves)
    sheet, (axes,) = figure(1, 1, (7, 6.5))
    levels = MaxNLocator(25, steps=[1, 2, 5, 10])
    for radii, values in halves:
        painted = axes.contourf(
            radii,
            MM * solution.case.cell.height * relative_heights,
            values,
            levels.tick_values(low, high),
            cmap="inferno",
        )
    _mark_cut_patches(axes, solution.case, [radii[-1] for radii, _ in halves])
    axes.set(xlabel="distance from the cell's axis (mm)", ylabel="height (mm)")
    sheet.suptitle(heading(solution, "Temperature of the roll, on a slice through its axis"))
    sheet.colorbar(painted, ax=axes, label="temperature (°C)", ticks=MaxNLocator(8, steps=[1, 2, 5, 10]))
    return sheet


def _mark_cut_patches(axes: Axes, case: Case, walls: list[float]) -> None:
    """The patches that the slice cuts, on its `walls` at 180 and at 0 degrees."""
    for outline in PatchOutline.all_of(case):
        for wall, position in zip(walls, (0.5, 0.0), strict=True):
            if outline.region.holds(position):
                line = [wall, wall], MM * np.array(outline.region.heights)
                axes.plot(
                    *line, color=PATCH_COLOUR, linewidth=5, solid_capstyle="butt", clip_on=False, zorder=3
                )
    if axes.lines:
        axes.figure.legend(axes.lines[:1], [PATCH_LABEL], loc="outside lower center", frameon=False)
