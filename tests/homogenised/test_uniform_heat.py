"""Ideal foils make the heat uniform, so every electrical model must hand a thermal one the same heat."""

import math

import pytest
from support import AMBIENT, solved

import jellyroll

ELECTRICAL = ("lumped", "V", "RV", "unrolled", "PR")  # R and P cannot represent ideal foils
THERMAL = ("R", "V", "RV", "unrolled", "P", "PR")


def roll(outer_radius, active, **cell):
    foil = {"thickness": "10 um", "conductivity": 1e13, "thermal_conductivity": 0.5}
    layer = {"thickness": active, "thermal_conductivity": 0.5, "area_specific_resistance": "80 ohm cm2"}
    return jellyroll.load_case(
        {
            "cell": {"inner_radius": "2 mm", "outer_radius": outer_radius, "height": "100 mm", **cell},
            "layers": {"positive": foil, "negative": foil, "active": layer},
            "electrical": {"current": 20},
            "thermal": {"outer": {"temperature": AMBIENT}},
        }
    )


def rise_of_a_watt(solution):
    return (solution.temperature_max - AMBIENT) / solution.heat


@pytest.mark.parametrize("thermal", ["R", "RV", "unrolled"])
def test_the_lumped_model_heats_a_hollow_cylinder_as_the_closed_form_says(thermal):
    inner, outer, height, conductivity = 0.002, 0.016, 0.1, 0.5
    of_shape = 1 / 2 - inner**2 * math.log(outer / inner) / (outer**2 - inner**2)
    exact = of_shape / (2 * math.pi * conductivity * height)
    solution = jellyroll.solve(roll(outer, "90 um"), f"lumped+{thermal}")
    assert rise_of_a_watt(solution) == pytest.approx(exact, rel=0.01)


@pytest.mark.filterwarnings("ignore::jellyroll.errors.CaseWarning")  # V conducts no heat across the layers
@pytest.mark.parametrize("flat_length", [0, "30 mm"])
@pytest.mark.parametrize("thermal", THERMAL)
def test_every_electrical_model_gives_the_temperature_of_the_true_heat(thermal, flat_length):
    from jellyroll.homogenised.registry import UnitResponses, solve_named

    case = roll("8 mm", "290 um", flat_length=flat_length).with_values({"electrical.current": 2})
    responses = shared_responses.setdefault(case, UnitResponses(case, None))
    expected = rise_of_a_watt(solve_named(case, f"full+{thermal}", None, solved(case)))
    for electrical in ELECTRICAL:
        found = rise_of_a_watt(solve_named(case, f"{electrical}+{thermal}", None, responses=responses))
        assert found == pytest.approx(expected, rel=0.01), electrical


shared_responses = {}
