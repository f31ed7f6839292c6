"""The files of `jellyroll solve`."""

from collections.abc import Callable
from pathlib import Path

from jellyroll.arrays import Array
from jellyroll.output.discharge_files import foil_columns, history_columns, map_columns
from jellyroll.output.files import write_columns, write_json
from jellyroll.output.folder import staged
from jellyroll.output.samples import Patches, along_foil
from jellyroll.output.summary import summary
from jellyroll.output.vtk import write_pvd, write_roll, write_vtu
from jellyroll.solvers.results.discharge import Discharge
from jellyroll.solvers.results.field import Field
from jellyroll.solvers.results.solution import Solution
from jellyroll.solvers.results.view_grid import ViewGrid


def write_solution(solution: Solution, folder: Path, *, plots: bool) -> None:
    """Write the summary, profiles, fields and, if `plots`, pictures."""
    with staged(folder, "summary.json", solution.case.sources) as stage:
        write_figures(solution, stage)
        if solution.discharge is not None:
            return _write_discharge(solution, solution.discharge, stage, plots)
        foil = along_foil(solution)
        write_columns(stage / "foil.csv", foil)
        if solution.case.is_3d:
            _write_roll(solution, stage, plots)
        elif solution.model == "full":
            _write_fields(solution, stage, plots)
        if plots:
            from jellyroll.output.solution_pictures import draw_history, draw_unrolled

            draw_unrolled(stage / "unrolled.png", solution, foil)
            if solution.history is not None:
                draw_history(stage / "history.png", solution, solution.history)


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


def _write_discharge(solution: Solution, run: Discharge, stage: Path, plots: bool) -> None:
    foil = along_foil(solution)
    write_columns(stage / "foil.csv", foil | foil_columns(run.maps, foil["distance_m"]))
    write_columns(stage / "maps.csv", map_columns(run.maps))
    _write_roll(solution, stage, plots and solution.case.is_3d and solution.thermal is not None)
    if plots:
        from jellyroll.output.discharge_pictures import draw_course, draw_maps, draw_temperature

        draw_course(stage / "history.png", solution, run)
        draw_maps(stage / "maps.png", solution, run)
        if solution.thermal is not None and not solution.case.is_3d:
            draw_temperature(stage / "temperature.png", solution)


def _write_fields(solution: Solution, stage: Path, plots: bool) -> None:
    patches, thermal = Patches(solution), solution.thermal
    positions, layers = patches.positions(), patches.layers()
    fields = {
        "potential_V": patches.values(patches.potential),
        "heat_W_per_m3": patches.heat(),
    }
    if thermal is not None:
        fields["temperature_K"] = thermal.ambient + patches.values(thermal.rise)
    write_vtu(stage / "fields.vtu", positions, layers, fields)
    _write_series(
        solution, stage, patches.values, lambda path, shown: write_vtu(path, positions, layers, shown)
    )
    if plots:
        from jellyroll.output.solution_pictures import draw_fields

        draw_fields(stage / "fields.vtu", positions, fields)


def _write_roll(solution: Solution, stage: Path, plots: bool) -> None:
    grid = ViewGrid(solution.case)
    write_roll(stage / "fields.vtu", grid, *grid.fields(solution.electrical, solution.thermal))
    _write_series(solution, stage, grid.values, lambda path, shown: write_roll(path, grid, shown, {}))
    if plots:
        from jellyroll.output.cell_pictures import draw_cutaway, draw_slice
        from jellyroll.output.foil_pictures import draw_foils

        draw_cutaway(stage / "cutaway.png", solution)
        if solution.discharge is None:
            draw_foils(stage / "foils.png", solution)
        if solution.thermal is not None:
            draw_slice(stage / "slice.png", solution)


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
