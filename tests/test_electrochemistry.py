"""The keys of `[electrochemistry]`, its tables as people hold them, and the sign of a profile."""

import json
import math
from importlib.metadata import distribution

import numpy as np
import pytest
from ports import KINKED, LINEAR, cell

import jellyroll
from jellyroll import CaseWarning, InputError
from jellyroll.case.rates import CRate

LIMITED = LINEAR | {"min_voltage": 3.1}
OCV = {"soc": [0, 0.25, 1], "value": [3.0, 3.5, 4.2]}
ECM = distribution("pybamm").locate_file("pybamm/input/parameters/ecm/data")


def read(name, value, **more):
    return getattr(cell(LIMITED | {name: value} | more).electrochemistry, name).plain()


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.csv", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return str(tmp_path / name)

    return save


def test_a_discharge_is_transient_with_its_own_usual_tolerance():
    case = cell(LIMITED, {"thermal.outer": 0, "thermal.initial": 280})
    assert (case.is_transient, case.duration, case.start_temperature) == (True, None, 280)
    assert case.solver.tolerance == 1e-3
    assert case.with_values({"electrochemistry": None, "thermal.duration": 1}).solver.tolerance == 1e-4
    assert cell(LIMITED | {"temperature": "0 degC"}, {"thermal": None}).start_temperature == 273.15
    with pytest.raises(InputError, match=r"layers\.positive\.density: is missing"):
        cell(LIMITED, {"layers.positive.density": None})


@pytest.mark.parametrize(
    ("text", "rate"), [("2C", 2), ("0,5 C", 0.5), ("C/20", 0.05), ("-C/2", -0.5), ("−1c", -1)]
)
def test_c_rates(text, rate):
    case = cell(LIMITED | {"max_voltage": 4.2}, {"electrical.current": text})
    assert case.electrical.constant_current == CRate(rate)
    assert jellyroll.load_case(case.to_dict()) == case
    assert case.with_values({"electrical.current": "3 A"}).electrical.constant_current == 3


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


def curve(soc, value):
    return {"open_circuit_voltage": {"soc": soc, "value": value}}


@pytest.mark.parametrize(
    ("chemistry", "values", "message"),
    [
        (curve([0, 1, 0.5], [3, 3.6, 4.2]), {}, "open_circuit_voltage: .*ambiguous"),
        (curve([0, 0.5, 0.5, 1], [3, 3.6, 3.7, 4.2]), {}, "two values, 3.6 and 3.7"),
        (curve([0, 1], [3, math.nan]), {}, r"open_circuit_voltage.value.1: nan"),
        (curve([0, 0.5, 1], [3, 4]), {}, "has 2 entries, but soc has 3"),
        (curve([], []), {}, "is empty"),
        (curve([1], [4]), {}, "two states of charge"),
        (curve([0, 5], [3, 4]), {}, "neither a fraction nor a percentage"),
        (curve([0, 1], [4.2, 3]), {}, "depth of discharge"),
        (curve([0, 0.9], [3, 4.1]), {}, "from 0 to 0.9, but the run starts at 1"),
        (curve([0.6, 1], [3, 4]) | {"min_voltage": None}, {"thermal.duration": 1800}, "the run reaches 0.5"),
        (
            {"resistance": {"soc": [0, 1], "temperature": [300, 320], "value": [[1, 1]] * 2}},
            {},
            "starts at 298.15 K",
        ),
        ({"resistance": {"soc": [0, 1], "temperature": [0, 25], "value": [[1, 1]] * 2}}, {}, "For Celsius"),
        (
            {"resistance": {"soc": [0, 1], "current": [1, 2], "value": [[1, 1]] * 2}},
            {},
            "the load reaches 5 A",
        ),
        ({"resistance": {"soc": [0, 1], "value": [1, -1]}}, {}, "resistance: must be positive"),
        ({"resistance": 1, "area_specific_resistance": 1}, {}, "keep only one"),
        ({"rc": [{"resistance": 1}]}, {}, r"rc.0.time_constant: is missing"),
        ({"max_voltage": 3}, {}, "min_voltage: 3.1 V is not below electrochemistry.max_voltage"),
        ({"capacity": None}, {}, "capacity: is missing"),
        ({"initial_soc": 80}, {}, "initial_soc: 80 is past the limit"),
        ({"parameters": "Chen2020"}, {}, "is for a PyBaMM model"),
        ({"min_voltage": None}, {}, "min_voltage: is missing, so nothing would end the run"),
        ({}, {"electrical.current": -1}, "max_voltage: is missing, so nothing would end the run"),
        ({}, {"electrical.current": 0}, "is 0, so nothing would end the run"),
        ({"open_circuit_voltage": 3.7}, {}, "is constant, so nothing would end the run"),
        ({"hold_until_current": 1, "min_voltage": None}, {"thermal.duration": 9}, "the voltage to hold"),
        ({}, {"electrical.voltage": 0.1}, "electrical.voltage: is the loss of an Ohmic cell"),
        ({}, {"electrochemistry": None, "electrical.current": "1C"}, "a C-rate needs the cell's capacity"),
        ({}, {"layers.active_1.area_specific_resistance": None}, r"active_1.conductivity: is missing"),
    ],
)
def test_bad_input_is_refused_by_name(chemistry, values, message):
    with pytest.raises(InputError, match=message):
        cell(LIMITED | chemistry, values)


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


