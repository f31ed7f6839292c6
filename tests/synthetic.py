"""A small cell with known values, and made-up tests of it."""

import numpy as np
from scipy.signal import lfilter
from support import discharging

TRUTH = {
    "thermal.outer": 30.0,
    "bulk.radial_conductivity": 0.05,
    "bulk.volumetric_heat_capacity": 2.4e6,
    "electrochemistry.resistance": 0.15,
    "electrochemistry.activation_energy": 3e4,
}
GUESS = {
    key: value * factor for (key, value), factor in zip(TRUTH.items(), (2, 3, 0.7, 0.8, 0.6), strict=True)
}
TIME = np.arange(0, 1201.0, 4)
PULSES = {"time": [0, 202, 402, 562, 762, 962, 1200], "current": [1.5, -1.5, 0, 2, -2, 0.5, 0], "hold": True}
SENSORS = {"core": "T1 (K)", "surface": "T2 (K)"}
NOISE = {"voltage": 2e-3, "core": 0.05, "surface": 0.05}
MEMORY = 30.0  # s, the noise's correlation time


def cell(values=TRUTH):
    base = {"cell.turns": 3, "electrochemistry.initial_soc": 0.6, "electrochemistry.rc": None}
    base |= {"electrical.current_profile": PULSES, "probes": [{"name": "core", "at": "inner_wall"}]}
    return discharging(base | {"electrochemistry.min_voltage": 2.0} | values)


def correlated(random, *shape):
    """Noise of variance 1 at `TIME`, along the first axis, from an autoregression of order one."""
    decay = np.exp(-(TIME[1] - TIME[0]) / MEMORY)
    shocks = random.normal(size=(len(TIME), *shape))
    shocks[1:] *= np.sqrt(1 - decay**2)
    return lfilter([1], [1, -decay], shocks, axis=0)


def write_test(path, solution, seed=None):
    """Save a run as a cycler would, with a negative current on discharge. A `seed` adds noise."""
    if solution.discharge:
        rows = solution.discharge.history_at(TIME)
    else:
        rows = {name: np.interp(TIME, solution.history["time_s"], x) for name, x in solution.history.items()}
    readings = {sensor: rows[f"temperature_{sensor}_K"] for sensor in SENSORS}
    readings["voltage"] = rows.get("terminal_voltage_V", np.nan * TIME)
    if seed is not None:
        random = np.random.default_rng(seed)
        readings = {sensor: x + NOISE[sensor] * correlated(random) for sensor, x in readings.items()}
    profile = solution.case.electrical.current_profile
    steps = [(t, -i, np.nan, np.nan, np.nan) for t, i in zip(profile.time, profile.current, strict=True)][
        1:-1
    ]
    current = np.interp(TIME, profile.time, profile.current)
    table = sorted([*zip(TIME, -current, *readings.values(), strict=True), *steps], key=lambda row: row[0])
    header = ",".join(["Time (s)", "Current (A)", *SENSORS.values(), "Voltage (V)"])
    np.savetxt(path, table, fmt="%.8g", delimiter=",", header=header, comments="")
    return path
