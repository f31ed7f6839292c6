"""The reduced models: closed forms, their own limits, and the paper's figures."""

import math
import sys
from itertools import pairwise

import numpy as np
import pytest
from support import AMBIENT, REFERENCE, end, paper, patch, run, small, solved

import jellyroll
from jellyroll.comparisons.measures import profile_errors
from jellyroll.homogenised import boundary_layers


def test_the_boundary_layer_constants_match_the_paper():
    known, eps = REFERENCE["boundary_layers_from_the_paper"], 0.0375
    outer = 0.05 * 0.4 / (2 * math.pi**2 * 0.01)
    inner = outer / 0.25**2
    assert jellyroll.alpha(inner) / eps == pytest.approx(known["alpha_over_eps"], rel=1e-3)
    assert jellyroll.beta(outer) / eps == pytest.approx(known["beta_over_eps"], rel=1e-3)
    assert np.divide(boundary_layers.rv_inner(inner), eps) == pytest.approx(known["rv_inner"], rel=1e-3)
    assert boundary_layers.rv_outer(outer) / eps == pytest.approx(known["rv_outer"], rel=1e-3)


@pytest.mark.parametrize("omega", [2e-5, 1e5])
def test_the_asymptotes_of_alpha_match_a_direct_solve(omega):
    layer = boundary_layers.solve_layer(omega, level=2)
    assert 1 / jellyroll.alpha(omega) == pytest.approx(
        (layer.positive[-1] - layer.rho[-1] - 0.5) / 2, rel=2e-3
    )


def test_r_matches_its_closed_form():
    """r (A + B / r^2) u' is constant, so u is linear in ln(A r^2 + B)."""
    a, b = 1e-5 / 0.8, 0.0375**2 * 0.2 / (2 * np.pi) ** 2
    solution, radii = jellyroll.solve(paper(1e-5), "R-plain"), np.linspace(0.26875, 1, 9)
    shape = np.log(a * radii**2 + b)
    assert solution.profile(radii).potential == pytest.approx(
        (shape - shape[0]) / (shape[-1] - shape[0]), abs=1e-5
    )
    assert solution.resistance == pytest.approx((shape[-1] - shape[0]) / (4 * np.pi * a), rel=1e-5)


@pytest.mark.parametrize("flat", [0, 2])
@pytest.mark.parametrize("ratio", [10, 1e-6, 1e-14])
def test_v_is_a_transmission_line_in_arc_length(ratio, flat):
    along = np.array([0.00375, 3 * 0.00375])
    length = (np.pi * (1 - 0.26875**2) + 2 * flat * (1 - 0.26875)) / 0.0375
    nu = length * np.sqrt(2 * ratio / 0.015 * np.sum(1 / along))
    exact = length / along.sum() * (1 + (2 / np.sinh(min(nu, 700)) + (3 + 1 / 3) / np.tanh(nu)) / nu)
    case = paper(ratio, flat_length=flat).with_values({"layers.negative.conductivity": 3})
    assert jellyroll.solve(case, "V").resistance == pytest.approx(exact, rel=3e-4)


# Each model, and the power of eps in the ratio of conductivities in a limit where it holds.
LIMITS = [("R", 2), ("RV", 2), ("RV", 4), ("V", 4), ("PR", 2), ("unrolled", 4)]


def in_limit(power, turns):
    return 0.01 * (0.75 / turns) ** power


@pytest.mark.parametrize(("model", "power"), LIMITS)
def test_the_error_shrinks_as_the_turns_double_in_the_models_own_limit(model, power):
    cases = [paper(in_limit(power, turns), turns) for turns in (10, 20, 40)]
    errors = [profile_errors(solved(case), jellyroll.solve(case, model))["potential"] for case in cases]
    assert all(1.5 < coarse / fine < 2.7 for coarse, fine in pairwise(errors)), errors


@pytest.mark.parametrize("model", ["P", "PR"])
def test_the_poor_conductor_models_error_shrinks_away_from_the_tabs(model):
    """A tab is a pitch wide, so near it the layers always show. Further off they fade as eps does."""
    errors, radii = [], np.linspace(0.4, 0.9, 2001)
    for case in (paper(0.1, turns) for turns in (10, 20, 40)):
        both = [solved(case), jellyroll.solve(case, model)]
        # For a unit current.
        full, reduced = (s.profile(radii, angle=90).potential * s.resistance for s in both)
        errors.append(np.ptp(full - reduced))
    assert all(1.5 < coarse / fine < 2.7 for coarse, fine in pairwise(errors)), errors


