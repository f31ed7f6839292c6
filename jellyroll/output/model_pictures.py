"""Pictures of reduced models against the full solution."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from scipy.ndimage import maximum_filter1d

from jellyroll.comparisons.measures import POINTS_IN_A_LAYER, error_scale, measured_radii
from jellyroll.comparisons.quantities import ON_RAY, SCALES
from jellyroll.comparisons.verdict import Validation
from jellyroll.output.drawing import draw_section, figure, log_axis, model_style
from jellyroll.output.samples import Patches
from jellyroll.solvers.results.solution import Solution


def draw_comparison(
    path: Path, quantity: str, full: Solution, models: Mapping[str, Solution], angle: float, title: str
) -> None:
    """The paper's three panels for "potential" or "temperature": the field, the profiles, the errors."""
    patches, label = Patches(full), f"{quantity} ({ON_RAY[quantity].unit})"
    field, scale = patches.values(patches.potential), error_scale(full, quantity)
    if quantity == "temperature" and full.thermal is not None:
        field = full.thermal.ambient + patches.values(full.thermal.rise)
    radii = measured_radii(full.case, angle)
    truth = getattr(full.profile(radii, angle=angle), quantity)
    with figure(path, 1, 3, (15, 4.6)) as (section, profiles, errors):
        section.figure.suptitle(title)
        colours = "viridis" if quantity == "potential" else "inferno"
        draw_section(section, patches.positions(), field, "", colours, Normalize())
        profiles.plot(radii, truth, color="0.75", linewidth=3, label="full")
        for name, model in models.items():
            values = getattr(model.profile(radii, angle=angle), quantity)
            profiles.plot(radii, values, **model_style(name))
            error, style = np.abs(values - truth) / scale, model_style(name)
            errors.plot(radii, error, color=style["color"], linewidth=0.5, alpha=0.3)
            errors.plot(radii, maximum_filter1d(error, 4 * POINTS_IN_A_LAYER + 1), **style)
        _keep_in_view(profiles, truth)
        section.set(title=f"(a) full {label}")
        profiles.set(title=f"(b) profiles at {angle:g} degrees", xlabel="radius (m)", ylabel=label)
        errors.set(
            title="(c) errors, and the largest within a pitch",
            xlabel="radius (m)",
            ylabel=f"error / {SCALES[quantity]}",
        )
        errors.set_ylim(1e-6, max(1.0, errors.get_ylim()[1]))
        log_axis(errors.yaxis)
        errors.legend(*profiles.get_legend_handles_labels(), loc="upper left", bbox_to_anchor=(1, 1))


def _keep_in_view(axes: Axes, truth: np.ndarray) -> None:
    """Do not let a model that is far off flatten the others."""
    (low, high), margin = axes.get_ylim(), 0.5 * float(np.ptp(truth)) or 1.0
    axes.set_ylim(max(low, truth.min() - margin), min(high, truth.max() + margin))


def draw_boundary_layers(folder: Path, omegas: Mapping[str, float]) -> None:
    """The supplement's two figures: the layer at each tab for its omega, and its constant against omega."""
    from jellyroll.homogenised.boundary_layers import alpha, beta, solve_layer

    for side, constant in (("inner", alpha), ("outer", beta)):
        omega, name = omegas[side], constant.__name__
        layer = solve_layer(omega)
        # The paper shifts the negative collector by half a turn, which the strip's stations do not.
        start, level, sign = (0.0, 0.0, 1) if side == "inner" else (layer.rho[-1], layer.positive[-1], -1)
        rho, shown = layer.rho - start, np.abs(layer.rho - start) <= 4
        with figure(folder / f"boundary_layer_{side}.png", 1, 2, (10, 4)) as (left, right):
            left.plot(rho[shown], layer.positive[shown] - level, color="C3", label="positive")
            left.plot(rho[shown] + 0.5, layer.negative[shown] - level, color="C0", label="negative")
            far = rho[shown] + sign / constant(omega)
            left.plot(rho[shown], far, "k:", label=f"rho {'+' if sign > 0 else '-'} 1/{name}")
            left.set(title=f"(a) the {side} layer at omega = {omega:.3g}", xlabel="rho (turns)")
            left.set(ylabel="potential less the tab's, for a unit far slope")
            left.legend()
            span = np.geomspace(0.01, 100, 61)
            right.plot(span, [constant(value) for value in span], color="black")
            right.plot(omega, constant(omega), "o", color="C1", label=f"{name} = {constant(omega):.4f}")
            right.set(title=f"(b) {name}", xlabel="omega", ylabel=name)
            log_axis(right.xaxis)
            right.legend()


def draw_validation(path: Path, validation: Validation) -> None:
    """The model, the reference and the error, for each quantity that was checked."""
    count = len(validation.checks)
    with figure(path, 2, count, (min(7.5 * count, 20), 6.5), sharex="col") as axes:
        axes[0].figure.suptitle(str(validation).split("\n")[0][:90])
        for index, check in enumerate(validation.checks.values()):
            top, bottom, quantity = axes[index], axes[count + index], check.quantity
            top.plot(check.at, check.reference, color="0.75", linewidth=3, label="full")
            top.plot(check.at, check.model, color="C0", linewidth=1, label="model")
            top.set(ylabel=f"{quantity.words} ({quantity.unit})")
            top.legend()
            bottom.plot(check.at, check.gap / check.scale, color="C0", linewidth=1, label="error")
            limit = validation.threshold
            if validation.spread_threshold is not None and check.spread_error is not None:
                limit = min(limit, validation.spread_threshold * check.spread / check.scale)
            bottom.axhline(limit, color="C3", linestyle="--", label="threshold")
            bottom.set(xlabel="{} ({})".format(*check.axis), ylabel=f"error / {SCALES[quantity.kind]}")
            bottom.set(ylim=(0, None))
            bottom.legend()
