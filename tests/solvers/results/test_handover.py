"""Solutions as DOLFINx objects and as PyVista grids."""

import json
import sys

from mpi4py import MPI

import dolfinx
import pytest
import pyvista
import sandwich
import ufl
from support import CELL_21700, mpirun, run, small, solved

import jellyroll


def integral(form):
    return dolfinx.fem.assemble_scalar(dolfinx.fem.form(form))


def heat(fe):
    field = ufl.grad(fe.potential)
    return fe.height * integral(ufl.dot(field, fe.conductivity * field) * fe.dx)


def test_the_heat_integrated_in_ufl_is_the_summarys_at_real_contrast():
    solution = solved(jellyroll.load_case(CELL_21700))
    fe = solution.to_dolfinx(comm=MPI.COMM_SELF)
    assert heat(fe) == pytest.approx(solution.heat, rel=1e-6)

    # With the user's own measure and materials, from the tags alone.
    dx, square = ufl.Measure("dx", fe.mesh, subdomain_data=fe.cell_tags), ufl.grad(fe.potential) ** 2
    made = 0.065 * 0.1 * integral(square * dx(fe.tags["active_2"]))
    assert made == pytest.approx(solution.heat * solution.heat_share["active_2"], rel=1e-6)
    lost = 10 * 0.065 * integral((fe.temperature - 298.15) * fe.ds(fe.tags["outer_wall"]))
    assert lost == pytest.approx(solution.heat, rel=1e-6)
    assert integral(1 * fe.ds(fe.tags["negative_tab_1"])) == pytest.approx(12e-6)
    assert integral(1 * fe.dx(fe.tags["positive_tab_0"])) == pytest.approx(4e-3 * 16e-6, rel=1e-3)


SCRIPT = """
import json, sys
sys.path.append("solvers/results")
import jellyroll, test_handover
from mpi4py import MPI
solution = jellyroll.solve(json.loads(%r))
fe = solution.to_dolfinx()
heat = MPI.COMM_WORLD.allreduce(test_handover.heat(fe))
tab = MPI.COMM_WORLD.allreduce(test_handover.integral(1 * fe.ds(fe.tags["negative_tab_1"])))
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps([heat / solution.heat, tab / 12e-6, fe.mesh.comm.size]))
"""


def test_an_anisotropic_flat_cell_is_handed_over_on_two_ranks():
    layers = {"layers.active_*.conductivity": {"across": 0.1, "along": 300}}
    case = small({"cell.turns": 2.3, "cell.flat_length": 0.01, "thermal": None, **layers})
    script = SCRIPT % json.dumps(case.to_dict())
    result = run([*mpirun(2), sys.executable, "-c", script], cwd=CELL_21700.parent.parent)
    assert result.returncode == 0, result.stderr
    assert json.loads(result.stdout) == pytest.approx([1, 1, 2], rel=1e-6)


def test_the_grid_is_the_files_and_holds_the_fields_and_their_heat(tmp_path):
    solution = solved(small())
    grid = solution.to_pyvista()
    jellyroll.write(solution, tmp_path, plots=False)
    assert grid.points.tolist() == pyvista.read(tmp_path / "fields.vtu").points.tolist()
    made = grid.integrate_data()["heat_W_per_m3"][0] * 0.065
    assert made == pytest.approx(solution.heat, rel=5e-3)  # VTK integrates over flat facets
    positive = grid.extract_cells(grid["layer"] == 0)
    assert positive["potential_V"].min() > 0.99 * solution.voltage
    assert grid["temperature_K"].max() == pytest.approx(solution.temperature_max, abs=1e-3)


def test_a_result_on_the_users_mesh_is_handed_over_too(tmp_path):
    case = sandwich.case({"layers.active_1.conductivity": {"across": 0.1, "along": 50}})
    solution = jellyroll.solve(case, mesh=sandwich.write(tmp_path / "a.msh", tilt=1.0))
    fe = solution.to_dolfinx()
    assert fe.temperature is None
    assert heat(fe) == pytest.approx(solution.heat, rel=1e-6)
    assert solution.heat == pytest.approx(sandwich.transmission_line(2e-3), rel=1e-6)


def test_a_reduced_model_has_nothing_to_hand_over():
    with pytest.raises(jellyroll.NotApplicableError, match="no mesh"):
        jellyroll.solve("paper", "RV").to_pyvista()
