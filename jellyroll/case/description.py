"""The case: a frozen, validated description of a cell and its load. docs/cases.md lists the keys."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from jellyroll.case.checks import check_case, new_doubts
from jellyroll.case.editing import with_values
from jellyroll.case.foil import invert, line_length
from jellyroll.case.layers import LAYERS, Conductivity, Layers, Material
from jellyroll.case.limits import MAX_DEGREE, MAX_TABS, MAX_TIME_STEPS, MAX_TURNS, MIN_TURNS
from jellyroll.case.schema import array, as_plain, choice, key, plain_key, quantity, table, text, whole
from jellyroll.errors import CaseWarning, InputError
from jellyroll.version import FORMAT_VERSION


@dataclass(frozen=True, kw_only=True)
class Cell:
    """The size of the winding. One of `turns`, `outer_radius` and `foil_length` is given."""

    inner_radius: float = key(quantity("m"))
    turns: float | None = key(quantity("", low=MIN_TURNS, high=MAX_TURNS), None)
    outer_radius: float | None = key(quantity("m"), None)
    foil_length: float | None = key(quantity("m"), None)
    height: float = key(quantity("m"), 1.0)
    flat_length: float = key(quantity("m", sign="zero or positive"), 0.0)


def _position(value: Any, path: str) -> str | float:
    if isinstance(value, str) and value.strip()[:1].isalpha():
        return choice("inner", "outer")(value, path)
    return quantity("", sign="any", low=0, high=1)(value, path)


@dataclass(frozen=True, kw_only=True)
class Tab:
    """A collector's end face, or a patch `width` long centred at the fraction `position` of its length."""

    collector: str = key(choice("positive", "negative"))
    position: str | float = key(_position)
    width: float | None = key(quantity("m"), None)
    cooling: float = key(quantity("W/K", sign="zero or positive"), 0.0)

    @property
    def layer(self) -> int:
        """The index of the tab's collector in `LAYERS`."""
        return LAYERS.index(self.collector)


PAPER_TABS = (Tab(collector="positive", position="outer"), Tab(collector="negative", position="inner"))


@dataclass(frozen=True, kw_only=True)
class CurrentProfile:
    """The current against time: linear between rows, with a step where a time is repeated."""

    time: tuple[float, ...] = key(array(quantity("s", sign="any"), MAX_TIME_STEPS))
    current: tuple[float, ...] = key(array(quantity("A", sign="any"), MAX_TIME_STEPS))


def _current_profile(value: Any, path: str) -> CurrentProfile:
    if isinstance(value, str):
        from jellyroll.case.current_profile import read_current_profile

        value = read_current_profile(value, path)
    return table(CurrentProfile)(value, path)


@dataclass(frozen=True, kw_only=True)
class Electrical:
    """The load on the terminals. One of the three is given."""

    current: float | None = key(quantity("A", sign="any"), None)
    voltage: float | None = key(quantity("V", sign="any"), None)
    current_profile: CurrentProfile | None = key(_current_profile, None)


@dataclass(frozen=True, kw_only=True)
class FixedTemperature:
    """A wall held at one temperature."""

    temperature: float = key(quantity("K"))


def _wall(value: Any, path: str) -> float | FixedTemperature:
    if isinstance(value, Mapping):
        return table(FixedTemperature)(value, path)
    if plain_key(value) == "insulated":
        return 0.0
    try:
        return quantity("W/(m2 K)", sign="zero or positive")(value, path)
    except InputError as error:
        raise InputError(f'{error}. A wall can also be "insulated" or {{ temperature = ... }}') from None


@dataclass(frozen=True, kw_only=True)
class Thermal:
    """The cooling. A wall has a heat transfer coefficient (0 if insulated) or a fixed temperature."""

    ambient: float = key(quantity("K"), 298.15)
    outer: float | FixedTemperature = key(_wall, 0.0)
    inner: float | FixedTemperature = key(_wall, 0.0)
    duration: float | None = key(quantity("s"), None)
    initial: float | None = key(quantity("K"), None)

    @property
    def walls(self) -> dict[str, float | FixedTemperature]:
        """The condition on each wall, by name."""
        return {"outer": self.outer, "inner": self.inner}


