"""`jellyroll sweep`."""

import sys
import time

import pytest
from support import JELLYROLL, kill, mpirun, paper, read_rows, run, solved, start

import jellyroll
from jellyroll.comparisons.variations import parse_variations

FORTY = [
    "sweep",
    "paper",
    "--vary",
    "cell.turns=3:6:4",
    "--vary",
    "layers.active_*.conductivity=1e-8:1e-5:10:log",
    "--no-plots",
]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1, 2.5,outer,4 mm", [1, 2.5, "outer", "4 mm"]),
        ("0:0.3:4", [0, 0.1, 0.2, 0.3]),
        ("1e-9:1e-5:3:log,1", [1e-9, 1e-7, 1e-5, 1]),
        ("2mm:1mm:3", ["2 mm", "1.5 mm", "1 mm"]),
    ],
)
def test_lists_and_ranges(text, values):
    assert parse_variations([f"key={text}"]) == {"key": values}


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ("cell.turns", "KEY=VALUES"),
        ("cell.trns=1,2", "Did you mean 'turns'"),
        ("cell.turns=2:5", "start:stop:count"),
        ("cell.turns=0:5:3:log", "logarithmic"),
        ("cell.height=1 mm:1 m:3", "same unit"),
        ("tabs.2.position=0,1", "has 2 tabs, which count from 0"),
    ],
)
def test_a_fault_in_the_command_stops_it_before_any_case(command, vary, words):
    status, _, err = command("sweep", "paper", "--vary", vary)
    assert (status, err.count("\n")) == (2, 1)
    assert words in err


def test_a_product_gives_each_cases_own_figures_and_pictures(command, tmp_path):
    vary = ["--vary", "layers.active_*.conductivity=2e-7,1e-9", "--vary", "electrical.current=1,2,3"]
    assert command("sweep", "paper", *vary, "--models", "V,R")[0] == 0
    rows = read_rows("results/sweep.csv")
    expected = [current * solved(paper(ratio)).resistance for ratio in (2e-7, 1e-9) for current in (1, 2, 3)]
    assert [float(row["voltage_V"]) for row in rows] == pytest.approx(expected, rel=1e-9)
    assert float(rows[0]["error_V"]) == pytest.approx(
        max(
            jellyroll.compare(paper().with_values({"electrical.current": 1}), ["V"])
            .models["V"]
            .errors.values()
        )
    )
    assert {path.name for path in tmp_path.glob("results/*.png")} == {"sweep.png", "errors.png"}


def test_a_bad_case_is_recorded_and_the_rest_go_on(command):
    assert command("sweep", "paper", "--vary", "cell.turns=-1,3,=cmd()")[0] == 2
    rows = read_rows("results/sweep.csv")
    assert [row["status"] for row in rows] == ["bad input", "ok", "bad input"]
    assert (rows[2]["cell.turns"], "cell.turns" in rows[0]["message"]) == ("'=cmd()", True)
    assert (
        command(
            "sweep", "paper", "--set", "solver.max_unknowns=20000", "--vary", "solver.tolerance=1e-8,1e-3"
        )[0]
        == 3
    )
    assert [row["status"] for row in read_rows("results/sweep.csv")] == ["failed", "ok"]


def test_an_implausible_value_is_solved_but_warned_of_once(command):
    status, _, err = command("sweep", "paper", "--no-plots", "--vary", "cell.height=1,65,70")
    assert (status, err.count("implausible")) == (0, 1)
    assert ["cell.height" in row["message"] for row in read_rows("results/sweep.csv")] == [False, True, True]


def test_a_changed_case_or_a_damaged_result_is_solved_again(command, tmp_path):
    arguments = ["sweep", "paper", "--no-plots", "--vary", "cell.turns=2,3"]
    assert "2 cases to solve" in command(*arguments)[2]
    assert "0 cases to solve; 2 are done" in command(*arguments)[2]
    next(tmp_path.glob("results/*/summary.json")).write_text('{"resistance_ohm": 1')
    assert "1 cases to solve" in command(*arguments)[2]
    assert "2 cases to solve" in command(*arguments, "--set", "cell.height=0.5")[2]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    assert run([*JELLYROLL, *FORTY], cwd=folder).returncode == 0
    return read_rows(folder / "results/sweep.csv")


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_killed_sweep_resumes_without_redoing_or_losing_a_case(tmp_path, unbroken, ranks):
    def finished():
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("results/case-*/summary.json")}

    process, deadline = start([*mpirun(ranks), *JELLYROLL, *FORTY], cwd=tmp_path), time.monotonic() + 120
    while len(finished()) < 10 and time.monotonic() < deadline:
        time.sleep(0.01)
    kill(process)
    before = finished()
    assert 10 <= len(before) < 40
    result = run([*mpirun(ranks), *JELLYROLL, *FORTY], cwd=tmp_path)
    assert result.returncode == 0
    assert result.stderr.count("Ohm") == 40 - len(before)
    assert before.items() <= finished().items()
    assert read_rows(tmp_path / "results/sweep.csv") == unbroken


@pytest.mark.parametrize("ranks", [2, 4])
def test_several_ranks_can_share_each_case(tmp_path, ranks):
    arguments = ["sweep", "paper", "--vary", "layers.active_*.conductivity=2e-7,1e-9,-1", "--no-plots"]
    assert run([*mpirun(ranks), *JELLYROLL, *arguments, "--ranks-per-case", 2], cwd=tmp_path).returncode == 2
    found = [float(row["resistance_ohm"]) for row in read_rows(tmp_path / "results/sweep.csv")[:2]]
    assert found == pytest.approx([solved(paper(ratio)).resistance for ratio in (2e-7, 1e-9)], rel=1e-8)


def test_many_solves_leak_no_communicators(tmp_path):
    """MPICH has about 2000, and each solve makes over a dozen. The collector must not be what frees them."""
    script = """
import gc, jellyroll
gc.disable()
case = jellyroll.load_case("paper").with_values({"cell.turns": 1.5})
print(len({jellyroll.solve(case).resistance for _ in range(250)}))
"""
    assert run([sys.executable, "-c", script], cwd=tmp_path).stdout == "1\n"
