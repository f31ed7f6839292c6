"""What a delaminated patch costs: a small 21700-type cell, with and without gaps in three of its turns.

    python examples/delamination.py [FOLDER] [--no-plots]

It writes the winding's geometry, cuts the gaps into it with Gmsh, and solves on both meshes.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import gmsh
import numpy as np

import jellyroll

TURNS = 5
DAMAGED_TURNS = (1, 2, 3)
ANGLES = np.radians(np.linspace(95, 175, 15))  # the gaps' extent
OPENING = 40e-6  # m; at the middle of a gap


def add_gap(case: jellyroll.Case, turn: int, layer: int) -> tuple[int, int]:
    """A lens-shaped surface along the middle of an active layer, where its separator is."""
    thicknesses = [material.thickness for material in case.materials]
    offset = sum(thicknesses[:layer]) + (thicknesses[layer] - thicknesses[0]) / 2
    middle = case.cell.inner_radius + offset + case.pitch * (turn + ANGLES / (2 * np.pi))
    bulge = OPENING / 2 * np.sin(np.linspace(0, np.pi, len(ANGLES))) ** 0.5

    def point(radius: float, angle: float) -> int:
        return gmsh.model.occ.addPoint(radius * np.cos(angle), radius * np.sin(angle), 0)

    first, last = (point(middle[end], ANGLES[end]) for end in (0, -1))
    faces = [
        gmsh.model.occ.addSpline([first, *map(point, radii[1:-1], ANGLES[1:-1]), last])
        for radii in (middle - bulge, middle + bulge)
    ]
    return 2, gmsh.model.occ.addPlaneSurface([gmsh.model.occ.addCurveLoop([faces[0], -faces[1]])])


def cut_out(gaps: list[tuple[int, int]]) -> None:
    """Cut the gaps out of the active layers. A cut surface is a new one, so it needs its name again."""
    layers = {name: gmsh.model.getEntitiesForPhysicalName(name) for name in ("active_1", "active_2")}
    gmsh.model.removePhysicalGroups(
        [g for g in gmsh.model.getPhysicalGroups(2) if gmsh.model.getPhysicalName(*g) in layers]
    )
    for name, surfaces in layers.items():
        layers[name], _ = gmsh.model.occ.cut(surfaces, gaps, removeTool=name == "active_2")
    gmsh.model.occ.synchronize()
    for name, surfaces in layers.items():
        gmsh.model.addPhysicalGroup(2, [tag for _, tag in surfaces], name=name)


def write_meshes(case: jellyroll.Case, folder: Path) -> None:
    """Mesh the geometry as it is, and again with the gaps cut out. A gap is a void: nothing crosses it."""
    gmsh.initialize()
    gmsh.option.setNumber("General.Verbosity", 2)
    gmsh.open(str(folder / "geometry.geo"))
    gmsh.model.mesh.generate(2)
    gmsh.write(str(folder / "intact.msh"))

    gmsh.model.mesh.clear()
    known = gmsh.model.getEntities(0)
    gaps = [add_gap(case, turn, layer) for turn in DAMAGED_TURNS for layer in (1, 3)]
    cut_out(gaps)
    tips = [point for point in gmsh.model.getEntities(0) if point not in known]
    gmsh.model.mesh.setSize(tips, 5e-6)  # the current crowds round the tips, so they need small cells
    gmsh.model.mesh.generate(2)
    gmsh.write(str(folder / "delaminated.msh"))
    gmsh.finalize()


def main(folder: Path, *, plots: bool) -> None:
    command = ["mesh", "21700", "--set", f"cell.turns={TURNS}", "--geometry", "--out", str(folder)]
    subprocess.run([sys.executable, "-m", "jellyroll", *command], check=True)
    values = {"cell.turns": TURNS, "electrical.current": 0.6, "solver.tolerance": 1e-3}
    case = jellyroll.load_case("21700").with_values(values)
    write_meshes(case, folder)
    for name in ("intact", "delaminated"):
        solution = jellyroll.solve(case, mesh=folder / f"{name}.msh")
        jellyroll.write(solution, folder / name, plots=plots)
        print(
            f"{name:<12} {1e3 * solution.resistance:.2f} mOhm (estimated error "
            f"{solution.error_estimate['resistance_ohm']:.0e}), "
            f"hottest {solution.temperature_max - 273.15:.2f} degC"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("folder", type=Path, nargs="?", default=Path("results/delamination"))
    parser.add_argument("--no-plots", dest="plots", action="store_false")
    main(**vars(parser.parse_args()))
