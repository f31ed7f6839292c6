"""The errors of a model of a charge or a discharge."""

import numpy as np

from jellyroll.solvers.coupling.gaps import common_end, history_gaps
from jellyroll.solvers.results.solution import Solution

_TIMES = 2001  # for a root mean square


def discharge_errors(reference: Solution, model: Solution) -> dict[str, float]:
    """Voltages are relative to 1 V, the charge to the most that passed, and temperatures to the peak rise.

    Histories are compared for as long as both runs last.
    """
    truth, guess = reference.discharge, model.discharge
    assert truth is not None and guess is not None
    gaps, times = history_gaps(guess, truth), np.linspace(0, common_end(guess, truth), _TIMES)
    voltages = [run.history_at(times)["terminal_voltage_V"] for run in (guess, truth)]
    charges = [run.history["charge_Ah"] for run in (guess, truth)]
    errors = {
        "voltage": gaps["terminal_voltage_V"],
        "voltage_rms": float(np.sqrt(np.mean(np.square(voltages[0] - voltages[1])))),
        "capacity": float(abs(charges[0][-1] - charges[1][-1]) / (np.abs(charges[1]).max() or 1.0)),
    }
    if reference.thermal and model.thermal:
        scale = reference.thermal.scale
        errors["temperature_max"] = abs(model.thermal.rise_max - reference.thermal.rise_max) / scale
        errors["temperature_max_history"] = gaps["temperature_max_K"] / scale
        errors["temperature_surface_history"] = gaps["temperature_surface_K"] / scale
    return errors
