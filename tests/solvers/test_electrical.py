"""The electrical solve against the independent reference, closed forms and conservation."""

import runpy

import numpy as np
import pytest
from support import REFERENCE, ROOT, end, paper, patch, small, solved

import jellyroll

CELL = REFERENCE["paper_cell"]


def by_ratio(rows):
    return pytest.mark.parametrize("row", rows, ids=lambda row: f"{row['ratio']:g}")


def check_conductance(solution, row, tolerance):
    error, known_to = (
        abs(1 / solution.resistance / row["conductance"] - 1),
        1e-5 if row["ratio"] == 0.1 else 1e-8,
    )
    assert error <= tolerance
    assert error <= max(solution.error_estimate["resistance_ohm"], known_to)
    assert solution.error_estimate["resistance_ohm"] <= tolerance


@by_ratio(CELL["rows"])
def test_the_default_tolerance_meets_the_reference(row):
    solution = solved(paper(row["ratio"]))
    check_conductance(solution, row, 1e-4)
    if "potential" in row:
        error = np.abs(solution.profile(CELL["radii"]).potential - row["potential"]).max()
        assert error <= min(2e-4, solution.error_estimate["potential_V"])


@by_ratio(CELL["rows"][1:])
def test_a_tight_tolerance_meets_the_reference_down_to_ratio_1e_14(row):
    solution = jellyroll.solve(paper(row["ratio"]).with_values({"solver.tolerance": 1e-7}))
    check_conductance(solution, row, 1e-7)
    assert solution.tab_currents == pytest.approx([row["conductance"], -row["conductance"]], rel=1e-7, abs=0)


@pytest.mark.parametrize(
    "fixed", [{"degree": 1}, {"degree": 3, "grading": 0, "cells_per_turn": 16}, {"cells_per_layer": 2}]
)
@by_ratio(CELL["rows"][:3:2])
@pytest.mark.filterwarnings("ignore:the discretisation fixed")
def test_a_fixed_discretisation_is_used_and_its_estimate_is_honest(row, fixed):
    solution = jellyroll.solve(paper(row["ratio"]).with_values({f"solver.{k}": v for k, v in fixed.items()}))
    error = abs(1 / solution.resistance / row["conductance"] - 1)
    assert fixed.items() <= solution.discretisation.items()
    assert error <= solution.error_estimate["resistance_ohm"]
    assert error <= 1e-4 or not solution.converged


def test_a_tolerance_out_of_reach_is_said_and_not_pretended():
    case = paper(0.1).with_values({"solver.tolerance": 1e-8, "solver.max_unknowns": 30000})
    with pytest.raises(
        jellyroll.ComputationError, match=r"could not reach the tolerance 1.0e-08.*max_unknowns"
    ):
        jellyroll.solve(case)


def test_active_layers_far_better_than_the_foils_are_not_given_false_confidence():
    with pytest.raises(jellyroll.ComputationError, match="could not reach"):
        jellyroll.solve(paper(1e3, turns=2))


@pytest.mark.filterwarnings("ignore:.*a temperature rise")
@pytest.mark.filterwarnings("ignore:.*which is implausible")  # the values suit a closed form
def test_ideal_collectors_give_the_conductance_of_two_capacitors():
    """Each active layer is then a ring whose conductance a radian is sigma / ln(outer / inner)."""
    sigma, case = 1e-9, small({"cell.inner_radius": "50 mm", "cell.turns": 3})
    case = case.with_values(
        {"layers.active_1.conductivity": sigma, "layers.active_2.conductivity": 3 * sigma}
    )
    exact = 0
    for conductivity, start, turns in ((sigma, 8e-6, 3), (3 * sigma, 192.8e-6, 2)):
        inner = 0.05 + start + case.pitch * (np.arange(1000) + 0.5) / 1000 * turns
        exact += 0.065 * conductivity * np.mean(2 * np.pi * turns / np.log1p(172.8e-6 / inner))
    assert 1 / jellyroll.solve(case).resistance == pytest.approx(exact, rel=1e-5, abs=0)


def test_the_currents_of_many_tabs_balance_and_match_the_unrolled_model():
    tabs = [
        patch("positive", 0.2),
        patch("positive", 0.9),
        end("negative", "inner"),
        end("negative", "outer"),
    ]
    case = jellyroll.load_case("21700").with_values(
        {"tabs": [*tabs, patch("negative", 0.6)], "thermal": None}
    )
    solution = jellyroll.solve(case)
    assert sum(solution.tab_currents[:2]) == pytest.approx(5, rel=1e-8)
    assert sum(solution.tab_currents[2:]) == pytest.approx(-5, rel=1e-8)
    assert solution.tab_currents == pytest.approx(jellyroll.solve(case, "unrolled").tab_currents, rel=1e-3)


def test_current_and_voltage_drive_agree_and_the_heat_is_their_product():
    by_current = solved(small({"electrical.current": -3}))
    by_voltage = solved(small({"electrical.voltage": by_current.voltage}))
    assert by_voltage.current == pytest.approx(-3, rel=1e-9)
    assert by_voltage.temperature_max == pytest.approx(by_current.temperature_max, rel=1e-9)
    assert by_current.heat == pytest.approx(by_current.voltage * by_current.tab_currents[0], rel=1e-7)


def test_only_the_conductivity_across_an_active_layer_counts_at_high_contrast():
    layered = small({"layers.active_*.conductivity": {"across": 0.1, "along": 1}})
    assert solved(layered).resistance == pytest.approx(solved(small()).resistance, rel=1e-4)


@pytest.mark.parametrize("seed", [1, 2, 3, 5, 12, 44, 125, 128])
def test_the_estimate_is_above_the_error_on_random_cells(seed):
    study = runpy.run_path(str(ROOT / "examples" / "estimate_study.py"))
    assert max(study["error_over_estimate"](seed).values()) <= 1


@pytest.mark.parametrize(
    "cell", [{"cell.flat_length": 0.3, "cell.turns": 10}, {"cell.inner_radius": 1, "cell.turns": 3}]
)
@pytest.mark.filterwarnings("ignore::jellyroll.errors.CaseWarning")
def test_very_slender_cells_keep_their_currents_in_balance(cell):
    solution = jellyroll.solve(small(cell | {"thermal": None}))
    assert solution.tab_currents == pytest.approx([1, -1], rel=1e-8)
