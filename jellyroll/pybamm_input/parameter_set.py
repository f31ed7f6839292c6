"""The numbers in a PyBaMM parameter set, told from functions and from what PyBaMM makes up for a BPX file."""

import math
from typing import Any

from jellyroll.errors import InputError
from jellyroll.pybamm_input.library import collected_warnings, import_pybamm, one_line
from jellyroll.pybamm_input.model import model_of
from jellyroll.pybamm_input.parameters import is_number, number, processed
from jellyroll.pybamm_input.sources import parameters_of
from jellyroll.pybamm_input.usage import CONTACT, Usage

_CURRENT, _AMBIENT = "Current function [A]", "Ambient temperature [K]"
_WIDTH, _HEIGHT, _BPX_AREA = "Electrode width [m]", "Electrode height [m]", "Electrode area [m2]"
_BPX_FOIL_CONDUCTIVITY = 4e7  # S/m, for both foils


class ParameterSet:
    """The parameters that are `given` as `parameters_of` takes them. What they have no number for is None."""

    def __init__(self, given: Any) -> None:
        self.parameters = parameters_of(given)
        self.warnings = list(self.parameters.warnings)  # of what has been read so far
        self._source, self._pybamm = self.parameters.values, import_pybamm()
        # BPX gives only an electrode's area, of which PyBaMM makes a square.
        bpx_area = self.number(_BPX_AREA)
        self.is_bpx = bool(bpx_area)
        self._side = math.sqrt(bpx_area) if bpx_area else None
        if bpx_area and self.number(_WIDTH) == self._side:
            self._source[_WIDTH] = bpx_area / self._needed(_HEIGHT)

    def number(self, name: str, *arguments: Any) -> float | None:
        """A parameter's value, at these arguments if it is a function."""
        return number(self._source, name, *arguments)

    def area(self) -> float:
        """The area over which the anodes face the cathodes."""
        count = self._needed("Number of electrodes connected in parallel to make a cell")
        return count * self._needed(_WIDTH) * self._needed(_HEIGHT)

    def nominal_capacity(self) -> float:
        """The capacity that sets 1C, in Ah."""
        return self._needed("Nominal cell capacity [A.h]")

    def height(self) -> float | None:
        """The electrodes' height."""
        return self._unless(self.number(_HEIGHT), self._side)

    def ambient(self) -> float | None:
        """The ambient temperature, if it is the same at every place and time."""
        return self.number(_AMBIENT, *map(self._pybamm.InputParameter, "yz"), self._pybamm.t)

    def sheet(self, name: str, temperature: float | None) -> dict[str, float | None]:
        """The keys of a foil, an electrode or the separator. PyBaMM gives each a BPX cell's mean values."""
        at = self._argument(temperature)
        density = self.number(f"{name} density [kg.m-3]", at)
        conductivity = self.number(f"{name} thermal conductivity [W.m-1.K-1]", at)
        is_stand_in = name == "Separator" and self.parameters.is_for_spm
        return {
            "thickness": None if is_stand_in else self.number(f"{name} thickness [m]") or None,
            "thermal_conductivity": self._unless(
                conductivity, self.number("Thermal conductivity [W.m-1.K-1]")
            ),
            "density": self._unless(density, self.number("Density [kg.m-3]")),
            "specific_heat": self.number(f"{name} specific heat capacity [J.kg-1.K-1]", at) or None,
        }

    def foil_conductivity(self, name: str, temperature: float | None) -> float | None:
        """The electrical conductivity of a current collector."""
        conductivity = self.number(f"{name} conductivity [S.m-1]", self._argument(temperature))
        return self._unless(conductivity, _BPX_FOIL_CONDUCTIVITY if self.is_bpx else None)

    def contact_resistance(self, temperature: float | None) -> float | None:
        """The resistance in series with the whole cell; 0 if the set has none."""
        return self.number(CONTACT, self._argument(temperature)) if CONTACT in self._source else 0.0

    def load(self) -> dict[str, Any]:
        """The `[electrical]` table for a constant current or a linear interpolant in time; else empty."""
        time = self._pybamm.t
        if (current := self.number(_CURRENT, time)) is not None:
            return {"current": current}
        symbol, factor = processed(self._source, _CURRENT, time), 1.0
        # Look through the sign or the factor by which a drive cycle is often scaled.
        nodes = list(symbol.pre_order()) if symbol is not None else []
        tables = [node for node in nodes if isinstance(node, self._pybamm.Interpolant)]
        if len(tables) != 1 or tables[0].interpolator != "linear" or list(tables[0].children) != [time]:
            return {}
        while symbol is not tables[0]:
            varying = [child for child in symbol.children if not is_number(child)]
            numbers = [float(child.evaluate()) for child in symbol.children if is_number(child)]
            if isinstance(symbol, self._pybamm.Negate):
                factor = -factor
            elif isinstance(symbol, self._pybamm.Multiplication) and numbers:
                factor *= numbers[0]
            else:
                return {}
            symbol = varying[0]
        rows = {"time": symbol.x[0].tolist(), "current": (factor * symbol.y).ravel().tolist()}
        return {"current_profile": rows}

    def resistance(self, temperature: float | None) -> float:
        """The Ohmic and kinetic resistance of the whole cell, without its foils and contacts."""
        current, name = self.nominal_capacity(), "SPM" if self.parameters.is_for_spm else "DFN"
        try:
            with collected_warnings() as said:
                model = model_of(name, None, self.parameters)
                usage, source = Usage(model, self.parameters, ["Voltage [V]"]), self._source.copy()
                usage.refuse_missing_values()
                source.update({_CURRENT: current} | ({_AMBIENT: temperature} if temperature else {}))
                run = self._pybamm.Simulation(model, parameter_values=source).solve([0, 1], initial_soc=0.5)
                loss = run["Bulk open-circuit voltage [V]"].entries[0] - run["Voltage [V]"].entries[0]
        except Exception as error:  # whatever PyBaMM raises for a set that its model cannot use
            raise InputError(
                f"PyBaMM's {name} model cannot run this set ({one_line(error)}), so the set's resistance is "
                "unknown: give area_specific_resistance, or --resistance to `jellyroll new`"
            ) from None
        self.warnings += usage.unread_entries() + said
        if self.parameters.is_for_spm:
            self.warnings.append(
                f"{self.parameters.label} is for the single particle model, so its resistance is that of the "
                "reactions alone, without the electrolyte's"
            )
        return float(loss) / current

    def hysteresis_warnings(self) -> list[str]:
        """A warning, if it is due, for a case that has a constant resistance in place of PyBaMM's model."""
        if not any(map(self.parameters.has_branches, self.parameters.materials())):
            return []
        return [
            f"{self.parameters.label} has hysteresis, whose heat a constant resistance leaves out: to "
            "include it, run a discharge with these parameters under [electrochemistry]"
        ]

    def _argument(self, temperature: float | None) -> Any:
        return self._pybamm.Scalar(temperature) if temperature else self._pybamm.InputParameter("T")

    def _needed(self, name: str) -> float:
        if not (value := self.number(name)):
            raise InputError(f"the parameter set has no number for {name!r}: add it to the set")
        return value

    @staticmethod
    def _unless(value: float | None, placeholder: float | None) -> float | None:
        return value if value and value != placeholder else None