@pytest.mark.parametrize(("model", "power"), [*LIMITS, ("P", 0), ("PR", 0)])
def test_the_thermal_error_shrinks_in_the_models_own_limit(model, power):
    errors = []
    for turns in (10, 20):
        heat = {
            "layers.*.thermal_conductivity": 1,
            "layers.active_*.thermal_conductivity": in_limit(power, turns),
        }
        heat |= {"layers.*.heat_source": 1e-3, "electrical.voltage": 0, "thermal.outer.temperature": AMBIENT}
        case = paper(turns=turns).with_values(heat)
        errors.append(profile_errors(solved(case), jellyroll.solve(case, f"V+{model}"))["temperature"])
    assert 1.5 < errors[0] / errors[1] < 4.5, errors


@pytest.mark.parametrize("electrical", ["full", "P", "PR", "R", "RV", "V", "unrolled"])
@pytest.mark.parametrize("thermal", ["PR", "RV"])
@pytest.mark.filterwarnings("ignore:.*a temperature rise")
def test_a_thermal_model_takes_all_the_heat_of_any_electrical_model(electrical, thermal):
    solution = jellyroll.solve(small(), f"{electrical}+{thermal}")
    assert solution.thermal.made == pytest.approx(solution.voltage * solution.current, rel=1e-6)
    per_watt = (solved(small()).temperature_max - AMBIENT) / solved(small()).heat
    assert (solution.temperature_max - AMBIENT) / solution.heat == pytest.approx(per_watt, rel=0.01)


def test_uneven_layers_and_real_tabs_reach_the_reduced_models():
    tabs = [patch("positive", 0.7, "4 mm"), end("negative", "inner"), patch("negative", 0.9, "4 mm")]
    values = {"tabs": tabs, "cell.turns": 30.4, "layers.active_2.thickness": "60 um", "thermal": None}
    case = small(values | {"layers.active_1.conductivity": 0.3})
    # The radial models are of first order in 1 / turns.
    for model, within in (("V", 1 / 30), ("RV", 1 / 30), ("unrolled", 1e-4)):
        solution = jellyroll.solve(case, model)
        assert solution.resistance == pytest.approx(solved(case).resistance, rel=within)
        assert solution.tab_currents == pytest.approx(solved(case).tab_currents, abs=within)
        assert solution.heat_share == pytest.approx(solved(case).heat_share, abs=within)


@pytest.mark.parametrize("model", ["R", "RV"])
@pytest.mark.parametrize("ratio", [0.1, 3e-4, 1e-5, 1e-7, 1e-9])
def test_the_rule_picks_the_better_end_conditions(model, ratio):
    case = paper(ratio, turns=16)
    names = (model, f"{model}-plain", f"{model}-layers")
    chosen, *both = (profile_errors(solved(case), jellyroll.solve(case, name))["potential"] for name in names)
    assert chosen == min(both)


def test_a_model_that_cannot_represent_a_case_is_skipped_with_the_reason():
    comparison = jellyroll.compare(
        small({"tabs": [end("positive", "outer"), end("negative", "outer")]}), ["R", "V"]
    )
    assert "opposite tabs share one turn" in comparison.models["R"].skipped
    assert comparison.models["V"].errors


@pytest.mark.parametrize(
    ("ratio", "regime", "best"),
    [(0.1, "poorly", None), (1.40625e-5, "reasonably", "unrolled"), (1.9775390625e-8, "very", "V")],
)
def test_compare_names_the_regime_and_the_simplest_model_that_will_do(ratio, regime, best):
    comparison = jellyroll.compare(paper(ratio), ["unrolled", "RV", "V", "R"], max_error=0.025)
    assert comparison.regimes["electrical"][0] == f"{regime} conductive"
    assert comparison.recommended == best


def test_the_one_dimensional_models_need_neither_dolfinx_nor_mpi():
    script = "import sys, jellyroll; jellyroll.solve('21700', 'RV'); print(*sys.modules)"
    loaded = set(run([sys.executable, "-c", script]).stdout.split())
    assert "scipy" in loaded
    assert not loaded & {"dolfinx", "mpi4py", "gmsh", "petsc4py"}
