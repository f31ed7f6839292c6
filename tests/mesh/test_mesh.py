"""The winding and its mesh, against closed forms and against Gmsh's and DOLFINx's own readings."""

from mpi4py import MPI

import dolfinx
import dolfinx.io.gmsh
import gmsh
import numpy as np
import pytest
import ufl
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from support import end, paper, patch, small

import jellyroll
from jellyroll.mesh.lattice import Spacing
from jellyroll.mesh.msh import write_msh
from jellyroll.mesh.section import EDGES
from jellyroll.mesh.winding import Geometry, Winding
from jellyroll.solvers.refinement.resolution import Resolution

THICKNESS = np.array([16e-6, 172.8e-6, 12e-6, 100e-6])
PITCH, INNER = THICKNESS.sum(), 2e-3
CENTRES = INNER + np.cumsum(THICKNESS) - THICKNESS / 2 - THICKNESS[0] / 2


def uneven(turns, flat):
    return small({"cell.turns": turns, "cell.flat_length": flat, "layers.active_2.thickness": THICKNESS[3]})


def spiral_length(radius, turns):
    return quad(lambda t: np.hypot(2 * np.pi * (radius + PITCH * t), PITCH), 0, turns)[0]


# Turns, the length of a flat, and how many whole flats the winding passes.
SHAPES = [(3, 0, 0), (3.3, 0, 0), (3, 0.02, 6), (2.5, 0.02, 5), (3.3, 0.004, 6.5), (2.8, 0.02, 5.5)]


@pytest.mark.parametrize(("turns", "flat", "flats"), SHAPES)
def test_meshed_areas_and_lengths_match_closed_forms(tmp_path, turns, flat, flats):
    case = uneven(turns, flat)
    write_msh(Resolution.for_export(case).mesh(Geometry.of(case)), tmp_path / "mesh.msh")
    data = dolfinx.io.gmsh.read_from_msh(tmp_path / "mesh.msh", MPI.COMM_SELF, gdim=2)
    measures = {
        2: ufl.Measure("dx", data.mesh, subdomain_data=data.cell_tags, metadata={"quadrature_degree": 8}),
        1: ufl.Measure("ds", data.mesh, subdomain_data=data.facet_tags, metadata={"quadrature_degree": 8}),
    }

    def size(*names):
        groups = [data.physical_groups[name] for name in names]
        return sum(dolfinx.fem.assemble_scalar(dolfinx.fem.form(1 * measures[g.dim](g.tag))) for g in groups)

    layers = [("positive", "positive_tab_0"), ("active_1",), ("negative",), ("active_2",)]
    for layer, names in enumerate(layers):
        wound, straight = (turns - 1, flats - 2) if layer == 3 else (turns, flats)
        length = 2 * np.pi * (CENTRES[layer] + PITCH * wound / 2) * wound + straight * flat
        assert size(*names) == pytest.approx(THICKNESS[layer] * length, rel=1e-6)
    assert size("negative_tab_1") == pytest.approx(THICKNESS[2], rel=1e-9)
    assert size("positive_tab_0") == pytest.approx(4e-3 * THICKNESS[0], rel=1e-3)
    assert size("inner_wall") == pytest.approx(
        spiral_length(INNER - THICKNESS[0] / 2, 1) + 2 * flat, rel=1e-6
    )
    last = CENTRES[2] + THICKNESS[2] / 2 + PITCH * (turns - 1)
    assert size("outer_wall") == pytest.approx(spiral_length(last, 1) + 2 * flat, rel=1e-6)
    assert size("inner_cut", "outer_cut", "negative_tab_1") == pytest.approx(2 * PITCH, rel=1e-9)


@pytest.mark.parametrize(("turns", "flat", "flats"), SHAPES)
@pytest.mark.parametrize("layer", [0, 2])
def test_foil_lengths_match_the_closed_form(turns, flat, flats, layer):
    case = uneven(turns, flat)
    exact = spiral_length(CENTRES[layer], turns) + flats * flat
    assert case.foil_length(layer) == pytest.approx(exact, rel=1e-10)
    section = Resolution(1, Spacing(48)).mesh(Geometry.of(case))
    line = np.column_stack([np.full(200, 0.5), np.linspace(0, 1, 200)])
    points = section.positions(line, np.flatnonzero(section.layer == layer))
    assert np.linalg.norm(np.diff(points, axis=1), axis=-1).sum() == pytest.approx(exact, rel=1e-6)


