"""The geometry that `jellyroll mesh --geometry` writes, reopened and meshed by Gmsh."""

import json
import sys
from collections import defaultdict
from pathlib import Path

import gmsh
import numpy as np
import pytest
from sandwich import session
from support import ROOT, end, patch, read_json, run, small

import jellyroll
from jellyroll.mesh.msh_reader import read_msh

THICKNESS = dict(positive=16e-6, active_1=172.8e-6, negative=12e-6, active_2=172.8e-6)  # noqa: C408
PITCH = sum(THICKNESS.values())
TABS = [
    patch("positive", 0.4, "2 mm"),
    end("negative", "outer"),
    end("positive", "inner"),
    patch("negative", 0),
]
# Turns, the length of a flat, and how many whole flats the winding passes.
SHAPES = [(2.3, 0, 0), (2.25 + 1e-7, 0, 0), (2, 0.005, 4), (1.8, 0.005, 3.5)]


def write(command, case):
    Path("case.json").write_text(json.dumps(case.to_dict()))
    assert command("mesh", "case.json", "--geometry")[0] == 0


def exact_areas(turns, flat, flats):
    areas, radius = {}, 2e-3 - THICKNESS["positive"] / 2
    for name, thickness in THICKNESS.items():
        wound, straight = (turns - 1, flats - 2) if name == "active_2" else (turns, flats)
        areas[name] = thickness * (
            2 * np.pi * (radius + (thickness + PITCH * wound) / 2) * wound + straight * flat
        )
        radius += thickness
    return areas


@pytest.mark.parametrize(("turns", "flat", "flats"), SHAPES)
def test_both_files_have_the_names_and_the_areas_of_the_winding(command, turns, flat, flats):
    write(command, small({"cell.turns": turns, "cell.flat_length": flat, "tabs": TABS}))
    exact = exact_areas(turns, flat, flats)
    with session():
        gmsh.open("results/geometry.geo")
        gmsh.model.mesh.generate(2)
        gmsh.write("own.msh")
    (mesh, notes), (built_in, _) = read_msh(Path("own.msh")), read_msh(Path("results/mesh.msh"))
    assert notes == []
    assert {name: mesh.sizes()[cells].sum() for name, cells in mesh.layers.items()} == pytest.approx(
        exact, rel=1e-6
    )
    assert mesh.sizes()[mesh.cell_groups["positive_tab_0"]].sum() == pytest.approx(2e-3 * 16e-6, rel=1e-3)
    own, theirs = (
        {name: m.edge_lengths()[e].sum() for name, e in m.facet_groups.items()} for m in (mesh, built_in)
    )
    assert own == pytest.approx(theirs, rel=2e-3)  # of chords

    with session():
        gmsh.option.setString("Geometry.OCCTargetUnit", "M")  # so the file's own unit is put to the test
        gmsh.open("results/geometry.step")
        areas = defaultdict(float)
        for face in gmsh.model.getEntities(2):
            name = gmsh.model.getEntityName(*face).rpartition("/")[2]
            areas[name.partition("_tab")[0]] += gmsh.model.occ.getMass(*face)
        assert areas == pytest.approx(exact, rel=1e-6)
        gmsh.option.setNumber("Mesh.MeshSizeMax", 2e-4)
        gmsh.model.mesh.generate(2)
        meshed = gmsh.model.mesh.getElementQualities(gmsh.model.mesh.getElementsByType(2)[0], "volume")
        assert meshed.sum() == pytest.approx(sum(exact.values()), rel=2e-3)


def test_a_remesh_of_the_geometry_solves_to_the_ordinary_answer(command):
    case = small({"cell.turns": 1.6, "cell.flat_length": 0.003, "thermal": None})
    write(command, case)
    with session():
        gmsh.open("results/geometry.geo")
        gmsh.model.mesh.generate(2)
        gmsh.write("own.msh")
    own = jellyroll.solve(case, mesh="own.msh")
    assert own.resistance == pytest.approx(jellyroll.solve(case).resistance, rel=1e-4)


def test_the_delamination_example_loses_the_gaps_share_of_the_conductance(tmp_path):
    assert run([sys.executable, ROOT / "examples/delamination.py", tmp_path, "--no-plots"]).returncode == 0
    intact, damaged = (read_json(tmp_path / name / "summary.json") for name in ("intact", "delaminated"))
    # Six gaps of 80 degrees, against five turns of active 1 and four of active 2, at like mean radii.
    lost = 1 - intact["resistance_ohm"] / damaged["resistance_ohm"]
    assert lost == pytest.approx(6 * 80 / (9 * 360), rel=0.1)
    assert damaged["converged"] and len(damaged["notes"]) == 1
    assert damaged["geometry"]["area_m2"] == pytest.approx(intact["geometry"]["area_m2"], rel=0.04)
