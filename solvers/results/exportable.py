"""The methods by which a result is handed to NumPy, DOLFINx and PyVista. The last two load on demand."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from jellyroll.arrays import Array
from jellyroll.parallel import Comm
from jellyroll.process import start_fenics
from jellyroll.solvers.results.displayed import Displayed, notebook

if TYPE_CHECKING:
    import pyvista

    from jellyroll.solvers.results.cell_fields import CellFields
    from jellyroll.solvers.results.handover import DolfinxSolution


class Exportable(Displayed, ABC):
    """A result that has fields on the cells of a mesh."""

    @abstractmethod
    def cell_fields(self) -> CellFields:
        """The fields to hand over. Not public API."""

    def field_arrays(self) -> dict[str, Array]:
        """The fields at many points, as the columns of a table with their units in their names."""
        return notebook().field_arrays(self)

    def to_dolfinx(self, comm: Comm | None = None) -> DolfinxSolution:
        """The mesh, tags and fields as DOLFINx objects. Collective on `comm`, by default all ranks."""
        start_fenics()
        from jellyroll.solvers.results.handover import to_dolfinx

        return to_dolfinx(self.cell_fields(), comm)

    def to_pyvista(self) -> pyvista.UnstructuredGrid:
        """The fields of `fields.vtu` as a PyVista grid."""
        return notebook().to_pyvista(self)
