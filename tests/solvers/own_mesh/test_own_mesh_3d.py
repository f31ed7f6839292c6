"""A user's own mesh in three dimensions and in time, against closed forms and against the fast engine."""

import json
from pathlib import Path

import numpy as np
import pytest
import pyvista
import sandwich
from sandwich import HEIGHT, SIGMA, THICKNESS, K
from support import AMBIENT, JELLYROLL, mpirun, patch, read_json, read_rows, run, small

import jellyroll

LENGTH, DEPTH, T = 2e-3, 1e-3, THICKNESS["active_1"]
Y = np.cumsum([0, *THICKNESS.values()])  # of the layers' faces
STRIP = (-1e-3, 0, 0, 0, Y[1], DEPTH)  # continues the positive foil
ON_STRIP = {"positive_tab_0": (-1e-3, 0, 0, -1e-3, Y[1], DEPTH)}
PLATE = (0, Y[3], 0, LENGTH, Y[3] + 2e-4, DEPTH)  # lies on the negative foil
ON_PLATE = {"outer_wall": None, "cold side": (0, PLATE[4], 0, *PLATE[3:])}
CAPACITY = {"layers.*.density": 2000, "layers.*.specific_heat": 1000}
LOOSE = {"solver.tolerance": 0.02}  # so that degree 3 is the last


def resistance(length=LENGTH, height=DEPTH, active=SIGMA["active_1"]):
    return sandwich.transmission_line(length, active) * HEIGHT / height


@pytest.fixture(scope="module")
def assembled(tmp_path_factory):
    """The sandwich with a tab's strip and a plate."""
    path, parts = tmp_path_factory.mktemp("mesh") / "a.msh", {"strip": STRIP, "plate": PLATE}
    return sandwich.write_solid(path, parts=parts, faces=ON_STRIP | ON_PLATE)


def with_parts(values=None):
    volumes = {
        "strip": {"material": "aluminium", "conductivity": 1e4},
        "Plate": {"thermal_conductivity": 0.2},
    }
    return sandwich.case({"volumes": volumes, "cell": None} | (values or {}))


@pytest.mark.parametrize("ranks", [1, 2])
def test_tetrahedra_match_the_transmission_line(tmp_path, ranks):
    length, height, active = (
        0.1,
        0.01,
        10.0,
    )  # the foils and the layer each make a good part of the resistance
    mesh = sandwich.write_solid(tmp_path / "long.msh", length, height, size=8e-3)
    case = sandwich.case({"layers.active_1.conductivity": active, "thermal.outer": 1e4} | LOOSE)
    (tmp_path / "case.json").write_text(json.dumps(case))
    result = run(
        [*mpirun(ranks), *JELLYROLL, "solve", "case.json", "--mesh", mesh, "--no-plots"], cwd=tmp_path
    )
    assert (result.returncode, result.stdout.count("resistance"), "tetrahedra" in result.stdout) == (
        0,
        1,
        True,
    )
    summary = read_json(tmp_path / "results/summary.json")
    error = abs(summary["resistance_ohm"] / resistance(length, height, active) - 1)
    assert error < 1e-5 and summary["converged"]  # the closed form leaves out 3e-6, along the active layer
    assert summary["tab_currents_A"] == pytest.approx([1, -1], abs=1e-6)
    assert 0.1 < summary["heat_share"]["active_1"] < 0.9 and summary["engine"] == "dolfinx"
    assert summary["heat_balance"]["lost_W"]["outer"] == pytest.approx(summary["heat_W"], rel=1e-8)
    assert "cell.height is not used" in summary["notes"][-1]
    grid = pyvista.read(tmp_path / "results/fields.vtu")  # the cells of every rank, each with its own values
    assert abs(grid.volume) == pytest.approx(length * height * Y[3], rel=1e-6)
    x, y, _ = grid.points.T
    assert grid["potential_V"][(x == 0) & (y <= Y[1])] == pytest.approx(summary["voltage_V"])
    assert grid["temperature_K"].max() == pytest.approx(summary["temperature_max_K"], abs=1e-3)


