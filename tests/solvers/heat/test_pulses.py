"""Transient peaks that are short, late or among very many rows."""

import runpy
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from support import AMBIENT, ROOT, run, small

import jellyroll
from jellyroll.solvers.heat.extremes import summits
from jellyroll.solvers.heat.rules import exact


def pulse(start, end):
    times = [0, start, start + 1, start + 2, start + 3, end]
    return {"time": times, "current": [0, 0, 60, 60, 0, 0]}


@pytest.mark.parametrize(("outer", "rise"), [(100, 4.31186), (1000, 3.51107)])
def test_a_pulse_within_an_hour_peaks_as_it_does_alone(outer, rise):
    """The rises are those of the same pulse alone in a ten-second run, from release 0.1.0."""
    values = {"thermal.outer": outer, "electrical.current_profile": pulse(1000, 3600)}
    solution = jellyroll.solve(jellyroll.load_case("21700").with_values(values))
    assert solution.temperature_max - AMBIENT == pytest.approx(rise, rel=5e-6)
    assert solution.discretisation["degree"] == 4
    assert solution.history["temperature_max_K"].max() - AMBIENT == pytest.approx(rise, rel=1e-3)


@pytest.mark.parametrize("model", ["full", "unrolled"])
def test_a_pulse_is_found_among_many_rows_and_lesser_pulses(model):
    def peak(times, currents):
        profile = {"time": times, "current": currents}
        case = small({"thermal.outer": 3000, "electrical.current_profile": profile})
        return jellyroll.solve(case, model).temperature_max - AMBIENT

    times, currents = np.arange(9000.0), np.zeros(9000)
    currents[100::400], currents[6703] = 19.9, 20
    assert peak(times, currents) == pytest.approx(peak([0, 1, 2, 5], [0, 20, 0, 0]), rel=1e-4)


def test_a_long_profile_reports_progress_and_holds_no_state_for_each_row(tmp_path):
    script = """
import tracemalloc, numpy as np, jellyroll
from mpi4py import MPI
from support import small
from jellyroll.solvers.full import solve_full
times = np.arange(100_000.0)
case = small({"electrical.current_profile": {"time": times, "current": np.sin(times / 50)}})
tracemalloc.start()
solve_full(case, MPI.COMM_SELF, progress=print)
print(tracemalloc.get_traced_memory()[1])
"""
    *lines, peak = run([sys.executable, "-c", script], cwd=ROOT / "tests").stdout.splitlines()
    assert sum("time steps" in line for line in lines) >= 6
    assert int(peak) < 600 * 100_000


@given(z=st.floats(-12, 4).map(lambda power: 10.0**power))
def test_the_exact_rule_matches_quadrature(z):
    end, mean = (weights[:, 0] for weights in exact(np.array([z])))
    near = [max(0, 1 - 30 / z)]
    assert (end[0], mean[0]) == pytest.approx((np.exp(-z), -np.expm1(-z) / z), rel=1e-12, abs=0)
    for power in range(3):
        at_end = quad(lambda s, n=power: s**n * np.exp(-z * (1 - s)), 0, 1, points=near)[0]
        in_mean = quad(lambda s, n=power: s**n * -np.expm1(-z * (1 - s)) / z, 0, 1, points=near)[0]
        assert (end[1 + power], mean[1 + power]) == pytest.approx((at_end, in_mean), rel=1e-9)


def test_a_summit_is_found_in_a_step_whose_ends_and_middle_hide_it():
    def curve(times):
        return np.where(times < 1, np.sin(2 * np.pi * times), 0.9 * (times - 1))

    times = np.array([0.0, 1, 2])
    found = [part[0] for part in summits(curve, times, curve(times), 1e-9)]
    assert found == pytest.approx([0.25, 1], abs=1e-4)


@pytest.mark.parametrize("seed", [1002])
def test_the_estimate_is_above_the_error_on_random_pulsed_cells(seed):
    study = runpy.run_path(str(ROOT / "examples" / "estimate_study.py"))
    assert max(study["error_over_estimate"](seed, "transient").values()) <= 1
