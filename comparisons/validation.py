"""Holding one model against the full solution, to a threshold."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from jellyroll.arrays import Array
from jellyroll.case.case import Case
from jellyroll.comparisons.candidate import Candidate, Columns, from_callable, from_file, import_callable
from jellyroll.comparisons.measures import (
    error_scale,
    is_driven,
    measured_radii,
    require_something_to_measure,
)
from jellyroll.comparisons.references import reference_solution
from jellyroll.errors import InputError
from jellyroll.homogenised.registry import solve_named
from jellyroll.mesh.winding import Winding
from jellyroll.parallel import Comm, on_root
from jellyroll.solvers.accuracy.estimate import PROFILES
from jellyroll.solvers.results.solution import Solution

type Model = str | Callable[[Case], Any]

_WIDEST_GAP = 0.15  # of the radial range


@dataclass(frozen=True, eq=False)
class Check:
    """One quantity along the ray: the model, the reference, and the relative error at each radius."""

    radius: Array
    model: Array
    reference: Array
    error: Array


@dataclass(frozen=True, eq=False)
class Validation:
    """The verdict. Any of the `problems` fails it, whatever the errors; `notes` only inform."""

    model: str
    threshold: float
    angle: float
    problems: tuple[str, ...]
    notes: tuple[str, ...]
    reference: Solution = field(repr=False)
    cached: bool
    checks: Mapping[str, Check] = field(repr=False)

    @property
    def errors(self) -> dict[str, float]:
        """The largest relative error of each quantity that was checked."""
        return {name: float(check.error.max()) for name, check in self.checks.items()}

    @property
    def max_error(self) -> float | None:
        """The largest of `errors`; None if nothing could be measured."""
        return max(self.errors.values(), default=None)

    @property
    def passed(self) -> bool:
        """Whether the model is within the threshold, over the whole radius."""
        return not self.problems and self.max_error is not None and self.max_error <= self.threshold

    @property
    def reference_errors(self) -> dict[str, float]:
        """The reference's own error estimate for each quantity that was checked."""
        return {name: self.reference.error_estimate[PROFILES[name]] for name in self.checks}

    def describe(self, name: str) -> str:
        """One quantity's result, in a sentence."""
        check = self.checks[name]
        verdict = "within" if check.error.max() <= self.threshold else "over"
        where = check.radius[check.error.argmax()]
        return f"{name}: error {check.error.max():.3g} at radius {where:.6g} m, {verdict} {self.threshold:g}"

    def __str__(self) -> str:
        lines = [*map(self.describe, self.checks), *self.problems, *self.notes]
        return "\n  ".join([f"{'PASSED' if self.passed else 'FAILED'}: {self.model}", *lines])


def validate_model(
    case: Case,
    model: Model | None,
    profile: str | os.PathLike[str] | None,
    threshold: float,
    angle: float,
    comm: Comm | None,
    *,
    cache: bool = True,
) -> Validation:
    """Hold a built-in model, a callable or a profile against the full solution of `case`."""
    if (model is None) == (profile is None):
        raise InputError("give either a model or a profile to validate")
    candidate = _candidate(case, model, profile, angle, comm)
    unchecked = {name: "the model has none" for name in PROFILES if name not in candidate.quantities}
    if case.thermal is None:
        unchecked["temperature"] = "the case has none"
    if not is_driven(case):
        unchecked["potential"] = "the case has no current"
    quantities = [name for name in PROFILES if name not in unchecked]
    if not quantities:
        reasons = " and ".join(f"{name} ({reason})" for name, reason in unchecked.items())
        raise InputError(f"{candidate.name}: there is nothing to check in {reasons}")
    figures = tuple(PROFILES[quantity] for quantity in quantities)
    reference, cached = reference_solution(case, figures, angle, threshold, comm, cache=cache)
    require_something_to_measure(reference)
    columns, problems, notes = _usable_rows(candidate.columns, case, angle)
    if case.thermal is None and "temperature" not in columns:
        del unchecked["temperature"]
    notes += [f"The {name} was not checked: {reason}." for name, reason in unchecked.items()]
    if candidate.ignored:
        notes.append(f"These columns were not used: {', '.join(map(repr, candidate.ignored))}.")
    measurable = quantities if len(np.unique(columns["radius"])) > 1 else []
    checks = {quantity: _check(quantity, columns, reference, angle, not problems) for quantity in measurable}
    return Validation(
        candidate.name, threshold, angle, tuple(problems), tuple(notes), reference, cached, checks
    )


def _candidate(
    case: Case, model: Model | None, profile: str | os.PathLike[str] | None, angle: float, comm: Comm | None
) -> Candidate:
    if model is None:
        return on_root(comm, lambda: from_file(Path(profile or "").expanduser(), case, angle))
    if callable(model):
        name = getattr(model, "__name__", type(model).__name__)
        return on_root(comm, lambda: from_callable(model, name, case, angle))
    if ":" in model:
        return on_root(comm, lambda: from_callable(import_callable(model), model, case, angle))
    solution = solve_named(case, model, comm)
    built_in = solution.profile(measured_radii(case, angle), angle=angle)
    return from_callable(lambda _: built_in, solution.model, case, angle)


