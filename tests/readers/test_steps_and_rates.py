"""Profiles that are cut short, are lists of steps, or are in C-rates. Every file here is made up."""

import json

import pytest
from condensed import LINEAR, cell
from support import read_json, small

import jellyroll
from jellyroll import CaseWarning, InputError, readers

KEY = "electrical.current_profile"
DATED = "Rec\tTestTime\tCurrent [A]\tVoltage [V]\tMd\tDPT Time\n" + "".join(
    f"{row}\t{10 * row}.0\t5.0\t3.{9 - row}\tD\t06/05/2021 11:{row}0:00\n" for row in range(4)
)


@pytest.fixture
def read(saved):
    def read(text, **keys):
        case = cell(LINEAR, {KEY: {"file": saved(text), **keys}})
        assert jellyroll.load_case(json.loads(json.dumps(case.to_dict()))) == case
        return case.electrical.current_profile

    return read


def test_a_last_row_that_is_cut_anywhere_never_changes_the_unit_of_time(read):
    last = "4\t40.0\t5.0\t3.5\tD\t06/05/2021 11:40:00"
    for length in range(len("4\t40.0\t5.0\t"), len(last) + 1):
        assert read(DATED + last[:length]).time == (0, 600, 1200, 1800, 2400), last[:length]
    with pytest.warns(CaseWarning, match="line 6, is cut short, and is left out"):
        assert read(DATED + "4\t4").time[-1] == 1800
    with pytest.warns(CaseWarning, match=r"cut short at 'Current \[A\]'"):
        assert read(DATED + "4\t40.0\t5").time[-1] == 2400


def test_dates_that_are_numbers_and_times_of_day_show_the_unit_too(read):
    assert read("Test_Time,Real Time,Current\n0,11:00:00,1\n10,11:10:00,1\n").time == (0, 600)
    assert read("Test_Time,DateTime,Current\n0,1498880750,1\n10,1498881350,1\n").time == (0, 600)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("Step,Step Time (s),Current (A)\n1,300,9\n2,600,4.5\n3,900,2\n", {}),
        ("Duration (min),Current\n5,9\n10,4.5\n15,2\n", {}),
        ("Step,Duration,Amps\n1,00:05:00,9\n2,00:10:00,4.5\n3,00:15:00,2\n", {}),
        ("Step,Step Time,Total Time,Current\n1,300,300,9\n2,600,900,4.5\n3,900,1800,2\n", {}),
        ("Time,Current\n300,9\n600,4.5\n900,2\n", {"durations": True}),
    ],
)
def test_a_list_of_steps(read, text, keys):
    profile = read(text, **keys)
    assert (profile.time, profile.current) == ((0, 300, 300, 900, 900, 1800), (9, 9, 4.5, 4.5, 2, 2))


@pytest.mark.parametrize("text", ["Step Time,I\n300,9\n600,4\n", "Step,Time,I\n1,300,9\n2,600,4\n"])
def test_what_may_be_a_list_of_steps_draws_a_question(read, text):
    with pytest.warns(CaseWarning, match="durations = true"):
        assert read(text).time == (300, 600)
    assert read(text, durations=False).time == (300, 600)
    with pytest.raises(InputError, match=r"goes back.*durations = true"):
        read(text.replace("600", "60"))


def test_a_log_is_no_list_of_steps(read):
    assert read("Step,Step Time,Current\n1,1,9\n1,2,9\n1,3,9\n").time == (1, 2, 3)
    assert read("Duration,Step Time,I\n5,0,9\n6,10,9\n").time == (0, 10)
    assert read("t,Duration,I\n0,5,9\n10,5,9\n").time == (0, 10)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("Time [min],Current [C]\n0,-3.6\n4,0.5\n", {}),
        ("time_min,C-rate\n0,-3.6\n4,0.5\n", {}),
        ("t (min),I/C\n0,-3.6\n4,0.5\n", {}),
        ("time,current\n0,-3.6C\n240,C/2\n", {}),
        ("time,load\n0,-3.6\n240,0.5\n", {"current_column": "load", "current_unit": "C"}),
    ],
)
def test_c_rates_stay_c_rates(read, text, keys):
    profile = read(text, **keys)
    assert (profile.time, profile.current, profile.current_unit) == ((0, 240), (-3.6, 0.5), "C")


@pytest.mark.parametrize("chemistry", [LINEAR, {"model": "SPM", "parameters": "Chen2020"}])
def test_c_rates_follow_the_models_capacity(saved, chemistry):
    file = saved("Time [min],Current [C]\n0,-2\n1,-1\n")
    run = jellyroll.solve(cell(chemistry | {"initial_soc": 0.2}, {KEY: file}), "lumped").discharge
    assert run.charge == pytest.approx(-1.5 * run.capacity / 60)


def test_amperes_win_and_other_loads_need_what_they_lack(read, saved):
    assert read("time,C_rate,Current (mA)\n0,1,500\n5,2,1000\n").current == (0.5, 1)
    assert read("time,Current @ 25C (mA)\n0,500\n5,1000\n").current == (0.5, 1)
    with pytest.raises(InputError, match="C-rates, which need the cell's capacity"):
        small({KEY: saved("time,C-rate\n0,1\n5,2\n")})
    with pytest.raises(InputError, match="gives a power"):
        read("time,Power (kW)\n0,1\n5,2\n")


def test_the_reader_tells_a_power(saved, tmp_path):
    saved("time,Power (kW)\n0,1\n5,2\n")
    load = readers.read_profile(tmp_path / "table.csv")
    assert (load.value, load.unit) == ([1000, 2000], "W")


def test_a_run_lists_a_profiles_columns_and_says_when_it_ramps(command, saved):
    file = saved("Rec,Time (min),Current (mA),Volts\n1,0,500,4\n2,1,900,3.9\n")
    arguments = ["solve", "21700", "--no-plots", "--set", "cell.turns=2", "--set", f"{KEY}={file}"]
    out = command(*arguments)[1]
    assert "joined by ramps" in out and "'Time (min)' as the time in min" in out
    (columns,) = read_json("results/summary.json")["columns"]
    assert (list(columns["used"]), columns["ignored"]) == (["Time (min)", "Current (mA)"], ["Rec", "Volts"])
    assert "ramps" not in command(*arguments, "--set", f"{KEY}.hold=true")[1]
