"""Case files: units, layers, messages for bad input, and files as people save them."""

import json
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import CELL_21700, DATA, numbers, read_json, small

import jellyroll
from jellyroll.units import EVERYDAY, convert_with_pint

CLEAN = CELL_21700.read_text()


@pytest.mark.parametrize(
    ("key", "written", "si"),
    [
        ("cell.height", "65 mm", 0.065),
        ("cell.height", "65MM", 0.065),
        ("cell.height", "6,5 cm", 0.065),
        ("cell.height", "2 inch", 0.0508),
        ("layers.positive.thickness", "16 µm", 16e-6),
        ("layers.positive.thickness", "16\u00a0μm", 16e-6),
        ("layers.positive.thickness", "16 micron", 16e-6),
        ("layers.positive.conductivity", "37 MS/m", 3.7e7),
        ("layers.active_1.conductivity", "1 mS/cm", 0.1),
        ("layers.active_1.area_specific_resistance", "17 Ω·cm²", 17e-4),
        ("layers.active_1.area_specific_resistance", "1.7 mOhm m^2", 17e-4),
        ("layers.positive.thermal_conductivity", "237 W/mK", 237),
        ("layers.positive.thermal_conductivity", "237 W.m-1.K-1", 237),
        ("layers.positive.specific_heat", "0.9 J/(g K)", 900),
        ("thermal.outer", "1 mW/(cm^2 K)", 10),
        ("thermal.outer", "10 W/(m2 degC)", 10),
        ("thermal.ambient", "25 °C", 298.15),
        ("thermal.ambient", "77 degF", 298.15),
        ("electrical.current", "−500 mA", -0.5),
    ],
)
def test_a_string_carries_its_unit(key, written, si):
    value = small({key: written}).to_dict()
    for part in key.split("."):
        value = value[part]
    assert value == pytest.approx(si, rel=1e-12)


def test_the_everyday_units_agree_with_pint():
    checked = 0
    for si_unit, factors in EVERYDAY.items():
        for unit, factor in factors.items():
            if not any(habit in unit for habit in ("mK", "2K", "gK", "/m K", "/m2 K", "/kg K", "amps")):
                assert convert_with_pint(1, unit, si_unit) == pytest.approx(factor, rel=1e-12)
                checked += 1
    assert checked > 25


def test_parts_act_in_series_across_and_in_parallel_along():
    parts = {
        "anode": (1e-4, 4, 2000, 800),
        "separator": (2e-5, 0.2, 1000, 2000),
        "cathode": (8e-5, 1, 4000, 900),
    }
    names = ("thickness", "thermal_conductivity", "density", "specific_heat")
    layer = {part: dict(zip(names, values, strict=True)) for part, values in parts.items()}
    material = small({"layers.active_1": layer | {"area_specific_resistance": 2e-3}}).materials[1]
    assert material.thickness == pytest.approx(2e-4)
    assert material.conductivity().across == pytest.approx(0.1)
    assert material.thermal_conductivity().across == pytest.approx(2e-4 / (2.5e-5 + 1e-4 + 8e-5))
    assert material.thermal_conductivity().along == pytest.approx((4e-4 + 4e-6 + 8e-5) / 2e-4)
    assert material.heat_capacity() == pytest.approx((160 + 40 + 288) / 2e-4)


@given(turns=st.floats(1.2, 300), flat=st.sampled_from([0, 0.03]))
def test_the_three_ways_to_give_a_size_agree(turns, flat):
    case = small({"cell.turns": turns, "cell.flat_length": flat, "tabs": None})
    assert case.with_values({"cell.foil_length": case.foil_length()}).turns == pytest.approx(turns, rel=1e-9)
    assert case.with_values({"cell.outer_radius": 2e-3 + turns * case.pitch}).turns == pytest.approx(
        turns, rel=1e-9
    )


