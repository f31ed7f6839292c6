"""The circuit's tables, in the shapes in which engineers hold them. Every file here is made up."""

import json
import warnings
from importlib.metadata import distribution

import numpy as np
import pytest
from condensed import LINEAR, cell
from support import read_json

import jellyroll
from jellyroll import CaseWarning, InputError

ECM = distribution("pybamm").locate_file("pybamm/input/parameters/ecm/data")
OCV, ENTROPIC, SERIES, TAU = (
    "open_circuit_voltage",
    "entropic_coefficient",
    "resistance",
    "rc.0.time_constant",
)
CIRCUIT = LINEAR | {"min_voltage": 3.1, "rc": [{"resistance": 0.01, "time_constant": 30}]}
BY_TEMPERATURE = "SOC,Temperature (degC),R0 (mOhm)\n0,0,40\n1,0,30\n0,25,16\n1,25,11\n0,45,12\n1,45,8\n"


@pytest.fixture
def read(saved):
    """The table in a file, which must also come back from a stored case."""

    def read(key, text, **keys):
        values = {"electrochemistry.beyond_temperatures": "hold"}
        case = cell(CIRCUIT, values | {f"electrochemistry.{key}": {"file": saved(text), **keys}})
        with warnings.catch_warnings(action="ignore"):
            assert jellyroll.load_case(json.loads(json.dumps(case.to_dict()))) == case
        return dict(case.electrochemistry.tables())[f"electrochemistry.{key}"]

    return read


def celsius(table):
    return pytest.approx([kelvin - 273.15 for kelvin in table.temperature], abs=1e-6)


@pytest.mark.parametrize(
    ("heading", "cold", "warm"),
    [
        *(
            (h, 10, 40)
            for h in ("Cell Temp (degC)", "T_cell", "Chamber (°C)", "TempC", "Aux_Temperature_1(C)")
        ),
        *((h, 50, 104) for h in ("Temp (F)", "T [°F]", "temp_degF", "TempF")),
        ("T_amb [K]", 283.15, 313.15),
    ],
)
def test_a_column_of_temperature_goes_by_many_names(read, heading, cold, warm):
    table = read(SERIES, f"SOC,{heading},R0\n0,{cold},.4\n1,{cold},.3\n0,{warm},.2\n1,{warm},.1\n")
    assert (celsius(table), table.value) == ([10, 40], (0.4, 0.3, 0.2, 0.1))


def test_fahrenheit(read):
    table = read(SERIES, "SOC,Temp (F),R0 (mOhm)\n0,32,40\n1,32,30\n0,77,16\n1,77,11\n0,140,9\n1,140,7\n")
    assert celsius(table) == [0, 25, 60]
    assert table.value == pytest.approx([0.04, 0.03, 0.016, 0.011, 0.009, 0.007])
    with pytest.warns(CaseWarning, match="If it is in Fahrenheit"):
        read(SERIES, "SOC,Temp,R0\n0,32,.4\n1,32,.3\n0,104,.2\n1,104,.1\n")


def test_logged_temperatures_and_currents_are_averaged_along_each_curve(read):
    rows = "0,10.4,5.01,.4\n1,10.2,4.99,.3\n0,40.3,5,.2\n1,39.7,5,.1\n"
    table = read(SERIES, "SOC,Cell Temp,Pulse current (A),R0\n" + rows)
    assert (celsius(table), table.current, table.value) == ([10.3, 40], (5,), (0.4, 0.3, 0.2, 0.1))
    rows = "0,0.5,.6\n.5,0.5,.5\n1,0.5,.4\n0,1,.3\n1,1,.1\n0,100,.1\n1,100,.1\n"
    assert read(SERIES, "SOC,I,R0\n" + rows).current == (0.5, 1, 100)
    with pytest.warns(CaseWarning, match="changes by 8 K along one curve"):
        assert celsius(read(OCV, "SOC,Cell Temp,OCV\n0,33,2.5\n.5,29,3.7\n1,25,4.2\n")) == [29]
    with pytest.warns(CaseWarning, match="'Temp probe' looks like the temperature, but is not used"):
        assert read(SERIES, "SOC,Temp probe,R0\n0,left,.4\n1,left,.3\n").temperature == ()


