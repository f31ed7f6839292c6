"""The circuit's tables in files: their forms, lists of them, and faults."""

import json
from importlib.metadata import distribution

import numpy as np
import pytest
from condensed import LINEAR, cell

import jellyroll
from jellyroll import InputError

LIMITED = LINEAR | {"min_voltage": 3.1}
OCV = {"soc": [0, 0.25, 1], "value": [3.0, 3.5, 4.2]}
ECM = distribution("pybamm").locate_file("pybamm/input/parameters/ecm/data")


def read(name, value, **more):
    return getattr(cell(LIMITED | {name: value} | more).electrochemistry, name).plain()


@pytest.mark.parametrize(
    "text",
    [
        "# SoC,OCV [V]\n0,3\n0.25,3.5\n1,4.2\n",
        "SoC,OCV\n1,4.2\n0.25,3.5\n0,3\n",
        "SOC (%),Voltage (mV),Note\n100,4200,full\n25,3500,\n0,3000,empty\n",
        "State of charge;U in V\n0;3,0\n25;3,5\n100;4,2\n",
        "OCV\tSOC\n3\t0%\n3.5\t25%\n4.2\t100%\n",
        "soc_pct,my curve\n25,3.5\n0,3\n100,4.2\n100,4.2\n",
    ],
)
def test_forms_of_a_curve(saved, text):
    assert read("open_circuit_voltage", saved(text)) == OCV


def test_pybamms_own_tables():
    pair = {"resistance": ECM / "ecm_example_r1.csv", "capacitance": ECM / "ecm_example_c1.csv"}
    files = {"open_circuit_voltage": ECM / "ecm_example_ocv.csv", "resistance": ECM / "ecm_example_r0.csv"}
    case = cell(LIMITED | files | {"rc": [pair]})
    table, rows = case.electrochemistry.resistance, np.loadtxt(files["resistance"], delimiter=",", skiprows=1)
    assert table.value == pytest.approx(rows[np.lexsort(rows[:, 2::-1].T), 3])
    assert (table.temperature[0], table.current[0]) == (pytest.approx(253.15), -400)
    assert jellyroll.load_case(json.loads(json.dumps(case.to_dict()))) == case


def test_one_file_a_temperature_is_found_beside_the_case_and_stored_in_it(saved, tmp_path):
    saved("SoC,R0 [mOhm],R1 [mOhm]\n100,20,5\n50,22,6\n0,30,9\n", "25.csv")
    saved("SoC,R0 [Ohm],R1 [Ohm]\n1,0.04,0.01\n0,0.06,0.02\n", "0.csv", "utf-16")
    saved("SoC,OCV\n0,3\n0.25,3.5\n1,4.2\n", "2025 ocv.csv")
    files = [{"file": "25.csv", "temperature": "25 degC"}, {"file": "0.csv", "temperature": "0 degC"}]
    data = cell(LIMITED).to_dict()
    data["electrochemistry"] |= {"open_circuit_voltage": "2025 ocv.csv", "resistance": files}
    data["electrochemistry"]["rc"] = [{"resistance": files, "time_constant": 30}]
    for name in ("active_1", "active_2"):
        del data["layers"][name]["area_specific_resistance"]
    case = jellyroll.load_case(saved(json.dumps(data), "case.json"))
    assert case.with_values({"electrochemistry.open_circuit_voltage": "2025 ocv.csv"}) == case
    assert tmp_path / "0.csv" in case.sources
    stored = case.to_dict()["electrochemistry"]
    assert stored["open_circuit_voltage"] == OCV
    assert (stored["resistance"]["soc"], stored["resistance"]["temperature"]) == (
        [0, 0.5, 1],
        [273.15, 298.15],
    )
    assert np.allclose(stored["resistance"]["value"], [[0.06, 0.05, 0.04], [0.03, 0.022, 0.02]])
    assert np.allclose(stored["rc"][0]["resistance"]["value"], [[0.02, 0.015, 0.01], [0.009, 0.006, 0.005]])


def test_a_column_and_its_unit_can_be_named(saved):
    file = saved("SoC,10 s,30 s\n0,20,30\n1,10,15\n")
    with pytest.raises(InputError, match="cannot tell which column has the values"):
        read("area_specific_resistance", file)
    table = read("area_specific_resistance", {"file": file, "column": "30 s", "unit": "ohm cm2"})
    assert table["value"] == pytest.approx([30e-4, 15e-4])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("SoC,R0\n0,0.02\n0.5,NaN\n1,0.02\n", r"table.csv, line 3: a value is missing, NaN"),
        ("0,0.02\n1,0.02\n", "no line names a column for the state of charge"),
        ("T,I,SoC,R0\n0,0,0,1\n0,0,1,1\n30,9,0,1\n30,9,1,1\n", "at 273.15 K, at 9 A: has no values"),
    ],
)
def test_bad_files_are_refused_by_name(saved, text, message):
    with pytest.raises(InputError, match=f"electrochemistry.resistance.*{message}"):
        read("resistance", saved(text))
