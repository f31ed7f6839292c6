"""`jellyroll view`: the fields that it finds, its window on a virtual screen, and its refusals."""

import sys
import time
from pathlib import Path

import numpy as np
import pytest
from desktop import display, program
from PIL import ImageGrab
from support import JELLYROLL, kill, mpirun, run, small, solved, start

import jellyroll
from jellyroll.errors import InputError
from jellyroll.output.viewer.series import VALUES, close_files, field_files, series_in

CUBE = """
from mpi4py import MPI
import dolfinx
mesh = dolfinx.mesh.create_unit_cube(MPI.COMM_WORLD, 2, 2, 2)
u = dolfinx.fem.Function(dolfinx.fem.functionspace(mesh, ("Lagrange", 2)), name="$u$")
v = dolfinx.fem.Function(dolfinx.fem.functionspace(mesh, ("DG", 0, (3,))), name="v")
v.interpolate(lambda x: 0 * x + [[3], [0], [4]])
with dolfinx.io.VTKFile(mesh.comm, "cube.pvd", "w") as file:
    file.write_mesh(mesh)
    for time, exact in ((0.0, lambda x: x[2]), (5.0, lambda x: 2 - 2 * x[2])):
        u.interpolate(exact)
        file.write_function(u, time)
        file.write_function(v, time)
"""


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    """A folder as DOLFINx writes it on two ranks."""
    folder = tmp_path_factory.mktemp("cube")
    assert run([*mpirun(2), sys.executable, "-c", CUBE], cwd=folder).returncode == 0
    return folder


@pytest.fixture
def fields_of():
    yield lambda place: {field.label: field for field in series_in(field_files(place))}
    close_files()


def test_the_pieces_of_dolfinx_make_one_grid_at_each_time(cube, fields_of):
    fields = fields_of(cube)
    assert {name: field.times for name, field in fields.items()} == {"$u$": [0, 5], "v": [0, 5]}
    grid = fields["$u$"].at(5.0)
    assert grid.n_cells == 48 and grid[VALUES] == pytest.approx(2 - 2 * grid.points[:, 2])
    assert fields["v"].at(0.0)[VALUES] == pytest.approx(np.full(48, 5.0))


def test_a_transient_run_has_its_temperature_in_time_and_a_damaged_file_is_named(tmp_path, fields_of):
    solution = solved(small({"name": "mine", "thermal.duration": 90}))
    jellyroll.write(solution, tmp_path, plots=False)
    fields = fields_of(tmp_path)
    counts = {name: len(field.times) for name, field in fields.items()}
    assert counts == {"temperature_K": 11, "layer": 11, "potential_V": 1, "heat_W_per_m3": 1}
    assert fields["temperature_K"].at(90.0)[VALUES].max() == pytest.approx(solution.temperature_max, abs=1e-3)
    assert fields_of(tmp_path / "fields_03.vtu").keys() == {"temperature_K", "layer"}
    close_files()
    (tmp_path / "fields_03.vtu").write_bytes((tmp_path / "fields_03.vtu").read_bytes()[:5000])
    with pytest.raises(InputError, match=r"fields_03\.vtu .* damaged"):
        fields_of(tmp_path)
    (tmp_path / "fields_03.vtu").unlink()
    with pytest.raises(InputError, match=r"lists fields_03\.vtu, which is missing"):
        fields_of(tmp_path)


def test_a_missing_folder_fields_or_display_gets_one_message(command, cube, monkeypatch):
    def refusal(*arguments):
        status, printed, errors = command("view", *arguments)
        assert (status, printed, errors.count("\n")) == (2, "", 1)
        return errors

    monkeypatch.delenv("DISPLAY", raising=False)
    assert "there is no folder results" in refusal() and "has no fields" in refusal(".")
    assert "there is no display" in refusal(cube)
    with display("-extension", "GLX") as name:
        result = run([*JELLYROLL, "view", cube], env={"DISPLAY": name})
    assert (result.returncode, result.stderr.count("\n")) == (2, 1) and "has no OpenGL" in result.stderr
    monkeypatch.setenv("DISPLAY", str(Path("closed").absolute()))
    assert "cannot be opened" in refusal(cube)


def test_the_window_shows_the_field_and_follows_the_time_and_the_plane(cube):
    xdotool = program("xdotool")

    def seen():
        """The count of coloured pixels, and the mean row of the yellowest, which have the greatest values."""
        red, green, blue = np.array(ImageGrab.grab(xdisplay=name), dtype=int)[100:700, 150:900].transpose(
            2, 0, 1
        )[:3]
        rows = np.nonzero((red > 180) & (green > 170) & (blue < 80))[0]
        return (np.abs(green - red) + np.abs(green - blue) > 30).sum(), rows.mean() if rows.size else np.nan

    def after(keys, holds):
        if keys:
            assert run([xdotool, "mousemove", 50, 400, "key", *keys], env={"DISPLAY": name}).returncode == 0
        deadline = time.monotonic() + 100
        while not holds(*(found := seen())):
            assert time.monotonic() < deadline and window.poll() is None, (keys, found)
            time.sleep(0.2)
        return found[0]

    with display() as name:
        window = start([*JELLYROLL, "view", cube, "--field", "$U"], env={"DISPLAY": name})
        try:
            half = after([], lambda _, row: row > 400)  # at 5 s, when it is greatest, and at the bottom
            after(["Left"], lambda _, row: row < 200)
            after(["n"] * 5, lambda count, _: 0.3 * half < count < 0.9 * half)
            after(["c"], lambda count, _: count > 1.15 * half)
            run([xdotool, "key", "q"], env={"DISPLAY": name})
            printed, errors = window.communicate(timeout=100)
        finally:
            if window.poll() is None:
                kill(window)
    assert (window.returncode, errors) == (0, "") and printed.startswith("Showing $u$, v.")
