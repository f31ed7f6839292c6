"""Steady and transient heat against the reference, closed forms and the heat balance."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import AMBIENT, CELL_21700, REFERENCE, paper, small, solved

import jellyroll
from jellyroll.output.files.summary import summary

CAPACITY = 2500 * 900


def check_rises(solution, hottest, coldest):
    for name, found, known in (
        ("max", solution.temperature_max, hottest),
        ("min", solution.temperature_min, coldest),
    ):
        assert found - AMBIENT == pytest.approx(known, rel=1e-4)
        assert abs(found - AMBIENT - known) / hottest <= solution.error_estimate[f"temperature_{name}_K"]


def test_the_papers_cell_meets_the_thermal_reference():
    known = REFERENCE["paper_cell"]["thermal"]
    heat = {
        "layers.*.thermal_conductivity": 1,
        "layers.active_*.thermal_conductivity": 0.004,
        "thermal.outer": 1e-3,
    }
    solution = jellyroll.solve(paper().with_values(heat))
    check_rises(solution, known["rise_max"], known["rise_min"])
    assert list(solution.heat_share.values()) == pytest.approx(known["heat_share_by_layer"], rel=1e-4)


def test_the_21700_cell_meets_the_reference():
    known, solution = REFERENCE["cell_21700"], jellyroll.solve(CELL_21700)
    check_rises(solution, known["rise_max_K"], known["rise_min_K"])
    assert (
        abs(solution.resistance / known["resistance_ohm"] - 1)
        <= solution.error_estimate["resistance_ohm"]
        <= 1e-4
    )
    assert solution.heat == pytest.approx(known["heat_W"], rel=1e-4)
    assert list(solution.heat_share.values()) == pytest.approx(known["heat_share_by_layer"], rel=1e-4)


COOLINGS = {
    "air": {},
    "held wall": {"thermal.outer.temperature": 290, "thermal.inner": 50},
    "tabs alone": {"thermal.outer": "insulated", "tabs.*.cooling": 0.01},
    "flat": {"cell.flat_length": "5 mm", "thermal.inner": 20, "tabs.1.cooling": 0.01},
}


@pytest.mark.parametrize("model", ["full", "RV+PR", "unrolled"])
@pytest.mark.parametrize("cooling", COOLINGS.values(), ids=COOLINGS)
def test_steady_heat_made_is_voltage_times_current_and_is_all_lost(cooling, model):
    solution = jellyroll.solve(small(cooling), model)
    balance, power = summary(solution)["heat_balance"], solution.voltage * solution.tab_currents[0]
    assert balance["made_W"] == pytest.approx(power, rel=1e-6)
    assert sum(balance["lost_W"].values()) == pytest.approx(power, rel=1e-6)


@pytest.mark.parametrize("model", ["full", "RV"])
@pytest.mark.parametrize("cooling", COOLINGS.values(), ids=COOLINGS)
def test_transient_heat_made_is_lost_or_stored(cooling, model):
    profile = {"time": [5, 15, 15, 45], "current": [0, 3, -2, -2]}  # the integral of I^2 is 30 + 120
    solution = jellyroll.solve(
        small(cooling | {"electrical.current_profile": profile, "thermal.initial": 300}), model
    )
    balance = summary(solution)["heat_balance"]
    assert balance["made_J"] == pytest.approx(150 * solution.resistance, rel=1e-6)
    assert balance["made_J"] == pytest.approx(40 * solution.voltage * solution.current, rel=1e-6)
    assert sum(balance["lost_J"].values()) + balance["stored_J"] == pytest.approx(balance["made_J"], rel=1e-6)


def test_a_uniform_source_between_two_held_walls_gives_the_parabola():
    """A wide, uniform winding is a slab, except within a few pitches of its cuts."""
    values = {
        "cell.inner_radius": 0.09,
        "cell.turns": 3,
        "electrical.current": 0,
        "layers.*.heat_source": 1e6,
    }
    values |= {"layers.*.thermal_conductivity": 2, "thermal.outer.temperature": AMBIENT}
    solution = jellyroll.solve(small(values | {"thermal.inner.temperature": AMBIENT + 0.01}))
    profile = solution.profile(angle=180)
    r, (a, b) = profile.radius, profile.radius[[0, -1]]
    share = np.log(r / a) / np.log(b / a)
    exact = 1e6 / 8 * (a**2 - r**2 + (b**2 - a**2) * share) + 0.01 * (1 - share)
    assert profile.temperature - AMBIENT == pytest.approx(exact, abs=1e-4 * exact.max())
    assert solution.temperature_min >= AMBIENT


def lumped(values):
    """A cell that conducts so well that it has one temperature, with its volume and its outer wall's area."""
    case = small({"layers.*.thermal_conductivity": 1e7, "thermal.outer": 100} | values)
    pitch, layers = (
        case.pitch,
        [(16e-6, 0, 4), (172.8e-6, 94.4e-6, 4), (12e-6, 186.8e-6, 4), (172.8e-6, 279.2e-6, 3)],
    )
    volume = 0.065 * sum(d * 2 * np.pi * n * (2e-3 + offset + pitch * n / 2) for d, offset, n in layers)
    return case, volume, 0.065 * np.hypot(2 * np.pi * (2e-3 + 192.8e-6 + 3.5 * pitch), pitch)


