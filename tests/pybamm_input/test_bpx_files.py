"""All that a BPX file holds is used, or named in a warning or a refusal."""

import json

import numpy as np
import pytest
from condensed import read
from pybamm_cells import (
    ANODE,
    CATHODE,
    CELL,
    CURVES,
    DELITHIATION,
    ELECTROLYTE,
    FOR_SPM,
    LITHIATION,
    NO_ELECTROLYTE,
    OWN,
    PLACEHOLDER,
    START,
    bpx,
    discharge,
    heats,
    pybamm_alone,
)
from scipy.optimize import brentq
from support import end

import jellyroll

SIGMOID = {"open_circuit_potential": ["current sigmoid", "single"]}
FRESH_BY_SPM = 3720.3  # s, by PyBaMM alone


def test_a_plain_file_is_pybamms_own_discharge_and_draws_no_warning():
    run = discharge(bpx(), "SPMe")
    assert (run.duration, run.warnings) == (pytest.approx(3710.35, abs=0.1), ())
    assert pybamm_alone(bpx()).t[-1] == pytest.approx(FRESH_BY_SPM, abs=0.1)


@pytest.mark.parametrize(
    "changes",
    [
        {f"{side}/Entropic change coefficient [V.K-1]": None for side in (ANODE, CATHODE)}
        | {f"{CELL}/{name}": None for name in ("External surface area [m2]", "Volume [m3]")}
        | {f"{CELL}/Reference temperature [K]": None, "State/Thermal environment": None},
        FOR_SPM,
        FOR_SPM | {"Header/BPX": "0.4.0", "State": None, f"{CELL}/Ambient temperature [K]": 298.15},
        NO_ELECTROLYTE,
        {f"{OWN}/Thermal conductivity [W.m-1.K-1]": 2, f"{OWN}/description": "notes"},
    ],
    ids=["optional fields", "for SPM", "version 0", "no electrolyte", "thermal data"],
)
def test_what_the_model_does_not_need_changes_nothing(changes):
    run = discharge(bpx(changes))
    assert (run.duration, run.warnings) == (pytest.approx(FRESH_BY_SPM, abs=0.1), ())


def test_null_stands_for_a_field_that_is_not_given():
    content = bpx()
    content["Parameterisation"]["Negative electrode"]["OCP (lithiation) [V]"] = content["Validation"] = None
    assert discharge(content).duration == pytest.approx(FRESH_BY_SPM, abs=0.1)


def test_a_default_that_matters_is_stated():
    lacking = {
        f"{CELL}/Reference temperature [K]": None,
        f"{START}/Initial electrolyte concentration [mol.m-3]": None,
    }
    reference, concentration = discharge(
        bpx(lacking | {f"{ANODE}/Diffusivity activation energy [J.mol-1]": 3e4})
    ).warnings
    assert "298.15 K is assumed" in reference and "1000 is assumed" in concentration


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            PLACEHOLDER,
            r"placeholder for 'Negative electrode OCP.*open_circuit_potential = \[\"current sigmoid",
        ),
        (
            {f"{ANODE}/OCP [V]": 0, f"{OWN}/Graphite OCP": LITHIATION},
            "zero for 'Negative electrode OCP.*'Graph",
        ),
        (NO_ELECTROLYTE, "zero for 'Electrolyte conductivity.*'Electrolyte diffusivity.*\"SPM\""),
        ({f"{CATHODE}/Diffusivity [m2.s-1]": 0}, "zero for 'Positive particle diffusivity"),
        (
            {f"{ANODE}/Reaction rate constant [mol.m-2.s-1]": 0},
            "zero for 'Negative electrode exchange-current",
        ),
        ({f"{ANODE}/Porosity": 0}, "0 at 'Parameterisation > Negative electrode > Porosity'"),
        ({f"{ANODE}/Thickness [m]": np.nan}, "nan at 'Parameterisation > Negative electrode > Thickness"),
        (FOR_SPM, 'no Electrolyte.*Use model = "SPM"'),
        ({f"{ANODE}/Particle radius [m]": None}, "Negative electrode.*Particle radius.*required"),
        ({"Header/Model": "Partial", CELL: None, f"{ANODE}/OCP [V]": 0.1}, "add its sections Cell"),
        (
            {"State/Degradation": {"LLI": 5, "LAM: Negative electrode": 0, "LAM: Positive electrode": 0}},
            "'LLI' is 5",
        ),
    ],
)
def test_a_placeholder_or_a_gap_that_would_enter_the_equations_is_refused(changes, message):
    with pytest.raises(jellyroll.InputError, match=message):
        discharge(bpx(changes), "SPMe")


