"""The coupled charge and discharge, against a separate code, the Ohmic solver and closed forms."""

import runpy

import numpy as np
import pytest
from support import (
    AMBIENT,
    DATA,
    JELLYROLL,
    ROOT,
    discharging,
    end,
    mpirun,
    patch,
    read_json,
    read_rows,
    run,
    small,
    solved,
)

import jellyroll

# From a separate code, with the foils as lines. Its extremes of state of charge are at Gauss points.
REFERENCE = read_json(DATA / "reference_discharge.json")["two_c"]
FLAT = {"capacity": "100 Ah", "open_circuit_voltage": 4.0}
PULSES = {"time": [0, 20, 20, 50, 60, 200], "current": [3, 3, -2, -2, 0, 0]}
CAN = {
    "thickness": 2e-4,
    "thermal_conductivity": 45,
    "density": 8000,
    "specific_heat": 450,
    "outer_contact": 2000,
}


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_reference_is_met_with_honest_estimates(ranks, tmp_path):
    (tmp_path / "case.toml").write_text(REFERENCE["case"])
    done = run(
        [*mpirun(ranks), *JELLYROLL, "solve", tmp_path / "case.toml", "--out", tmp_path / "out", "--no-plots"]
    )
    assert done.returncode == 0, done.stderr
    assert "s simulated" in done.stderr
    estimate, doubt = (
        read_json(tmp_path / "out/summary.json")["error_estimate"],
        REFERENCE["absolute_uncertainty"],
    )
    rows = {float(row["time_s"]): row for row in read_rows(tmp_path / "out/history.csv")}

    def error(column, name=None, zero=0.0):
        found = np.array([float(rows[time][column]) for time in REFERENCE["time_s"]])
        return np.abs(found - zero - REFERENCE[name or column]).max()

    assert error("terminal_voltage_V") < estimate["terminal_voltage_V"] + doubt["terminal_voltage_V"] < 1e-3
    allowed = estimate["temperature_max_K"] * max(REFERENCE["rise_max_K"]) + doubt["rise_max_K"]
    assert error("temperature_max_K", "rise_max_K", AMBIENT) < allowed < 0.02
    for name in ("soc_min", "soc_max"):
        assert error(name) < min(estimate[name], 1e-4)


OHMIC = {
    "pulses and leads": {
        "electrical": {"current_profile": PULSES},
        "tabs": [patch("positive", 0.3, resistance=2e-3), patch("positive", 0.8), end("negative", "outer")],
        "layers.active_2.conductivity": 0.05,
    },
    "a flat cell, held cold": {
        "cell.flat_length": 0.02,
        "thermal": {"outer": {"temperature": 297.15}, "duration": 30},
        "layers.active_1.heat_source": 1e5,
        "electrical.current": 6,
    },
    "a can and a coolant": {
        "cell.turns": 2,
        "can": CAN | {"bottom_contact": 500},
        "thermal": {
            "bottom": {"coefficient": 500, "temperature": 297.15},
            "initial": 299.15,
            "duration": 100,
        },
        "tabs": [{"collector": "positive", "position": "all", "edge": "top"}, end("negative", "inner")],
    },
}


def ohmic_pair(name):
    """A case with a wide core, where the layers hardly bend, and the same with a flat voltage curve."""
    case = small({"cell.inner_radius": 0.01, "thermal.duration": 200}).with_values(OHMIC[name])
    case = case.with_values({"solver.tolerance": 1e-3 if case.is_3d else 3e-4})
    return case, case.with_values({"electrochemistry": FLAT})


@pytest.mark.parametrize("name", OHMIC)
def test_with_a_flat_voltage_it_is_the_ohmic_transient(name):
    ohmic, coupled = map(solved, ohmic_pair(name))
    scale, history = ohmic.thermal.scale, coupled.history
    assert coupled.resistance == pytest.approx(ohmic.resistance, rel=1e-4)
    assert 4 - history["terminal_voltage_V"] == pytest.approx(
        ohmic.resistance * history["current_A"], rel=1e-4, abs=1e-8
    )
    assert coupled.temperature_max == pytest.approx(ohmic.temperature_max, abs=1e-4 * scale)
    assert coupled.profile().temperature == pytest.approx(ohmic.profile().temperature, abs=1e-4 * scale)
    assert coupled.heat_share == pytest.approx(ohmic.heat_share, abs=1e-4)
    assert coupled.tab_currents == pytest.approx(ohmic.tab_currents, abs=1e-4 * ohmic.current)
    later = ohmic.history["time_s"] >= 5
    mine = coupled.discharge.history_at(ohmic.history["time_s"][later])
    of_surface = coupled.error_estimate["temperature_surface_history_K"] if coupled.case.is_3d else 1e-4
    for column, limit in (("temperature_mean_K", 1e-4), ("temperature_surface_K", of_surface)):
        assert mine[column] == pytest.approx(ohmic.history[column][later], abs=limit * scale)
    assert coupled.thermal.lost == pytest.approx(
        ohmic.thermal.lost, abs=1e-4 * abs(ohmic.thermal.made), rel=1e-4
    )


