"""Telling from a cycler's export which sign of the current discharges the cell."""

import re
from collections.abc import Mapping

import numpy as np

from jellyroll.arrays import Array
from jellyroll.readers.contents import Sign
from jellyroll.readers.sheet import Cells

_DISCHARGE = re.compile(r"(?<![a-z])d(?![a-z])|dch|dis_?ch|dsch|dsg|^ela$|entlad|放电", re.IGNORECASE)
_CHARGE = re.compile(r"(?<![a-z])c(?![a-z])|cha|chg|chrg|lad|充电", re.IGNORECASE)
_CLEAR = 0.5  # the least alignment that counts: three parts agree for each one that does not
_STEP = 0.05  # the least change of current that is a step and no ripple, as a share of the largest current
_NOISE = 5e-4  # the least change of voltage that counts, as a share of it: 2 mV, above a cycler's noise


def directions(states: Cells) -> Array:
    """-1 for each state of discharge, 1 for each of charge, and 0 for any other."""
    known = {text: -1 if _DISCHARGE.search(text) else bool(_CHARGE.search(text)) for text in set(states.text)}
    return np.fromiter(map(known.__getitem__, states.text), float, len(states.text))


def with_directions(size: Array, direction: Array) -> Array:
    """The current of this `size`, negative in discharge.

    A row with no direction keeps the one before, as a step's last row can have a state of its own.
    """
    latest = np.maximum.accumulate(np.where(direction != 0, np.arange(len(direction)), 0))
    return np.where(direction[latest] < 0, -size, size)


def discharge_sign(
    time: Array, current: Array, voltages: Mapping[str, Array], states: Mapping[str, Array]
) -> Sign | None:
    """The sign that the `voltages` show, or else the directions of the `states`. Both go by heading."""
    charging = {}  # for each column: near 1 if it shows that a positive current charges, and -1 if not
    for heading, voltage in voltages.items():
        if (known := np.isfinite(voltage)).any() and current.any():
            response = _voltage_response(time[known], current[known], voltage[known])
            charging["voltage column", heading] = response
    unclear = next((Sign(None, *column) for column in charging), None)
    for heading, direction in states.items():
        charging["column of states", heading] = _alignment(current, direction)
    for column, alignment in charging.items():
        if abs(alignment) > _CLEAR:
            return Sign("negative" if alignment > 0 else "positive", *column)
    return unclear


def _voltage_response(time: Array, current: Array, voltage: Array) -> float:
    """Near 1 if a positive current raises the voltage, and near -1 if it lowers it.

    The voltage jumps with each step of the current. Failing steps, it follows the charge, or the current.
    """
    least_step, noise = _STEP * np.abs(current).max(), _NOISE * np.abs(voltage).max()
    amps, volts = np.diff(current), np.diff(voltage)
    steps = (np.abs(amps) > least_step) & (np.abs(volts) > noise)
    signs = [_alignment(amps[steps], volts[steps])]
    if np.ptp(voltage) > noise:
        charge = np.r_[0.0, np.cumsum(np.diff(time) * (current[:-1] + current[1:]) / 2)]
        signs.append(_alignment(charge - charge.mean(), voltage - voltage.mean()))
        if np.ptp(current) > least_step:
            signs.append(_alignment(current - current.mean(), voltage - voltage.mean()))
    return next((sign for sign in signs if abs(sign) > _CLEAR), 0.0)


def _alignment(one: Array, other: Array) -> float:
    """From -1 to 1: how far the products of the two agree in sign, each counted by its size."""
    products = one * other
    return float(products.sum() / (np.abs(products).sum() or 1.0))
