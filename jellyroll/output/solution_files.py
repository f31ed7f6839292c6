"""The files of `jellyroll solve`."""

from pathlib import Path

from jellyroll.output.files import write_columns, write_json
from jellyroll.output.folder import staged
from jellyroll.output.samples import Patches, along_foil
from jellyroll.output.summary import summary
from jellyroll.output.vtk import write_pvd, write_vtu
from jellyroll.solvers.results.solution import Solution


def write_solution(solution: Solution, folder: Path, *, plots: bool) -> None:
    """Write the summary, profiles, fields and, if `plots`, pictures."""
    with staged(folder, "summary.json", solution.case.sources) as stage:
        write_figures(solution, stage)
        foil = along_foil(solution)
        write_columns(stage / "foil.csv", foil)
        if solution.model == "full":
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
    if solution.history is not None:
        write_columns(stage / "history.csv", solution.history)


def _write_fields(solution: Solution, stage: Path, plots: bool) -> None:
    patches, thermal = Patches(solution), solution.thermal
    positions, layers = patches.positions(), patches.layers()
    fields = {
        "potential_V": patches.values(patches.potential),
        "heat_W_per_m3": patches.heat(),
    }
    series = {0.0: "fields.vtu"}
    if thermal is not None:
        fields["temperature_K"] = thermal.ambient + patches.values(thermal.rise)
    if thermal is not None and thermal.history is not None:
        series = {time: f"fields_{index:02}.vtu" for index, time in enumerate(thermal.history.snapshots)}
        for time, rise in thermal.history.snapshots.items():
            temperature = {"temperature_K": thermal.ambient + patches.values(rise)}
            write_vtu(stage / series[time], positions, layers, temperature)
    write_vtu(stage / "fields.vtu", positions, layers, fields)
    write_pvd(stage / "fields.pvd", series)
    if plots:
        from jellyroll.output.solution_pictures import draw_fields

        draw_fields(stage / "fields.vtu", positions, fields)
