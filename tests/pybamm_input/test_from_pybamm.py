"""Cases from PyBaMM parameter sets and BPX files."""

import json

import numpy as np
import pybamm
import pytest
from support import end, patch

import jellyroll
from jellyroll.pybamm_input.bpx_file import tidy_bpx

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


GIVEN = LACKING | {"area_specific_resistance": "17 ohm cm2"}


def chen(changes, values=None, **arguments):
    parameters = pybamm.ParameterValues("Chen2020")
    parameters.update(changes)
    return jellyroll.case_from_pybamm(parameters, **GIVEN | arguments, values=values)


@pytest.mark.parametrize(
    ("given", "amperes"), [(0, 0), (-2.5, -2.5), (lambda t: 7, 7), (pybamm.Scalar(3), 3)]
)
def test_a_constant_current_is_kept(given, amperes):
    assert chen({"Current function [A]": given}).electrical.current == amperes


TIME, AMPS = np.array([0.0, 10, 30]), np.array([1.0, 8, -2])


@pytest.mark.parametrize(
    "given",
    [
        pybamm.Interpolant(TIME, AMPS, pybamm.t),
        lambda t: pybamm.Interpolant(TIME, AMPS, t),
        -pybamm.Interpolant(TIME, -2 * AMPS, pybamm.t) / 2,
        ("drive cycle", ([TIME], AMPS)),
    ],
)
def test_an_interpolant_becomes_the_current_profile(given):
    profile = chen({"Current function [A]": given}, {"thermal.outer": 10}).electrical.current_profile
    assert (profile.time, profile.current) == ((0, 10, 30), (1, 8, -2))
    with pytest.raises(jellyroll.InputError, match=r"thermal.outer.*electrical.current"):
        chen({"Current function [A]": given})


@pytest.mark.parametrize(
    "given",
    [
        lambda t: 5 * pybamm.sin(t),
        lambda t: 5 * (t < 60),
        "[input]",
        pybamm.Interpolant(TIME, AMPS, pybamm.t, interpolator="pchip"),
        pybamm.Interpolant(TIME, AMPS, pybamm.t / 60),
        pybamm.Interpolant(TIME, AMPS, pybamm.t) ** 2,
    ],
)
def test_any_other_current_is_asked_for(given):
    with pytest.raises(jellyroll.InputError, match=r"electrical.current.*Current function"):
        chen({"Current function [A]": given}, {"thermal.outer": 10})
    assert chen({"Current function [A]": given}, {"electrical.current": 2}).electrical.current == 2


def test_the_temperatures_are_kept_or_asked_for():
    ambient, transient = "Ambient temperature [K]", {"thermal.duration": 60}
    thermal = chen({ambient: lambda y, z, t: 273.15, "Initial temperature [K]": 283}, transient).thermal
    assert (thermal.ambient, thermal.initial) == (273.15, 283)
    assert chen({"Initial temperature [K]": 283}, {"thermal.outer": 10}).thermal.initial is None
    assert chen({}, transient | {"thermal.ambient": 273}).thermal.initial is None  # so it starts at ambient
    for varying in (lambda y, z, t: 273 + t / 60, lambda y, z, t: 273 + z):
        with pytest.raises(jellyroll.InputError, match=r"thermal.ambient: is missing.*Ambient temperature"):
            chen({ambient: varying}, transient)
        assert chen({ambient: varying}, transient | {"thermal.ambient": 280}).thermal.ambient == 280


def test_a_given_height_keeps_the_area():
    case = chen({}, {"cell.height": "130 mm"})
    assert 2 * case.foil_length() * case.cell.height == pytest.approx(1.58 * 0.065)
    assert chen({}, {"cell.height": "130 mm", "cell.turns": 7}).turns == 7


@pytest.mark.parametrize(
    "tabs",
    [
        [end("positive", "inner"), end("negative", "outer")],
        [patch("positive", 0.1), patch("positive", 0.3), end("negative", "outer")],
        [end(collector, side) for collector in ("positive", "negative") for side in ("inner", "outer")],
    ],
)
def test_the_contact_resistance_is_in_series_with_the_cell(tabs):
    without, with_contact = (
        jellyroll.solve(chen({"Contact resistance [Ohm]": ohms}, tabs=tabs), "unrolled").resistance
        for ohms in (0, lambda temperature: 0.01 * temperature / 298.15)
    )
    assert with_contact - without == pytest.approx(0.01, rel=1e-3)