@pytest.mark.parametrize(
    "header",
    [
        "SOC,-10,0,25",
        "SOC,-1.0e+01,0.0e+00,2.5e+01",
        "SOC,-10C,0C,25C",
        "SOC,R0 at -10 degC,R0 at 0 degC,R0 at 25 degC",
        "SOC,R0_m10C,R0_0C,R0_p25C",
        "SOC,R0-10C,R0_0C,R0_25C",
        "SOC,R(T=-10),R(T=0),R(T=25)",
        "SOC,T-10,T0,T25",
        "SOC,R0(-10℃),R0(0℃),R0(25℃)",
        "SOC,263.15K,273.15 K,298.15 K",
        "SOC,14°F,32°F,77°F",
        "SOC\\T (degF),14,32,77",
        "SOC/Temp,-10,0,25",
    ],
)
def test_temperature_across_the_columns(read, header):
    table = read(SERIES, f"{header}\n0,.6,.4,.2\n1,.5,.3,.1\n")
    assert (celsius(table), table.value) == ([-10, 0, 25], (0.6, 0.5, 0.4, 0.3, 0.2, 0.1))


def test_other_shapes_of_a_wide_table(read):
    header = "SOC (%),R0 at 0C [mOhm],R0 at 25C [mOhm],R0 at 45C [mOhm]\n"
    table = read(SERIES, header + "0,40,16,12\n50,28,10,7\n100,30,11,8\n")
    assert (celsius(table), table.soc) == ([0, 25, 45], (0, 0.5, 1))
    assert table.value == pytest.approx(np.array([40, 28, 30, 16, 10, 11, 12, 7, 8]) / 1e3)
    assert celsius(read(SERIES, "SOC,0,25,40\n0,0.06,0.03,0.02\n1,0.05,0.025,0.018\n")) == [0, 25, 40]
    both = "SOC,R0_0C,R0_25C,R1_0C,R1_25C\n0,.8,.6,.4,.2\n1,.7,.5,.3,.1\n"
    assert read("rc.0.resistance", both).value == (0.4, 0.3, 0.2, 0.1)
    assert read(SERIES, "SOC,0C,25C\n0,,.9\n.5,.4,.2\n1,.3,.1\n").value == (0.4, 0.3, 0.2, 0.1)
    for header in ("Temp (degC),0,1", "T\\SOC,0%,100%"):
        turned = read(SERIES, f"{header}\n0,.4,.3\n40,.2,.1\n")
        assert (celsius(turned), turned.soc, turned.value) == ([0, 40], (0, 1), (0.4, 0.3, 0.2, 0.1))
    assert read(SERIES, "Temperature,R0\n0,.4\n40,.2\n").value == (0.4, 0.4, 0.2, 0.2)
    assert read(SERIES, "SOC,0.5C,2C\n0,.4,.2\n1,.3,.1\n").c_rate == (0.5, 2)
    assert read(SERIES, "SOC,500 mA,5 A\n0,.4,.2\n1,.3,.1\n").current == (0.5, 5)
    with pytest.warns(CaseWarning, match="is read as Celsius"):
        read(SERIES, "SOC,R0_10C\n0,.4\n1,.3\n")


def test_one_curve_of_several_is_picked(read):
    ragged = "SOC,Temp,R(T=10),R(T=40)\n0,10,0.05,0.03\n0.5,40,0.04,0.02\n1,,0.04,0.02\n"
    table = read(SERIES, ragged, column="R(T=10)")
    assert (celsius(table), table.value, table.files[0].ignored) == (
        [10],
        (0.05, 0.04, 0.04),
        ["Temp", "R(T=40)"],
    )
    assert read(OCV, "SOC,OCV_25C,OCV_45C\n0,2.5,2.6\n1,4.2,4.3\n", temperature="45 degC").value == (2.6, 4.3)


