"""The commands and the files that they write."""

import sys

import meshio
import numpy as np
import pytest
import pyvista
from matplotlib.image import imread
from support import CELL_21700, JELLYROLL, ROOT, numbers, read_json, read_rows, run

import jellyroll
from jellyroll.output.files import solution as solution_files

SMALL = ["--set", "cell.turns=3.3", "--set", "electrical.current=1"]


@pytest.mark.parametrize("name", ["paper", "18650", "21700", "4680", "prismatic"])
def test_every_section_preset_solves_and_compares_from_its_name(command, name):
    assert command("solve", name, "--no-plots")[0] == 0
    assert command("compare", name, "--no-plots")[0] == 0
    summary, comparison = read_json("results/summary.json"), read_json("results/comparison.json")
    assert summary["converged"]
    tabs = zip(summary["case"]["tabs"], summary["tab_currents_A"], strict=True)
    drawn = sum(current for tab, current in tabs if tab["collector"] == "negative")
    assert summary["heat_W"] == pytest.approx(-drawn * summary["voltage_V"], rel=1e-6)
    assert comparison["models"]["unrolled"]["errors"]["resistance"] < 1e-3
    assert comparison["recommended"] in ("V", "RV", "unrolled")
    assert all("errors" in model or model["skipped"] for model in comparison["models"].values())


def test_a_preset_is_listed_and_written_out_but_never_over_a_file(command, tmp_path):
    assert [line.split()[0] for line in command("presets")[1].splitlines()] == jellyroll.preset_names()
    assert command("presets", "4680", "--out", "mine.toml")[0] == 0
    assert jellyroll.load_case("mine.toml") == jellyroll.load_case("4680")
    assert command("presets", "paper", "--out", "mine.toml")[0] == 2
    assert (tmp_path / "mine.toml").read_text() == command("presets", "4680")[1]


def test_the_summary_reruns_to_the_same_figures(command):
    assert command("solve", CELL_21700, *SMALL, "--no-plots")[0] == 0
    assert command("solve", "results/summary.json", "--no-plots", "--out", "again")[0] == 0
    first = read_json("results/summary.json")
    assert numbers(read_json("again/summary.json")) == pytest.approx(numbers(first), rel=1e-10)
    assert {"jellyroll", "dolfinx", "petsc4py", "gmsh"} <= first["versions"].keys()
    assert list(read_rows("results/profile.csv")[0]) == ["radius_m", "potential_V", "temperature_K"]


@pytest.mark.parametrize("flat", [0, 0.01])
def test_vtk_reads_the_fields_with_the_right_area_heat_and_values(command, flat):
    assert command("solve", CELL_21700, *SMALL, "--set", f"cell.flat_length={flat}", "--no-plots")[0] == 0
    summary, grid = read_json("results/summary.json"), pyvista.get_reader("results/fields.pvd").read()[0]
    for layer, (name, share) in enumerate(summary["heat_share"].items()):
        totals = grid.extract_cells(grid["layer"] == layer).integrate_data()
        assert 0.065 * totals["heat_W_per_m3"][0] == pytest.approx(share * summary["heat_W"], rel=5e-3)
        if name == "negative":
            assert totals["Area"][0] == pytest.approx(
                12e-6 * summary["geometry"]["foil_length_m"][name], rel=3e-3
            )
    assert grid["temperature_K"].max() == pytest.approx(summary["temperature_max_K"], abs=1e-4)
    rows = read_rows("results/foil.csv")
    distance, density = (
        [float(row[key]) for row in rows] for key in ("distance_m", "current_density_active_1_A_per_m2")
    )
    assert distance[-1] == pytest.approx(summary["geometry"]["foil_length_m"]["positive"], rel=1e-4)
    assert np.median(density) == pytest.approx(0.1 * summary["voltage_V"] / 172.8e-6, rel=0.02)


def test_meshio_and_vtk_read_the_same_cells(command):
    assert command("solve", CELL_21700, *SMALL, "--no-plots")[0] == 0
    mesh, grid = meshio.read("results/fields.vtu"), pyvista.read("results/fields.vtu")
    (block,) = mesh.cells
    assert np.array_equal(mesh.points[block.data.ravel()], grid.points[grid.cell_connectivity])
    assert np.array_equal(mesh.point_data["temperature_K"].ravel(), grid["temperature_K"])
    x, y = mesh.points[block.data[:, :4], :2].T  # the corners come first, anticlockwise
    assert (x * np.roll(y, -1, axis=0) - y * np.roll(x, -1, axis=0)).sum(axis=0).min() > 0