@dataclass(frozen=True, kw_only=True)
class Solver:
    """The accuracy wanted and, for experts, a fixed discretisation."""

    tolerance: float = key(quantity("", low=1e-10, high=0.1), 1e-4)
    max_unknowns: int = key(whole(1000, 2_000_000_000), 5_000_000)
    degree: int | None = key(whole(1, MAX_DEGREE - 1), None)
    cells_per_turn: int | None = key(whole(4, 100_000), None)
    cells_per_layer: int | None = key(whole(1, 1000), None)
    grading: int | None = key(whole(0, 16), None)
    time_step: float | None = key(quantity("s"), None)


def _format_version(value: Any, path: str) -> int:
    if whole(1, 1_000_000)(value, path) > FORMAT_VERSION:
        raise InputError(f"{path}: {value} is from a newer release: upgrade jellyroll")
    return FORMAT_VERSION


@dataclass(frozen=True, kw_only=True)
class Case:
    """A cell and its load, in SI. Make one with `jellyroll.load_case`, and vary it with `with_values`."""

    format_version: int = key(_format_version, FORMAT_VERSION)
    name: str | None = key(text, None)
    cell: Cell = key(table(Cell))
    layers: Layers = key(table(Layers))
    tabs: tuple[Tab, ...] = key(array(table(Tab), MAX_TABS), PAPER_TABS)
    electrical: Electrical = key(table(Electrical))
    thermal: Thermal | None = key(table(Thermal), None)
    solver: Solver = key(table(Solver), Solver())

    def __post_init__(self) -> None:
        check_case(self)

    def to_dict(self) -> dict[str, Any]:
        """The case as plain data, with defaults filled in, which `load_case` reads back."""
        return as_plain(self)

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """A copy with dotted keys changed, as in `{"cell.turns": 30, "tabs.0.width": "5 mm"}`.

        None removes a key, and `*` in a key matches several, as in `layers.active_*.thickness`.
        """
        changed = table(type(self))(with_values(self.to_dict(), values), "")
        for doubt in new_doubts(self, changed):
            warnings.warn(doubt, CaseWarning, stacklevel=2)
        return changed

    @cached_property
    def materials(self) -> tuple[Material, ...]:
        """The effective properties of the layers, from the inside out."""
        return tuple(Material(name, getattr(self.layers, name)) for name in LAYERS)

    def conductivities(self) -> list[Conductivity]:
        """The electrical conductivity of each layer."""
        return [material.conductivity() for material in self.materials]

    def thermal_conductivities(self) -> list[Conductivity]:
        """The thermal conductivity of each layer."""
        return [material.thermal_conductivity() for material in self.materials]

    @property
    def pitch(self) -> float:
        """The radial distance between turns."""
        return sum(material.thickness for material in self.materials)

    @cached_property
    def turns(self) -> float:
        """The number of turns, however the case gives the size."""
        cell, turns = self.cell, self.cell.turns
        if cell.outer_radius is not None:
            turns = (cell.outer_radius - cell.inner_radius) / self.pitch
        if turns is None:
            turns = invert(lambda t: self._length(0, t), cell.foil_length or 0, 2.0 * MAX_TURNS)
        half_turns = round(2 * turns) / 2
        return half_turns if abs(turns - half_turns) < 1e-9 else turns

    @property
    def duration(self) -> float | None:
        """The length of a transient run, or None for a steady one."""
        profile = self.electrical.current_profile
        if self.thermal is not None and self.thermal.duration is not None:
            return self.thermal.duration
        return None if profile is None else profile.time[-1] - profile.time[0]

    def foil_length(self, layer: int = 0) -> float:
        """The length of a collector's centre line."""
        return self._length(layer, self.turns)

    def tab_span(self, tab: Tab) -> tuple[float, float]:
        """The distances of a tab's two edges from its collector's inner end."""
        length = self.foil_length(tab.layer)
        if isinstance(tab.position, str):
            return (0.0, 0.0) if tab.position == "inner" else (length, length)
        width = tab.width or 0.0
        start = min(max(tab.position * length - width / 2, 0.0), length - width)
        return start, start + width

    def _length(self, layer: int, turns: float) -> float:
        thickness = [material.thickness for material in self.materials]
        offset = sum(thickness[:layer]) + (thickness[layer] - thickness[0]) / 2
        return line_length(self.cell.inner_radius + offset, self.pitch, turns, self.cell.flat_length)