@pytest.mark.parametrize(
    ("key", "heading"),
    [
        *((SERIES, h) for h in ("R0_mOhm", "R0 mΩ", "R0mOhm", "R0 @ 25°C (mOhm)", "R0 [mOhm] fitted")),
        *(
            (SERIES, h)
            for h in ("DCR_milliOhm", "R0_m_Ohm", "R0 (MOHM)", "R0 (mOhm) (10 s)", "R0_mOhm_discharge")
        ),
        *((ENTROPIC, h) for h in ("dUdT_mV/K", "dUdT_mV_per_K", "dU/dT mV/K", "dUdT_mV_K", "EHC mV/°C")),
        (TAU, "tau_ms"),
    ],
)
def test_a_unit_is_found_anywhere_in_a_heading(read, key, heading):
    assert read(key, f"SOC,{heading}\n0,2\n1,1\n").value == pytest.approx((2e-3, 1e-3))


def test_a_subscript_or_a_range_is_no_unit_or_condition(read):
    assert read(TAU, "SOC,tau_d\n0,30\n1,20\n").value == (30, 20)
    assert read(SERIES, "SOC (0-100%),R_s\n0,.2\n100,.1\n").soc == (0, 1)


@pytest.mark.parametrize(
    "text",
    [
        "Capacity (mAh),Voltage (V)\n0,4.2\n2500,3.7\n5000,2.5\n",
        "Ah,V\n0,2.5\n2.5,3.7\n5,4.2\n",
        "Q_mAh,OCV_V\n0,4.2\n-2500,3.7\n-5000,2.5\n",
        "Time,Charge_Capacity(Ah),Discharge_Capacity(Ah),Voltage(V)\n0,0,0,4.2\n1,0,2.5,3.7\n2,0,5,2.5\n",
        "DOD,OCV\n0,4.2\n0.5,3.7\n1,2.5\n",
        "Depth of discharge (%);U [mV]\n0;4200\n50;3700\n100;2500\n",
    ],
)
def test_the_voltage_against_charge_or_depth_of_discharge(read, text):
    table = read(OCV, text)
    assert (table.soc, table.value) == ((0, 0.5, 1), pytest.approx((2.5, 3.7, 4.2)))


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        (TAU, "SOC,C1\n0,3000\n1,2500\n", "no column of the time constant, as 'C1' names another"),
        (SERIES, "SOC,OCV\n0,3\n1,4\n", "no column of the resistance"),
        (OCV, "SOC,Capacity\n0,0.1\n1,4\n", "no column of the voltage"),
        (SERIES, "SOC,R0_ohm_cm2\n0,2\n1,1\n", "'ohm cm2' is not a unit"),
        (SERIES, "SOC,1,2\n0,.2,.1\n1,.2,.1\n", "cannot tell what the numbers in the headings"),
        (SERIES, "SOC,T,10,30\n0,25,.2,.1\n1,25,.2,.1\n", "cannot tell what the numbers in the headings"),
        (SERIES, "SOC,T [K],R0\n0,25,.2\n1,25,.1\n", "falls to 25 K"),
        (SERIES, "SOC,theta,R0\n0,1,.2\n1,1,.1\n0,2,.4\n1,2,.3\n", "two values.* on lines 2 and 4"),
    ],
)
def test_a_table_that_would_be_misread_is_refused(read, key, text, message):
    with pytest.raises(InputError, match=message):
        read(key, text)


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        (SERIES, "SOC,R1\n0,.2\n1,.1\n", "'R1' is taken as the resistance, though"),
        (OCV, "Ah,V\n0,4.2\n2,3.7\n", "spans 2 Ah.*capacity is 5 Ah"),
        (OCV, "SOC,OCV\n0,2.5\n.25,3.53\n.5,3.075\n.75,3.99\n1,4.2\n", r"to 3.075 V at .* 0.5 \(line 4\)"),
    ],
)
def test_a_doubtful_table_draws_a_warning_as_it_is_loaded(read, key, text, message):
    with pytest.warns(CaseWarning, match=message):
        read(key, text)