def test_hysteresis_with_a_decay_constant_is_pybamms_one_state_model():
    curves = {"OCP (lithiation) [V]": LITHIATION, "OCP (delithiation) [V]": DELITHIATION}
    changes = {
        f"{ANODE}/{name}": value for name, value in (curves | {"OCP hysteresis decay constant": 50}).items()
    }
    stated = bpx(changes | {f"{START}/Initial hysteresis state: Negative electrode": 0})
    own = pybamm_alone(stated, "SPMe", **{"open-circuit potential": ("one-state hysteresis", "single")})
    run = discharge(bpx(changes), "SPMe")
    assert (run.duration, run.warnings) == (pytest.approx(3688.7, abs=0.1), ())
    assert read(run, own.t).voltage == pytest.approx(own["Voltage [V]"].entries, abs=5e-4)
    heat = np.trapezoid(own["Hysteresis electrochemical heating [W]"].entries, own.t)
    assert heats(run)["hysteresis"] == pytest.approx(heat, rel=2e-3)


def test_curves_without_a_decay_constant_are_named_unless_an_option_decides():
    (warning,) = discharge(bpx(CURVES)).warnings
    assert 'open_circuit_potential = ["current sigmoid", "single"]' in warning
    assert not discharge(bpx(CURVES), options={"open_circuit_potential": "single"}).warnings


def test_with_the_option_a_placeholder_gives_way_to_the_mean_of_the_curves():
    """The placeholder must set neither the first state nor the heat, which is 50 mV times the charge."""
    own = pybamm_alone(bpx(CURVES), **{"open-circuit potential": ("current sigmoid", "single")})
    run = discharge(bpx(PLACEHOLDER), options=SIGMOID)
    assert run.duration == pytest.approx(own.t[-1], rel=1e-4)
    assert heats(run)["hysteresis"] == pytest.approx(0.05 * read(run).charge[-1], rel=1e-6)
    assert ["mean of its curves" in warning for warning in run.warnings] == [True]


def test_curves_that_are_swapped_make_a_negative_heat_and_a_warning():
    swapped = dict(zip(CURVES, reversed(CURVES.values()), strict=True))
    (warning,) = discharge(bpx(swapped), options=SIGMOID).warnings
    assert "hysteresis heat falls to -1.75 W/m2" in warning


def aged(lli, negative, positive):
    return {
        "State/Degradation": {
            "LLI": lli,
            "LAM: Negative electrode": negative,
            "LAM: Positive electrode": positive,
        }
    }


def test_a_cell_that_has_lost_a_fifth_of_everything_is_one_with_a_fifth_less_material():
    smaller = {f"{side}/Surface area per unit volume [m-1]": 0.8 * 390000 for side in (ANODE, CATHODE)}
    run = discharge(bpx(aged(0.2, 0.2, 0.2)))
    assert (run.duration, run.warnings) == (pytest.approx(pybamm_alone(bpx(smaller)).t[-1], rel=1e-4), ())
    assert run.duration == pytest.approx(0.8 * FRESH_BY_SPM, rel=0.01)


