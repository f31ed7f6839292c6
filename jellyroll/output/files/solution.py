"""The files of `jellyroll solve`."""

from collections.abc import Callable
from pathlib import Path

from jellyroll.arrays import Array
from jellyroll.output.discharge_data import history_columns, map_columns
from jellyroll.output.files.folder import staged
from jellyroll.output.files.summary import summary
from jellyroll.output.files.text import write_columns, write_json
from jellyroll.output.files.vtk import write_pvd, write_roll, write_vtu
from jellyroll.output.samples import Patches, foil_arrays
from jellyroll.solvers.results.field import Field
from jellyroll.solvers.results.solution import Solution
from jellyroll.solvers.results.view_grid import ViewGrid


def write_solution(solution: Solution, folder: Path, *, plots: bool) -> None:
    """Write the summary, profiles, fields and, if `plots`, pictures."""
    with staged(folder, "summary.json", solution.case.sources) as stage:
        write_figures(solution, stage)
        write_columns(stage / "foil.csv", foil_arrays(solution))
        if solution.discharge is not None:
            write_columns(stage / "maps.csv", map_columns(solution.discharge.maps))
        if solution.case.is_3d or solution.discharge is not None:
            _write_roll(solution, stage)
        elif solution.model == "full":
            _write_fields(solution, stage)
        if plots:
            from jellyroll.output.pictures.catalogue import save_pictures

            save_pictures(solution, stage)


def write_figures(solution: Solution, stage: Path) -> None:
    """Write the small files, which a sweep keeps for each case too."""
    write_json(stage / "summary.json", summary(solution))
    profile = solution.profile()
    columns = {
        "radius_m": profile.radius,
        "potential_V": profile.potential,
        "temperature_K": profile.temperature,
    }
    write_columns(stage / "profile.csv", columns)
    if solution.discharge is not None:
        write_columns(stage / "history.csv", history_columns(solution.discharge))
    elif solution.history is not None:
        write_columns(stage / "history.csv", solution.history)


def _write_fields(solution: Solution, stage: Path) -> None:
    patches = Patches(solution)
    positions, layers = patches.positions(), patches.layers()
    write_vtu(stage / "fields.vtu", positions, layers, patches.fields())
    _write_series(
        solution, stage, patches.values, lambda path, shown: write_vtu(path, positions, layers, shown)
    )


def _write_roll(solution: Solution, stage: Path) -> None:
    grid = ViewGrid(solution.case)
    write_roll(stage / "fields.vtu", grid, *grid.fields(solution.electrical, solution.thermal))
    _write_series(solution, stage, grid.values, lambda path, shown: write_roll(path, grid, shown, {}))


def _write_series(
    solution: Solution,
    stage: Path,
    sample: Callable[[Field], Array],
    write: Callable[[Path, dict[str, Array]], None],
) -> None:
    """Write the temperature at each snapshot of a transient run, and the index that ParaView opens."""
    thermal, series = solution.thermal, {0.0: "fields.vtu"}
    if thermal is not None and thermal.history is not None:
        series = {time: f"fields_{index:02}.vtu" for index, time in enumerate(thermal.history.snapshots)}
        for time, rise in thermal.history.snapshots.items():
            write(stage / series[time], {"temperature_K": thermal.ambient + sample(rise)})
    write_pvd(stage / "fields.pvd", series)
