"""VTU and PVD files, for ParaView.

They are written directly, as importing VTK takes longer than a solve, and as one file whatever the ranks.
They are marked version 1.0, the latest that meshio reads. Later versions changed the order of the nodes of
Lagrange hexahedra, but not of quadrilaterals.
"""

import base64
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from jellyroll.output.files.text import write_text
from jellyroll.output.grid import Grid

_TYPES = {"float64": "Float64", "int32": "Int32", "uint8": "UInt8"}


def write_vtu(path: Path, grid: Grid) -> None:
    """Write a grid and its fields."""
    count, size = grid.cells.shape
    with path.open("wb") as file:

        def array(name: str, values: np.ndarray, components: int = 1) -> None:
            data = values.astype(values.dtype.newbyteorder("<"), copy=False).tobytes()
            head = f'type="{_TYPES[values.dtype.name]}" Name="{name}" NumberOfComponents="{components}"'
            file.write(f'<DataArray {head} format="binary">'.encode())
            file.write(base64.b64encode(len(data).to_bytes(8, "little") + data))
            file.write(b"</DataArray>\n")

        file.write(
            '<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" '
            f'header_type="UInt64">\n<UnstructuredGrid>\n<Piece NumberOfPoints="{len(grid.points)}" '
            f'NumberOfCells="{count}">\n<Points>\n'.encode()
        )
        array("Points", grid.points, 3)
        file.write(b"</Points>\n<Cells>\n")
        array("connectivity", grid.cells.astype(np.int32))
        array("offsets", size * np.arange(1, count + 1, dtype=np.int32))
        array("types", np.full(count, grid.cell_type, dtype=np.uint8))
        file.write(b"</Cells>\n<PointData>\n")
        for name, values in grid.at_points.items():
            array(name, values)
        file.write(b"</PointData>\n<CellData>\n")
        for name, values in grid.cell_data.items():
            array(name, values)
        file.write(b"</CellData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")


def write_pvd(path: Path, files: Mapping[float, str]) -> None:
    """Write the index of VTU `files` by time."""
    entries = "".join(f'<DataSet timestep="{time:.12g}" file="{name}"/>\n' for time, name in files.items())
    head = '<?xml version="1.0"?>\n<VTKFile type="Collection" version="1.0">\n'
    write_text(path, f"{head}<Collection>\n{entries}</Collection>\n</VTKFile>\n")
