"""Telling from a cycler's export which sign of the current discharges the cell."""

import itertools
import math
import warnings
from collections.abc import Sequence
from statistics import fmean

from jellyroll.case.cycler import read_export
from jellyroll.case.export import Export
from jellyroll.errors import CaseWarning, InputError

_DECLARE = 'electrical.current_profile.discharge = "positive" or "negative"'
ASSUMED = 'by default: if it should charge it, set electrical.current_profile.discharge = "negative"'
_CLEAR = 0.5  # the least correlation that counts
_STEP = 0.05  # the least change of current that counts as a step, as a share of the largest current
_NOISE = 5e-4  # the least change of voltage that counts, as a share of the voltage


def inferred_sign(export: Export) -> tuple[str, str] | None:
    """The sign of a discharging current and the evidence for it; None if the file has no witness."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CaseWarning)  # the first reading has given them
        columns = read_export(export, witnesses=True)
    time, current = columns["time"], columns["current"]
    rows = [
        row for row in zip(time, current, columns.get("voltage", ()), strict=False) if math.isfinite(row[2])
    ]
    witnesses = {
        "voltage column": _voltage_response(*zip(*rows, strict=True)) if rows else 0.0,
        "column of states": _alignment(current, columns.get("direction", ())),
    }
    for witness, charging in witnesses.items():
        if abs(charging) > _CLEAR:
            return "negative" if charging > 0 else "positive", f"as the file's {witness} shows"
    if rows and any(current):
        raise InputError(
            f"electrical.current_profile: the voltage in {export.file} does not show which sign of the "
            f"current discharges the cell: set {_DECLARE}"
        )
    return None


def _voltage_response(time: Sequence[float], current: Sequence[float], voltage: Sequence[float]) -> float:
    """Near 1 if a positive current raises the voltage, and near -1 if it lowers it.

    The voltage jumps with each step of the current. Failing steps, it follows the charge, or the current.
    """
    least_step, noise = _STEP * max(map(abs, current)), _NOISE * max(map(abs, voltage))
    changes = [(j - i, v - u) for (i, u), (j, v) in itertools.pairwise(zip(current, voltage, strict=True))]
    steps = [(amps, volts) for amps, volts in changes if abs(amps) > least_step and abs(volts) > noise]
    rows = itertools.pairwise(zip(time, current, strict=True))
    charge = [0.0, *itertools.accumulate((t - s) * (i + j) / 2 for (s, i), (t, j) in rows)]
    signs = [_alignment(*zip(*steps, strict=True))] if steps else []
    if max(voltage) - min(voltage) > noise:
        signs.append(_alignment(_centred(charge), _centred(voltage)))
        if max(current) - min(current) > least_step:
            signs.append(_alignment(_centred(current), _centred(voltage)))
    return next((sign for sign in signs if abs(sign) > _CLEAR), 0.0)


def _centred(values: Sequence[float]) -> list[float]:
    mean = fmean(values)
    return [value - mean for value in values]


def _alignment(one: Sequence[float], other: Sequence[float]) -> float:
    """From -1 to 1: how far the products of the two agree in sign, each counted by its size."""
    products = [a * b for a, b in zip(one, other, strict=False)]
    return sum(products) / (sum(map(abs, products)) or 1.0)