def test_lost_lithium_gives_the_charge_that_the_two_potentials_allow():
    anode, cathode = (96485.33 * 0.1 * 0.65 * moles for moles in (85e-6 * 30000, 70e-6 * 48000))  # A s
    lithium = 0.9 * (0.85 * anode + 0.22 * cathode)

    def above(x, volts):
        return 4.6 - 1.25 * (lithium - x * anode) / cathode - 0.15 - 0.8 * np.exp(-30 * x) - volts

    full, empty = (brentq(above, 0, 1, args=volts) for volts in (4.175, 2.948))
    run = discharge(bpx(aged(0.1, 0, 0)), rate="C/100")
    assert read(run).charge[-1] == pytest.approx((full - empty) * anode, rel=1e-3)


def test_entries_of_the_files_own_are_used_or_named():
    own = {
        f"{OWN}/Thermodynamic factor": 3,
        f"{OWN}/Contact resistance [Ohm]": 0.01,
        f"{OWN}/Swelling/Rate": "2 * x",
    }
    run = discharge(bpx(own), "SPMe")
    contact, unused = run.warnings
    assert "10 mohm" in contact and "options.contact_resistance = true" in contact
    assert "does not use 'Swelling' of the BPX file" in unused
    assert run.duration == pytest.approx(pybamm_alone(bpx(own), "SPMe").t[-1], rel=1e-4)


def test_a_table_is_named_once_the_run_has_left_it():
    def run(low, high):
        table = {"x": [low, 1000, high], "y": [1, 1, 1]}
        return discharge(
            bpx({f"{ELECTROLYTE}/Conductivity [S.m-1]": table}), "DFN", "2C", {"thermal.duration": 60}
        )

    narrow, wide = run(900, 1100), run(0, 4000)
    (warning,) = narrow.warnings
    assert "left the table of 'Electrolyte conductivity [S.m-1]', which runs from 900 to 1100" in warning
    assert (wide.warnings, wide.time_steps) == ((), narrow.time_steps)


def wound(tmp_path, changes, values=None):
    (tmp_path / "cell.json").write_text(json.dumps(bpx(changes)))
    foils = {"cell.height": "65 mm", "layers.*tive.thickness": "12 um", "layers.*tive.conductivity": 5e7}
    tabs = [end("positive", "inner"), end("negative", "outer")]
    return jellyroll.case_from_pybamm(
        tmp_path / "cell.json", inner_radius="2 mm", tabs=tabs, values=foils | (values or {})
    )


def test_a_wound_case_says_what_its_constant_resistance_leaves_out(tmp_path):
    plain = wound(tmp_path, {}).layers.active_1.area_specific_resistance
    with pytest.warns(jellyroll.CaseWarning) as caught:
        case = wound(tmp_path, PLACEHOLDER | {f"{OWN}/Swelling": 1})
    assert ["'Swelling'" in str(caught[0].message), "hysteresis" in str(caught[1].message)] == [True, True]
    assert case.layers.active_1.area_specific_resistance == pytest.approx(plain, rel=1e-6)
    assert wound(tmp_path, aged(0.2, 0.2, 0.2)).layers.active_1.area_specific_resistance > 1.1 * plain
    with pytest.raises(jellyroll.InputError, match="zero for 'Electrolyte conductivity"):
        wound(tmp_path, NO_ELECTROLYTE)
    with pytest.raises(jellyroll.InputError, match=r"active_1.separator.thickness: is missing"):
        wound(tmp_path, FOR_SPM)


@pytest.mark.parametrize(
    ("changes", "model", "options"), [(FOR_SPM, "SPM", None), (PLACEHOLDER, "SPMe", SIGMOID)]
)
def test_a_new_case_has_the_model_that_its_file_needs(command, tmp_path, changes, model, options):
    (tmp_path / "cell.json").write_text(json.dumps(bpx(changes)))
    arguments = ["new", "--diameter", "21mm", "--height", "70mm", "--bpx", "cell.json"]
    assert command(*arguments, "--discharge", "--out", "cell.toml")[0] == 0
    chemistry = jellyroll.load_case("cell.toml").to_dict()["electrochemistry"]
    assert (chemistry["model"], chemistry.get("options")) == (model, options)
    status, _, err = command(*arguments)
    assert (status, err.count("has hysteresis" if options else "without the electrolyte's")) == (0, 1)
