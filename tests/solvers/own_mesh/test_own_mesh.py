"""Solving on a user's own mesh, against closed forms and against the built-in solver."""

import json
from pathlib import Path

import gmsh
import numpy as np
import pytest
import pyvista
import sandwich
from sandwich import HEIGHT, SIGMA, THICKNESS, K
from support import AMBIENT, JELLYROLL, end, mpirun, patch, read_json, report_text, run, small

import jellyroll

LENGTH, T = 2e-3, THICKNESS["active_1"]
PARTS = {
    "anode": {"thickness": "85 um", "thermal_conductivity": 3.8},
    "separator": {"thickness": "12 um", "thermal_conductivity": 0.33},
    "cathode": {"thickness": "76 um", "thermal_conductivity": 0.8},
}


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    return sandwich.write(tmp_path_factory.mktemp("mesh") / "short.msh")


def test_the_products_own_mesh_matches_the_ordinary_solve_with_every_kind_of_key(command):
    stack = {"area_specific_resistance": "17 ohm cm2", "thermal_contact_resistance": 2e-4, **PARTS}
    tabs = [
        patch("positive", 0.3, resistance="20 mohm", cooling=0.01),
        end("negative", "outer", resistance="3 mohm", cooling=0.02),
        end("positive", "outer", resistance="5 mohm"),
    ]
    values = {"cell.turns": 2.3, "tabs": tabs, "layers.active_1": stack, "layers.active_2.heat_source": 2e5}
    values |= {"layers.active_2.conductivity": {"across": 0.1, "along": 30}}
    case = small(values | {"thermal.outer": {"coefficient": 500, "temperature": 293}, "thermal.inner": 50})
    Path("case.json").write_text(json.dumps(case.to_dict()))
    assert command("mesh", "case.json")[0] == 0
    before = Path("results/mesh.msh").read_text()
    status, out, err = command("solve", "case.json", "--mesh", "results/mesh.msh", "--no-plots")
    assert (status, "warning" in err, "geometric error" in out) == (0, False, True)
    assert Path("results/mesh.msh").read_text() == before

    own, ordinary = read_json("results/summary.json"), jellyroll.solve(case)
    assert own["converged"] and own["tab_names"] == ["positive_tab_0", "negative_tab_1", "positive_tab_2"]
    assert own["resistance_ohm"] == pytest.approx(ordinary.resistance, rel=1e-4)
    assert own["tab_currents_A"] == pytest.approx(ordinary.tab_currents, abs=1e-4)
    assert own["heat_share"] == pytest.approx(ordinary.heat_share, abs=1e-4)
    rises = {"max": ordinary.thermal.rise_max, "min": ordinary.thermal.rise_min, **ordinary.thermal.gauges}
    for name in ("max", "min", "mean", "surface"):
        assert own[f"temperature_{name}_K"] - AMBIENT == pytest.approx(
            rises[name], abs=1e-4 * ordinary.thermal.scale
        )
    assert own["heat_balance"]["lost_W"] == pytest.approx(ordinary.thermal.lost, rel=1e-4)
    assert sum(own["heat_balance"]["lost_W"].values()) == pytest.approx(
        own["heat_balance"]["made_W"], rel=1e-9
    )


@pytest.mark.parametrize("ranks", [1, 2])
def test_unstructured_triangles_match_the_transmission_line(tmp_path, ranks):
    length, active = 0.1, 10.0  # the foils and the layer each make a good part of the resistance
    mesh = sandwich.write(tmp_path / "long.msh", length, 2e-4)
    (tmp_path / "case.json").write_text(json.dumps(sandwich.case({"layers.active_1.conductivity": active})))
    command = [*mpirun(ranks), *JELLYROLL, "solve", "case.json", "--mesh", mesh, "--no-plots"]
    result = run(command, cwd=tmp_path)
    assert (result.returncode, result.stdout.count("resistance")) == (0, 1)
    summary = read_json(tmp_path / "results/summary.json")
    assert summary["resistance_ohm"] == pytest.approx(sandwich.transmission_line(length, active), rel=1e-4)
    assert summary["tab_currents_A"] == pytest.approx([1, -1], abs=1e-9)
    assert 0.1 < summary["heat_share"]["active_1"] < 0.9


@pytest.mark.parametrize("active", [0.1, 1e-4])
def test_digits_are_kept_at_real_contrast_and_beyond(short, active):
    solution = jellyroll.solve(sandwich.case({"layers.active_1.conductivity": active}), mesh=short)
    assert solution.resistance == pytest.approx(sandwich.transmission_line(LENGTH, active), rel=2e-9)
    assert abs(solution.tab_currents[0] - 1) <= solution.error_estimate["tab_currents_A"] < 1e-4


@pytest.mark.parametrize("cells_across", [1, 4])
def test_the_estimate_covers_the_error_at_a_singular_corner(tmp_path, cells_across):
    width = 12 * T
    mesh = sandwich.write_half_covered(tmp_path / "edge.msh", width, cells_across)
    with pytest.warns(jellyroll.CaseWarning, match="does not meet the tolerance.*refine the mesh"):
        solution = jellyroll.solve(sandwich.case(), mesh=mesh)
    # By conformal mapping, the edge of a plate on an insulated face adds (2 ln 2 / pi) t to its width.
    exact = 1 / (SIGMA["active_1"] * HEIGHT * (width / (2 * T) + 2 * np.log(2) / np.pi))
    error = abs(solution.resistance / exact - 1)
    assert not solution.converged
    assert 1e-4 < error <= solution.error_estimate["resistance_ohm"] < 4 * error


