"""A fit finds the values that made a test, and says what it cannot find."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas
import pytest
import tomli_w
from support import JELLYROLL, mpirun, read_json, read_rows, report_text, run, solved
from synthetic import GUESS, SENSORS, TRUTH, cell, write_test

import jellyroll
from jellyroll.fitting import search
from jellyroll.fitting.measurements import read_measurements
from jellyroll.fitting.parameters import case_at, read_parameters

MATCH = [f"--match={sensor}={column}" for sensor, column in SENSORS.items()]
THERMAL = list(TRUTH)[:3]


def ohmic(values):
    """The cell without its circuit, whose full model is quick."""
    return cell().with_values({"electrochemistry": None} | {key: values[key] for key in THERMAL})


def save(case, path):
    Path(path).write_text(tomli_w.dumps(case.to_dict()))
    return path


@pytest.fixture(scope="module")
def discharge_test(tmp_path_factory):
    return write_test(tmp_path_factory.mktemp("data") / "test.csv", solved(cell()), seed=1)


@pytest.fixture(scope="module")
def ohmic_test(tmp_path_factory):
    return write_test(tmp_path_factory.mktemp("data") / "test.csv", solved(ohmic(TRUTH)), seed=2)


def test_the_command_finds_the_usual_keys_and_writes_a_case_that_repeats_its_curves(command, discharge_test):
    own_load = {"electrical": {"protocol": ["Rest for 1 s"], "cycles": 2}}  # which the test's replaces
    start = Path(save(cell(GUESS).with_values(own_load), "cell.toml")).read_text()
    status, printed, errors = command("fit", "cell.toml", discharge_test, *MATCH, "--until", "15 min")
    assert (status, "warning" in errors, Path("cell.toml").read_text()) == (0, False, start), errors
    assert "searching" in errors and "A negative current" in printed and Path("results/fit.png").exists()
    report = read_json("results/fit.json")
    assert "The fit converged" in report_text("results") and re.search(
        r"outer \S+ W/\(m² K\) fitted", report_text("results")
    )
    assert report["values"].keys() == TRUTH.keys() and report["undetermined"] == []
    for key, found in report["values"].items():
        assert found["value"] == pytest.approx(TRUTH[key], rel=0.03), key
    left_out = {each["sensor"]: each["rms"] for each in report["misfits"] if not each["is_fitted"]}
    assert left_out == pytest.approx({"voltage": 2e-3, "core": 0.05, "surface": 0.05}, rel=0.5)

    shutil.move("results", "moved")
    rows = read_rows("moved/residuals.csv")
    again = jellyroll.solve("moved/fitted.toml").discharge.history_at([float(row["time_s"]) for row in rows])
    assert again["temperature_core_K"] == pytest.approx(
        [float(row["core_model_K"]) for row in rows], abs=1e-5
    )


def test_several_tests_are_fitted_together_and_one_is_only_predicted(ohmic_test):
    frame = pandas.read_csv(ohmic_test)
    warmer = frame.assign(
        **{"Air (degC)": 35.0} | {column: frame[column] + 10 for column in SENSORS.values()}
    )
    frame["Air (degC)"] = 25.0
    wrong = frame.assign(**{"Current (A)": 1.3 * frame["Current (A)"]})
    start, match = ohmic(TRUTH | {"thermal.outer": 50}), SENSORS | {"ambient": "Air"}
    with pytest.warns(jellyroll.CaseWarning, match=r"\(3\): large residuals .* left out of the fit"):
        fit = jellyroll.fit(start, [frame, warmer], match=match, vary="thermal.outer", check=wrong)
    assert fit.values["thermal.outer"].value == pytest.approx(TRUTH["thermal.outer"], rel=0.02)
    assert "converged" in repr(fit) and "thermal.outer" in fit._repr_html_()


def test_a_scale_that_temperatures_cannot_show_is_named_and_so_is_the_unseen_core(ohmic_test):
    keys = [*THERMAL, "layers.active.conductivity"]
    with pytest.warns(jellyroll.CaseWarning, match="do not determine"):
        fit = jellyroll.fit(ohmic(TRUTH), ohmic_test, match={"surface": "T2"}, vary=keys)
    assert fit.undetermined == keys
    assert (keys[0], keys[3]) in [pair[:2] for pair in fit.trade_offs]
    assert "No sensor lies inside the roll" in " ".join(fit.notes)


def test_a_fit_that_ends_on_a_bound_and_leaves_large_residuals_says_both(command, ohmic_test):
    options = ("--vary", "thermal.outer=100 W/(m2 K):200", "--no-plots")
    status, printed, errors = command("fit", save(ohmic(TRUTH), "cell.toml"), ohmic_test, *MATCH, *options)
    assert status == 0 and "ON A BOUND" in printed
    assert "thermal.outer ends on its lower bound" in errors and "large residuals remain in 'core'" in errors
    assert jellyroll.load_case("results/fitted.toml").thermal.outer == pytest.approx(100, rel=2e-3)


def test_a_search_that_does_not_come_to_rest_fails(command, ohmic_test, monkeypatch):
    monkeypatch.setattr(search, "_MOST_STEPS", 1)
    status, printed, _ = command("fit", save(ohmic(GUESS), "cell.toml"), ohmic_test, *MATCH, "--no-plots")
    assert status == 3 and "THE FIT FAILED" in printed
    assert "WARNING: the fit failed" in Path("results/fitted.toml").read_text()


def test_a_fit_fails_if_the_full_model_stops_early(discharge_test):
    narrow = {"temperature": [295, 299], "soc": [0, 1], "value": [[0.16, 0.16], [0.15, 0.15]]}
    with pytest.warns(jellyroll.CaseWarning) as warned:
        fit = jellyroll.fit(
            cell(TRUTH | {"electrochemistry.resistance": narrow}),
            discharge_test,
            vary="electrochemistry.resistance",
        )
    assert not fit.converged and any("left the table" in str(warning.message) for warning in warned)


def test_bounds_may_reach_past_the_plausible_range():
    (parameter,) = read_parameters(cell(), {"bulk.radial_conductivity": (0.01, "1 W/(cm K)")})
    assert (parameter.low, parameter.high) == pytest.approx((0.01, 100))


def test_a_table_is_scaled_as_a_whole():
    case = cell(TRUTH | {"electrochemistry.resistance": {"soc": [0, 1], "value": [0.2, 0.1]}})
    parameters = read_parameters(case, {"electrochemistry.resistance": None})
    scaled = case_at(case, parameters, np.log([1.5])).electrochemistry.resistance
    assert (scaled.soc, scaled.value) == ((0, 1), pytest.approx((0.3, 0.15)))


def test_a_voltage_that_lags_a_step_is_not_matched(saved):
    rows = [(t, 0, 3.9) for t in range(11)] + [(10, -1, 3.9)] + [(t, -1, 3.7) for t in range(11, 20)]
    rows += [(20, 0, 3.75)] + [(t, 0, 3.9) for t in range(21, 30)]
    file = saved("time_s,current_A,voltage_V\n" + "".join("{},{},{}\n".format(*row) for row in rows))
    (test,) = read_measurements(cell(), [file], [], {}, None)
    assert test.time[np.isnan(test.readings["voltage"])].tolist() == [10, 10, 20]


def test_an_ambient_that_varies_is_followed_and_cannot_be_fitted(saved):
    file = saved("time_s,current_A,T2_K,Air_K\n" + "".join(f"{t},1,300,{300 + t / 2}\n" for t in range(21)))
    (test,) = read_measurements(cell(), [file], [], {"surface": "T2", "ambient": "Air"}, None)
    assert np.interp(15, test.case.thermal.ambient.time, test.case.thermal.ambient.value) == pytest.approx(
        307.5
    )
    with pytest.raises(jellyroll.InputError, match="follows a table in time"):
        read_parameters(test.case, {"thermal.ambient": None})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--match", "kore=T1"], "no probe 'kore'. Did you mean 'core'"),
        (["--match", "core=T9"], "has no column 'T9'"),
        (["--match", "core"], "write NAME=COLUMN"),
        (["--match", "voltage="], "nothing in it is matched"),
        (["--vary", "thermal.outter"], "Did you mean 'thermal.outer'"),
        (["--vary", "thermal.outer=50:5"], "must be less than the upper"),
        (["--vary", "thermal.outer=5"], "the lowest value and the highest"),
        (["--vary", "thermal.ambient=10:40"], "are implausible"),
        (["--vary", "solver.tolerance"], "cannot be fitted"),
        (["--vary", "tabs.0.resistance"], "give both bounds"),
        (["--until", "20"], "raise --until"),
        (["--out", "."], "would be written over fitted.toml"),
    ],
)
def test_bad_input_is_refused_with_its_cause(command, discharge_test, options, words):
    status, _, errors = command("fit", save(cell(), "fitted.toml"), discharge_test, *options)
    assert status == 2 and words in errors, errors


def test_two_ranks_find_what_one_does(command, ohmic_test):
    vary = [f"--vary={key}" for key in THERMAL[:2]]
    arguments = ["fit", save(ohmic(TRUTH), "cell.toml"), ohmic_test, *MATCH, *vary, "--no-plots", "--out"]
    assert command(*arguments, "one")[0] == 0
    finished = run([*mpirun(2), *JELLYROLL, *arguments, "two"], timeout=120)
    assert (finished.returncode, finished.stdout.count("Results are in")) == (0, 1), finished.stderr
    one, two = (read_json(f"{folder}/fit.json")["values"] for folder in ("one", "two"))
    for key in THERMAL[:2]:
        assert two[key]["interval"] == pytest.approx(one[key]["interval"], rel=1e-3)
