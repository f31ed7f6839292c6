"""PyVista pictures of the fields in a VTU file: `python render.py FIELDS.vtu JOBS`.

This runs as a process of its own, because VTK crashes outright where it finds no way to draw.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv

_WIDTH = 1000


def render(path: Path, jobs: list[dict[str, Any]]) -> None:
    """Draw each job's `field`, between its `limits`, into its `file` beside `path`."""
    grid = pv.read(path)
    surface = grid.extract_surface(nonlinear_subdivision=2 if grid.n_cells < 2e4 else 1)
    width, height = np.ptp(grid.points[:, :2], axis=0)
    plotter = pv.Plotter(off_screen=True, window_size=[_WIDTH, int(0.8 * _WIDTH)])
    plotter.enable_anti_aliasing("ssaa")
    for job in jobs:
        plotter.clear()
        values = np.clip(surface[job["field"]], *job["limits"])
        bar = {"title": job["label"] + "\n", "vertical": True, "position_x": 0.83, "position_y": 0.15}
        bar |= {
            "height": 0.7,
            "width": 0.05,
            "fmt": _label_format(job["digits"]),
            "title_font_size": 26,
            "label_font_size": 24,
        }
        style = {"cmap": job["colours"], "clim": job["limits"], "log_scale": job["log"], "lighting": False}
        plotter.add_mesh(surface, scalars=values, scalar_bar_args=bar, **style)
        plotter.view_xy()
        plotter.enable_parallel_projection()
        plotter.camera.parallel_scale = 0.55 * max(width, height)
        plotter.camera.SetWindowCenter(0.21, 0)
        plotter.render()
        plotter.screenshot(path.parent / job["file"])
    plotter.close()


def _label_format(digits: int) -> str:
    """VTK takes the formats of printf before version 9.6, and those of std::format from then on."""
    return f"  {{:.{digits}g}}" if pv.vtk_version_info >= (9, 6) else f"  %.{digits}g"


if __name__ == "__main__":
    render(Path(sys.argv[1]), json.loads(sys.argv[2]))
