"""A saved case loads back as an equal one, wherever its file is moved to."""

import shutil
import warnings

import numpy as np
import pytest
from support import DATA, discharging, small

import jellyroll


def reloaded(case, tmp_path, monkeypatch):
    """The case from a copy of its saved files, once the files that it was read from are gone."""
    jellyroll.save_case(case, tmp_path / "saved" / "cell.toml")
    for source in tmp_path.glob("*.*"):
        source.unlink()
    shutil.move(tmp_path / "saved", tmp_path / "moved")
    monkeypatch.chdir(tmp_path.parent)
    return jellyroll.load_case(tmp_path / "moved" / "cell.toml")


@pytest.mark.parametrize("source", [*jellyroll.preset_names(), DATA / "format_1" / "case.toml"])
def test_every_preset_and_a_stored_case_load_back(source, tmp_path, monkeypatch):
    case = jellyroll.load_case(source)
    assert reloaded(case, tmp_path, monkeypatch) == case
    assert len(repr(case)) < 150 and "\n" not in repr(case)


def test_tables_that_came_from_files_are_saved_with_the_case(tmp_path, monkeypatch, saved):
    times = np.cumsum(np.random.default_rng(1).uniform(0.1, 3, 200))
    rows = "".join(f"{time},{np.sin(time)}\n" for time in times - times[0])
    load = saved(f"time [min],current [mA]\n{rows}", "load.csv")
    tables = {
        "electrochemistry.open_circuit_voltage": saved("soc,OCV [V]\n0,3\n0.3,3.6\n1,4.2\n", "ocv.csv"),
        "electrochemistry.resistance": {
            "temperature": [273, 330],
            "soc": [0, 1],
            "value": [[0.3, 0.2], [0.1, 0.1]],
        },
        "layers.active.area_specific_resistance": None,
        "layers.active.conductivity": None,
        "electrochemistry.capacity": f"{1400 / 3} mAh",
        "thermal.ambient": saved("time [s],T [degC]\n0,20\n10,20\n10,30.1\n1e5,25\n", "air.csv"),
        "electrical.protocol": [
            {"step": "Charge at C/2 until 4.1 V", "derate": ["45 degC", "50 degC"]},
            {"profile": {"file": load, "hold": True, "discharge": "negative"}},
            {"profile": load},
        ],
    }
    case = discharging().derived(tables)
    assert reloaded(case, tmp_path, monkeypatch) == case


@pytest.mark.parametrize(
    "values",
    [
        {"name": 'a\xa0"b"\n# [c] \\ é\x07', "bulk": {}},
        {"tabs.0": {"collector": "positive", "position": "30 mm", "width": "1 mm"}, "cell.flat_length": 0.01},
        {"electrical.current_profile": {"time": [5, 6, 6, 9], "current": [1, 1, -2e-7, 0]}},
        {
            "thermal.patches": [{"angle": [0, 90], "z": [0, 0.01], "coefficient": 500, "temperature": 290}],
            "thermal.bottom": {"temperature": 300},
            "probes": [{"name": "18650", "at": "side", "angle": 45}],
            "can": {"thickness": 2e-4, "material": "steel", "outer_contact": 1e3},
            "layers.positive.thermal_conductivity": {"across": 10, "along": 200},
            "bulk": {"mass": "10 g", "specific_heat": 1000},
        },
    ],
)
def test_each_form_of_a_value_loads_back(values, tmp_path, monkeypatch):
    assert reloaded(small(values), tmp_path, monkeypatch) == small(values)


def test_a_bpx_file_is_saved_beside_the_case_and_an_object_is_refused(tmp_path, monkeypatch):
    import pybamm

    chemistry = {
        "model": "SPM",
        "parameters": shutil.copy(DATA / "made_up_bpx.json", tmp_path),
        "options": {},
    }
    case = small().derived({"electrochemistry": chemistry, "layers.active.conductivity": None})
    assert reloaded(case, tmp_path, monkeypatch) == case
    with_object = case.with_values({"electrochemistry.parameters": pybamm.ParameterValues({"a": 1})})
    with pytest.raises(jellyroll.InputError, match=r"electrochemistry\.parameters: is a Python object"):
        jellyroll.save_case(with_object, tmp_path / "object.toml")


def test_defaults_that_follow_the_case_still_do(tmp_path, monkeypatch):
    case = reloaded(small({"cell.height": None}), tmp_path, monkeypatch)
    assert case.with_values({"thermal.top": 10}).solver.tolerance == 1e-3
    with pytest.warns(jellyroll.CaseWarning, match="height is not given"):
        jellyroll.solve(case, "lumped")


def test_a_file_in_the_way_is_kept(tmp_path, saved):
    path = saved("# my notes\n", "cell.toml")
    with pytest.warns(UserWarning, match="kept-1"):
        jellyroll.save_case("21700", path)
    with warnings.catch_warnings(action="error"):
        jellyroll.save_case("21700", path)
    assert (tmp_path / "cell.toml.kept-1").read_text() == "# my notes\n"
    with pytest.raises(jellyroll.InputError, match="is a folder"):
        jellyroll.save_case("21700", tmp_path)