def test_further_volumes_conduct_and_a_named_surface_cools(assembled):
    source, h, coolant = 1e8, 2e3, 290.0
    values = {"layers.active_1.heat_source": source, "electrical.current": 1e-6, "thermal": {}}
    values |= {"surfaces": {"Cold Side": {"coefficient": h, "temperature": coolant}}} | LOOSE
    solution = jellyroll.solve(with_parts(values), mesh=assembled)
    of_strip = 1e-3 / (1e4 * Y[1] * DEPTH)
    assert solution.resistance == pytest.approx(resistance() + of_strip, rel=1e-6)
    assert solution.heat_share["strip"] * solution.resistance == pytest.approx(of_strip, rel=1e-5)
    in_series = T / K["active_1"] / 2 + THICKNESS["negative"] / K["negative"] + 2e-4 / 0.2 + 1 / h
    assert solution.temperature_max == pytest.approx(coolant + source * T * in_series, abs=1e-5)
    assert solution.temperature_min == pytest.approx(coolant + source * T / h, abs=1e-5)
    assert solution.heat_lost["cold_side"] == pytest.approx(source * T * LENGTH * DEPTH)
    assert "No current flows in 'plate'" in solution.notes[-1]
    columns = solution.field_arrays()
    assert np.array_equal(np.isnan(columns["potential_V"]), columns["layer"] == 5)
    assert jellyroll.solve(
        solution.case.to_dict() | {"thermal": None, "surfaces": None}
    ).resistance == pytest.approx(solution.resistance)


def test_hexahedra_follow_a_pulse_and_a_coolant_in_time(command):
    """So thin a sandwich has one temperature, whose equation can be integrated by hand."""
    mesh, h = (
        sandwich.write_solid("a.msh", hexahedra=1, faces={"air": (0, Y[3], 0, LENGTH, Y[3], DEPTH)}),
        2.0,
    )
    Path("air.csv").write_text("time (s),temperature (degC)\n0,25\n400,25\n400,35\n900,35\n")
    values = {"electrical.current_profile": {"time": [0, 100, 100, 900], "current": [3e-4, 3e-4, 0, 0]}}
    values |= {"thermal": {}, "surfaces.air": {"coefficient": h, "temperature": "air.csv"}}
    Path("case.json").write_text(
        json.dumps(sandwich.case(values | CAPACITY | LOOSE | {"thermal.initial": 300}))
    )
    status, out, _ = command("solve", "case.json", "--mesh", mesh)
    assert (status, "transient, over 900 s" in out, "heat lost" in out) == (0, True, True)

    constant, steady = 2e6 * Y[3] / h, 9e-8 * resistance() / (h * LENGTH * DEPTH)
    rows = read_rows("results/history.csv")
    time, mean = (np.array([float(row[key]) for row in rows]) for key in ("time_s", "temperature_mean_K"))

    def step(start):
        return -np.expm1(-np.maximum(time - start, 0) / constant)

    exact = AMBIENT + (300 - AMBIENT) * (1 - step(0)) + steady * (step(0) - step(100)) + 10 * step(400)
    assert mean == pytest.approx(exact, abs=3e-3)
    balance = read_json("results/summary.json")["heat_balance"]
    assert balance["made_J"] == pytest.approx(sum(balance["lost_J"].values()) + balance["stored_J"], rel=1e-6)
    reader = pyvista.get_reader("results/fields.pvd")
    reader.set_active_time_value(900.0)
    grid = reader.read()[0]
    assert grid["temperature_K"] == pytest.approx(exact[-1], abs=3e-3)
    assert abs(grid.volume) == pytest.approx(LENGTH * DEPTH * Y[3], rel=1e-6)
    assert {"history.png", "temperature.png", "heat.png", "potential.png"} <= {
        p.name for p in Path("results").iterdir()
    }


