"""Pictures of reduced models against the full solution."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import maximum_filter1d

from jellyroll.arrays import Array
from jellyroll.case.layers import POSITIVE
from jellyroll.comparisons.check import Check
from jellyroll.comparisons.measures import POINTS_IN_A_LAYER, error_scale, measured_radii
from jellyroll.comparisons.quantities import SCALES
from jellyroll.comparisons.verdict import Validation
from jellyroll.output.pictures.drawing import (
    at_the_load,
    clock,
    figure,
    heading,
    log_axis,
    model_style,
    plot_models,
    styled,
    thinned,
    titled,
)
from jellyroll.output.pictures.history import finish
from jellyroll.output.pictures.section import paint_section
from jellyroll.output.pictures.winding_tiles import WindingTiles
from jellyroll.output.wording import MM, printable
from jellyroll.solvers.results.solution import Solution
from jellyroll.units import CELSIUS_ZERO

# For each kind of quantity: the unit that is shown, and the factor and the offset from SI.
_UNITS = {
    "potential": ("mV", 1e3, 0.0),
    "temperature": ("°C", 1.0, -CELSIUS_ZERO),
    "terminal": ("V", 1.0, 0.0),
}
_LEAST_ERROR = 1e-7  # smaller errors are drawn at this


@styled
def draw_comparison(
    quantity: str, full: Solution, models: Mapping[str, Solution], angle: float, title: str | None = None
) -> Figure:
    """The "potential" or the "temperature" on the section and along a radius, and each model's error.

    With a `title`, it is one of the paper's figures, which show the potential of every layer.
    """
    (unit, factor, offset), radii = _UNITS[quantity], measured_radii(full.case, angle)

    def along_radius(solution: Solution) -> Array:
        return factor * getattr(solution.profile(radii, angle=angle), quantity) + offset

    truth, scale = along_radius(full), factor * error_scale(full, quantity)
    curves = {name: (MM * radii, along_radius(model)) for name, model in models.items()}
    sheet, (section, profiles, errors) = figure(1, 3, (16, 5.2))
    _paint_full(section, full, quantity, every_layer=title is not None or quantity == "temperature")
    profiles.plot(*thinned(MM * radii, truth), color="0.75", linewidth=3, label="full")
    margin = max(float(np.ptp(truth)), 0.02 * scale)
    plot_models(profiles, curves, truth.min() - margin, truth.max() + margin)
    for name, (x, values) in curves.items():
        error = maximum_filter1d(np.abs(values - truth) / scale, 4 * POINTS_IN_A_LAYER + 1)
        errors.plot(*thinned(x, np.maximum(error, _LEAST_ERROR)), **model_style(name))
    profiles.set(
        title=f"(b) along the radius at {angle:g}°", xlabel="radius (mm)", ylabel=f"{quantity} ({unit})"
    )
    errors.set(title="(c) the largest error within each turn", xlabel="radius (mm)")
    errors.set(ylabel=f"error, as a fraction of the {SCALES[quantity]}")
    finish([profiles])
    log_axis(errors.yaxis)
    errors.grid(alpha=0.25)
    errors.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
    what = f"Reduced models against the full solution {at_the_load(full)}"
    sheet.suptitle(title or heading(full, what, timed=quantity == "temperature"))
    return sheet


def _paint_full(axes: Axes, full: Solution, quantity: str, *, every_layer: bool) -> None:
    section = WindingTiles(full)
    paint_section(
        axes, section, section.field(quantity) if every_layer else section.foil_potential(POSITIVE), quantity
    )
    axes.set(title="(a) the full solution" + ("" if every_layer else ", in the positive foil"))
    axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside lower left", ncols=2, frameon=False)


@styled
def draw_boundary_layer(side: str, omega: float) -> Figure:
    """The supplement's figure: the turns next to the "inner" or the "outer" tab, and their constant."""
    from jellyroll.homogenised.boundary_layers import alpha, beta, solve_layer

    constant, name, sign = (alpha, "α", 1) if side == "inner" else (beta, "β", -1)  # noqa: RUF001
    layer = solve_layer(omega)
    # The paper shifts the negative collector by half a turn, which the strip's winding coordinates do not.
    start, level = (0.0, 0.0) if side == "inner" else (layer.rho[-1], layer.positive[-1])
    shown = np.abs(layer.rho - start) <= 4
    turns = layer.rho[shown] - start
    sheet, (left, right) = figure(1, 2, (11, 4.4))
    left.plot(turns, layer.positive[shown] - level, color="C3", label="positive foil")
    left.plot(turns + 0.5, layer.negative[shown] - level, color="C0", label="negative foil")
    trend = f"trend far from the tab: turns {'+' if sign > 0 else '−'} 1/{name}"
    left.plot(turns, turns + sign / constant(omega), "k:", label=trend)
    left.set(
        title=f"(a) the turns next to the {side} tab, at ω = {omega:.3g}",
        xlabel=f"radial position, in turns outward from the {side} end of the positive foil",
    )
    left.set(ylabel="potential relative to the tab, in units of\nthe rise per turn far from the tab")
    span = np.geomspace(0.01, 100, 61)
    right.plot(span, [constant(value) for value in span], color="black")
    right.plot(omega, constant(omega), "o", color="C1", label=f"{name} = {constant(omega):.4f}")
    right.set(title=f"(b) the constant {name} of the boundary condition", ylabel=name)
    right.set(xlabel="ω: conductance along a turn of foil / across a turn of active layer")
    finish([left, right])
    log_axis(right.xaxis)
    return sheet


@styled
def draw_validation(validation: Validation) -> Figure:
    """The model, the reference and the error, for each quantity that was checked."""
    count, reference = len(validation.checks), validation.reference
    sheet, panels = figure(2, count, (min(7.5 * count, 20), 6.5), sharex="col")
    for index, check in enumerate(validation.checks.values()):
        top, bottom, quantity = panels[index], panels[count + index], check.quantity
        (unit, factor, offset), (x, xlabel) = _UNITS[quantity.kind], _abscissa(check, reference)
        top.plot(*thinned(x, factor * check.reference + offset), color="0.75", linewidth=3, label="full")
        top.plot(*thinned(x, factor * check.model + offset), color="C0", linewidth=1, label="model")
        top.set(ylabel=f"{quantity.words} ({unit})")
        bottom.plot(*thinned(x, check.gap / check.scale), color="C0", linewidth=1, label="error")
        limit = validation.threshold
        if validation.spread_threshold is not None and check.spread_error is not None:
            limit = min(limit, validation.spread_threshold * check.spread / check.scale)
        bottom.axhline(limit, color="C3", linestyle="--", label="limit")
        bottom.set(xlabel=xlabel, ylabel=f"error / {SCALES[quantity.kind]}", ylim=(0, None))
    finish(panels)
    sheet.suptitle(titled(reference.case.name, printable(str(validation).split("\n")[0])[:80]))
    return sheet


def _abscissa(check: Check, reference: Solution) -> tuple[Array, str]:
    """The radii or the times of a check in the unit that is shown, and their label."""
    if check.axis[0] == "time":
        seconds, unit = clock(float(check.at.max()))
        return check.at / seconds, f"time ({unit})"
    history = reference.history
    return MM * check.at, "radius (mm)" + (f", after {history['time_s'][-1]:.6g} s" if history else "")
