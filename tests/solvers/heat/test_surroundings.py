"""Ambient and coolant temperatures that follow a table, against closed forms."""

import json

import numpy as np
import pytest
from support import discharging, read_json, small

import jellyroll

# A ramp, a plateau, a step down, and a pulse far shorter than any time step that the run would choose.
TIME = [0, 50, 120, 120, 200, 200, 200.5, 200.5, 300]
VALUE = [300, 310, 310, 295, 295, 400, 400, 295, 295]
TABLE = {"time": TIME, "value": VALUE}
UNIFORM = {
    "cell.turns": 2,
    "layers.*.thermal_conductivity": 1e5,
    "electrical.current": 0,
    "thermal.duration": 300,
}


def lagging(times, lag):
    """T of lag dT/dt = table - T from 300 K: the sum of the responses to each ramp and step."""
    rise = np.zeros_like(times)
    for start, stop, change in zip(TIME, TIME[1:], np.diff(VALUE), strict=False):
        since, past = np.maximum(times - start, 0), np.maximum(times - stop, 0)
        if start == stop:
            rise -= change * np.expm1(-since / lag)
        else:
            rise += (
                change / (stop - start) * (since - past + lag * (np.exp(-since / lag) - np.exp(-past / lag)))
            )
    return 300 + rise


def lag_of(coefficient):
    """From the steady state, in which a unit source raises a uniform cell by its volume over h A."""
    steady = small(UNIFORM | {"thermal": {"outer": coefficient}, "layers.*.heat_source": 1e3})
    return 2500 * 900 * jellyroll.solve(steady, "lumped").thermal.rise_max / 1e3


@pytest.mark.parametrize("model", ["full", "RV", "lumped"])
@pytest.mark.parametrize("build", [small, discharging])
@pytest.mark.parametrize(
    "cooling",
    [
        {"thermal.ambient": TABLE, "thermal.outer": 40},
        {"thermal.initial": 300, "thermal.outer": {"coefficient": 40, "temperature": TABLE}},
    ],
    ids=["ambient", "coolant"],
)
def test_a_cell_of_one_temperature_lags_behind_its_surroundings(model, build, cooling):
    case = build(
        UNIFORM | cooling | ({"electrochemistry.capacity": "0.2 Ah"} if build is discharging else {})
    )
    solution = jellyroll.solve(case, model)
    history, heat = solution.history, solution.thermal
    exact = lagging(history["time_s"], lag_of(40))
    assert history["temperature_mean_K"] == pytest.approx(exact, abs=5e-3)
    assert (solution.temperature_min, solution.temperature_max) == pytest.approx(
        (exact.min(), exact.max()), abs=5e-3
    )
    assert heat.lost["outer"] == pytest.approx(-heat.stored, rel=1e-3)


@pytest.mark.parametrize("build", [small, discharging])
def test_a_rod_that_a_ramp_warms_through_one_end_settles_to_a_parabola(build):
    k, h, rate, height = 200.0, 5e3, 0.01, 0.065
    coolant = {"coefficient": h, "temperature": {"time": [0, "20 min"], "value": [25, 37], "unit": "degC"}}
    rod = {
        "layers.*.thermal_conductivity": k,
        "thermal.outer": 0,
        "thermal.bottom": coolant,
        "thermal.duration": 1000,
    }
    probes = [{"name": "top", "at": "side", "z": height}]
    case = small(UNIFORM | rod | {"probes": probes, "solver.tolerance": 3e-3})
    if build is discharging:
        case = case.with_values({"electrochemistry": {"capacity": "0.2 Ah", "open_circuit_voltage": 3.7}})
    behind = 2500 * 900 * rate * (height / h + height**2 / (2 * k))
    solution = jellyroll.solve(case, "lumped+R" if build is discharging else "full")
    assert solution.probes["top"] == pytest.approx(298.15 + 1000 * rate - behind, abs=2e-3)