def test_the_products_own_hexahedra_match_the_fast_engine(command):
    tabs = [{"collector": "positive", "position": "all", "edge": "top"}, patch("negative", 0.5, "4 mm")]
    values = {
        "cell.turns": 1.5,
        "cell.height": 0.01,
        "tabs": tabs,
        "thermal.top": 500,
        "solver.tolerance": 0.02,
    }
    values |= {"electrical.current": 0.02, "layers.active.thermal_conductivity": {"across": 0.5, "along": 3}}
    case = small(values | {"layers.active.area_specific_resistance": "17 ohm cm2"})
    Path("case.json").write_text(json.dumps(case.to_dict()))
    assert (
        command("mesh", "case.json", "--set", "solver.cells_per_turn=6", "--set", "solver.degree=1")[0] == 0
    )
    own, fast = jellyroll.solve(case, mesh="results/mesh.msh"), jellyroll.solve(case)
    assert own.resistance == pytest.approx(fast.resistance, rel=3e-3)
    assert own.temperature_max - AMBIENT == pytest.approx(fast.thermal.rise_max, rel=5e-3)
    assert own.heat_lost == pytest.approx(fast.thermal.lost, abs=5e-3 * fast.heat)
    assert "'positive_tab_0' lies in the plane of 'top'" in "".join(own.notes)


def test_a_volume_that_shorts_the_collectors_is_warned_of(tmp_path):
    mesh = sandwich.write_solid(tmp_path / "a.msh", parts={"can": (0, 0, DEPTH, LENGTH, Y[3], 1.2 * DEPTH)})
    fixed = {"solver.degree": 1, "solver.max_unknowns": 3000, "solver.tolerance": 0.1}
    with pytest.warns(jellyroll.CaseWarning) as caught:
        jellyroll.solve(sandwich.case({"volumes.can.material": "aluminium"} | fixed), mesh=mesh)
    assert "volumes.can: joins the positive collector to the negative" in str(caught[0].message)


REFUSED = {
    r"only in 'plate', and so have no material.*\[volumes.plate\]": {
        "volumes.Plate": None,
        "volumes": {"strip": {}},
    },
    "no physical volume named 'cap', for the case's volumes.cap": {"volumes.cap.material": "steel"},
    "no physical surface named 'base', for the case's surfaces.base": {"thermal": {}, "surfaces.base": 10},
    "no conductor joins all of 'positive_tab_0'": {"volumes.strip.conductivity": 0},
    "volumes.plate.density: is missing": {"thermal.duration": 5} | CAPACITY,
    "thermal.top: acts on the physical surface 'top'": {"thermal.top": 10},
    "surfaces: gives a cooling, but": {"surfaces.cold_side": 10},
    "surfaces.bottom: .*thermal.bottom": {"thermal": {}, "surfaces.bottom": 10},
    "volumes.negative: .*layers.negative": {"volumes.negative.material": "copper"},
    "surfaces.cold_side.temperature: varies in time": {
        "thermal": {},
        "surfaces.cold_side": {"coefficient": 5, "temperature": {"time": [0, 9], "value": [300, 310]}},
    },
    "engine solves only a regular winding": {"solver.engine": "fast"},
    "electrochemistry: is for a charge or a discharge": {"electrochemistry.capacity": 1},
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_case_that_does_not_suit_the_mesh_is_refused_by_key(assembled, message):
    with pytest.raises(jellyroll.InputError, match=message):
        jellyroll.solve(with_parts(REFUSED[message]), mesh=assembled)


@pytest.mark.parametrize(
    ("free", "message"), [(1e4, "at degree 1 its matrix"), (1e6, "factorising its matrix")]
)
def test_a_mesh_too_large_for_the_memory_is_refused_before_it_is_factorised(
    tmp_path, monkeypatch, free, message
):
    from jellyroll.solvers.general import linear, memory

    monkeypatch.setattr(memory if "degree" in message else linear, "free_memory", lambda comm: free)
    mesh = sandwich.write_solid(tmp_path / "a.msh", hexahedra=8)
    with pytest.raises(jellyroll.InputError, match=f"too large for the memory: {message} needs about 0.0"):
        jellyroll.solve(sandwich.case(), mesh=mesh)
