"""Cases from PyBaMM parameter sets and BPX files."""

import pybamm
import pytest
from support import end, patch

import jellyroll

LACKING = {"inner_radius": "2 mm", "tabs": [patch("positive", 1 / 3, "4 mm"), end("negative", "outer")]}


def test_a_case_from_chen2020_solves():
    case = jellyroll.case_from_pybamm("Chen2020", **LACKING, values={"thermal.outer": 10})
    assert (case.foil_length(), case.cell.height, case.pitch) == pytest.approx((0.79, 0.065, 373.6e-6))
    assert 0.07 <= case.materials[1].conductivity().across <= 0.14  # the range that is known for this cell
    solution = jellyroll.solve(case)
    assert solution.resistance == pytest.approx(jellyroll.solve(case, "unrolled").resistance, rel=1e-3)
    assert solution.temperature_max > 300


def test_a_set_without_foils_is_refused_until_it_is_completed():
    parameters = pybamm.ParameterValues("ORegan2022")
    parameters["Negative current collector thickness [m]"] = 0
    given = LACKING | {"area_specific_resistance": "17 ohm cm2"}
    with pytest.raises(jellyroll.InputError, match=r"layers.negative.thickness: is missing.*values="):
        jellyroll.case_from_pybamm(parameters, **given)
    case = jellyroll.case_from_pybamm(parameters, **given, values={"layers.negative.thickness": "12 um"})
    assert case.layers.active_1.anode.thermal_conductivity == pytest.approx(3.77, abs=0.005)  # at 298 K
