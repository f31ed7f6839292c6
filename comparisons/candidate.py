"""Somebody's model as columns against radius, from a file or from a Python callable."""

import pkgutil
import sys
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from jellyroll.arrays import Array
from jellyroll.case.case import Case
from jellyroll.case.columns import read_table
from jellyroll.case.headings import Column, Layout, in_si
from jellyroll.errors import ComputationError, InputError
from jellyroll.solvers.results.solution import Profile, Solution

type Columns = dict[str, Array]

_POTENTIAL = r"(?:(?:electric(?:al)?_)?potential|phi(?:_s)?|v|voltage)"


def _collector(sign: str) -> Column:
    whose = rf"(?:{sign})(?:_current)?(?:_collector)?"
    return Column(rf"{_POTENTIAL}_?{whose}|{whose}_{_POTENTIAL}|{sign.split('|')[0]}", "V")


_LAYOUT = Layout(
    columns={
        "radius": Column(r"r|radius|radial_(position|coordinate)|r_coordinate", "m"),
        "x": Column(r"x(_coordinate)?", "m"),
        "y": Column(r"y(_coordinate)?", "m"),
        "potential": Column(_POTENTIAL, "V"),
        "positive": _collector(r"positive|pos|plus|p|\+"),
        "negative": _collector(r"negative|neg|minus|n|m"),
        "temperature": Column(r"t|(cell_)?temp(erature)?", "K"),
    },
    complete=lambda roles: bool(roles & {"radius", "x"} and roles - {"radius", "x", "y"}),
    example="radius_m,potential_V,temperature_K or radius_m,potential_positive_V,potential_negative_V",
)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A model's `columns` in order of radius, and the headings of any that were `ignored`."""

    name: str
    columns: Columns
    ignored: Sequence[str] = ()

    @property
    def quantities(self) -> list[str]:
        """Which of "potential" and "temperature" it gives."""
        given = {"potential" if role == "positive" else role for role in self.columns}
        return [name for name in ("potential", "temperature") if name in given]


def from_file(path: Path, case: Case, angle: float) -> Candidate:
    """The columns of a CSV file or of COMSOL's text export."""
    table = read_table(path, _LAYOUT)
    columns = {role: np.array(values) for role, values in table.columns.items()}
    return _tidied(columns, table.others, str(path), case, angle)


def from_callable(function: Callable[[Case], Any], name: str, case: Case, angle: float) -> Candidate:
    """The columns that `function(case)` returns: a mapping, a data frame, a Profile or a Solution."""
    try:
        result = function(case)
    except (Exception, SystemExit) as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        raise ComputationError(
            f"{name} raised {type(error).__name__}: {error} ({place.filename}, line {place.lineno})"
        ) from error
    if isinstance(result, Solution):
        result = result.profile(angle=angle)
    if isinstance(result, Profile):
        result = {key: value for key, value in vars(result).items() if value is not None}
    keys = list(result.keys()) if hasattr(result, "keys") else []
    header = _LAYOUT.header([str(key) for key in keys], name)
    if header is None:
        raise InputError(f"{name} must return a dictionary of arrays, with keys such as {_LAYOUT.example}")
    columns = {}
    for role, (index, unit) in header.roles.items():
        try:
            values = np.asarray(result[keys[index]]).astype(float, casting="same_kind").ravel().tolist()
        except (TypeError, ValueError):
            raise InputError(f"{name}: {keys[index]!r} is not an array of real numbers") from None
        columns[role] = np.array(in_si(values, unit, _LAYOUT.columns[role].unit, f"{name}: {keys[index]!r}"))
    if len({len(values) for values in columns.values()}) > 1:
        raise InputError(f"{name} returned arrays of different lengths")
    return _tidied(columns, header.others, name, case, angle)


def import_callable(name: str) -> Callable[[Case], Any]:
    """The function named `package.module:function`, looked for in the working folder too."""
    if str(Path.cwd()) not in sys.path:
        sys.path.insert(0, str(Path.cwd()))
    try:
        function = pkgutil.resolve_name(name)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot import {name} as package.module:function: {error}") from error
    if not callable(function):
        raise InputError(f"{name} is not a function")
    return function


def _tidied(columns: Columns, ignored: Sequence[str], source: str, case: Case, angle: float) -> Candidate:
    """The candidate, with x and y turned into the radius."""
    x, y = columns.pop("x", None), columns.pop("y", None)
    if "radius" not in columns and x is not None:
        columns["radius"] = _radius(x, y, source, case, angle)
    if ("positive" in columns) != ("negative" in columns):
        raise InputError(f"{source}: has one collector's potential only: give both, or a single potential_V")
    if not len(columns["radius"]) or not np.isfinite(columns["radius"]).all():
        raise InputError(f"{source}: a radius is missing or not finite")
    if case.thermal is None and len(columns) > 2 and np.isnan(columns.get("temperature", [0])).all():
        del columns["temperature"]
    order = np.argsort(columns["radius"], kind="stable")
    candidate = Candidate(source, {role: values[order] for role, values in columns.items()}, ignored)
    for quantity in {"potential", *(["temperature"] if case.thermal else [])} - set(candidate.quantities):
        for heading in ignored:
            if _LAYOUT.resembles(heading, quantity):
                raise InputError(
                    f"{source}: {heading!r} looks like the {quantity}, which would go unchecked: "
                    f"remove it, or name the columns as in {_LAYOUT.example}"
                )
    return candidate


def _radius(x: Array, y: Array | None, source: str, case: Case, angle: float) -> Array:
    if y is None:
        return x
    cosine, sine = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    y = y - np.sign(round(sine, 12)) * case.cell.flat_length / 2  # a bend's rays start from its own centre
    if np.abs(y * cosine - x * sine).max() > 1e-4 * np.hypot(x, y).max():
        raise InputError(
            f"{source}: its points are not on the ray at {angle:g} degrees: export that line alone"
        )
    return x * cosine + y * sine
