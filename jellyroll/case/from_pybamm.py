"""A case from a PyBaMM parameter set."""

from collections.abc import Mapping, Sequence
from typing import Any

from jellyroll.case.case import Case
from jellyroll.case.editing import with_values
from jellyroll.case.loading import load_case
from jellyroll.errors import InputError

_THERMAL_PROPERTIES = {
    "thermal_conductivity": "thermal conductivity [W.m-1.K-1]",
    "density": "density [kg.m-3]",
    "specific_heat": "specific heat capacity [J.kg-1.K-1]",
}
_PARTS = {"anode": "Negative electrode", "separator": "Separator", "cathode": "Positive electrode"}


def case_from_pybamm(
    parameters: Any,
    *,
    inner_radius: float | str,
    tabs: Sequence[Mapping[str, Any]],
    area_specific_resistance: float | str | None = None,
    values: Mapping[str, Any] | None = None,
) -> Case:
    """The wound cell of a `pybamm.ParameterValues`, or of the set with that name.

    The resistance of the active layers, unless given, is the DFN model's at the first instant of a 1C
    discharge from half charge. `values` then sets dotted keys as `Case.with_values` does: for example,
    `{"thermal.outer": 10}` makes the run thermal.
    """
    try:
        import pybamm
    except ImportError:
        raise InputError("reading a parameter set needs PyBaMM: pip install pybamm") from None
    try:
        source = pybamm.ParameterValues(parameters) if isinstance(parameters, str) else parameters
    except (ValueError, KeyError, OSError) as error:
        raise InputError(f"PyBaMM has no parameter set {parameters!r}: {error}") from None
    read = _Reader(pybamm, source)
    # PyBaMM's electrode is one coated face, and a wound foil has two.
    width = read.need("Electrode width [m]") * read.need(
        "Number of electrodes connected in parallel to make a cell"
    )
    height = read.need("Electrode height [m]")
    if area_specific_resistance is None:
        area_specific_resistance = width * height * _resistance(pybamm, source)
    parts = {part: read.sheet(name) for part, name in _PARTS.items()}
    active = {**parts, "area_specific_resistance": area_specific_resistance}
    data = {
        "cell": {"inner_radius": inner_radius, "foil_length": width / 2, "height": height},
        "layers": {"active_1": active, "active_2": active},
        "tabs": [dict(tab) for tab in tabs],
        "electrical": {
            "current": read.get("Current function [A]") or read.need("Nominal cell capacity [A.h]")
        },
    }
    for collector in ("positive", "negative"):
        name = f"{collector.title()} current collector"
        foil = read.sheet(name) | {"conductivity": read.get(f"{name} conductivity [S.m-1]")}
        data = with_values(data, {f"layers.{collector}": foil})
    data = with_values(data, values or {})
    if isinstance(data.get("thermal"), dict):
        data["thermal"] = {"ambient": read.temperature} | data["thermal"]  # type: ignore[operator]
    try:
        return load_case(data)
    except InputError as error:
        raise InputError(
            f"{error}. What the parameter set lacks can be given in values={{key: ...}}"
        ) from None


class _Reader:
    """Numbers from a parameter set. Properties that depend on temperature are taken at ambient."""

    def __init__(self, pybamm: Any, source: Any) -> None:
        self._pybamm, self._source = pybamm, source
        self.temperature = 298.15
        self.temperature = self.get("Ambient temperature [K]") or self.temperature

    def get(self, name: str, *, of_temperature: bool = False) -> float | None:
        """The value, or None if it is absent, zero (as BPX leaves foils) or a function of something else."""
        value = self._source.get(name)
        if callable(value) and of_temperature:
            inputs = {"Temperature [K]": self._pybamm.Scalar(self.temperature)}
            value = self._source.evaluate(self._pybamm.FunctionParameter(name, inputs))
        try:
            return float(value.item() if hasattr(value, "item") else value) or None
        except (TypeError, ValueError):
            return None

    def need(self, name: str) -> float:
        if (value := self.get(name)) is None:
            raise InputError(f"the parameter set has no number for {name!r}: add it to the set")
        return value

    def sheet(self, name: str) -> dict[str, Any]:
        heat = {
            key: self.get(f"{name} {text}", of_temperature=True) for key, text in _THERMAL_PROPERTIES.items()
        }
        return {"thickness": self.get(f"{name} thickness [m]"), **heat}


def _resistance(pybamm: Any, source: Any) -> float:
    """The Ohmic and kinetic resistance of the whole cell without its foils."""
    try:
        current, source = source["Nominal cell capacity [A.h]"], source.copy()
        source["Current function [A]"] = current
        run = pybamm.Simulation(pybamm.lithium_ion.DFN(), parameter_values=source).solve(
            [0, 1], initial_soc=0.5
        )
        return (
            float(run["Bulk open-circuit voltage [V]"].entries[0] - run["Voltage [V]"].entries[0]) / current
        )
    except Exception as error:  # whatever PyBaMM raises for a set that its DFN model cannot use
        raise InputError(
            f"PyBaMM's DFN model cannot run this set ({error}): give area_specific_resistance"
        ) from None
