"""Probes read the temperature at the places that they name."""

import numpy as np
import pytest
from support import AMBIENT, discharging, read_json, read_rows, small

import jellyroll

CAN = {"thickness": "0.3 mm", "thermal_conductivity": 20, "outer_contact": 200}


def test_probes_along_a_rod_meet_its_parabola():
    heights, source, conductivity = (0.0, 0.02, 0.065), 1e4, 5.0
    places = [{"at": "inner_wall"}, {"at": "side", "angle": 70}, {"radius": "2.6 mm"}]
    probes = [{"name": f"{z}", "z": z, **place} for z, place in zip(heights, places, strict=True)]
    rod = {"layers.*.thermal_conductivity": conductivity, "layers.*.heat_source": source, "cell.turns": 2.3}
    cooling = {"thermal.outer": 0, "thermal.top.temperature": AMBIENT, "electrical.current": 0}
    case = small(rod | cooling | {"probes": probes})
    exact = [AMBIENT + source * (0.065**2 - z**2) / (2 * conductivity) for z in heights]
    for model in ("full", "unrolled", "RV"):
        assert list(jellyroll.solve(case, model).probes.values()) == pytest.approx(exact, abs=5e-3), model


@pytest.mark.parametrize("model", ["full", "unrolled"])
@pytest.mark.parametrize("flat", [0, "4 mm"])
def test_probes_agree_with_the_profiles_and_with_the_surface(model, flat):
    probes = [
        {"name": "point", "radius": "2.7 mm", "angle": 200},
        {"name": "circle", "radius": "2.7 mm"},
        {"name": "bore", "at": "inner_wall", "angle": -45},
        {"name": "skin", "at": "side", "angle": 30},
        {"name": "all round", "at": "side"},
    ]
    uneven = {"cell.turns": 3.4, "cell.flat_length": flat, "tabs.0.cooling": 0.5, "thermal.outer": 300}
    solution = jellyroll.solve(small(uneven | {"probes": probes}), model)
    found, rise = solution.probes, solution.temperature_max - AMBIENT
    assert found["all round"] == pytest.approx(solution.temperature_surface, abs=1e-9)
    assert found["point"] == pytest.approx(solution.profile(2.7e-3, angle=200).temperature, abs=1e-9)
    assert found["bore"] == pytest.approx(solution.profile(angle=-45).temperature[0], abs=1e-9)
    assert found["skin"] == pytest.approx(solution.profile(angle=30).temperature[-1], abs=1e-9)
    if not flat:
        circle = [solution.profile(2.7e-3, angle=angle).temperature for angle in np.arange(0.5, 360)]
        assert found["circle"] == pytest.approx(np.mean(circle), abs=1e-4 * rise)


def test_a_probe_on_the_side_reads_the_can():
    probes = [{"name": "can", "at": "side", "angle": 10}]
    case = small({"cell.turns": 2, "can": CAN, "thermal.outer": 200, "probes": probes})
    for model in ("full", "RV"):  # the contact resists as much as the air does, so it takes half the drop
        solution = jellyroll.solve(case, model)
        roll = solution.profile(angle=180).temperature[-1]
        assert solution.probes["can"] - AMBIENT == pytest.approx((roll - AMBIENT) / 2, rel=0.03)


@pytest.mark.parametrize("model", ["full", "lumped+R", "lumped"])
def test_a_discharge_has_a_history_and_estimates_for_each_probe(model):
    probes = [{"name": "core_K", "at": "inner_wall"}, {"name": "skin", "at": "side"}]
    case = discharging({"cell.turns": 3, "thermal.duration": 60, "thermal.outer": 500, "probes": probes})
    solution = jellyroll.solve(case, model)
    history, core = solution.history, solution.history["temperature_core_K_K"]
    assert history["temperature_skin_K"] == pytest.approx(history["temperature_surface_K"], abs=1e-9)
    assert core[-1] == pytest.approx(solution.probes["core_K"])
    assert history["temperature_mean_K"][-1] <= core[-1] <= solution.temperature_max + 1e-9
    assert 0 < solution.error_estimate["temperature_core_K_history_K"] < 0.05


def test_the_commands_report_a_probe_whatever_its_name(command):
    probe = '--set=probes.0={name="=T $1, a", at="inner_wall"}'
    case = ["21700", "--set=cell.turns=3", "--set=thermal.duration=20", "--set=electrical.current=1", probe]
    status, printed, _ = command("solve", *case, "--out", "one", "--no-plots")
    column, summary = "temperature_=T $1, a_K", read_json("one/summary.json")
    assert status == 0 and "=T $1, a: " in printed
    assert float(read_rows("one/history.csv")[-1][column]) == pytest.approx(summary[column])
    assert 0 < summary["error_estimate"][column] < 1e-3
    assert command("sweep", *case, "--vary=thermal.outer=10,500", "--out", "many", "--no-plots")[0] == 0
    air, water = (float(row[column]) for row in read_rows("many/sweep.csv"))
    assert AMBIENT < water < air


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"probes.0.name": "Mean"}, "probes.0.name: 'Mean' is taken"),
        ({"probes.0.name": "max_history"}, "is taken"),
        ({"probes.0.name": "a\nb"}, "one line"),
        ({"probes.1": {"name": "Core", "at": "side"}}, "also the name of probes.0"),
        ({"probes.0.radius": "1 mm"}, "outside the roll"),
        ({"probes.0.radius": 3}, "outside the roll"),
        ({"probes.0.z": 32}, "above the top"),
        ({"probes.0.at": None}, "probes.0.at: is missing"),
        ({"probes.0": {"name": "a", "at": "side", "radius": "3 mm"}}, "keep only one"),
        ({"thermal": None}, r"add a \[thermal\]"),
    ],
)
def test_a_probe_with_no_name_or_place_of_its_own_is_refused(values, words):
    with pytest.raises(jellyroll.InputError, match=words):
        small({"probes": [{"name": "core", "at": "inner_wall"}]}).with_values(values)


def test_a_run_on_ones_own_mesh_refuses_probes():
    with pytest.raises(jellyroll.InputError, match="probes: are placed"):
        jellyroll.solve(small({"probes": [{"name": "core", "at": "side"}]}), mesh="cell.msh")
