"""Logs of a chamber's or a coolant's temperature, as people save them."""

import pytest
from support import small

import jellyroll


def ambient(file, **keys):
    return small({"thermal.duration": 60, "thermal.ambient": {"file": file, **keys}}).thermal.ambient


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("time_s,temperature_K\n0,293.15\n60,303.65\n", {}),
        ("time_s,temperature_degC\n0,20\n60,30.5\n", {}),
        ("t (min);T (°C)\n0;20\n1;30,5\n", {}),
        ("Time,Temp\ns,degF\n0,68\n60,86.9\n", {}),
        ("Time [s],Temperature (C)\n0,20\n60,30.5\n", {}),
        (
            "Time,Ambient (degC),Ambient RH (%)\n00:00:00,20,4\n00:01:00,30.5,4\n",
            {},
        ),
        ("Time (s),Current (A),Surface (degC),T_amb (degC),Coolant (degC)\n0,1,9,20,9\n60,1,9,30.5,9\n", {}),
        (
            "clock,TC 1,TC 2\n0,9,20\n1,9,30.5\n",
            {"column": "TC 2", "unit": "degC", "time_column": "clock", "time_unit": "min"},
        ),
    ],
)
def test_each_log_gives_the_same_table(saved, text, keys):
    table = ambient(saved(text), **keys)
    assert (table.time, table.value) == ((0, 60), pytest.approx((293.15, 303.65)))


def test_a_list_of_steps_holds_each_temperature(saved):
    table = ambient(saved("duration (s),ambient (K)\n20,290\n40,300\n"))
    assert (table.time, table.value) == ((0, 20, 20, 60), (290, 290, 300, 300))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,temperature\n0,20\n60,30\n", "taken to be in degC"),
        ("time,temperature\n100,290\n160,300\n", "first row is taken as the start"),
        ("Date,T (K)\n2025-03-01 23:59:30,290\n2025-03-02 00:00:30,300\n", "first row is taken"),
    ],
)
def test_a_guess_draws_a_warning(saved, text, words):
    with pytest.warns(jellyroll.CaseWarning, match=words):
        assert ambient(saved(text)).time == (0, 60)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,Temp 1 (K),Temp 2 (K)\n0,290,290\n60,300,300\n", "could both be the temperature"),
        ("time,Surface temperature (K)\n0,290\n60,300\n", "a temperature of the surroundings"),
        ("time,Coolant (K)\n0,290\n60,300\n", "a temperature of the surroundings"),
        ("time,ambient (degC)\n0,20\n30,\n60,30\n", "line 3: the temperature is missing"),
        ("time,ambient (degC)\n0,20\n30,9999\n60,30\n", "line 3.*sensor failed"),
        ("time,ambient (degC)\n5,20\n70,20\n60,30\n", "time goes back.*thermal.ambient.durations"),
    ],
)
def test_a_log_that_could_be_misread_is_refused(saved, text, words):
    with pytest.raises(jellyroll.InputError, match=f"thermal.ambient: .*{words}"):
        ambient(saved(text))