@pytest.mark.parametrize("stated", [None, "400 um", "nonsense"])
def test_resistances_for_a_unit_area_hold_at_the_meshs_thickness(short, stated):
    layer = {"area_specific_resistance": T / SIGMA["active_1"], "thickness": stated}
    values = {"layers.active_1": layer, "cell.turns": -3, "layers.positive.thickness": 7}
    solution = jellyroll.solve(sandwich.case(values), mesh=short)
    assert solution.resistance == pytest.approx(sandwich.transmission_line(LENGTH), rel=1e-8)


def test_a_tilted_stack_with_a_source_and_a_held_wall_matches_the_slab(tmp_path):
    mesh, source, contact = sandwich.write(tmp_path / "tilted.msh", tilt=0.6), 1e8, 1e-4
    layer = {"conductivity": 0.1, "heat_source": source, "thermal_contact_resistance": contact, **PARTS}
    values = {"layers.active_1": layer, "electrical.current": 0, "thermal.outer": {"temperature": 310}}
    solution = jellyroll.solve(sandwich.case(values), mesh=mesh)
    across = T / 173 * (85 / 3.8 + 12 / 0.33 + 76 / 0.8) + contact
    rise = source * T * (across / 2 + THICKNESS["negative"] / K["negative"])
    assert (solution.temperature_min, solution.temperature_max) == pytest.approx((310, 310 + rise), abs=1e-7)


def test_the_layers_normal_does_not_turn_behind_a_void(tmp_path):
    """Heat that flows along the stack meets only the conductivity along it, whatever that across it is."""

    def cut_slit(groups):
        geo = gmsh.model.geo
        corners = [(0.2, 0.5), (0.8, 0.5), (0.8, 0.5001), (0.2, 0.5001)]
        points = [geo.addPoint(x * LENGTH, THICKNESS["positive"] + y * T, 0) for x, y in corners]
        hole = geo.addCurveLoop([geo.addLine(points[i - 1], points[i]) for i in range(4)])
        geo.remove([(2, 2)])
        groups[2, "active_1"] = [geo.addPlaneSurface([2, hole])]
        geo.synchronize()
        groups[1, "outer_wall"], groups[1, "inner_wall"] = [3, 6, 9], [4, 7, 10]

    mesh = sandwich.write(tmp_path / "slit.msh", edit=cut_slit)
    values = {"layers.*.thermal_conductivity": {"across": 0.5, "along": 20}, "electrical.current": 0}
    values |= {"thermal.outer": {"temperature": 300}, "thermal.inner": {"temperature": 310}}
    solution = jellyroll.solve(sandwich.case(values | {"solver.tolerance": 0.1}), mesh=mesh)
    flow = 20 * sum(THICKNESS.values()) * HEIGHT * 10 / LENGTH
    assert solution.heat_lost == pytest.approx({"outer": flow, "inner": -flow, "tabs": 0}, rel=2e-4)


@pytest.mark.filterwarnings("ignore:.*which is implausible")  # the values suit a closed form
def test_leads_and_a_cooled_tab_obey_the_circuit(short):
    tabs = [{"collector": "positive", "resistance": 2}, {"collector": "negative", "cooling": 0.5}]
    values = {"tabs": tabs, "thermal": {}, "electrical.current": 0.01, "solver.tolerance": 1e-2}
    solution = jellyroll.solve(sandwich.case(values), mesh=short)
    resistance = 2 + sandwich.transmission_line(LENGTH)
    assert (solution.resistance, solution.heat) == pytest.approx((resistance, 1e-4 * resistance), rel=1e-8)
    assert solution.temperature_min - AMBIENT == pytest.approx(solution.heat / 0.5, rel=1e-2)


def test_a_fixed_degree_is_kept_and_its_error_is_estimated(short):
    solution = jellyroll.solve(sandwich.case({"solver.degree": 1}), mesh=short)
    error = abs(solution.resistance / sandwich.transmission_line(LENGTH) - 1)
    assert solution.discretisation["degree"] == 1
    assert error <= solution.error_estimate["resistance_ohm"] + 2e-9 < 1e-6


def test_the_results_open_and_run_again(command, tmp_path):
    mesh = sandwich.write(tmp_path / "in mm.msh", unit=1e-3)
    case = sandwich.case({"thermal.outer": 1000, "electrical.current": 0.1})
    solution = jellyroll.solve(case, mesh=mesh, mesh_unit="mm")
    jellyroll.write(solution, "first")
    assert "shape of the mesh" in report_text(tmp_path / "first")
    assert {path.name for path in (tmp_path / "first").glob("*.png")} == {
        "potential.png",
        "heat.png",
        "temperature.png",
    }
    grid = pyvista.read("first/fields.vtu")
    assert grid.area == pytest.approx(LENGTH * sum(THICKNESS.values()))
    assert grid["temperature_K"].max() == pytest.approx(solution.temperature_max, abs=1e-5)
    heat = grid.integrate_data()["heat_W_per_m3"][0] * HEIGHT
    assert heat == pytest.approx(solution.heat, rel=1e-4)

    assert command("solve", "first/summary.json", "--set", "electrical.current=0.2", "--no-plots")[0] == 0
    again = read_json("results/summary.json")
    assert again["temperature_max_K"] - AMBIENT == pytest.approx(4 * (solution.temperature_max - AMBIENT))
    assert "geometric error" in again["notes"][0]
    mesh.rename(tmp_path / "moved.msh")
    status, _, err = command("solve", "first/summary.json")
    assert (status, "give its place with --mesh" in err) == (2, True)
    assert jellyroll.solve("first/summary.json", mesh="moved.msh").temperature_max == pytest.approx(
        solution.temperature_max
    )
    with pytest.warns(jellyroll.CaseWarning, match="thick in the mesh.*--mesh-unit"):
        jellyroll.solve(case, mesh="moved.msh")