def test_a_transient_run_draws_everything_and_a_later_run_clears_it_away(command, tmp_path, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    profile = f"electrical.current_profile={ROOT / 'examples/pulses.csv'}"
    status, _, err = command("solve", "21700", "--set", "cell.turns=3", "--set", profile)
    assert status == 0, err
    for name in ("potential", "heat", "temperature", "unrolled", "history"):
        assert imread(f"results/{name}.png").std() > 0.05
    assert pyvista.get_reader("results/fields.pvd").time_values[::10] == [0, 1800]
    hottest = max(float(row["temperature_max_K"]) for row in read_rows("results/history.csv"))
    assert hottest == pytest.approx(read_json("results/summary.json")["temperature_max_K"], rel=1e-5)
    (tmp_path / "results/notes.txt").write_text("mine")
    assert command("solve", "paper", "--no-plots")[0] == 0
    kept = {"summary.json", "profile.csv", "foil.csv", "fields.vtu", "fields.pvd", "notes.txt"}
    assert {path.name for path in tmp_path.glob("results/*")} == kept


def test_a_first_run_in_a_folder_removes_nothing(command, tmp_path):
    (tmp_path / "history.csv").write_text("mine")
    assert command("solve", "paper", "--no-plots", "--out", ".")[0] == 0
    assert (tmp_path / "history.csv").read_text() == "mine"


def test_compare_takes_any_angle_and_draws_text_as_text(command):
    arguments = ["--angle", 90, "--models", "rv+pr,V", "--set", r"name=$\nonsense{$ [red]"]
    status, out, _ = command("compare", CELL_21700, *SMALL, *arguments)
    assert status == 0
    assert list(read_json("results/comparison.json")["models"]) == ["V", "RV+PR"]
    assert float(read_rows("results/profiles.csv")[0]["radius_m"]) == pytest.approx(
        2e-3 - 8e-6 + 373.6e-6 / 4
    )
    assert "Thermal regime: poorly conductive" in out
    assert imread("results/comparison_temperature.png").std() > 0.05


def test_a_failed_run_leaves_earlier_results_intact(command, tmp_path, monkeypatch):
    def contents():
        return {path.name: path.read_bytes() for path in (tmp_path / "results").iterdir()}

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    assert command("solve", "paper", "--no-plots")[0] == 0
    before = contents()
    hard = ["--set", "solver.tolerance=1e-8", "--set", "solver.max_unknowns=20000"]
    assert command("solve", "paper", *hard)[0] == 3
    monkeypatch.setattr(solution_files, "write_pvd", full_disk)
    status, _, err = command("solve", CELL_21700, *SMALL)
    assert (status, "No space left" in err) == (2, True)
    assert contents() == before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "paper", "--out", "file/results"], "--out: cannot write"),
        (["table", "--out", "/proc/results"], "--out: cannot write"),
        (["solve", "papre"], "Did you mean 'paper'"),
        (["solve", "."], "cannot read"),
        (["solve"], "CASE"),
        (["solve", "21700", "--set", "thermal.outer={ temprature = 300 }"], "Did you mean 'temperature'"),
        (["validate", "paper", "--model", "R", "--model", "V", "--max-error", "0.1"], "given twice"),
        (["compare", "paper", "--models", "unroled"], "Did you mean 'unrolled'"),
        (["compare", "paper", "--angle", "nan"], "--angle"),
        (["validate", "paper", "--model", "V", "--max-error", "nan"], "--max-error"),
    ],
)
def test_a_bad_argument_gets_status_2_and_one_message(command, tmp_path, arguments, words):
    (tmp_path / "file").touch()
    status, out, err = command(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err


def test_a_fixed_mesh_that_misses_the_tolerance_draws_a_warning(command):
    status, _, err = command("solve", "paper", "--set", "solver.degree=1", "--no-plots")
    assert (status, read_json("results/summary.json")["converged"]) == (0, False)
    assert "warning: the discretisation fixed under [solver] does not meet the tolerance" in err


def test_refusing_a_case_imports_no_numerical_library(tmp_path):
    script = "import sys; from jellyroll.cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    result = run([sys.executable, "-c", script, "solve", "21700", "--set", "cell.heigth=1"], cwd=tmp_path)
    assert "Did you mean 'height'" in result.stderr
    assert not set(result.stdout.split()) & {"numpy", "pint", "mpi4py", "rich", "jellyroll.readers.sheet"}


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("-pc_type lu -ksp_view", 0, "type: lu"),
        ("-mat_mumps_icntl_7 0 -ksp_view", 0, "after analysis): 0"),
        ("-pc_factor_mat_solver_type petsc -ksp_view", 0, "package used to perform factorization: petsc"),
        ("-ksp_type cg -pc_type jacobi -ksp_max_it 5", 3, "DIVERGED"),
        ("-pc_type jacobi", 3, "did not converge"),
        ("-pc_type nonsense", 3, "nonsense"),
    ],
)
def test_petsc_options_win_and_a_failed_solve_is_reported(tmp_path, options, status, words):
    result = run([*JELLYROLL, "solve", "paper", "--no-plots"], cwd=tmp_path, env={"PETSC_OPTIONS": options})
    assert result.returncode == status
    assert words in result.stdout + result.stderr
    assert "Traceback" not in result.stderr
    assert (tmp_path / "results/summary.json").exists() == (status == 0)
