"""A case's PyBaMM model and parameters, made ready to stand for a unit area between the collectors."""

import os
from typing import Any

from jellyroll.case.pybamm_choice import Bpx, Options, PybammChoice
from jellyroll.case.python_objects import PythonObject, digest
from jellyroll.case.schema import plain_key, suggestion
from jellyroll.errors import InputError

# The model takes a current and a temperature and gives its heat. Foils and conduction are not its concern.
_REQUIRED: dict[str, Any] = {
    "operating mode": "current",
    "current collector": "uniform",
    "dimensionality": 0,
    "thermal": "isothermal",
    "surface temperature": "ambient",
    "calculate heat source for isothermal models": "true",
}
_USUAL = {"heat of mixing": "true"}
_TELEMETRY = "PYBAMM_DISABLE_TELEMETRY"


def import_pybamm() -> Any:
    """PyBaMM, without the question about telemetry at which its first import would wait."""
    is_set = _TELEMETRY in os.environ
    os.environ.setdefault(_TELEMETRY, "true")
    try:
        import pybamm
    finally:
        if not is_set:
            del os.environ[_TELEMETRY]
    return pybamm


def parameters_of(choice: PybammChoice) -> Any:
    """A `pybamm.ParameterValues` that may be changed."""
    pybamm, given = import_pybamm(), choice.parameters
    if isinstance(given, PythonObject):
        return given.content("electrochemistry.parameters").copy()
    if isinstance(given, Bpx):
        return given.parameter_values()
    return pybamm.ParameterValues(given)


def model_of(choice: PybammChoice, parameters: Any) -> Any:
    """The model, with the options that the coupling relies on."""
    if isinstance(choice.model, PythonObject):
        return _adapted(choice.model.content("electrochemistry.model"))
    phases = tuple(
        "2" if f"Secondary: Maximum concentration in {side} electrode [mol.m-3]" in parameters else "1"
        for side in ("negative", "positive")
    )
    blended = {"particle phases": phases} if "2" in phases else {}
    options = _USUAL | blended | _spelt(choice.options or Options()) | _REQUIRED
    return getattr(import_pybamm().lithium_ion, choice.model)(options)


def _spelt(options: Options) -> dict[str, Any]:
    """The case's options, under the names that PyBaMM has for them."""
    names = {plain_key(name): name for name in import_pybamm().BatteryModelOptions({})}
    for name, value in options.items:
        if name not in names:
            raise InputError(f"electrochemistry.options.{name}: unknown option. {suggestion(name, names)}")
        if _REQUIRED.get(names[name], value) != value:
            raise InputError(f"electrochemistry.options.{name}: is set by jellyroll: remove it")
    return {names[name]: value for name, value in options.items}


def _adapted(model: Any) -> Any:
    """The user's model if its options suit. Otherwise the same anew, unless that would undo their changes."""
    wrong = {name: value for name, value in _REQUIRED.items() if model.options.get(name) != value}
    if not wrong:
        return model.new_copy()
    untouched = type(model)(dict(model.options), name=model.name)
    if digest(model) is None or digest(model) != digest(untouched):
        raise InputError(
            f"electrochemistry.model: a model with equations of your own needs the options {wrong}"
        )
    return type(model)(dict(model.options) | wrong, name=model.name)
