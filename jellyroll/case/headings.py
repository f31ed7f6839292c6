"""Telling from its heading what a column holds, and in which unit."""

import difflib
import functools
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from jellyroll.errors import InputError
from jellyroll.units import tidy, to_si


@dataclass(frozen=True)
class Column:
    """A column that is looked for: a pattern for its name (lower case, words joined by _), and its unit."""

    pattern: str
    unit: str

    def match(self, heading: str) -> tuple[str, str] | None:
        """The name and the unit ("" if none is given) in `heading`, if it names this column."""
        for name, unit, is_sure in _readings(heading):
            named = re.fullmatch(self.pattern, re.sub(r"[ _.-]+", "_", name.casefold()))
            if named and (is_sure or is_unit(unit, self.unit)):
                return name, unit
        return None


@dataclass(frozen=True)
class Header:
    """The position and the unit ("" if none is given) of each role, and the headings that have no role."""

    roles: Mapping[str, tuple[int, str]]
    others: Sequence[str]
    width: int


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table, which of them make a header, and a header to show as an example."""

    columns: Mapping[str, Column]
    complete: Callable[[set[str]], bool]
    example: str

    def header(self, headings: Sequence[str], source: str) -> Header | None:
        """What `headings` name, or None if they are not a header."""
        found = [(index, *match) for index, text in enumerate(headings) if (match := self._recognise(text))]
        if not self.complete({role for _, role, _, _ in found}):
            return None
        # A letter, such as T, can stand for much. It gives way to a word.
        worded = {role for _, role, name, _ in found if len(name) > 1}
        found = [match for match in found if len(match[2]) > 1 or match[1] not in worded]
        roles = {role: (index, unit) for index, role, _, unit in found}
        others = [text for i, text in enumerate(headings) if text and i not in {match[0] for match in found}]
        for index, role, name, _ in found:
            rivals = [headings[roles[role][0]]] if roles[role][0] != index else []
            rivals += [text for text in others if len(name) == 1 < len(role) and role in text.casefold()]
            if rivals:
                twins = f"{headings[index]!r} and {rivals[0]!r}"
                raise InputError(f"{source}: {twins} could both be the {role}: remove or rename one")
        return Header(roles, others, len(headings))

    def resembles(self, heading: str, role: str) -> bool:
        """Whether an unrecognised heading has the unit of `role`, or a word much like it."""
        words = re.findall(r"[°\w]+", tidy(heading).replace("_", " "))
        alike = difflib.get_close_matches(role, [word.casefold() for word in words], cutoff=0.7)
        return bool(alike) or (len(words) > 1 and is_unit(words[-1], self.columns[role].unit))

    def _recognise(self, heading: str) -> tuple[str, str, str] | None:
        """The role, name and unit in a heading such as "Time [s]" or "radius_mm"."""
        matches = ((role, column.match(heading)) for role, column in self.columns.items())
        found = [(role, *match) for role, match in matches if match]
        return min(found, key=lambda match: bool(match[2]), default=None)  # a whole name wins: phi_m


def name_and_unit(heading: str, si_unit: str) -> tuple[str, str]:
    """The two parts of a heading whose name is not known beforehand."""
    return next((n, u) for n, u, is_sure in reversed(_readings(heading)) if is_sure or is_unit(u, si_unit))


@functools.lru_cache(maxsize=4096)
def _readings(heading: str) -> list[tuple[str, str, bool]]:
    """Each way to part a heading into a name and a unit, and whether its form alone shows the unit."""
    text = tidy(heading[:200]).split("@")[0].strip().lstrip("~").rstrip(":")
    if bracketed := re.fullmatch(r"(.*?)[ _,/]*[(\[](.*)[)\]]", text):
        return [(bracketed[1], bracketed[2].strip(), True)]
    suffixed = re.fullmatch(r"(.*?)(?: in |[_ /,#-]+)(°?[^\W_]+)", text)
    return [(text, "", True), *([(suffixed[1], suffixed[2], False)] if suffixed else [])]


def is_unit(unit: str, si_unit: str) -> bool:
    """Whether `unit` converts to `si_unit`."""
    try:
        to_si(1.0, unit, si_unit)
    except InputError:
        return False
    return True


def in_si(values: list[float], unit: str, si_unit: str, where: str) -> list[float]:
    """A column converted from `unit`; one that has no unit is SI already."""
    try:
        zero, one = (to_si(number, unit or si_unit, si_unit) for number in (0.0, 1.0))
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    scale = float(f"{one - zero:.12g}")
    return values if (zero, scale) == (0, 1) else [zero + scale * value for value in values]
