"""Changing dotted keys of a case that is held as plain data."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import fields
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from jellyroll.case.current_profile import CurrentProfile
from jellyroll.case.cycler import Export
from jellyroll.case.electrochemistry import TABULATED
from jellyroll.case.lookup_reading import names_file
from jellyroll.case.parsing import check_key
from jellyroll.case.pybamm_choice import names_bpx_file
from jellyroll.case.schema import plain_key
from jellyroll.errors import InputError

# Setting one key of a group drops the others, so that any of them can be varied on any case.
_ALTERNATIVES = (
    {"turns", "outer_radius", "foil_length"},
    {"current", "c_rate", "voltage", "current_profile"},
    {"conductivity", "area_specific_resistance", "resistance"},
    {"time_constant", "capacitance"},
)
_EXPORT_KEYS = [field.name for field in fields(Export)]


def with_values(data: dict[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `data` in which each dotted key holds its value."""
    for dotted in values:
        check_key(dotted)
    paths = {dotted: [plain_key(part) for part in dotted.split(".")] for dotted in values}
    given = [dotted for dotted, value in values.items() if value is not None]
    for one, other in itertools.combinations(given, 2):
        (*table, name), (*other_table, other_name) = paths[one], paths[other]
        if (
            table == other_table
            and name != other_name
            and any({name, other_name} <= g for g in _ALTERNATIVES)
        ):
            raise InputError(f"{one} and {other} are alternatives: set only one")
    for dotted, value in values.items():
        data = _assign(data, paths[dotted], value, dotted)
    return data


def relocate_files(data: Any, locate: Callable[[Path], Path]) -> None:
    """Replace the path of each file that `data` names by `locate` of it."""

    def moved(file: str | Path) -> str:
        return str(locate(Path(str(file).replace("\\", "/")).expanduser()))

    for name, chemistry in _entries(data, "electrochemistry").items():
        data[name] = _with_tables_moved(chemistry, moved)
        for key, parameters in _entries(chemistry, "parameters").items():
            data[name][key] = moved(parameters) if names_bpx_file(parameters) else parameters
    for electrical in _entries(data, "electrical").values():
        for name, profile in _entries(electrical, "current_profile").items():
            keys = {"file": profile} if isinstance(profile, str | Path) else profile
            for file_key, file in _entries(keys, "file").items():
                if isinstance(file, str | Path) and not str(file).startswith("{"):
                    electrical[name] = {**keys, file_key: moved(file)}


def _with_tables_moved(node: Any, moved: Callable[[str | Path], str], name: str = "") -> Any:
    """A copy of `node`, the value of the key `name`, with the files of the circuit's tables moved."""
    if isinstance(node, dict) and name in ("", "rc", *TABULATED):
        return {key: _with_tables_moved(item, moved, plain_key(key)) for key, item in node.items()}
    if isinstance(node, list) and name in ("rc", *TABULATED):
        return [_with_tables_moved(item, moved, name) for item in node]
    if (name == "file" and isinstance(node, str | Path)) or (name in TABULATED and names_file(node)):
        return {"file": moved(node)} if name in TABULATED else moved(node)
    return node


def _entries(node: Any, name: str) -> dict[str, Any]:
    """The entries of a table whose key is `name`, however it is spelt."""
    return (
        {key: item for key, item in node.items() if plain_key(key) == name} if isinstance(node, dict) else {}
    )


def _assign(node: Any, parts: list[str], value: Any, dotted: str) -> Any:
    if not parts:
        return value
    head, rest = parts[0], parts[1:]
    if isinstance(node, CurrentProfile):
        node = node.keys_beside(head)
    elif isinstance(node, str | Path) and head in ("hold", "discharge", *_EXPORT_KEYS):
        node = {"file": node}
    if isinstance(node, list | tuple):
        chosen = [index for index in range(len(node)) if fnmatchcase(str(index), head)]
        if not chosen:
            raise InputError(f"{dotted}: there is no entry {head!r}: count from 0 to {len(node) - 1}")
        return [_assign(item, rest, value, dotted) if i in chosen else item for i, item in enumerate(node)]
    node = dict(node) if isinstance(node, dict) else {}
    names = [name for name in node if fnmatchcase(name, head)] or [head]
    for name in names:
        node[name] = _assign(node.get(name), rest, value, dotted)
        if value is not None:
            _drop_rivals(node, name)
    return node


def _drop_rivals(node: dict[str, Any], name: str) -> None:
    for group in _ALTERNATIVES:
        for rival in group - {name} if name in group else ():
            node.pop(rival, None)
    if name == "position" and plain_key(node[name]) in ("inner", "outer", "all"):
        node.pop("width", None)
