"""The files of `jellyroll solve --mesh`."""

from pathlib import Path
from typing import Any, cast

from jellyroll.comparisons.cautions import PLAUSIBLE_RISE
from jellyroll.output.files.folder import staged
from jellyroll.output.files.solution import write_fields
from jellyroll.output.files.summary import figures, versions
from jellyroll.output.files.text import write_json
from jellyroll.solvers.results.mesh_solution import MeshSolution
from jellyroll.solvers.results.solution import Solution
from jellyroll.version import FORMAT_VERSION


def write_mesh_solution(solution: MeshSolution, folder: Path, *, plots: bool) -> None:
    """Write the summary, the fields and, if `plots`, their pictures."""
    with staged(folder, "summary.json", solution.case.sources) as stage:
        write_json(stage / "summary.json", _summary(solution))
        write_fields(solution, stage)
        if plots:
            from jellyroll.output.files.report import write_mesh_report

            write_mesh_report(solution, mesh_cautions(solution), stage)


def mesh_cautions(solution: MeshSolution) -> list[str]:
    """The reasons not to take the figures of `solution` at face value."""
    found, thermal = list(solution.doubts), solution.case.thermal
    if thermal is not None and solution.temperature_max is not None:
        rise = solution.temperature_max - max(thermal.surrounding_temperatures)
        if rise > PLAUSIBLE_RISE:
            found.append(
                f"a steady rise of {rise:.0f} K is implausible for a cell: check the load and the cooling"
            )
    return found


def _summary(solution: MeshSolution) -> dict[str, Any]:
    mesh, areas = solution.fields.mesh, solution.fields.mesh.areas()
    thermal = {
        "temperature_mean_K": solution.temperature_mean,
        "temperature_surface_K": solution.temperature_surface,
        "heat_balance": {"made_W": solution.heat_made, "lost_W": dict(solution.heat_lost)},
    }
    return {
        "format_version": FORMAT_VERSION,
        "model": solution.model,
        "analysis": "steady state",
        "warnings": mesh_cautions(solution),
        "notes": list(solution.notes),
        **figures(cast(Solution, solution)),  # it has all the figures of one
        "tab_names": list(solution.tab_names),
        **({} if solution.case.thermal is None else thermal),
        "discretisation": dict(solution.discretisation),
        "geometry": {
            "cell_shape": mesh.shape.name,
            "cell_order": mesh.degree,
            "area_m2": {name: float(areas[cells].sum()) for name, cells in mesh.layers.items()},
            "thickness_m": dict(solution.thicknesses),
        },
        "case": solution.case.to_dict(),
        "versions": versions(),
    }
