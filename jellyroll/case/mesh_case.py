"""The case of a run on the user's own mesh: materials, height, load and cooling, but no winding."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from jellyroll.case.cooling import Thermal
from jellyroll.case.description import Description
from jellyroll.case.doubts import doubts, height_doubts
from jellyroll.case.layers import LAYERS, PARTS, ActiveLayer, Foil, Layer, Layers, Material
from jellyroll.case.limits import MAX_TABS
from jellyroll.case.schema import array, as_plain, choice, key, table, text
from jellyroll.case.sections import Cell, Electrical, Solver, Tab
from jellyroll.errors import InputError

MESH_UNITS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6}


def _as_in(section: Any, name: str) -> Any:
    """The key `name`, read as in an ordinary case."""
    original = section.__dataclass_fields__[name]
    return key(original.metadata["reader"], original.default, plausible=original.metadata["plausible"])


def read_unit(value: Any, path: str) -> str:
    """One of `MESH_UNITS`."""
    return choice(*MESH_UNITS)(str(value).replace("\N{MICRO SIGN}", "u").replace("μ", "u"), path)


@dataclass(frozen=True, kw_only=True)
class MeshFile:
    """The mesh's file, the unit of its coordinates, and the checksum of its content."""

    file: str = key(text)
    unit: str = key(read_unit, "m")
    sha256: str | None = key(text, None)


@dataclass(frozen=True, kw_only=True)
class Extent:
    """What the mesh does not say about the cell's size."""

    height: float = _as_in(Cell, "height")


@dataclass(frozen=True, kw_only=True)
class MeshLayers:
    """The materials. An active layer that the mesh lacks can be left out."""

    positive: Foil = key(table(Foil))
    active_1: ActiveLayer | None = key(table(ActiveLayer), None)
    negative: Foil = key(table(Foil))
    active_2: ActiveLayer | None = key(table(ActiveLayer), None)


@dataclass(frozen=True, kw_only=True)
class MeshTab(Tab):
    """A tab whose place the mesh gives."""

    position: str = field(default="as meshed", compare=False)


@dataclass(frozen=True, kw_only=True)
class MeshCase:
    """A case in SI, with the mesh to solve it on. The case's tab N is the mesh's `<collector>_tab_N`."""

    format_version: int = _as_in(Description, "format_version")
    name: str | None = key(text, None)
    mesh: MeshFile = key(table(MeshFile))
    cell: Extent = key(table(Extent), Extent())
    layers: MeshLayers = key(table(MeshLayers))
    tabs: tuple[MeshTab, ...] = key(array(table(MeshTab), MAX_TABS), ())
    electrical: Electrical = key(table(Electrical))
    thermal: Thermal | None = key(table(Thermal), None)
    solver: Solver = key(table(Solver), Solver())
    sources: tuple[Path, ...] = field(default=(), compare=False, repr=False)
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)

    duration = None  # every run is steady

    def __post_init__(self) -> None:
        if (self.electrical.current is None) == (self.electrical.voltage is None):
            raise InputError("electrical: give either current (in A) or voltage, and not both")
        thermal = self.thermal
        for path in thermal.tables if thermal else ():
            raise InputError(f"{path}: varies in time, but a run on your own mesh is steady: give one value")
        if thermal and not (thermal.outer or thermal.inner or any(tab.cooling for tab in self.tabs)):
            raise InputError(
                "thermal.outer: a steady run with no cooling has no answer: give thermal.outer, "
                "thermal.inner or a tab's cooling"
            )

    def to_dict(self) -> dict[str, Any]:
        """The case as plain data, which `jellyroll.solve` takes again."""
        return as_plain(self)

    def layer(self, name: str) -> Layer:
        """The keys of a layer that the mesh has."""
        if (layer := getattr(self.layers, name)) is None:
            raise InputError(f"layers.{name}: is missing: add it, as the mesh has that layer")
        return layer

    def stated_thickness(self, name: str) -> float | None:
        """A layer's thickness as the case gives it, if it does."""
        layer = self.layer(name)
        return Material(name, layer).thickness if _parts(layer) else layer.thickness

    def material(self, name: str, thickness: float) -> Material:
        """A layer's material at `thickness`. Its anode, separator and cathode keep their proportions."""
        return Material(name, self._sized(name, thickness))

    def _sized(self, name: str, thickness: float) -> Any:
        layer = self.layer(name)
        if not (parts := _parts(layer)):
            return replace(layer, thickness=thickness)
        stretch = thickness / Material(name, layer).thickness
        return replace(
            layer, **{n: replace(part, thickness=stretch * part.thickness) for n, part in parts.items()}
        )

    def doubts(self, used: Collection[str]) -> list[str]:
        """What looks like a forgotten unit or key, judged on a plausible winding of the layers `used`."""
        spare = ActiveLayer(thickness=1e-4, conductivity=1.0)
        layers: dict[str, Any] = {name: self._sized(name, 1e-4) if name in used else spare for name in LAYERS}
        cell = Cell(inner_radius=0.1, turns=2, height=self.cell.height)
        wound = Description(
            cell=cell,
            layers=Layers(**layers),
            tabs=self.tabs,
            electrical=self.electrical,
            thermal=self.thermal,
        )
        return doubts(wound) + height_doubts(wound)


def _parts(layer: Layer) -> dict[str, Any]:
    return {part: getattr(layer, part) for part in PARTS if getattr(layer, part, None)}
