"""Flat windings."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import AMBIENT, paper, small, solved

import jellyroll
from jellyroll.comparisons.measures import profile_errors
from jellyroll.mesh.lattice import Spacing
from jellyroll.mesh.winding import Geometry, Winding
from jellyroll.solvers.refinement.resolution import Resolution


def test_a_shrinking_flat_tends_to_the_cylinder_in_proportion():
    def figures(flat):
        solution = solved(small({"cell.flat_length": flat, "solver.tolerance": 1e-6}))
        return np.array([solution.resistance, solution.temperature_max - AMBIENT])

    cylinder = solved(small({"solver.tolerance": 1e-6}))
    assert list(figures(0)) == [cylinder.resistance, cylinder.temperature_max - AMBIENT]
    gaps = {flat: np.abs(figures(flat) / figures(0) - 1) for flat in (1e-4, 1e-5, 1e-6, 1e-10, 1e-14)}
    assert gaps[1e-4] / gaps[1e-5] == pytest.approx([10, 10], rel=0.1)
    assert gaps[1e-5] / gaps[1e-6] == pytest.approx([10, 10], rel=0.1)
    assert max(*gaps[1e-10], *gaps[1e-14]) < 1e-6


@pytest.mark.parametrize(
    "case", [jellyroll.load_case("prismatic"), paper(2e-8, 10.3, flat_length=3)], ids=["preset", "paper"]
)
def test_the_resistance_agrees_with_the_unrolled_model_at_high_contrast(case):
    assert solved(case).resistance == pytest.approx(jellyroll.solve(case, "unrolled").resistance, rel=1e-3)


def test_the_papers_prismatic_model_improves_as_the_turns_double():
    cases = [paper(0.001 * (0.75 / turns) ** 4, turns, flat_length=2) for turns in (10, 20, 40)]
    errors = [profile_errors(solved(case), jellyroll.solve(case, "V"))["potential"] for case in cases]
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx([2, 2], rel=0.2)


@pytest.mark.parametrize(("angle", "side"), [(0, 1), (180, -1)])
def test_profiles_run_through_the_middle_of_the_flats(angle, side):
    winding = Winding.of(paper(flat_length=2))
    radii = winding.ray_radii(angle)
    x, y = winding.position(*winding.on_ray(radii, angle)).T
    assert x == pytest.approx(side * radii)
    assert np.abs(y).max() < 1e-12


@pytest.mark.filterwarnings("ignore:.*a temperature rise")
def test_validate_and_sweep_take_a_flat_winding(command):
    assert command("validate", "prismatic", "--model", "unrolled", "--max-error", 0.01, "--no-plots")[0] == 0
    arguments = ["--set", "cell.turns=3", "--vary", "cell.flat_length=0,5 mm", "--no-plots"]
    assert "2 of 2 cases are solved" in command("sweep", "prismatic", *arguments)[1]


@given(length=st.floats(0.25, 1.5))
def test_a_flat_winding_has_the_foil_length_that_was_asked_for(length):
    case = small({"cell.flat_length": 0.08, "cell.foil_length": length})
    section = Resolution(1, Spacing(48)).mesh(Geometry.of(case))
    line = np.column_stack([np.full(100, 0.5), np.linspace(0, 1, 100)])
    points = section.positions(line, np.flatnonzero(section.layer == 0))
    meshed = np.linalg.norm(np.diff(points, axis=1), axis=-1).sum()
    assert (case.foil_length(), meshed) == pytest.approx((length, length), rel=1e-6)


def test_the_resistance_falls_steadily_as_the_end_moves_along_a_flat():
    """With ideal foils it is the area-specific resistance over the area of the two active layers."""
    values = {"cell.flat_length": 0.08, "layers.active_*.conductivity": 1e-6, "thermal": None}
    for length in (0.68, 0.70, 0.74):
        case = small(values | {"cell.foil_length": length})
        assert case.turns == 4
        first = length + 4 * 2 * np.pi * 94.4e-6
        second = length - 0.16 - 2 * np.pi * (2e-3 + 3.5 * case.pitch) + 3 * 2 * np.pi * 279.2e-6
        assert solved(case).resistance == pytest.approx(172.8 / (0.065 * (first + second)), rel=2e-4)
