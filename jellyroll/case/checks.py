"""The rules that tie a case's keys together."""

import itertools
import math

from jellyroll.case.description import Description
from jellyroll.case.layers import LAYERS
from jellyroll.case.limits import MAX_SLENDERNESS, MAX_TIME_STEPS, MAX_TURNS, MIN_TURNS
from jellyroll.errors import InputError


def check_case(case: Description) -> None:
    """Raise InputError for the first rule that `case` breaks."""
    _check_size(case)
    case.conductivities()
    _check_tabs(case)
    _one_of(case.electrical, "electrical", ("current", "voltage", "current_profile"))
    _check_profile(case)
    _check_thermal(case)


def _one_of(section: object, path: str, names: tuple[str, ...]) -> str:
    given = [name for name in names if getattr(section, name) is not None]
    if len(given) > 1:
        raise InputError(f"{' and '.join(f'{path}.{name}' for name in given)} are given: keep only one")
    if not given:
        raise InputError(f"{path}.{names[0]}: is missing: add it, or {' or '.join(names[1:])}")
    return given[0]


def _check_size(case: Description) -> None:
    size = _one_of(case.cell, "cell", ("turns", "outer_radius", "foil_length"))
    thicknesses = [material.thickness for material in case.materials]
    if case.cell.inner_radius < thicknesses[0]:
        raise InputError(
            f"cell.inner_radius: {case.cell.inner_radius:g} m is less than layers.positive.thickness, "
            f'{thicknesses[0]:g} m. A bare number is in metres: add the unit, as in "16 um"'
        )
    if not MIN_TURNS <= case.turns <= MAX_TURNS:
        turns = f"{case.turns:.4g}" if case.turns < MAX_TURNS else "too many"
        raise InputError(
            f"cell.{size}: gives {turns} turns at a pitch of {case.pitch:g} m, past the limit of "
            f"{MIN_TURNS} to {MAX_TURNS}. Check its unit and those of the thicknesses"
        )
    turn = 2 * (math.pi * (case.cell.inner_radius + case.pitch * case.turns) + case.cell.flat_length)
    if turn > MAX_SLENDERNESS * min(thicknesses):
        raise InputError(
            f"layers.{LAYERS[thicknesses.index(min(thicknesses))]}.thickness: {min(thicknesses):g} m is past "
            f"the limit of {1 / MAX_SLENDERNESS:g} of the last turn's {turn:g} m. Check the units in [cell]"
        )


def _check_tabs(case: Description) -> None:
    for index, tab in enumerate(case.tabs):
        length = case.foil_length(tab.layer)
        if isinstance(tab.position, str):
            if tab.width is not None:
                raise InputError(
                    f"tabs.{index}.width: an {tab.position!r} tab is the end face, which has no width: "
                    f"remove it, or give position = {int(tab.position == 'outer')} for a patch at that end"
                )
        elif tab.width is None:
            raise InputError(f'tabs.{index}.width: is missing: a patch needs one, such as "4 mm"')
        elif not 1e-8 * length <= tab.width <= length:
            raise InputError(
                f"tabs.{index}.width: {tab.width:g} m does not suit a foil {length:.4g} m long: "
                f'give from 1e-8 of that to all of it, with its unit, as in "4 mm"'
            )
    for collector in ("positive", "negative"):
        spans = sorted((case.tab_span(t), i) for i, t in enumerate(case.tabs) if t.collector == collector)
        if not spans:
            raise InputError(
                f'tabs: the {collector} collector has no tab: add [[tabs]] with collector = "{collector}"'
            )
        gap = 1e-8 * case.foil_length()
        for ((_, end), first), ((start, _), second) in itertools.pairwise(spans):
            if start <= end + gap:
                raise InputError(
                    f"tabs.{first} and tabs.{second} overlap or touch on the {collector} collector: "
                    "change a position or a width, or merge them"
                )


def _check_profile(case: Description) -> None:
    profile, path = case.electrical.current_profile, "electrical.current_profile"
    if profile is None:
        return
    if case.thermal is None:
        raise InputError(f"{path}: drives a transient thermal run: add a [thermal] table")
    span = profile.time[-1] - profile.time[0]
    if (case.thermal.duration or 0) > span * (1 + 1e-12):
        raise InputError(f"thermal.duration: is longer than the current profile's {span:g} s: shorten it")


def _check_thermal(case: Description) -> None:
    if case.thermal is None:
        return
    case.thermal_conductivities()
    if case.duration is None:
        if case.thermal.initial is not None:
            raise InputError("thermal.initial: is for a transient run: add thermal.duration, or remove it")
        if not (case.thermal.outer or case.thermal.inner or any(tab.cooling for tab in case.tabs)):
            raise InputError(
                "thermal.outer: a steady run with no cooling has no answer: give thermal.outer, "
                "thermal.inner or a tab's cooling, or give thermal.duration for a transient run"
            )
        return
    for material in case.materials:
        material.heat_capacity()
    if case.solver.time_step is not None and case.duration / case.solver.time_step > MAX_TIME_STEPS:
        raise InputError(
            f"solver.time_step: gives {case.duration / case.solver.time_step:.3g} time steps, past the "
            f"limit of {MAX_TIME_STEPS}: raise it, or leave it out"
        )
