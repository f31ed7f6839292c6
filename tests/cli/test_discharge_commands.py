"""The commands and files of a charge or a discharge."""

import json
from pathlib import Path

import numpy as np
import pytest
from support import discharging, read_json, read_rows, solved

import jellyroll

PULSES = {
    "time": [0, 100, 100, 200, 200, 300],
    "current": [-0.8, -0.8, 0, 0, -1.6, -1.6],
    "discharge": "negative",
}


def saved(case, name="case.json"):
    Path(name).write_text(json.dumps(case.to_dict()))
    return name


def column(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])


def test_solve_writes_the_history_the_maps_and_the_pictures(command):
    status, out, _ = command(
        "solve", saved(discharging({"electrical": {"current_profile": PULSES}})), "--out", "out"
    )
    assert status == 0
    assert "A negative current in the profile discharges the cell" in out and "profile was over" in out
    summary, rows = read_json("out/summary.json"), read_rows("out/history.csv")
    assert summary["complete"] and summary["ending"] == "profile" and summary["analysis"] == "transient"
    assert summary["charge_Ah"] == pytest.approx(240 / 3600) and summary["soc"] == pytest.approx(
        1 - 240 / 1440
    )
    times = column(rows, "time_s")
    assert set(range(301)) <= set(times)
    assert column(rows, "current_A")[times == 200] == pytest.approx([0, 1.6], abs=1e-9)
    sources = sum(column(rows, f"heat_{name}_W") for name in summary["discharge"]["heat_by_source_J"])
    assert sources == pytest.approx(column(rows, "heat_W"), abs=1e-10)
    foil, maps = read_rows("out/foil.csv"), read_rows("out/maps.csv")
    densities = [np.nan_to_num(column(foil, f"current_density_active_{i}_A_per_m2")) for i in (1, 2)]
    assert 0.065 * np.trapezoid(sum(densities), column(foil, "distance_m")) == pytest.approx(1.6, rel=0.1)
    assert column(maps, "soc").min() == pytest.approx(summary["soc_min"], abs=1e-4)
    assert {"history.png", "maps.png", "temperature.png", "fields.vtu"} <= summary["files"].keys()


def test_a_failed_run_keeps_its_history_marked_and_exits_with_3(command):
    case = discharging({"electrochemistry.min_voltage": 2.0, "thermal": None})
    status, out, err = command("solve", saved(case), "--out", "out", "--no-plots")
    assert status == 3 and "INCOMPLETE" in out
    assert "error: the run stopped at 1" in err and "open_circuit_voltage" in err and "Traceback" not in err
    summary, rows = read_json("out/summary.json"), read_rows("out/history.csv")
    assert not summary["complete"] and summary["discharge"]["failure"]["place"]["layer"] == "active_1"
    assert {row["incomplete"] for row in rows} == {"1"} and "temperature_max_K" not in rows[0]


def test_compare_measures_voltage_capacity_and_temperature(command):
    status, out, _ = command("compare", saved(discharging({"thermal.outer": 300})), "--out", "out")
    models = read_json("out/comparison.json")["models"]
    assert status == 0 and list(models) == ["lumped", "V", "RV", "unrolled"] and "capacity" in out
    errors = {name: model["errors"] for name, model in models.items()}
    assert errors["unrolled"]["voltage"] < 2e-4 and errors["unrolled"]["capacity"] < 1e-4
    assert errors["unrolled"]["temperature_max"] < 5e-3 < 0.05 < errors["lumped"]["temperature_max"]
    assert errors["V"]["temperature_max"] > 1  # it conducts no heat across the layers
    assert {row["model"] for row in read_rows("out/histories.csv")} == {"full", *models}
    assert Path("out/comparison_history.png").exists()


def test_a_model_that_cannot_carry_a_local_model_says_so():
    with pytest.raises(jellyroll.NotApplicableError, match="PR cannot carry"):
        jellyroll.solve(discharging(), "RV+PR")


def test_validate_judges_the_voltage_through_the_jumps_of_a_profile(command):
    case = discharging({"electrical": {"current_profile": PULSES}})
    times = np.arange(0, 301, 5.0)
    truth = solved(case).discharge.history_at(times)

    def verdict(offset, rows=slice(None)):
        table = np.column_stack(
            [times / 60, 1e3 * (truth["terminal_voltage_V"] + offset), truth["temperature_surface_K"]]
        )
        np.savetxt(
            "own.csv", table[rows], delimiter=";", header="Time (min);U (mV);T_surface (K)", comments=""
        )
        arguments = "--profile", "own.csv", "--max-error", 0.005, "--out", "out"
        return command("validate", saved(case), *arguments)[0], read_json("out/validation.json")

    status, report = verdict(0.002)
    assert status == 0 and report["errors"] == pytest.approx(
        {"voltage": 0.002, "temperature_surface": 0}, abs=5e-4
    )
    assert verdict(0.007 * (times == 150))[0] == 1
    status, report = verdict(0, slice(40))
    assert status == 1 and "must cover 0 to 300 s" in report["problems"][0]


def test_validate_takes_a_built_in_model_or_a_function():
    case = discharging({"thermal": None})
    assert jellyroll.validate(case, "lumped", max_error=0.01).errors.keys() == {"voltage"}

    def open_circuit(case):
        time = np.linspace(0, solved(case).discharge.duration, 50)
        return {"time_s": time, "voltage_V": np.interp(1 - time / 1800, [0, 0.2, 1], [3, 3.6, 4.2])}

    verdict = jellyroll.validate(case, open_circuit, max_error=0.01)
    assert not verdict.passed and verdict.max_error == pytest.approx(0.8 * 25.3e-4 / 8.2e-3, rel=0.1)


def test_a_sweep_varies_the_new_keys_and_keeps_a_failed_history(command):
    case = saved(discharging({"thermal": None}))
    status, *_ = command("sweep", case, "--vary", "electrochemistry.min_voltage=3.5,3.3,2", "--out", "out")
    rows = read_rows("out/sweep.csv")
    assert status == 3 and [row["status"] for row in rows] == ["ok", "ok", "failed"]
    assert np.all(np.diff(column(rows, "charge_Ah")) > 0) and "left the table" in rows[2]["message"]
    assert column(rows[:2], "terminal_voltage_V") == pytest.approx([3.5, 3.3])
    assert Path("out", rows[2]["folder"], "history.csv").exists() and Path("out/sweep.png").exists()


def test_three_dimensions_have_maps_over_the_height_and_are_handed_over(tmp_path):
    strip = {"width": "3 mm", "edge": "top", "length": "20 mm"}
    values = {f"tabs.0.{key}": value for key, value in strip.items()}
    values |= {"cell.turns": 2, "thermal.duration": 30, "solver.tolerance": 0.01}
    solution = solved(discharging(values))
    maps = solution.discharge.maps
    first = maps.current_density[0][maps.layer == 1]
    assert first[:, -1].min() > first[:, 0].max()  # the tab is at the top
    jellyroll.write(solution, tmp_path)
    assert {"maps.png", "cutaway.png", "slice.png", "overview.png", "report.html"} <= {
        path.name for path in tmp_path.iterdir()
    }
    for solved_one in (solution, solved(discharging())):
        potential = solved_one.to_dolfinx().potential.x.array
        assert potential.max() == pytest.approx(solved_one.discharge.terminal_voltage, abs=0.01)
        assert solved_one.to_pyvista()["temperature_K"].max() == pytest.approx(
            solved_one.history["temperature_max_K"][-1], abs=0.05
        )