def test_the_file_opens_in_gmsh_with_every_node_on_its_spiral(command):
    assert command("mesh", "paper", "--set", "cell.turns=2.4", "--set", "solver.grading=1")[0] == 0
    gmsh.initialize(interruptible=False)
    try:
        gmsh.open("results/mesh.msh")
        groups = {gmsh.model.getPhysicalName(*group): group for group in gmsh.model.getPhysicalGroups()}
        assert {
            "positive",
            "active_1",
            "negative",
            "active_2",
            "inner_wall",
            "positive_tab_0",
        } <= groups.keys()
        x, y, _ = gmsh.model.mesh.getNodesForPhysicalGroup(*groups["negative"])[1].reshape(-1, 3).T
        depth = ((np.hypot(x, y) - 0.25) / 0.0375 - np.arctan2(y, x) / (2 * np.pi)) % 1
        assert np.abs(depth[:, None] - np.linspace(0.45, 0.55, 4)).min(axis=1).max() < 1e-11
        cells = gmsh.model.mesh.getElements(2)[1][0]
        assert gmsh.model.mesh.getElementQualities(cells, "minDetJac").min() > 0
        jellyroll.solve(paper(turns=2))  # which must leave this session as it is
        assert len(gmsh.model.getPhysicalGroups()) == len(groups)
    finally:
        gmsh.finalize()


def test_a_patch_is_centred_by_length_and_moved_in_from_an_end():
    case = small({"tabs": [patch("positive", 0.4, "3 mm"), patch("negative", 1, "3 mm")]})
    geometry = Geometry.of(case)
    middle, last = geometry.contacts

    def length(stop, radius):
        return quad(lambda t: np.hypot(2 * np.pi * (radius + case.pitch * t), case.pitch), 0, stop)[0]

    whole = length(4, 2e-3)
    assert [length(middle.start, 2e-3), length(middle.stop, 2e-3)] == pytest.approx(
        0.4 * whole + np.array([-1.5e-3, 1.5e-3])
    )
    assert last.stop == pytest.approx(4)
    assert length(4, 2.1868e-3) - length(last.start, 2.1868e-3) == pytest.approx(3e-3)


@given(
    turns=st.floats(1.1, 4) | st.sampled_from([2.0, 2.5, 3 + 1e-7, 3 - 1e-10]),
    flat=st.sampled_from([0, 1e-13, 1e-7, 0.01]),
    position=st.integers(0, 10**6).map(lambda n: n / 10**6),
    spacing=st.builds(Spacing, st.integers(4, 7), st.integers(1, 2), st.integers(0, 7), st.integers(0, 7)),
)
def test_meshes_are_conforming_and_points_are_found_where_they_are(turns, flat, position, spacing):
    tabs = [patch("positive", position), end("negative", "inner")]
    geometry = Geometry.of(small({"cell.turns": turns, "cell.flat_length": flat, "tabs": tabs}))
    section = Resolution(1, spacing).mesh(geometry)
    _, uses = np.unique(
        np.sort(section.vertices[:, EDGES], axis=-1).reshape(-1, 2), axis=0, return_counts=True
    )
    boundary = [section.boundaries[name] for name in ("inner_wall", "outer_wall", "inner_cut", "outer_cut")]
    assert uses.max() == 2
    assert np.sum(uses == 1) == sum(len(cells) for cells, _ in boundary)
    coordinate, depth = section.strip_coordinates(np.array([[0.3, 0.8]]))
    cells, u, v = section.locate(coordinate[:, 0], depth[:, 0])
    assert np.array_equal(cells, np.arange(len(cells)))
    assert np.allclose(u, 0.3, atol=1e-4)
    assert np.allclose(v, 0.8, atol=1e-4)


@given(angle=st.floats(-360, 360), turns=st.floats(1.1, 5))
def test_a_ray_inverts_the_spiral_exactly(angle, turns):
    winding = Winding.of(paper(turns=turns))
    radii = winding.ray_radii(angle)
    direction = np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    assert np.allclose(winding.position(*winding.on_ray(radii, angle)), radii[:, None] * direction, atol=1e-9)
    assert np.isnan(winding.on_ray([radii[0] - 1e-3, radii[-1] + 1e-3], angle)).all()