def test_a_lumped_cell_follows_the_exponential():
    case, volume, area = lumped({"thermal.duration": 30, "thermal.initial": 295})
    solution = jellyroll.solve(case)
    history, steady = solution.history, solution.heat / (100 * area)
    exact = steady + (295 - AMBIENT - steady) * np.exp(-100 * area * history["time_s"] / (CAPACITY * volume))
    assert history["temperature_max_K"] - AMBIENT == pytest.approx(exact, abs=1e-5 * 3.15)
    assert solution.temperature_min == pytest.approx(295)


def test_a_lumped_cell_follows_an_uneven_current_profile_and_its_peak():
    rng = np.random.default_rng(0)
    times, currents = (
        np.cumsum(np.append(0, rng.uniform(0.1, 9, 12))),
        np.append(rng.normal(0, 3, 9), [0] * 4),
    )
    case, volume, area = lumped({"electrical.current_profile": {"time": times, "current": currents}})
    solution = jellyroll.solve(case)

    def rate(t, rise):
        return (solution.resistance * np.interp(t, times, currents) ** 2 - 100 * area * rise) / (
            CAPACITY * volume
        )

    exact = solve_ivp(rate, (0, times[-1]), [0], rtol=1e-10, atol=1e-12, max_step=0.05, dense_output=True).sol
    history, peak = solution.thermal.history, exact(np.linspace(0, times[-1], 200001)).max()
    assert history.columns["temperature_max_K"] - AMBIENT == pytest.approx(
        exact(history.columns["time_s"])[0], abs=1e-5 * peak
    )
    assert solution.temperature_max - AMBIENT == pytest.approx(peak, rel=1e-5)
    assert history.factorisations < 8 < history.steps


@pytest.mark.filterwarnings("ignore:the discretisation fixed")
def test_fixed_time_steps_show_order_three_and_an_honest_estimate():
    errors = []
    for step in (4, 2, 1):
        case, volume, area = lumped(
            {"thermal.duration": 16, "solver.time_step": step, "layers.*.thermal_conductivity": 1e9}
        )
        solution = jellyroll.solve(case)
        exact = solution.heat / (100 * area) * -np.expm1(-100 * area * 16 / (CAPACITY * volume))
        errors.append(abs((solution.temperature_max - AMBIENT) / exact - 1))
        assert solution.thermal.history.steps == 16 / step
        assert errors[-1] <= solution.error_estimate["temperature_max_K"]
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx([3, 3], abs=0.15)


def test_a_quenched_slab_follows_its_fourier_series():
    values = {
        "cell.inner_radius": 0.09,
        "cell.turns": 3,
        "electrical.current": 0,
        "layers.*.thermal_conductivity": 2,
    }
    held = {"thermal.outer.temperature": AMBIENT, "thermal.inner.temperature": AMBIENT}
    solution = jellyroll.solve(
        small(values | held | {"thermal.initial": AMBIENT + 1, "thermal.duration": 0.05})
    )
    profile = solution.profile(angle=180)
    r, (a, b), n = profile.radius, profile.radius[[0, -1]], np.arange(1, 40)[:, None]
    # In a thin ring, sqrt(r) u obeys the slab's equation, to a part in (thickness / radius)^2.
    weights = 2 * (np.sqrt(a) - (-1.0) ** n * np.sqrt(b)) / (n * np.pi)
    decay = np.exp(-2 / CAPACITY * (n * np.pi / (b - a)) ** 2 * 0.05)
    exact = (weights * decay * np.sin(n * np.pi * (r - a) / (b - a))).sum(axis=0) / np.sqrt(r)
    assert profile.temperature - AMBIENT == pytest.approx(exact, abs=1e-4)
    assert (solution.temperature_min, solution.temperature_max) == pytest.approx(
        (AMBIENT, AMBIENT + 1), abs=1e-4
    )


def test_an_insulated_cell_keeps_a_uniform_source():
    values = {
        "thermal.outer": 0,
        "electrical.current": 0,
        "layers.*.heat_source": 9e4,
        "thermal.duration": "1 min",
    }
    assert jellyroll.solve(small(values)).temperature_max - AMBIENT == pytest.approx(
        9e4 * 60 / CAPACITY, rel=1e-7
    )


@pytest.mark.parametrize("cooling", ["air", "tabs alone"])
def test_a_long_run_reaches_the_steady_answer(cooling):
    steady = solved(small(COOLINGS[cooling])).profile().temperature - AMBIENT
    late = jellyroll.solve(small(COOLINGS[cooling] | {"thermal.duration": "10 h"}))
    assert late.profile().temperature - AMBIENT == pytest.approx(steady, rel=1e-4)


def test_a_cell_with_no_heat_stays_at_ambient():
    for values in ({}, {"thermal.duration": 10}):
        solution = jellyroll.solve(small({"electrical.current": 0} | values))
        assert (solution.temperature_min, solution.temperature_max, solution.heat) == (AMBIENT, AMBIENT, 0)


@pytest.mark.filterwarnings("ignore:.*a temperature rise")
def test_a_peak_whose_time_shifts_with_the_mesh_does_not_inflate_the_estimate():
    """The peak is inside a poorly conducting layer, between two rows, while the foils beside it cool fast."""
    profile = {"time": [0, 20, 60], "current": [0, 8, 0]}
    values = {"layers.active_*.thermal_conductivity": 0.05, "layers.active_1.thickness": "400 um"}
    values |= {"cell.turns": 2, "thermal.outer": 400, "electrical.current_profile": profile}
    solution = jellyroll.solve(small(values | {"solver.tolerance": 3e-5}))
    assert 20 < solution.thermal.history.peak_time < 60
    assert solution.discretisation["degree"] <= 6
