"""The files, the comparisons and the handover of three-dimensional cases."""

from mpi4py import MPI

import dolfinx
import dolfinx.fem.petsc
import dolfinx.io.gmsh
import meshio
import numpy as np
import pytest
import pyvista
import ufl
from matplotlib.image import imread
from support import AMBIENT, end, patch, read_json, read_rows, small, solved

import jellyroll

SMALL = ["--set", "cell.turns=2.3", "--set", "electrical.current=0.5"]
TABS = [patch("positive", 0.4, "3 mm", edge="top", length="2 mm"), end("negative", "all", edge="bottom")]


def total(form):
    return dolfinx.fem.assemble_scalar(dolfinx.fem.form(form))


@pytest.mark.parametrize("conductivity", [0.1, 1e6], ids=["high contrast", "low contrast"])
def test_a_plain_dolfinx_solve_of_the_written_hexahedra_agrees(command, conductivity):
    """An independent route: DOLFINx's own reader, assembly and boundary conditions, and a direct solve."""
    thick = {"layers.*.thickness": "0.1 mm", "layers.active_*.conductivity": conductivity, "tabs": TABS}
    cell = {"cell.turns": 1.25, "cell.height": "4 mm", "thermal.bottom": 3000, "thermal.outer": 300}
    case = small(
        thick | cell | {"electrical.current": None, "electrical.voltage": 1e-3 + 0.5 * (conductivity < 1)}
    )
    mesh_keys = {"solver.degree": 3, "solver.cells_per_turn": 10, "solver.grading": 1}
    jellyroll.write(solution := jellyroll.solve(case), "solved", plots=False)
    assert command("mesh", "solved/summary.json", *(f"--set={k}={v}" for k, v in mesh_keys.items()))[0] == 0
    data = dolfinx.io.gmsh.read_from_msh("results/mesh.msh", MPI.COMM_SELF, gdim=3)
    mesh, tag = data.mesh, {name: group.tag for name, group in data.physical_groups.items()}
    rule = {"quadrature_degree": 5}
    dx, ds = ufl.dx(mesh, metadata=rule), ufl.ds(mesh, subdomain_data=data.facet_tags, metadata=rule)
    space, cellwise = (dolfinx.fem.functionspace(mesh, e) for e in (("Lagrange", 3), ("DG", 0)))
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    dx = dx(metadata={"quadrature_degree": 7})

    def by_layer(positive, active, negative):
        function = dolfinx.fem.Function(cellwise)
        function.x.array[:] = active
        for name, value in (("positive", positive), ("positive_tab_0", positive), ("negative", negative)):
            function.x.array[data.cell_tags.find(tag[name])] = value
        return function

    def solve(a, load, bcs):
        options = {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps"}
        return dolfinx.fem.petsc.LinearProblem(
            a, load, bcs=bcs, petsc_options=options, petsc_options_prefix="peer"
        ).solve()

    mesh.topology.create_connectivity(3, 3)
    held = [
        (case.electrical.voltage, 3, data.cell_tags.find(tag["positive_tab_0"])),
        (0.0, 2, data.facet_tags.find(tag["negative_tab_1"])),
    ]
    bcs = [
        dolfinx.fem.dirichletbc(x, dolfinx.fem.locate_dofs_topological(space, d, e), space)
        for x, d, e in held
    ]
    sigma = by_layer(3.6914e7, conductivity, 5.8411e7)
    phi = solve(sigma * ufl.inner(ufl.grad(u), ufl.grad(v)) * dx, by_layer(0, 0, 0) * v * dx, bcs)
    power = sigma * ufl.inner(ufl.grad(phi), ufl.grad(phi))
    a = by_layer(237, 1.1, 401) * ufl.inner(ufl.grad(u), ufl.grad(v)) * dx + 300 * u * v * ds(
        tag["outer_wall"]
    )
    rise = solve(a + 3000 * u * v * ds((tag["bottom"], tag["negative_tab_1"])), power * v * dx, []).x.array
    assert solution.heat == pytest.approx(total(power * dx), rel=1e-3)
    assert solution.temperature_max - AMBIENT == pytest.approx(rise.max(), rel=1e-3)


def test_the_handover_holds_the_heat_the_areas_and_the_temperature():
    solution = solved(small({"cell.turns": 1.5, "tabs": TABS, "thermal.top": 100, "solver.tolerance": 0.01}))
    fenics = solution.to_dolfinx()
    gradient = ufl.grad(fenics.potential)
    assert total(ufl.dot(gradient, fenics.conductivity * gradient) * fenics.dx) == pytest.approx(
        solution.heat, rel=1e-6
    )
    lost = total(100 * (fenics.temperature - AMBIENT) * fenics.ds(fenics.tags["top"]))
    assert lost == pytest.approx(solution.thermal.lost["top"], rel=1e-6)
    assert total(1 * fenics.dx(fenics.tags["positive_tab_0"])) == pytest.approx(3e-3 * 2e-3 * 16e-6, rel=1e-3)
    assert solution.to_pyvista()["temperature_K"].max() == pytest.approx(solution.temperature_max, abs=0.01)


@pytest.mark.parametrize(
    "changes", [[], ["--set", "cell.flat_length=6 mm", "--set", "thermal="]], ids=["round", "flat"]
)
def test_solve_writes_the_roll_and_its_pictures(command, tmp_path, changes):
    assert command("solve", "21700-3d", *SMALL, *changes)[0] == 0
    summary, grid = read_json("results/summary.json"), pyvista.read("results/fields.vtu")
    volumes = grid.compute_cell_sizes()["Volume"]
    assert volumes.min() > 0
    for layer, share in enumerate(summary["heat_share"].values()):
        heat = (volumes * grid["heat_W_per_m3"])[grid["layer"] == layer].sum()
        assert heat == pytest.approx(share * summary["heat_W"], rel=5e-3)
    assert grid["potential_V"].max() == pytest.approx(summary["voltage_V"], rel=1e-6)
    assert meshio.read("results/fields.vtu").points == pytest.approx(grid.points)
    pictures = ["cutaway", "foils", *(["slice"] if not changes else [])]
    assert all(imread(f"results/{name}.png").std() > 0.05 for name in pictures)
    assert jellyroll.load_case("results/summary.json").is_3d


def test_compare_measures_each_model_or_says_why_not(command):
    assert command("compare", "4680-tabless", *SMALL, "--set", "cell.turns=6")[0] == 0
    models = read_json("results/comparison.json")["models"]
    assert list(models) == ["lumped", "R", "V", "RV", "unrolled+R", "unrolled", "section"]
    assert "single potential" in models["R"]["skipped"]
    assert models["unrolled"]["errors"]["resistance"] < 1e-4
    assert models["lumped"]["errors"]["resistance"] < 1e-4
    assert models["unrolled"]["errors"]["temperature_max"] < 0.03
    assert models["section"]["errors"]["temperature_max"] > 0.3  # it knows nothing of the cold plate


def test_the_section_model_is_the_two_dimensional_answer():
    whole = small({"tabs.0.edge": "top", "thermal.bottom": 1000})
    section, flat = jellyroll.solve(whole, "section"), solved(small())
    assert (section.resistance, section.temperature_max) == (flat.resistance, flat.temperature_max)
    with pytest.raises(jellyroll.NotApplicableError, match="no axial coordinate"):
        jellyroll.solve(whole, "PR")
    with pytest.raises(jellyroll.NotApplicableError, match="no cooling"):
        jellyroll.solve(whole.with_values({"thermal.outer": 0}), "section")


@pytest.mark.filterwarnings("ignore:.*which is implausible")  # the values suit a closed form
def test_the_lumped_model_has_the_foils_of_a_uniformly_loaded_strip():
    """Fed at one end with an even current density, a foil has a third of its end-to-end resistance."""
    values = {"cell.inner_radius": 0.09, "cell.turns": 2, "tabs": None, "layers.active_2.conductivity": 1e-12}
    case = small(values | {"thermal.top": 40})
    solution, lengths = jellyroll.solve(case, "lumped"), [case.foil_length(layer) for layer in range(3)]
    foils = lengths[0] / (3.6914e7 * 16e-6) + lengths[2] / (5.8411e7 * 12e-6)
    assert solution.resistance == pytest.approx((foils / 3 + 172.8e-5 / lengths[1]) / 0.065, rel=1e-3)
    top = (200.8e-6 + 172.8e-6 / 2) * lengths[1]
    assert solution.temperature_max - AMBIENT == pytest.approx(
        solution.heat / (10 * 0.065 * 2 * np.pi * (0.09 + 192.8e-6 + 1.5 * case.pitch) + 40 * top), rel=2e-3
    )


def test_validate_and_sweep_take_the_new_keys(command):
    assert (
        command("validate", "21700-3d", *SMALL, "--model", "unrolled", "--max-error", "5%", "--no-plots")[0]
        == 0
    )
    assert command("validate", "21700-3d", *SMALL, "--model", "R", "--max-error", "5%", "--no-plots")[0] == 1
    arguments = ["--vary", "tabs.0.length=20 mm,65 mm", "--vary", "can.bottom_contact=10,1000", "--no-plots"]
    assert command("sweep", "21700-3d", *SMALL, "--set", "thermal.bottom=500", *arguments)[0] == 0
    rows = read_rows("results/sweep.csv")
    resistance, peak = (
        np.array([float(row[key]) for row in rows]) for key in ("resistance_ohm", "temperature_max_K")
    )
    assert resistance[0] > resistance[2]
    assert (peak[::2] > peak[1::2]).all()