@pytest.mark.parametrize(
    ("name", "model"),
    [("pulses and leads", model) for model in ("lumped", "V", "RV", "unrolled")]
    + [("a can and a coolant", model) for model in ("lumped", "unrolled+R")],
)
def test_with_a_flat_voltage_a_reduced_model_is_its_ohmic_self(name, model):
    ohmic, coupled = (jellyroll.solve(case, model) for case in ohmic_pair(name))
    assert coupled.model == model
    assert coupled.resistance == pytest.approx(ohmic.resistance, rel=2e-3)
    assert coupled.temperature_max == pytest.approx(ohmic.temperature_max, abs=5e-3 * ohmic.thermal.scale)
    assert coupled.temperature_surface == pytest.approx(
        ohmic.temperature_surface, abs=5e-3 * ohmic.thermal.scale
    )


def test_in_three_dimensions_unrolled_polynomials_agree_with_its_network():
    """The Ohmic solve has the network alone. A tab is cooled, and the can's side is held."""
    tabs = [patch("positive", 0.4, edge="top", length=0.03, cooling=0.05), end("negative", "outer")]
    thermal = {"outer": {"temperature": AMBIENT}, "bottom": 500, "duration": 100}
    ohmic, coupled = (
        jellyroll.solve(case.with_values({"cell.turns": 2.6, "tabs": tabs, "thermal": thermal}), "unrolled")
        for case in ohmic_pair("a can and a coolant")
    )
    allowed = 5e-4 * ohmic.thermal.scale
    assert coupled.unknowns < ohmic.unknowns / 2
    assert coupled.temperature_max == pytest.approx(ohmic.temperature_max, abs=allowed)
    assert coupled.profile().temperature == pytest.approx(ohmic.profile().temperature, abs=allowed)
    assert coupled.thermal.lost == pytest.approx(ohmic.thermal.lost, abs=1e-4 * ohmic.thermal.made)


def test_charge_and_energy_balance():
    """With no RC pair and no entropy, what the open-circuit voltage gives up is delivered or becomes heat."""
    curve = {"soc": [0, 1], "value": [3.0, 4.2]}
    simpler = {"rc": None, "entropic_coefficient": None, "open_circuit_voltage": curve}
    solution = solved(
        discharging({f"electrochemistry.{k}": v for k, v in simpler.items()} | {"tabs.0.resistance": 5e-3})
    )
    run, heat, soc = solution.discharge, solution.thermal, solution.history["soc"][-1]
    assert run.charge == pytest.approx(0.8 * run.duration, rel=1e-9)
    assert run.charge == pytest.approx(1440 * (1 - soc), rel=1e-7)
    assert run.energy + heat.made == pytest.approx(1440 * (3 * (1 - soc) + 0.6 * (1 - soc**2)), rel=1e-5)
    assert sum(run.heat_by_source.values()) == pytest.approx(heat.made, rel=1e-9)
    assert heat.stored + sum(heat.lost.values()) == pytest.approx(heat.made, rel=1e-5)
    assert solution.electrical.heating.watts.sum() == pytest.approx(solution.history["heat_W"][-1], rel=1e-5)