@pytest.mark.parametrize("other", ["Chamber no", "Ambient humidity", "dT (K)", "Temp rise", "SOC error"])
def test_a_column_that_only_sounds_like_an_axis_is_ignored(read, other):
    table = read(SERIES, f"SOC,R0,{other}\n0,.2,1\n1,.1,2\n")
    assert (table.plain(), table.files[0].ignored) == ({"soc": [0, 1], "value": [0.2, 0.1]}, [other])


@pytest.mark.parametrize("lone", ["Discharge", "M50 5Ah", "OCV max"])
@pytest.mark.parametrize("title", ["Nominal capacity,Nominal voltage\n5,3.6", "OCV over SOC\n21700 cell"])
def test_a_title_is_no_header_and_a_lone_column_may_have_any_label(read, title, lone):
    assert read(OCV, f"{title}\nSOC,{lone}\n0,2.5\n1,4.2\n").value == (2.5, 4.2)


def plateau(soc):
    """A curve like that of LFP, with a knee at each end."""
    return 3.3 + 0.02 * soc - 0.8 * np.exp(-soc / 0.02) + 0.25 * np.exp((soc - 1) / 0.006)


@pytest.mark.parametrize(("noise", "digits"), [(3e-4, 4), (0, 3)])
def test_a_noisy_voltage_is_doubted_and_can_be_smoothed(saved, noise, digits):
    soc = np.linspace(0, 1, 5000)
    volts = np.round(plateau(soc) + np.random.default_rng(0).normal(0, noise, len(soc)), digits)
    file = saved("SOC,OCV\n" + "\n".join(map("{},{}".format, soc, volts)))
    with pytest.warns(CaseWarning, match=rf"is noisy.*electrochemistry\.{OCV}\.smooth = true") as caught:
        noisy = cell(CIRCUIT | {OCV: file})
    assert len(caught) == 1
    case = noisy.with_values({f"electrochemistry.{OCV}.smooth": True})
    assert case == cell(CIRCUIT, {f"electrochemistry.{OCV}": file, f"electrochemistry.{OCV}.smooth": True})
    table = case.electrochemistry.open_circuit_voltage
    assert len(table.soc) < 100 and min(np.diff(table.value)) >= 0
    assert np.interp(soc, table.soc, table.value) == pytest.approx(plateau(soc), abs=1.5e-3)
    assert jellyroll.load_case(case.to_dict()) == case
    with pytest.raises(InputError, match="too few to tell noise"):
        cell(CIRCUIT, {f"electrochemistry.{OCV}.smooth": True})


def first_row(chemistry, degrees, current=5):
    """The start of an isothermal run with ideal foils, and its warnings."""
    values = {"thermal": None, "electrical.current_profile": {"time": [0, 1], "current": [current] * 2}}
    values |= {f"layers.{foil}.conductivity": 1e15 for foil in ("positive", "negative")}
    with warnings.catch_warnings(record=True, action="always") as caught:
        case = cell(LINEAR | {"temperature": f"{degrees} degC", "resistance": 0.01} | chemistry, values)
        history = jellyroll.solve(case, "lumped").history
    return {name: column[0] for name, column in history.items()}, " ".join(str(w.message) for w in caught)


def arrhenius(degrees):
    return 0.02 * np.exp(3000 / (degrees + 273.15) - 3000 / 298.15)


@pytest.mark.parametrize(("degrees", "end"), [(60, 45), (-20, 0)])
def test_a_table_is_held_or_extrapolated_past_its_temperatures(degrees, end):
    known = [0, 25, 45]
    table = {"soc": [0, 1], "temperature": [t + 273.15 for t in known]}
    table["value"] = [[arrhenius(t)] * 2 for t in known]
    with pytest.raises(InputError, match=r'beyond_temperatures = "hold"'):
        first_row({SERIES: table}, degrees)
    for choice, expected in (("hold", arrhenius(end)), ("extrapolate", arrhenius(degrees))):
        row, warned = first_row({SERIES: table, "beyond_temperatures": choice}, degrees)
        assert row["terminal_voltage_V"] == pytest.approx(4.2 - 5 * expected, abs=1e-6)
        assert f"{abs(degrees - end)} K past the end of the table electrochemistry.resistance" in warned


