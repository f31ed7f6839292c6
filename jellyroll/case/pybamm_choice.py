"""Which of PyBaMM's models and parameters a case asks for. Reading names and files does not import PyBaMM."""

import importlib.metadata
import importlib.util
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jellyroll.case.parsing import parse_json
from jellyroll.case.python_objects import PythonObject, is_from_pybamm
from jellyroll.case.schema import plain_key, suggestion, text
from jellyroll.case.text import read_text
from jellyroll.errors import InputError

MODELS = ("circuit", "SPM", "SPMe", "DFN")
INSTALL = "pip install pybamm bpx"


@dataclass(frozen=True)
class Bpx:
    """The content of a BPX file, as JSON text."""

    content: str = field(repr=False)

    def plain(self) -> dict[str, Any]:
        """The parameters as a stored case holds them, so that it opens without the file."""
        return {"bpx": json.loads(self.content)}


def names_bpx_file(value: Any) -> bool:
    """Whether the value of `parameters` is a file's name, and not a set's."""
    return isinstance(value, Path) or (isinstance(value, str) and any(mark in value for mark in "./\\"))


def read_model(value: Any, path: str) -> str | PythonObject:
    """One of `MODELS`, or a PyBaMM model."""
    if is_from_pybamm(value, "BaseModel") or isinstance(value, PythonObject | Mapping):
        return PythonObject.of(value, path)
    names = {plain_key(name): name for name in MODELS}
    if plain_key(text(value, path)) not in names:
        raise InputError(f"{path}: unknown model {value!r}. Choose from: {', '.join(MODELS)}.")
    return names[plain_key(value)]


def read_parameters(value: Any, path: str) -> str | Bpx | PythonObject:
    """The name of one of PyBaMM's sets, a BPX file, or a `pybamm.ParameterValues`."""
    _require("pybamm", path)
    if isinstance(value, Mapping) and set(value) == {"bpx"}:
        return _bpx(value["bpx"], path)
    if is_from_pybamm(value, "ParameterValues") or isinstance(value, PythonObject | Mapping):
        return PythonObject.of(value, path)
    if names_bpx_file(value):
        try:
            return _bpx(parse_json(read_text(Path(value).expanduser())), str(value))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except ValueError as error:
            raise InputError(f"{path}: {value} is not a BPX file, which is JSON: {error}") from None
    known = importlib.metadata.entry_points(group="pybamm_parameter_sets").names
    sets = {name.casefold(): name for name in sorted(known)}
    if text(value, path).strip().casefold() not in sets:
        hint = suggestion(str(value), sets.values())
        raise InputError(
            f"{path}: PyBaMM has no parameter set {value!r}. {hint} A BPX file's name ends in .json"
        )
    return sets[value.strip().casefold()]


def _bpx(data: Any, where: str) -> Bpx:
    _require("bpx", where)
    if not isinstance(data, Mapping) or not {"Header", "Parameterisation"} <= data.keys():
        raise InputError(f'{where}: is not in the BPX format, which has a "Header" and a "Parameterisation"')
    return Bpx(json.dumps(data))


def _require(package: str, path: str) -> None:
    if importlib.util.find_spec(package) is None:
        raise InputError(f"{path}: needs the package {package}, which is not installed: {INSTALL}")
