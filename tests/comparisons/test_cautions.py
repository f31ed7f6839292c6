"""What is said beside a result: an assumed height, an implausible rise, a steady state, a coarse mesh."""

from pathlib import Path

import pytest
from support import CELL_21700, paper, read_json, read_rows, small, solved

import jellyroll

SMALL = [CELL_21700, "--no-plots", "--set", "cell.turns=2", "--set", "electrical.current=0.5"]
COMMANDS = {
    "solve": ([], "summary.json"),
    "compare": (["--models", "V"], "comparison.json"),
    "validate": (["--model", "V", "--max-error", "0.5"], "validation.json"),
    "sweep": (["--vary", "thermal.outer=10,11"], "sweep.csv"),
}
CALLS = {
    "solve": jellyroll.solve,
    "reduced": lambda case: jellyroll.solve(case, "V"),
    "compare": lambda case: jellyroll.compare(case, ["V"]),
    "validate": lambda case: jellyroll.validate(case, "V", max_error=0.5),
}
DOUBTS = [("cell.height", None, "1 m tall"), ("electrical.current", 10, "K is implausible")]


@pytest.mark.parametrize("name", COMMANDS)
@pytest.mark.parametrize(("key", "value", "words"), DOUBTS)
def test_each_command_warns_once_and_records_it(command, name, key, value, words):
    arguments, report = COMMANDS[name]
    status, out, err = command(name, *SMALL, *arguments, "--set", f"{key}={value or ''}")
    assert (status, err.count("warning:"), err.count(words)) == (0, 1, 1)
    assert "steady state" in out
    assert all(text in Path("results", report).read_text() for text in (words, "steady state"))


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
@pytest.mark.parametrize(("key", "value", "words"), DOUBTS)
def test_each_function_warns_once_at_the_callers_line(call, key, value, words):
    with pytest.warns(jellyroll.CaseWarning, match=words) as caught:
        call(small({key: value}).with_values({"cell.turns": 2}))
    assert [warning.filename for warning in caught] == [__file__]


def test_a_forgotten_height_still_means_one_metre_and_a_given_one_is_quiet(command):
    forgotten = small({"cell.height": None})
    with pytest.warns(jellyroll.CaseWarning):
        resistance = jellyroll.solve(forgotten).resistance
    assert resistance == pytest.approx(0.065 * solved(small()).resistance, rel=1e-4)
    assert resistance == jellyroll.solve(forgotten.with_values({"cell.height": 1})).resistance
    _, out, err = command("solve", "paper", "--no-plots")
    assert ("height" in out + err, read_json("results/summary.json")["warnings"]) == (False, [])


def test_a_sweep_marks_only_the_hot_rows_also_when_it_resumes(command):
    for _ in range(2):
        _, _, err = command("sweep", *SMALL, "--vary", "electrical.current=0.5,10")
        assert "warning: case 1: a temperature rise" in err
        assert ["implausible" in row["message"] for row in read_rows("results/sweep.csv")] == [False, True]


def test_a_transient_run_is_not_called_steady(command):
    _, out, _ = command("solve", "21700", *SMALL[1:], "--set", "thermal.duration=5")
    assert ("transient, over 5 s" in out, "steady" in out) == (True, False)
    assert read_json("results/summary.json")["analysis"] == "transient"


@pytest.mark.parametrize("name", ["solve", "compare"])
def test_a_fixed_mesh_that_misses_the_tolerance_draws_a_warning_in_python(name):
    with pytest.warns(jellyroll.CaseWarning, match="does not meet the tolerance"):
        CALLS[name](paper(turns=3).with_values({"solver.degree": 1}))
