"""The files of `jellyroll solve --mesh`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np

from jellyroll.arrays import Array
from jellyroll.comparisons.cautions import PLAUSIBLE_RISE
from jellyroll.output.files import write_json
from jellyroll.output.folder import staged
from jellyroll.output.summary import figures, versions
from jellyroll.output.vtk import write_pvd
from jellyroll.solvers.results.mesh_solution import MeshSolution
from jellyroll.solvers.results.solution import Solution
from jellyroll.version import FORMAT_VERSION

_SLENDER = 10  # a mesh that is this many times longer than wide is not drawn to scale


def write_mesh_solution(solution: MeshSolution, folder: Path, *, plots: bool) -> None:
    """Write the summary, the fields and, if `plots`, their pictures."""
    with staged(folder, "summary.json", solution.case.sources) as stage:
        write_json(stage / "summary.json", _summary(solution))
        solution.to_pyvista().save(stage / "fields.vtu")
        write_pvd(stage / "fields.pvd", {0.0: "fields.vtu"})
        if plots:
            _draw(solution, stage / "fields.vtu")


def mesh_cautions(solution: MeshSolution) -> list[str]:
    """The reasons not to take the figures of `solution` at face value."""
    found, thermal = list(solution.doubts), solution.case.thermal
    if thermal is not None and solution.temperature_max is not None:
        warmest = max(getattr(wall, "temperature", 0) for wall in thermal.walls.values())
        if (rise := solution.temperature_max - max(warmest, thermal.ambient)) > PLAUSIBLE_RISE:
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


def _draw(solution: MeshSolution, vtu: Path) -> None:
    from jellyroll.output.solution_pictures import draw_fields

    mesh = solution.fields.mesh
    grid = mesh.shape.grid(int(np.clip(np.sqrt(2e5 / len(mesh.layer)), 1, 4)))
    points, patches = grid.reshape(-1, 2), (len(mesh.layer), *grid.shape[:2])
    fields = {name: values.reshape(patches) for name, values in solution.fields.sampled(points).items()}
    positions = mesh.shape.at(mesh.nodes, points).reshape(*patches, 2)
    extent = np.ptp(mesh.nodes, axis=(0, 1))
    if extent.max() < _SLENDER * extent.min():
        draw_fields(vtu, positions, fields)
    else:
        _draw_stretched(vtu.parent, positions, fields)


def _draw_stretched(folder: Path, positions: Array, fields: Mapping[str, Array]) -> None:
    """Draw a strip, which to scale would be a mere line, on axes of different scales."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LogNorm, Normalize
    from matplotlib.tri import Triangulation

    from jellyroll.output.drawing import figure
    from jellyroll.output.solution_pictures import picture_of

    index = np.arange(positions[..., 0].size).reshape(positions.shape[:-1])
    tiles = np.stack([index[:, :-1, :-1], index[:, 1:, :-1], index[:, 1:, 1:], index[:, :-1, 1:]], axis=-1)
    x, y = 1e3 * positions.reshape(-1, 2).T
    triangles = Triangulation(x, y, tiles[..., [0, 1, 2, 0, 2, 3]].reshape(-1, 3))
    for name, values in fields.items():
        job = picture_of(name, values)
        scale = ScalarMappable((LogNorm if job["log"] else Normalize)(*job["limits"]), job["colours"])
        shades = np.asarray(scale.norm(np.clip(values, *job["limits"]).ravel()))
        with figure(folder / job["file"], 1, 1, (9, 5)) as (axes,):
            # Contours, as smooth shading smears cells that are thinner than a pixel.
            axes.tricontourf(triangles, shades, np.linspace(-1e-9, 1 + 1e-9, 49), cmap=job["colours"])
            axes.set(xlabel="x (mm)", ylabel="y (mm)", title="The two axes have different scales")
            axes.figure.colorbar(scale, ax=axes, label=job["label"], format=f"%.{job['digits']}g")