def test_each_surface_follows_its_own_table_and_the_tabs_follow_ambient():
    def ramp(last):
        return {"time": [0, 10, 9000], "value": [300, last, last]}

    def cooled(temperature, duration):
        patches = [{"angle": [0, 90], "coefficient": 300, "temperature": temperature(280)}]
        inner = {"coefficient": 100, "temperature": temperature(320)}
        thermal = {
            "ambient": temperature(310),
            "outer": 50,
            "inner": inner,
            "patches": patches,
            "duration": duration,
        }
        return jellyroll.solve(small({"thermal": thermal, "tabs.*.cooling": 0.02}), "unrolled")

    late, steady = cooled(ramp, 9000), cooled(float, None)
    assert late.temperature_surface == pytest.approx(steady.temperature_surface, abs=1e-3)
    assert late.thermal.flows == pytest.approx(steady.thermal.flows, abs=0.01)


def test_a_discharge_that_outlasts_its_table_says_so():
    case = discharging({"thermal.ambient": TABLE})
    with pytest.warns(
        jellyroll.CaseWarning, match="thermal.ambient ends after 300 s, so its last value was kept"
    ):
        jellyroll.solve(case, "lumped")


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"thermal.duration": 301}, "thermal.ambient: ends after 300 s, but the run lasts 301 s"),
        ({"thermal.duration": None}, "this run is steady"),
        ({"thermal.ambient.time": [time + 5 for time in TIME]}, "start at 0"),
        ({"thermal.ambient.time": TIME[::-1]}, "time goes back"),
        ({"thermal.ambient.value": [300]}, "9 times and 1 values"),
        ({"thermal.ambient": {"time": [0, 300], "value": [-5, 5]}}, 'add unit = "degC"'),
        ({"thermal.ambient": [300, 310]}, "is a table, as in"),
        ({"thermal.inner.temperature": TABLE}, "thermal.inner.coefficient: is missing"),
    ],
)
def test_a_table_that_does_not_suit_the_run_is_refused(values, words):
    with pytest.raises(jellyroll.InputError, match=words):
        small({"thermal.ambient": TABLE, "thermal.duration": 300}).with_values(values)


def test_a_table_in_celsius_with_no_unit_draws_a_warning():
    with pytest.warns(jellyroll.CaseWarning, match='thermal.ambient reaches 20 K.*add unit = "degC"'):
        small({"thermal.ambient": {"time": [0, 9], "value": [20, 30]}, "thermal.duration": 9})


def test_a_run_on_ones_own_mesh_refuses_a_table(saved):
    case = small().to_dict()
    case["thermal"]["ambient"] = TABLE
    with pytest.raises(jellyroll.InputError, match=r"thermal\.ambient: varies in time"):
        jellyroll.solve(case, mesh=saved("", "cell.msh"))


def test_a_file_beside_the_case_is_read_reported_and_stored(command, tmp_path):
    (tmp_path / "rig").mkdir()
    (tmp_path / "rig/log.csv").write_text("Time (min),Cell (degC),Chamber (degC)\n0,1,25\n2,1,35\n")
    cell = small().to_dict() | {"thermal": {"duration": 100, "ambient": "log.csv", "outer": 10}}
    (tmp_path / "rig/cell.json").write_text(json.dumps(cell))
    status, printed, errors = command(
        "compare", "rig/cell.json", "--models", "lumped", "--no-plots", "--out", "both"
    )
    assert status == 0, errors
    status, printed, _ = command("solve", "rig/cell.json", "--no-plots")
    assert status == 0 and "'Chamber (degC)' as the temperature in degC" in " ".join(printed.split())
    assert read_json("results/summary.json")["case"]["thermal"]["ambient"]["time"] == [0, 120]
    case = jellyroll.load_case("rig/cell.json")
    assert jellyroll.load_case("results/summary.json") == case
    assert case.with_values({"thermal.ambient.column": "Cell"}).thermal.ambient.value == (274.15, 274.15)
    assert case.with_values({"thermal.ambient.value": [298.15, 300]}) != case
