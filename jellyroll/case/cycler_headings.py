"""Which columns of a cycler's export hold the current and the clocks. docs/current_profiles.md lists them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from jellyroll.case.headings import Column, Header, is_unit, name_and_unit
from jellyroll.case.sheet import listed
from jellyroll.errors import InputError
from jellyroll.units import tidy

_RUN = r"test|total|run|prog(r|ram|ramm?e?)?|elapsed|cumulative|accumulated|total_test|experiment"
_WALL = r"dpt|abs(olute)?|real|sys(tem)?|unix|epoch|record|clock|local|utc|pc"
_WHOSE = r"applied|cell|battery|batt?|measured|meas|actual|app|terminal"

# The kinds of clock, of which a file may have several. Makers use a plain "time" for a run or for a step.
RUN, TIME, STAMP, STEP = "test time", "time", "date and time", "step time"
_CLOCKS = {
    RUN: rf"({_RUN})_?(time|duration|zeit|dauer)|time_(elapsed|total)|elapsed|gesamtzeit|总时间|测试时间",
    TIME: r"((relative|rel|corrected)_?)?time|zeit|temps|时间",
    STAMP: rf"({_WALL})_?time(_?stamp)?|date_?(and_|/)?time(_iso.*)?|time_?stamp|time_of_day|dpt|date|datum"
    r"|zeitstempel|绝对时间",
    STEP: r"step_?(time|duration)|t_step|schritt_?(zeit|dauer)",
}
# These names are a clock's only beside a unit of time, as in Maccor's "Test (Sec)".
_WITH_UNIT = {RUN: "test", STEP: "step"}
# The names of the current, the surest first.
_CURRENTS = (
    rf"(({_WHOSE})_?)?current|current_({_WHOSE})|m?amps|amperes?|curr?|strom|courant|电流",
    rf"i|i_?({_WHOSE})",
    r"<i>|im|we\(1\)_current",
)
_VOLTAGE = (
    rf"(({_WHOSE})_?)?(voltage|potential)|voltage_({_WHOSE})|m?volts?|[uv]"
    rf"|[uve]_?({_WHOSE})|<?ewe>?|vf|spannung|tension|电压"
)
_STATE = r"(step_?|work_?)?(state|status|mode)|md|command|step_?(type|name)|zustand"
_MOST_OF_A_KIND = 3  # bounds the columns that are kept


@dataclass(frozen=True)
class Wanted:
    """The headings that the user has named, if any, and whether the voltage is wanted too."""

    time: str | None = None
    current: str | None = None
    voltage: bool = False

    def header(self, headings: Sequence[str], source: str) -> Header | None:
        """The roles in `headings`: "current", clocks by their kind, and states; None if they are no header.

        A second column of one kind has the role "time 2", and so on.
        """
        currents = _named(headings, self.current, "A") if self.current else _currents(headings)
        if not currents or not (clocks := self._clocks(headings)):
            return None
        _refuse_twins([index for index, _ in currents], headings, "current", source)
        if self.time is None:
            _refuse_twins(_rival_clocks(clocks, headings), headings, "time", source)
        else:
            _refuse_twins([index for index, _ in clocks[TIME]], headings, "time", source)
        states = [(index, "") for index, heading in enumerate(headings) if _is_state(heading)]
        roles = {"current": currents[0]}
        if self.voltage and (voltages := _matches(headings, _VOLTAGE, "V")):
            roles["voltage"] = voltages[0]
        for kind, columns in (clocks | {"state": states}).items():
            for count, column in enumerate(columns[:_MOST_OF_A_KIND], 1):
                roles[kind if count == 1 else f"{kind} {count}"] = column
        return Header(roles, (), len(headings))

    def lack(self, headings: list[str]) -> str:
        """What is missing from a file whose likeliest header is `headings`."""
        if not headings:
            return "no line names the columns. Add a header such as: time_s,current_A"
        found = {
            "time": self._clocks(headings),
            "current": _named(headings, self.current, "A") if self.current else _currents(headings),
        }
        missing = [role for role in found if not found[role]] or list(found)
        names = [f"no {r} column{f' {name!r}' if (name := getattr(self, r)) else ''}" for r in missing]
        keys = ", ".join(f'{role}_column = "..."' for role in missing)
        return (
            f"has {' and '.join(names)}. The columns found are {listed(headings)}. "
            f'Name what to use, as in current_profile = {{ file = "...", {keys} }}'
        )

    def _clocks(self, headings: Sequence[str]) -> dict[str, list[tuple[int, str]]]:
        clocks = _known_clocks(headings)
        if self.time is None:
            return clocks
        named = _named(headings, self.time, "s")
        others = {kind: [c for c in clocks.get(kind, ()) if c not in named] for kind in (RUN, STAMP)}
        return {TIME: named, **others} if named else {}


def kind_of(role: str) -> str:
    """The kind of a role such as "time 2"."""
    return role.rstrip(" 0123456789")


def _matches(headings: Sequence[str], pattern: str, unit: str) -> list[tuple[int, str]]:
    column = Column(pattern, unit)
    return [(index, match[1]) for index, heading in enumerate(headings) if (match := column.match(heading))]


def _named(headings: Sequence[str], name: str, si_unit: str) -> list[tuple[int, str]]:
    """The columns whose heading is `name`, or else is `name` and a unit."""
    wanted = tidy(name).lstrip("%#~ ").casefold()
    whole = [i for i, heading in enumerate(headings) if tidy(heading).lstrip("~").casefold() == wanted]
    exact = [index for index in whole if headings[index] == name]
    alike = _matches(headings, re.escape(re.sub(r"[ _.-]+", "_", wanted)), si_unit)
    return [(i, _unit_of(headings[i], si_unit)) for i in exact or whole or [index for index, _ in alike]]


def _unit_of(heading: str, si_unit: str) -> str:
    name, unit = name_and_unit(heading, si_unit)
    return unit or ("mA" if name.casefold() == "mamps" else "")


def _currents(headings: Sequence[str]) -> list[tuple[int, str]]:
    """The columns with the surest name for a current, with those that a bare letter cannot be told from."""
    found = next(filter(None, (_matches(headings, pattern, "A") for pattern in _CURRENTS)), [])
    if found and len(headings[found[0][0]]) == 1:
        found += [(index, "") for index, heading in enumerate(headings) if "current" in heading.casefold()]
    return [(index, _unit_of(headings[index], "A")) for index, _ in found]


def _known_clocks(headings: Sequence[str]) -> dict[str, list[tuple[int, str]]]:
    clocks = {kind: _matches(headings, pattern, "s") for kind, pattern in _CLOCKS.items()}
    for kind, pattern in _WITH_UNIT.items():
        clocks[kind] += [column for column in _matches(headings, pattern, "s") if is_unit(column[1], "s")]
    letters = [(i, unit) for i, unit in _matches(headings, "t", "s") if not unit or is_unit(unit, "s")]
    if not clocks[RUN] and not clocks[TIME]:  # T may be a temperature, so it gives way to a word
        clocks[TIME] = [(i, unit) for i, unit in letters if unit or not clocks[STEP]]
    return {kind: columns for kind, columns in clocks.items() if columns}


def _rival_clocks(clocks: dict[str, list[tuple[int, str]]], headings: Sequence[str]) -> list[int]:
    """A time column that is headed by a bare letter, and the columns that it cannot be told from."""
    times = [index for index, _ in clocks.get(TIME, ())]
    if not any(len(headings[index]) == 1 for index in times):
        return []
    stamps = [index for index, _ in clocks.get(STAMP, ())] if headings[times[0]] == "T" else []
    return times + stamps + [index for index, heading in enumerate(headings) if "time" in heading.casefold()]


def _refuse_twins(indexes: list[int], headings: Sequence[str], role: str, source: str) -> None:
    if len(indexes) > 1:
        raise InputError(
            f"{source}: {headings[indexes[0]]!r} and {headings[indexes[1]]!r} could both be the {role}: "
            f'rename one, or choose with current_profile = {{ file = "...", {role}_column = "..." }}'
        )


def _is_state(heading: str) -> bool:
    return bool(re.fullmatch(_STATE, re.sub(r"[ _.-]+", "_", heading.casefold())))
