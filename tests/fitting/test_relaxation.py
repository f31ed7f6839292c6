"""The quick way through a profile gives what the adaptive integrator does."""

import numpy as np
import pytest
from synthetic import TIME, TRUTH, cell

import jellyroll
from jellyroll.fitting.measurements import Measurement, column_of
from jellyroll.fitting.models import predict_quickly, search_model
from jellyroll.fitting.relaxation import Decay

RAMPS = {"time": [0, 100, 102, 301, 301, 700, 1200], "current": [0, 2, -1.5, -1.5, 1, 0, 0]}
PAIRS = [
    {"resistance": 0.05, "time_constant": 40},
    {"resistance": {"soc": [0, 1], "value": [0.1, 0.02]}, "capacitance": 2000},
]
VARIANTS = {
    "pairs and a coolant": {
        "electrochemistry.rc": PAIRS,
        "thermal.inner": {"coefficient": 20, "temperature": 290},
        "thermal.initial": 303,
    },
    "a warming chamber": {"thermal.ambient": {"time": [0, 300, 500, 1200], "value": [298, 298, 310, 305]}},
    "a patch": {"thermal.patches": [{"angle": [90, 180], "coefficient": 300, "temperature": 295}]},
    "isothermal": {"thermal": None, "probes": None, "electrochemistry.temperature": 280},
}


@pytest.mark.parametrize("values", VARIANTS.values(), ids=VARIANTS)
def test_waveform_relaxation_agrees_with_the_adaptive_integrator(values):
    case = cell(TRUTH | {"electrical.current_profile": RAMPS}).with_values(values)
    sensors = ["voltage", *(["core", "surface"] if case.thermal else [])]
    test = Measurement("", case, TIME, dict.fromkeys(sensors), TIME >= 0, ())
    adaptive = jellyroll.solve(case, search_model(case)).discharge.history_at(TIME)
    for sensor, quick in predict_quickly(case, test).items():
        expected = adaptive[column_of(sensor)]
        assert quick == pytest.approx(expected, abs=3e-3 * np.ptp(expected)), sensor


def test_a_decay_under_a_ramp_is_exact_on_uneven_steps_however_stiff():
    time, rates = np.array([0, 0.5, 0.5, 3, 10]), np.array([[1e-5], [0.3], [1e4]])
    found = Decay(rates, np.diff(time))(np.ones(3), time[:-1], time[1:])
    exact = np.exp(-rates * time) + (rates * time + np.expm1(-rates * time)) / rates**2
    assert found == pytest.approx(exact, rel=1e-7)
