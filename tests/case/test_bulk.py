"""`[bulk]` gives the roll the averages that it names, and a can takes its properties from its metal."""

import math

import numpy as np
import pytest
from support import AMBIENT, read_json, small

import jellyroll
from jellyroll.mesh.winding import Winding

BULK = {"radial_conductivity": 0.4, "axial_conductivity": 19, "volumetric_heat_capacity": "2.4 MJ/(m3 K)"}
NEW = ("new", "--diameter", "21 mm", "--height", "70 mm", "--capacity", "5 Ah", "--out", "cell.toml")


def test_the_layers_average_to_the_bulk_values_and_the_foils_keep_their_radial_conductivity():
    plain, case = small(), small({"bulk": BULK})
    d, k = np.array([m.thickness for m in case.materials]), case.thermal_conductivities()
    assert d.sum() / (d / [layer.across for layer in k]).sum() == pytest.approx(0.4)
    assert np.average([layer.along for layer in k], weights=d) == pytest.approx(19)
    assert np.average([m.heat_capacity() for m in case.materials], weights=d) == pytest.approx(2.4e6)
    assert [k[i].across for i in (0, 2)] == [plain.thermal_conductivities()[i].across for i in (0, 2)]
    assert jellyroll.load_case(case.to_dict()) == case


def test_the_core_of_a_bulk_roll_is_as_hot_as_that_of_a_solid_tube():
    bulk = {"radial_conductivity": 0.4, "axial_conductivity": 0.4}  # so that the spiral carries little
    values = {"bulk": bulk, "cell.turns": 30, "electrical.current": 0, "layers.*.heat_source": 1e5}
    case = small(values | {"thermal.outer": {"temperature": AMBIENT}})
    a, b = case.cell.inner_radius + case.pitch / 2, case.outer_radius
    tube = 1e5 / (4 * 0.4) * (b**2 - a**2 - 2 * a**2 * math.log(b / a))
    assert jellyroll.solve(case, "R").temperature_max - AMBIENT == pytest.approx(tube, rel=0.03)


@pytest.mark.parametrize("size", [{}, {"cell.flat_length": "20 mm", "cell.foil_length": "230 mm"}])
def test_an_insulated_roll_warms_by_its_heat_over_its_mass_and_specific_heat(size):
    bare = {"layers.*.density": None, "layers.*.specific_heat": None, "thermal": {"duration": 100}}
    case = small(size | bare | {"bulk": {"mass": "10 g", "specific_heat": 1000}})
    winding, solution = Winding.of(case), jellyroll.solve(case, "lumped")
    assert case.layer_volumes() == pytest.approx(
        case.cell.height * winding.areas(np.array([0, winding.end]))[:, 0]
    )
    assert solution.temperature_max - AMBIENT == pytest.approx(100 * solution.heat / 10, rel=1e-6)


@pytest.mark.parametrize(
    ("bulk", "words"),
    [
        ({"mass": "10 g"}, "bulk.specific_heat: is missing"),
        ({"mass": "10 g", "specific_heat": 900, "volumetric_heat_capacity": 2e6}, "two ways"),
        ({"radial_conductivity": 1e5}, "the foils alone limit it"),
    ],
)
def test_bulk_values_that_cannot_be_met_are_refused(bulk, words):
    with pytest.raises(jellyroll.InputError, match=words):
        small({"bulk": bulk})


def test_a_mass_in_grams_with_no_unit_draws_a_warning():
    with pytest.warns(jellyroll.CaseWarning, match='"70 g"'):
        small({"bulk": {"mass": 70, "specific_heat": 900}})


def test_a_run_on_the_users_mesh_refuses_bulk_values():
    with pytest.raises(jellyroll.InputError, match=r"bulk: .* your own mesh"):
        jellyroll.solve(small({"bulk": BULK}), mesh="any.msh")


def test_a_run_prints_and_stores_the_bulk_values_that_it_used(command):
    changes = ("--set", "cell.turns=3", "--set", "tabs=", "--set", "bulk.radial_conductivity=0.5")
    _, printed, _ = command("solve", "21700", *changes, "--set", "electrical.current=1", "--no-plots")
    assert "conducts 0.5 W/(m K) radially" in printed
    assert read_json("results/summary.json")["bulk"]["radial_conductivity_W_per_m_K"] == pytest.approx(0.5)


def test_a_cans_metal_supplies_what_the_can_does_not_give():
    case = small({"can": {"material": "Steel", "thickness": "0.2 mm", "outer_contact": 1e3, "density": 7000}})
    assert (case.can.thermal_conductivity, case.can.density) == (45, 7000)
    changed = case.with_values({"can.material": "Al"}).can
    assert (changed.thermal_conductivity, changed.density) == (237, 7000)
    with pytest.raises(jellyroll.InputError, match=r"can\.thermal_conductivity: is missing"):
        small({"can": {"thickness": "0.2 mm", "outer_contact": 1e3}})


def test_a_new_case_shares_the_datasheets_mass_between_the_roll_and_the_can(command):
    assert command(*NEW, "--mass", "69 g", "--can")[0] == 0
    case = jellyroll.load_case("cell.toml")
    area = 2 * math.pi * 10.2e-3 * 63e-3 + 2 * math.pi * (10.2e-3**2 - 2e-3**2)
    assert case.is_3d and case.bulk.mass == pytest.approx(0.069 - 8050 * 0.21e-3 * area, rel=3e-3)


def test_a_new_case_doubts_a_mass_that_does_not_suit_its_size(command):
    assert "690 g is implausible" in command(*NEW, "--mass", "690 g")[2]