def test_a_long_foil_follows_the_transmission_line():
    """One foil is ideal, and the other is drained at one end. With a linear voltage curve, the current soon
    becomes even, and the state of charge then mirrors the foil's parabola."""
    case = discharging(
        {
            "cell": {"inner_radius": 0.004, "turns": 30, "height": 0.065},
            "layers.negative.conductivity": 1e14,
            "tabs": [end("positive", "inner"), end("negative", "outer")],
            "thermal": None,
            "electrical": {"current_profile": {"time": [0, 20_000], "current": [0.5, 0.5]}},
            "electrochemistry": {
                "capacity": "5 Ah",
                "open_circuit_voltage": {"soc": [0, 1], "value": [3, 4]},
            },
        }
    )
    history, first_turn = solved(case).history, 2 * np.pi * (0.004 + case.pitch / 2)
    length, conductance = case.foil_length(), 3.6914e7 * 16e-6 * 0.065
    # The foil's first turn has an active layer on one side only.
    drop = 0.5 / conductance * (length**2 - first_turn**2 / 2) / (2 * length - first_turn)
    assert history["soc_max"][-1] - history["soc_min"][-1] == pytest.approx(drop, rel=1e-3)


def test_a_charge_is_held_at_its_limit():
    limits = {"initial_soc": 0.3, "max_voltage": 4.1, "hold_until_current": "C/10"}
    solution = solved(
        discharging({"electrical.current": -0.8} | {f"electrochemistry.{k}": v for k, v in limits.items()})
    )
    run, history = solution.discharge, solution.history
    assert run.ending == "hold_until_current" and 0 < run.hold_start < run.duration
    assert history["terminal_voltage_V"].max() == pytest.approx(4.1, abs=1e-6)
    assert history["current_A"][[0, -1]] == pytest.approx([-0.8, -0.04], rel=1e-4)
    assert run.maps.throughput.min() > 0 > run.charge


def test_a_cell_at_rest_only_cools():
    values = {"thermal.initial": 310, "thermal.duration": 50}
    coupled = solved(discharging(values | {"electrical.current": 0}))
    ohmic = solved(small(values | {"electrical.current": 0}))
    assert coupled.temperature_surface == pytest.approx(ohmic.temperature_surface, abs=1e-3)
    assert coupled.history["soc"][-1] == pytest.approx(1, abs=1e-9)


def test_a_cell_in_which_nothing_happens_is_solved():
    solution = solved(discharging({"electrical.current": 0, "thermal.duration": 10}))
    assert solution.converged and solution.temperature_max == pytest.approx(AMBIENT, abs=1e-9)
    assert solution.history["terminal_voltage_V"] == pytest.approx(4.2)


def test_a_run_that_leaves_its_table_carries_its_history_so_far():
    with pytest.raises(
        jellyroll.IncompleteRunError, match=r"at 1800.* mm along the foil.*left the table"
    ) as caught:
        jellyroll.solve(discharging({"electrochemistry.min_voltage": 2.0}))
    run = caught.value.solution.discharge
    assert not run.is_complete and run.history["time_s"][-1] == run.failure.time
    assert run.history["soc_min"][-1] == pytest.approx(0, abs=2e-4)
    tabs = np.array([1 / 3, 1]) * caught.value.solution.case.foil_length()
    assert np.abs(run.failure.place.distance - tabs).min() < 0.005  # the electrode empties first at a tab


def test_a_fixed_discretisation_is_measured_against_the_ladder():
    truth = solved(discharging())
    rough = jellyroll.solve(discharging({"solver": {"degree": 3, "time_step": 200, "tolerance": 0.02}}))
    assert rough.discretisation["degree"] == 3 and rough.discretisation["time_steps"] < 12
    times = np.linspace(0, 0.99 * truth.discharge.duration, 300)
    voltages = [solution.discharge.history_at(times)["terminal_voltage_V"] for solution in (rough, truth)]
    assert 1e-4 < np.abs(voltages[0] - voltages[1]).max() < rough.error_estimate["terminal_voltage_V"]


def test_a_cold_coolant_leaves_no_false_peak_in_the_first_moments():
    walls = {"outer": {"temperature": AMBIENT}, "inner": {"coefficient": 1000, "temperature": AMBIENT - 3}}
    solution = solved(discharging({"thermal": walls | {"duration": 300}, "electrical.current": 0.01}))
    assert solution.temperature_max == pytest.approx(AMBIENT, abs=1e-3)


def test_the_estimate_bounds_the_error_in_a_random_cell_with_a_lead_and_a_cooled_tab():
    study = runpy.run_path(str(ROOT / "examples" / "discharge_estimate_study.py"))
    assert max(study["error_over_estimate"](8).values()) < 1


def test_the_estimate_bounds_an_extreme_of_state_of_charge_that_settles_unevenly():
    study = runpy.run_path(str(ROOT / "examples" / "discharge_estimate_study.py"))
    assert study["error_over_estimate"](7307)["soc_max"] < 1