# What to replace in the clean file, with what, and the words that the message must hold.
MISTAKES = [
    ("inner_radius", "inner_raduis", ["cell.inner_raduis", "Did you mean 'inner_radius'"]),
    ("[layers.active_2]", "[layers.active2]", ["layers.active2", "'active_2'"]),
    ('"16 um"', '"16 kg"', ["layers.positive.thickness", "'kg'", "um"]),
    ('"16 um"', '"16"', ["layers.positive.thickness", "no unit"]),
    ('"16 um"', '"1,600 um"', ["ambiguous", "1.600 or 1600"]),
    ('"16 um"', '"16 m**9**9**9"', ["layers.positive.thickness"]),
    ('"16 um"', "16", ["layers.positive.thickness", "metres"]),
    ('"16 um"', "16 um", ["line 8", "quotes"]),
    ('"12 um"', '"-12 um"', ["layers.negative.thickness", "must be positive"]),
    ("3.6914e7", "nan", ["layers.positive.conductivity", "finite"]),
    ("3.6914e7", "true", ["layers.positive.conductivity", "a number"]),
    ("conductivity = 3.6914e7", "", ["layers.positive.conductivity", "missing"]),
    ("thermal_conductivity = 401", "", ["layers.negative.thermal_conductivity", "missing"]),
    ("current = 5", "current = 5\nvoltage = 1", ["electrical.current and electrical.voltage", "only one"]),
    ("current = 5", 'current = "5 MA"', ["electrical.current", "milli or mega"]),
    ("current = 5", 'current_profile = "absent.csv"', ["electrical.current_profile", "absent.csv"]),
    ('collector = "negative"', 'collector = "positive"', ["negative collector has no tab", "[[tabs]]"]),
    (
        "[electrical]",
        '[[tabs]]\ncollector = "positive"\nposition = 0.335\nwidth = "4 mm"\n[electrical]',
        ["tabs.0 and tabs.2 overlap"],
    ),
    ('width = "4 mm"', "", ["tabs.0.width", "missing"]),
    ('width = "4 mm"', "width = 4", ["tabs.0.width", "unit"]),
    ("outer = 10", "outer = 0", ["thermal.outer", "no cooling"]),
    ("outer = 10", 'outer = "300 K"', ["thermal.outer", "{ temperature ="]),
    ("outer = 10", "outer = 10\nduration = 60", ["layers.positive.density", "transient"]),
    ("turns = 21", "turns = 1e9", ["cell.turns", "limit", "2000"]),
    ("turns = 21", "outer_radius = 10.5", ["cell.outer_radius", "limit"]),
    ("turns = 21", "turns = 21\nfoil_length = 1", ["cell.turns and cell.foil_length"]),
    ("[thermal]", "[solver]\ncells_per_turn = 100000\n[thermal]", ["solver.max_unknowns", "limit"]),
    ("[cell]", "format_version = 2\n[cell]", ["format_version", "upgrade"]),
]


@pytest.mark.parametrize(("old", "new", "words"), MISTAKES, ids=[words[0] for *_, words in MISTAKES])
def test_a_mistake_gets_status_2_and_one_message(command, tmp_path, old, new, words):
    assert old in CLEAN
    (tmp_path / "case.toml").write_text(CLEAN.replace(old, new, 1))
    status, out, err = command("solve", "case.toml")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert all(word in err for word in words), err


def test_too_many_time_steps_are_refused():
    with pytest.raises(jellyroll.InputError, match=r"solver.time_step.*limit"):
        small({"thermal.duration": "1 h", "solver.time_step": 1e-6})


@given(
    key=st.sampled_from(
        ["cell", "cell.turns", "tabs", "tabs.0.position", "thermal.outer", "layers.active_1", "name"]
    ),
    value=st.recursive(
        st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=8),
        lambda inner: (
            st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["temperature", "anode"]), inner)
        ),
    ),
)
@pytest.mark.filterwarnings("ignore::jellyroll.errors.CaseWarning")
def test_any_value_is_accepted_or_refused_in_words(key, value):
    try:
        case = small({key: value})
    except jellyroll.InputError as error:
        assert key.split(".")[0] in str(error)
    else:
        assert case.with_values({}) == case


