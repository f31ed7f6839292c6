"""An export in words."""

import textwrap
from collections.abc import Mapping

from jellyroll.exports.result import Export
from jellyroll.output.wording import Lines, ohms

_WIDTH = 88  # of a paragraph beside its label
_WORDS = {
    "resistance_ohm": "resistance",
    "terminal_voltage_V": "voltage",
    "anode_potential_min_V": "lowest anode potential",
    "temperature_max_K": "hottest point",
}
_UNITS = {"ohm": ("mOhm", 1e3), "V": ("mV", 1e3), "K": ("K", 1.0)}


def pybamm_lines(export: Export) -> Lines:
    """The main values for PyBaMM, the options that they need, and their errors."""
    values, lines = export.pybamm.values, []
    lines.append(
        ("contact resistance", f"{ohms(values['Contact resistance [Ohm]'])}, which has the foils and leads")
    )
    if export.state_space is not None:
        core, casing = values["Cell thermal mass [J/K]"], values["Casing heat capacity [J.K-1]"]
        inside, outside = (
            values["Core-to-surface thermal resistance [K.W-1]"],
            values["Jig-air heat transfer coefficient [W/K]"],
        )
        lines.append(("heat capacity", f"{core:.4g} J/K in the core, and {casing:.3g} J/K at the surface"))
        lines.append(("cooling", f"{inside:.4g} K/W from core to surface, and {outside:.4g} W/K to ambient"))
    options = "PyBaMM uses the values only with the model's options that export.json lists."
    return [
        *lines,
        ("options", options),
        ("errors", _errors(export.pybamm.errors)),
        *_wrapped(export.pybamm.covers),
    ]


def state_space_lines(export: Export) -> Lines:
    """The size of the state-space model, its inputs and outputs, and its errors."""
    if (model := export.state_space) is None:
        return []
    gauges = ", ".join(model.outputs[model.hot_spots :])
    steps = ", ".join(f"{name} {error:.2%}" for name, error in model.step_errors.items())
    return [
        ("states", str(len(model.A))),
        ("inputs", ", ".join(model.inputs)),
        ("outputs", f"{model.hot_spots} hot spots, whose greatest is the hottest point; then {gauges}"),
        ("errors", _errors(model.errors)),
        ("step errors", steps),
        *_wrapped(model.covers),
    ]


def error_words(name: str) -> str:
    """What an error is of, given its column's name."""
    return _WORDS.get(name, f"{name.removeprefix('temperature_').removesuffix('_K')} temperature")


def _wrapped(text: str) -> Lines:
    return [("", line) for line in textwrap.wrap(text, _WIDTH)]


def _errors(errors: Mapping[str, float]) -> str:
    units = {name: _UNITS[name.rpartition("_")[2]] for name in errors}
    return ", ".join(
        f"{error_words(name)} {factor * errors[name]:.2g} {unit}" for name, (unit, factor) in units.items()
    )
