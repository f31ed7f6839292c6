"""Changing dotted keys of a case that is held as plain data."""

import itertools
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any

from jellyroll.case.schema import plain_key
from jellyroll.errors import InputError

# Setting one key of a group drops the others, so that any of them can be varied on any case.
_ALTERNATIVES = (
    {"turns", "outer_radius", "foil_length"},
    {"current", "voltage", "current_profile"},
    {"conductivity", "area_specific_resistance"},
)


def with_values(data: dict[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `data` in which each dotted key holds its value."""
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


def _assign(node: Any, parts: list[str], value: Any, dotted: str) -> Any:
    if not parts:
        return value
    head, rest = parts[0], parts[1:]
    if isinstance(node, list):
        chosen = [index for index in range(len(node)) if fnmatchcase(str(index), head)]
        if not chosen:
            raise InputError(f"{dotted}: there is no entry {head!r}: count from 0 to {len(node) - 1}")
        return [_assign(item, rest, value, dotted) if i in chosen else item for i, item in enumerate(node)]
    node = dict(node) if isinstance(node, dict) else {}
    names = [name for name in node if fnmatchcase(name, head)] or [head]
    for name in names:
        node[name] = _assign(node.get(name), rest, value, dotted)
        if not rest and value is not None:
            _drop_rivals(node, name)
    return node


def _drop_rivals(node: dict[str, Any], name: str) -> None:
    for group in _ALTERNATIVES:
        for rival in group - {name} if name in group else ():
            node.pop(rival, None)
    if name == "position" and plain_key(node[name]) in ("inner", "outer"):
        node.pop("width", None)