def test_two_alternatives_cannot_be_set_together():
    with pytest.raises(jellyroll.InputError, match="alternatives"):
        small({"cell.turns": 5, "cell.outer_radius": "5 mm"})


SAVED = {
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a BOM": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "upper case": lambda text: text.upper().encode(),
    "micro sign in a code page": lambda text: text.replace(" um", " µm").encode("cp1252"),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_a_case_file_reads_the_same_however_it_was_saved(tmp_path, save):
    (tmp_path / "case.toml").write_bytes(save(CLEAN))
    assert jellyroll.load_case(tmp_path / "case.toml") == jellyroll.load_case(CELL_21700)


PROFILES = {
    **{name: save("time_s,current_A\n0,1.5\n90,-2.25\n1200,0\n") for name, save in SAVED.items()},
    "semicolons": b"Time [s];Current [A]\n0;1,5\n90;-2,25\n1.200;0\n",
    "title and empty rows": b"Cell 3, a\n,\n\nI (mA),t (min),note\n1500,0,a\n,,\n-2250,1.5,b\n0,20,\n\n",
    "tabs and a row of units": b"time\tcurrent\nmin\tA\n0\t1.5\n1.5\t-2.25\n20\t0",
    "quoted": b'sep=,\n"Time","Current"\n"0","1,5"\n"90","-2,25"\n"1200","0"\n',
    "beside a temperature": b"Step Time (s),Current (A),T\n0,1.5,25\n90,-2.25,26\n1200,0,28\n",
    "spaces": b"# time current\n0   1.5\n90  -2.25\n1.2e3 0\n",
}


@pytest.mark.parametrize("content", PROFILES.values(), ids=PROFILES)
def test_a_current_profile_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "load.csv").write_bytes(content)
    data = small().to_dict() | {"electrical": {"current_profile": "load.csv"}}
    (tmp_path / "case.json").write_text(json.dumps(data))
    profile = jellyroll.load_case(tmp_path / "case.json").electrical.current_profile
    assert (profile.time, profile.current) == ((0, 90, 1200), (1.5, -2.25, 0))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0,1\n5,2\n", "no line names the columns"),
        ("time;current\n0;1\n1.200;2\n", "line 3: '1.200' is ambiguous"),
        ("time\tcurrent\n0\t1\n1,200\t2\n", "line 3: '1,200' is ambiguous"),
        ("time,current\n0,1,5\n5,2,5\n", "line 2: has more values"),
        ("time,current\n0,1\n5,\n", "line 3: the current is missing"),
        ("time,current\n0,1\n0:05,2\n", "line 3: '0:05' is not a number"),
        ("time,current\n5,1\n0,2\n", "time goes back"),
        ("time,current (V)\n0,1\n5,2\n", "'V' is not a unit"),
        ("Time of day,I,T\n0,1,25\n5,2,26\n", "'T' and 'Time of day' could both be the time"),
        ("Time [min],Current [mA]\nt,i\n0,1\n5,2\n", "second header"),
        ("time_s,current\nmin,A\n0,1\n5,2\n", "line 2: the time is in s and in min"),
    ],
)
def test_an_ambiguous_current_profile_is_refused_with_the_cause(tmp_path, content, message):
    (tmp_path / "load.csv").write_text(content)
    with pytest.raises(jellyroll.InputError, match=message):
        small({"electrical.current_profile": str(tmp_path / "load.csv")})


def test_files_of_format_1_still_open_whole(tmp_path):
    """These files stand for what users have stored. Add new ones beside them; never edit them."""
    shutil.copytree(DATA / "format_1", tmp_path, dirs_exist_ok=True)
    stored, case = read_json(tmp_path / "summary.json"), jellyroll.load_case(tmp_path / "case.toml")
    assert jellyroll.load_case(tmp_path / "summary.json") == case
    assert numbers(stored["case"]).items() <= numbers(case.to_dict()).items()
    assert jellyroll.solve(case).temperature_max == pytest.approx(stored["temperature_max_K"], abs=1e-3)