def test_a_table_over_c_rates_scales_with_the_capacity():
    table = {"soc": [0, 1], "c_rate": [1, 3], "value": [[0.03] * 2, [0.01] * 2]}
    assert first_row({SERIES: table}, 25, 10)[0]["terminal_voltage_V"] == pytest.approx(4.2 - 10 * 0.02)


def test_an_entropic_coefficient_against_voltage(saved):
    file = saved(
        "OCV [V],Temperature [degC],dUdT [V/K]\n2.5,0,-2e-4\n2.5,60,-2e-4\n4.2,0,1e-4\n4.2,60,1e-4\n"
    )
    row, _ = first_row({ENTROPIC: file, "initial_soc": 0.5}, 45)
    slope = -2e-4 + 3e-4 * (3.6 - 2.5) / 1.7
    assert row["heat_reversible_W"] == pytest.approx(-5 * 318.15 * slope)
    assert row["terminal_voltage_V"] == pytest.approx(3.6 + 20 * slope - 0.05)


@pytest.mark.parametrize("degrees", [30, 50])
def test_pybamms_entropic_coefficient_is_read_as_pybamm_reads_it(degrees):
    import pybamm

    chemistry = {ENTROPIC: ECM / "ecm_example_dudt.csv", "beyond_temperatures": "extrapolate"}
    row, _ = first_row(chemistry | {"initial_soc": 0.5}, degrees)
    function = pybamm.ParameterValues("ECM_Example")["Entropic change [V/K]"]

    def slope(degrees):
        return function(pybamm.Scalar(3.6), pybamm.Scalar(degrees)).evaluate().item()

    assert row["heat_reversible_W"] == pytest.approx(-5 * (degrees + 273.15) * slope(degrees))
    rise = (degrees - 25) * (slope(25) + slope(degrees)) / 2
    assert row["terminal_voltage_V"] == pytest.approx(3.6 + rise - 0.05)
    assert "voltage reached 3.012 V, past the end" in first_row(chemistry | {"initial_soc": 0.0103}, 30)[1]


def solve_preset(command, file, *settings):
    sets = [word for each in (f"electrochemistry.resistance={file}", *settings) for word in ("--set", each)]
    return command("solve", "21700-discharge", "--no-plots", *sets)


def test_a_run_uses_an_unfamiliar_temperature_column_and_lists_its_columns(command, saved):
    file = saved("SOC,Cell Temp (degC),R0 (mOhm),Operator\n0,45,10,a\n1,45,7,a\n")
    _, out, _ = solve_preset(command, file, "electrical.current=2C")
    summary = read_json("results/summary.json")
    assert summary["temperature_max_K"] - 273.15 == pytest.approx(83.16, abs=0.05)
    assert "'Cell Temp (degC)' as the temperature in degC;" in out and "Ignored: 'Operator'." in out
    (columns,) = summary["columns"]
    assert (columns["key"], columns["ignored"]) == ("electrochemistry.resistance", ["Operator"])
    assert columns["used"]["R0 (mOhm)"] == "the resistance in mOhm"
    assert jellyroll.load_case("results/summary.json").to_dict() == summary["case"]


def test_a_run_that_leaves_a_table_offers_the_key_that_lets_it_go_on(command, saved):
    settings = ["electrical.current=3C", "thermal.duration=250"]
    status, _, err = solve_preset(command, saved(BY_TEMPERATURE), *settings)
    assert status == 3 and 'set electrochemistry.beyond_temperatures = "hold"' in err
    status, _, err = solve_preset(
        command, saved(BY_TEMPERATURE), *settings, "electrochemistry.beyond_temperatures=hold"
    )
    past = read_json("results/summary.json")["temperature_max_K"] - 318.15
    assert status == 0 and past > 5 and f"{past:.3g} K past the end of the table" in err
