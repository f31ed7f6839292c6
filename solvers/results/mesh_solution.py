"""The result of a run on the user's own mesh. All figures are in SI units."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from jellyroll.case.mesh_case import MeshCase
from jellyroll.solvers.results.exportable import Exportable

if TYPE_CHECKING:
    from jellyroll.solvers.results.cell_fields import CellFields


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MeshSolution(Exportable):
    """The figures of a `Solution`, for a user's mesh. Every rank holds all of it.

    `tab_names` are the mesh's names for the tabs of `tab_currents`. `error_estimate` leaves out the error
    of the mesh's own geometry. `notes` say what was assumed or passed over, and `doubts` what looks wrong.

    `thicknesses`, `heat_made`, `heat_lost` and `fields` are for the package's own use.
    """

    case: MeshCase
    resistance: float
    voltage: float
    current: float
    heat: float
    heat_share: dict[str, float]
    tab_names: tuple[str, ...]
    tab_currents: tuple[float, ...]
    temperature_max: float | None = None
    temperature_min: float | None = None
    temperature_mean: float | None = None
    temperature_surface: float | None = None
    unknowns: int
    discretisation: Mapping[str, int]
    error_estimate: Mapping[str, float] = field(default_factory=dict)
    converged: bool = True
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    thicknesses: Mapping[str, float]  # of the layers whose material depends on it
    heat_made: float = 0.0
    heat_lost: Mapping[str, float] = field(default_factory=dict)
    fields: CellFields

    model = "full"
    history = None
    discharge = None

    def cell_fields(self) -> CellFields:
        return self.fields
