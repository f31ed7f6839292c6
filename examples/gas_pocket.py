"""What a pocket of gas costs: a small 21700-type cell, with and without one over part of its height.

    python examples/gas_pocket.py [FOLDER] [--no-plots]

The fast engine cannot represent this, since all its cross-sections are alike. The script has jellyroll write
the cell's hexahedra, moves some of them to a volume named `gas` with Gmsh, and solves on both meshes.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import gmsh
import numpy as np

import jellyroll

CELL = {"cell.turns": 3, "electrical.current": 0.6, "thermal.outer": 10, "thermal.bottom": 1000}
COARSE_MESH = {"solver.cells_per_turn": 16, "solver.degree": 1}  # the solver raises the degree instead
ANGLES, HEIGHTS = np.radians([135, 270]), (0.033, 0.057)  # the pocket's extent; heights in m
GAS = {"thermal_conductivity": 0.026}  # as of air; with no conductivity, it carries no current


def add_pocket(intact: Path, damaged: Path) -> None:
    """Give the cells of `active_1` within the pocket's extent, in all turns, to a volume of their own."""
    gmsh.initialize()
    gmsh.option.setNumber("General.Verbosity", 2)
    gmsh.open(str(intact))
    mesh, ((_, layer),) = gmsh.model.mesh, gmsh.model.getEntitiesForPhysicalName("active_1")
    (kind,), (cells,), (nodes,) = mesh.getElements(3, layer)
    x, y, z = mesh.getBarycenters(kind, layer, fast=False, primary=True).reshape(-1, 3).T
    angle = np.arctan2(y, x) % (2 * np.pi)
    inside = (ANGLES[0] < angle) & (angle < ANGLES[1]) & (HEIGHTS[0] < z) & (z < HEIGHTS[1])
    mesh.removeElements(3, layer, cells[inside])
    pocket = gmsh.model.addDiscreteEntity(3)
    mesh.addElementsByType(pocket, kind, cells[inside], nodes.reshape(len(cells), -1)[inside].ravel())
    gmsh.model.addPhysicalGroup(3, [pocket], name="gas")
    gmsh.write(str(damaged))
    gmsh.finalize()


def main(folder: Path, *, plots: bool) -> None:
    settings = [f"--set={key}={value}" for key, value in (CELL | COARSE_MESH).items()]
    subprocess.run(
        [sys.executable, "-m", "jellyroll", "mesh", "21700", *settings, "--out", folder], check=True
    )
    add_pocket(folder / "mesh.msh", folder / "pocket.msh")
    case = jellyroll.load_case("21700").with_values(CELL | {"solver.tolerance": 0.02}).to_dict()
    for name, mesh, more in (("intact", "mesh.msh", {}), ("pocket", "pocket.msh", {"volumes": {"gas": GAS}})):
        solution = jellyroll.solve(case | more, mesh=folder / mesh)
        jellyroll.write(solution, folder / name, plots=plots)
        print(
            f"{name:<8} {1e3 * solution.resistance:.1f} mOhm (estimated error "
            f"{solution.error_estimate['resistance_ohm']:.0e}), hottest "
            f"{solution.temperature_max - 273.15:.2f} degC"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("folder", type=Path, nargs="?", default=Path("results/gas_pocket"))
    parser.add_argument("--no-plots", dest="plots", action="store_false")
    main(**vars(parser.parse_args()))