def _usable_rows(columns: Columns, case: Case, angle: float) -> tuple[Columns, list[str], list[str]]:
    """The rows that are in the cell and finite, the problems with the rest, and notes."""
    winding, radius, wanted = Winding.of(case), columns["radius"], measured_radii(case, angle)
    walls, problems, notes = winding.ray_radii(angle)[[0, -1]], [], []
    # A homogenised model may start at inner_radius where the ray itself starts a little further out.
    slack = winding.pitch if "positive" in columns else 1e-3 * winding.pitch
    inside = (radius >= walls[0] - slack) & (radius <= walls[1] + slack)
    finite = np.isfinite(list(columns.values())).all(axis=0)
    if not inside.all():
        notes.append(f"{np.sum(~inside)} of {len(radius)} points lie outside the cell and were left out.")
    if (inside & ~finite).any():
        bad = radius[inside & ~finite]
        problems.append(
            f"{len(bad)} rows hold NaN, empty or infinite values, the first at radius {bad[0]:.6g} m."
        )
    kept, extent = radius[inside & finite], wanted[-1] - wanted[0]
    needed = f"{wanted[0]:.6g} to {wanted[-1]:.6g} m"
    short = min(winding.pitch, _WIDEST_GAP * extent) + 1e-3 * winding.pitch
    if len(kept) < 2 or kept[0] > wanted[0] + short or kept[-1] < wanted[-1] - short:
        given = kept if len(kept) else radius
        problems.append(
            f"The profile covers the radii {given[0]:.6g} to {given[-1]:.6g} m, but must cover {needed}."
        )
    elif np.diff(kept).max() > max(_WIDEST_GAP * extent, winding.pitch):
        gap = int(np.diff(kept).argmax())
        problems.append(f"The profile has no point between {kept[gap]:.6g} and {kept[gap + 1]:.6g} m.")
    elif max(kept[0] - wanted[0], wanted[-1] - kept[-1]) > 1e-3 * winding.pitch:
        notes.append(
            f"The profile covers {kept[0]:.6g} to {kept[-1]:.6g} m, and was extended linearly to {needed}."
        )
    return {role: values[inside & finite] for role, values in columns.items()}, problems, notes


def _check(quantity: str, columns: Columns, reference: Solution, angle: float, extend: bool) -> Check:
    """The errors at the model's own points, and at the reference's with the model interpolated."""
    winding, given = Winding.of(reference.case), columns["radius"]
    radii = measured_radii(reference.case, angle)
    radii = radii if extend else radii[(radii >= given[0]) & (radii <= given[-1])]
    own = np.clip(given, *winding.ray_radii(angle)[[0, -1]])
    parts = []
    if quantity == "potential" and "positive" in columns:
        at = np.union1d(radii, own)
        share = winding.positive_share(winding.on_ray(at, angle)[1])
        positive, negative = (_interpolate(given, columns[name], at)[0] for name in ("positive", "negative"))
        parts.append((at, negative + share * (positive - negative), 0 * at))
    if quantity in columns:
        parts += [(own, columns[quantity], 0 * own), (radii, *_interpolate(given, columns[quantity], radii))]
    radius, values, doubt = (np.concatenate(part) for part in zip(*parts, strict=True))
    truth = getattr(reference.profile(radius, angle=angle), quantity)
    order = np.argsort(radius, kind="stable")
    error = np.maximum(np.abs(values - truth) - doubt, 0) / error_scale(reference, quantity)
    return Check(radius[order], values[order], truth[order], error[order])


def _interpolate(radius: Array, values: Array, at: Array) -> tuple[Array, Array]:
    """Linear interpolation, and how far the data's own kinks say that it could be from the model.

    A smooth model is thus held to the reference between its points too, where a sawtooth could hide,
    while one that resolves the layers is not blamed for the corners that its points cut off.
    """
    x, first = np.unique(radius, return_index=True)
    slopes = np.diff(values[first]) / np.diff(x)
    gaps = np.diff(x)
    # How far each point is from the chord of its neighbours. Unlike a slope, close points cannot inflate it.
    kinks = np.pad(np.abs(np.diff(slopes)) * gaps[:-1] * gaps[1:] / (gaps[:-1] + gaps[1:]), 2)
    piece = np.searchsorted(x[1:-1], at)
    nearest = np.minimum(np.abs(at - x[piece]), np.abs(at - x[piece + 1]))
    kink = np.max([kinks[piece + step] for step in range(4)], axis=0)
    doubt = 2 * kink * np.minimum(1, 2 * nearest / gaps[piece])
    return values[first][piece] + slopes[piece] * (at - x[piece]), doubt