@pytest.mark.parametrize(
    "slip",
    [
        {"capacity": 5},
        {"activation_energy": 30},
        {"resistance": 25},
        {"area_specific_resistance": {"soc": [0, 1], "value": [17, 17]}},
        {"entropic_coefficient": {"soc": [0, 1], "value": [-0.4, 0]}},
        {"open_circuit_voltage": {"soc": [0, 1], "value": [3000, 4200]}},
        {"temperature": 273.15},
    ],
)
def test_a_forgotten_unit_or_an_unused_key_is_doubted(slip):
    with pytest.warns(CaseWarning, match=f"electrochemistry.{next(iter(slip))}"):
        cell(KINKED | {"min_voltage": 3} | slip)


TIME = np.arange(0, 600, 2.0)
LOADS = {  # positive on discharge
    "discharge": 5 + 0 * TIME,
    "charge": -5 + 0 * TIME,
    "pulses": 10.0 * (TIME % 100 < 20),
    "drive": 2 + 6 * np.sin(TIME / 3) * np.cos(TIME / 17),
    "ripple": 5 * np.sin(TIME / 50),
    "hold": -5 * np.minimum(1, np.exp((400 - TIME) / 100)),
}


def loaded(profile, chemistry=LINEAR | {"initial_soc": 0.5}):
    return cell(chemistry, {"electrical.current_profile": profile})


@pytest.mark.parametrize("load", LOADS)
@pytest.mark.parametrize(("sign", "word"), [(1, "positive"), (-1, "negative")])
def test_the_voltage_shows_the_sign_of_a_profile(saved, load, sign, word):
    current, noise = LOADS[load], np.random.default_rng(0).normal(0, 3e-4, len(TIME))
    voltage = 3.7 - 0.02 * current - np.cumsum(current) * 2 / 15000 + noise
    voltage[200:] = voltage[200] + noise[200:] if load == "hold" else voltage[200:]
    rows = "\n".join(f"{t},{sign * i},{v}" for t, i, v in zip(TIME, current, voltage, strict=True))
    case = loaded(saved("Test Time (s),Current (A),Voltage (V)\n" + rows))
    profile = case.electrical.current_profile
    assert profile.sign * np.array(profile.current) == pytest.approx(current)
    assert (
        profile.sign_sentence
        == f"A {word} current in the profile discharges the cell, as the file's voltage column shows."
    )
    assert jellyroll.load_case(case.to_dict()) == case
    assert "voltage column" in case.with_values({"cell.turns": 5}).electrical.current_profile.sign_sentence


def test_the_sign_can_be_declared_or_follow_the_states_or_the_default(saved):
    def sentence(profile):
        return loaded(profile).electrical.current_profile.sign_sentence

    flat = saved("time,current,voltage\n0,1,3.7\n9,1,3.7\n")
    with pytest.raises(InputError, match=r"does not show which sign.*current_profile\.discharge"):
        loaded(flat)
    assert loaded(flat, None).electrical.current_profile.discharge is None
    assert sentence({"file": flat, "discharge": "negative"}).endswith("as the case declares.")
    assert sentence(saved("Test (Sec),Amps,State\n0,1,D\n9,1,D\n")).startswith("A negative")
    assert "A positive current in the profile discharges the cell, by default" in sentence(
        saved("t,I\n0,1\n9,1\n")
    )
    inline = loaded({"time": [0, 9], "current": [1, 1]})
    assert (
        inline.with_values(
            {"electrical.current_profile.discharge": "negative"}
        ).electrical.current_profile.sign
        == -1
    )