def test_the_tabs_own_resistances_replace_the_contact_resistance():
    case = chen({"Contact resistance [Ohm]": 0.01}, {"tabs.0.resistance": 0.002})
    assert [tab.resistance for tab in case.tabs] == [0.002, 0]


def electrode(ocp, low, high):
    return {
        "Thickness [m]": 6e-5,
        "Porosity": 0.25,
        "Transport efficiency": 0.15,
        "Conductivity [S.m-1]": 1,
        "Minimum stoichiometry": low,
        "Maximum stoichiometry": high,
        "Maximum concentration [mol.m-3]": 30000,
        "Particle radius [m]": 5e-6,
        "Surface area per unit volume [m-1]": 4e5,
        "Diffusivity [m2.s-1]": 1e-14,
        "OCP [V]": ocp,
        "Entropic change coefficient [V.K-1]": 0,
        "Reaction rate constant [mol.m-2.s-1]": 1e-5,
    }


@pytest.fixture
def bpx(tmp_path):
    """A made-up 18650, with the area whose square is 299 mm tall."""
    cell = {
        "Electrode area [m2]": 0.0896,
        "External surface area [m2]": 0.0043,
        "Volume [m3]": 1.7e-5,
        "Number of electrode pairs connected in parallel to make a cell": 1,
        "Lower voltage cut-off [V]": 2.9,
        "Upper voltage cut-off [V]": 4.1,
        "Nominal cell capacity [A.h]": 2,
        "Reference temperature [K]": 298.15,
        "Density [kg.m-3]": 1940,
        "Specific heat capacity [J.K-1.kg-1]": 999,
    }
    electrolyte = {
        "Cation transference number": 0.3,
        "Diffusivity [m2.s-1]": 3e-10,
        "Conductivity [S.m-1]": 1,
    }
    start = {"Initial temperature [K]": 288, "Initial electrolyte concentration [mol.m-3]": 1000}
    content = {
        "Header": {"BPX": "1.0.0", "Model": "DFN"},
        "Parameterisation": {
            "Cell": cell,
            "Electrolyte": electrolyte,
            "Negative electrode": electrode("0.5 - 0.5 * x", 0.1, 0.9),
            "Positive electrode": electrode("4.25 - x", 0.1, 0.9),
            "Separator": {"Thickness [m]": 2e-5, "Porosity": 0.5, "Transport efficiency": 0.3},
        },
        "State": {"Initial conditions": start, "Thermal environment": {"Ambient temperature [K]": 293}},
    }
    (tmp_path / "cell.json").write_text(json.dumps(content))
    with pytest.warns(UserWarning, match="Open-circuit voltage"), tidy_bpx():
        return pybamm.ParameterValues.create_from_bpx(tmp_path / "cell.json")


FOILS = {"layers.*tive.thickness": "12 um", "layers.*tive.conductivity": 5e7}


def test_what_pybamm_makes_up_for_a_bpx_file_is_asked_for(bpx):
    values = {"thermal.duration": 60}
    with pytest.raises(jellyroll.InputError) as refusal:
        jellyroll.case_from_pybamm(bpx, **LACKING, values=values)
    asked = [
        "cell.height",
        "positive.thickness",
        "negative.conductivity",
        "positive.density",
        "active_2.density",
    ]
    assert all(key in str(refusal.value) for key in asked)
    values |= FOILS | {"cell.height": "58 mm", "layers.*.density": 2600, "layers.*.thermal_conductivity": 1}
    case = jellyroll.case_from_pybamm(bpx, **LACKING, values=values)
    assert case.foil_length() == pytest.approx(0.0896 / 2 / 0.058)
    assert case.materials[1].heat_capacity() == pytest.approx(2600 * 999)
    assert (case.thermal.ambient, case.thermal.initial, case.electrical.current) == (293, 288, 2)


def test_values_that_are_put_in_a_bpx_set_are_used(bpx):
    bpx.update({"Electrode height [m]": 0.058, "Positive current collector density [kg.m-3]": 2700})
    case = jellyroll.case_from_pybamm(bpx, **GIVEN, values=FOILS)
    assert (case.cell.height, case.foil_length()) == pytest.approx((0.058, 0.0896 / 2 / 0.058))
    assert (case.layers.positive.density, case.layers.negative.density) == (2700, None)
    assert bpx["Electrode width [m]"] == pytest.approx(0.0896**0.5)
