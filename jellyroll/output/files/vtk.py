"""VTU and PVD files of Lagrange quadrilaterals or straight hexahedra, for ParaView.

They are written directly, as importing VTK takes longer than a solve, and as one file whatever the ranks.
They are marked version 1.0, the latest that meshio reads. Later versions changed the order of the nodes of
Lagrange hexahedra, but not of quadrilaterals.
"""

import base64
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from jellyroll.arrays import Array, Indices
from jellyroll.output.files.text import write_text
from jellyroll.solvers.results.view_grid import ViewGrid

_HEXAHEDRON, _LAGRANGE_QUADRILATERAL = 12, 70
_TYPES = {"float64": "Float64", "int32": "Int32", "uint8": "UInt8"}


def write_vtu(path: Path, positions: Array, layers: Indices, fields: Mapping[str, Array]) -> None:
    """Write patches of evenly spaced nodes. `positions` is (patches, i, j, 2), each field (patches, i, j)."""
    count, side = positions.shape[:2]
    points = np.zeros((count * side**2, 3))
    points[:, :2] = positions.reshape(-1, 2)
    cells = side**2 * np.arange(count)[:, None] + _vtk_order(side)
    _write(path, points, cells, _LAGRANGE_QUADRILATERAL, fields, {"layer": layers.astype(np.uint8)})


def write_roll(
    path: Path, grid: ViewGrid, at_points: Mapping[str, Array], in_cells: Mapping[str, Array]
) -> None:
    """Write the hexahedra of a three-dimensional `grid`."""
    cells, layers = grid.cells()
    _write(
        path, grid.positions(), cells, _HEXAHEDRON, at_points, {**in_cells, "layer": layers.astype(np.uint8)}
    )


def _write(
    path: Path,
    points: Array,
    cells: Indices,
    kind: int,
    at_points: Mapping[str, Array],
    in_cells: Mapping[str, np.ndarray],
) -> None:
    count, size = cells.shape
    with path.open("wb") as file:

        def array(name: str, values: np.ndarray, components: int = 1) -> None:
            data = values.astype(values.dtype.newbyteorder("<"), copy=False).tobytes()
            head = f'type="{_TYPES[values.dtype.name]}" Name="{name}" NumberOfComponents="{components}"'
            file.write(f'<DataArray {head} format="binary">'.encode())
            file.write(base64.b64encode(len(data).to_bytes(8, "little") + data))
            file.write(b"</DataArray>\n")

        file.write(
            '<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" '
            f'header_type="UInt64">\n<UnstructuredGrid>\n<Piece NumberOfPoints="{len(points)}" '
            f'NumberOfCells="{count}">\n<Points>\n'.encode()
        )
        array("Points", points, 3)
        file.write(b"</Points>\n<Cells>\n")
        array("connectivity", cells.astype(np.int32))
        array("offsets", size * np.arange(1, count + 1, dtype=np.int32))
        array("types", np.full(count, kind, dtype=np.uint8))
        file.write(b"</Cells>\n<PointData>\n")
        for name, values in at_points.items():
            array(name, values)
        file.write(b"</PointData>\n<CellData>\n")
        for name, values in in_cells.items():
            array(name, values)
        file.write(b"</CellData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")


def _vtk_order(side: int) -> np.ndarray:
    """The nodes of an (i, j) grid as VTK lists them: corners, the four edges, then the inside."""
    grid = np.arange(side**2, dtype=np.int32).reshape(side, side)
    corners = [grid[0, 0], grid[-1, 0], grid[-1, -1], grid[0, -1]]
    edges = [grid[1:-1, 0], grid[-1, 1:-1], grid[1:-1, -1], grid[0, 1:-1]]
    return np.concatenate([corners, *edges, grid[1:-1, 1:-1].T.ravel()])


def write_pvd(path: Path, files: Mapping[float, str]) -> None:
    """Write the index of VTU `files` by time."""
    entries = "".join(f'<DataSet timestep="{time:.12g}" file="{name}"/>\n' for time, name in files.items())
    head = '<?xml version="1.0"?>\n<VTKFile type="Collection" version="1.0">\n'
    write_text(path, f"{head}<Collection>\n{entries}</Collection>\n</VTKFile>\n")
