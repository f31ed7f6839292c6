"""Which columns of a table hold a property of the circuit, and which its axes.

docs/reference/electrochemistry.md lists the headings.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from jellyroll.errors import InputError
from jellyroll.readers.conditions import DEGREES, Condition, split_condition
from jellyroll.readers.contents import listed
from jellyroll.readers.headings import BARE_UNIT, BRACKETS, Found, is_unit, named, unit_in
from jellyroll.units import tidy

PROPERTIES = {  # by their SI units
    "V": "voltage",
    "V/K": "entropic coefficient",
    "ohm": "resistance",
    "ohm m2": "resistance",
    "s": "time constant",
    "F": "capacitance",
}
# Words that show what a column holds, searched for in this order in the lower-case words of its heading.
_KINDS = {
    "entropic coefficient": r"\bd ?(u|v|e|ocv|ocp)\w* ?d ?t(emp)?\b|entrop"
    r"|(temp|volt)\w* (coeff|slope|depend|deriv)",
    "time constant": r"\b(tau|τ)|time ?const",
    "capacitance": r"^c(p|dl)? ?\d\b|^c(p|dl)?$|capacitance",
    "resistance": r"^r(\d*|[isp]|ct|int|dc)\d?\b|resist|impedance|widerstand|\b(dci?r|esr|asr|ir)\b",
    "voltage": r"^[uve]( ?oc)?$|ocv|\bocp\b|volt|potential|spannung|^[uve] ?cell",
    # These words also keep a heading such as "Temp rise" or "SOC error" from passing for an axis.
    "other": r"\b(rise|delta|[dδ] ?t|change|diff\w*|err\w*|std|limit|max|no|id|soh|power|energy|hyst\w*)\b",
    "soc": r"\bsoc\b|state ?of ?charge|ladezustand",
    "dod": r"\bdod\b|depth ?of ?discharge",
    "temperature": r"temp\b|\btemperatur|^(t|ambient)$|\bt ?(cell|amb|surf|set|avg|mean|deg|[cfk]$)",
    "c_rate": r"\bc ?rate\b|^((dis)?charge )?rate$",
    "current": r"current|^i$|^i ?(pulse|cell|app)|^m?amps$|strom",
    "charge": r"capacity|^q\b|kapazit",
}
# The usual names of each axis. They win over other headings of the same kind.
_USUAL_AXES = (
    r"(soc|state of charge)( pct| percent| fraction)?|t|temp|((cell|ambient) )?temperature|i|current"
)
# The usual names of each property, in which # is the number of an RC pair, or 0 for the series resistance.
_USUAL_NAMES = {
    "voltage": r"ocv|ocp|[uve]|[uv] ?ocv?|(open circuit )?voltage",
    "entropic coefficient": r"d ?([uve](ocv?)?|ocv) ?d ?t|entropic.*",
    "resistance": r"r ?#",
    "time constant": r"(tau|τ) ?#?|time constant",
    "capacitance": r"c ?#|capacitance",
}
_USUAL_SERIES = r"r ?[0s]|(series |ohmic )?resistance|asr"
_AXIS_UNITS = {
    "soc": "percent",
    "dod": "percent",
    "charge": "A s",
    "voltage": "V",
    "temperature": "K",
    "current": "A",
    "c_rate": "",
}

# Units that show what a column holds.
_TEMPERATURE_UNIT = re.compile(rf"(?<![a-z/])({DEGREES})(?![a-z])|[(\[]k[)\]]", re.IGNORECASE)
_RATE_UNIT = re.compile(r"[(\[/_ ]c(.?rate)?[)\]]?$", re.IGNORECASE)
_CHARGE_UNIT = re.compile(r"(?<![a-z\d])(?<!\d )m?a[ .]?h(?![a-z/])", re.IGNORECASE)  # not as in "M50 5 Ah"
# A corner such as "SOC \ T (degF)" names the axis of its own column, and then that of the other headings.
_CORNER = re.compile(r"\\|/ ?(?=t\b|temp|soc)| vs\b", re.IGNORECASE)
_JOINED_TEMP = re.compile(r"(?<=[a-z])(?=Temp)|(?<=[Tt]emp)(?=[A-Z])")  # the gaps in CellTempF


@dataclass(frozen=True)
class Heading:
    """A heading's `text`; the `rest` of it beside its condition; that rest's `words`, and their `kind`."""

    position: int
    text: str
    rest: str
    words: str
    kind: str | None
    condition: Condition | None

    @property
    def is_usual_axis(self) -> bool:
        """Whether it is the usual name of an axis, and not merely like one."""
        return bool(re.fullmatch(_USUAL_AXES, self.words))

    @property
    def unit_across(self) -> str:
        """The unit that it gives, as a table's corner, to the numbers that head the other columns."""
        unit = BRACKETS.search("".join(_CORNER.split(self.rest)[1:]))
        return unit[1] if unit else ""


@dataclass(frozen=True)
class Wanted:
    """The property in `si_unit` of the RC pair `pair` (0 for none), in the `column` that the user names."""

    si_unit: str
    pair: int
    column: str | None

    @property
    def kind(self) -> str:
        """The kind of property."""
        return PROPERTIES[self.si_unit]

    def recognise(self, texts: Sequence[str], source: str, needs_soc: bool) -> list[Found]:
        """The axes and the columns of the kind "value"; none if `texts` are no header.

        If it `needs_soc`, a header must name the state of charge or the depth of discharge.
        """
        headings = [parse_heading(text, position) for position, text in enumerate(texts) if text]
        of_values = named(texts, self.column, self.si_unit) if self.column else []
        plain = [heading for heading in headings if heading.condition is None]
        kinds = {heading.kind for heading in plain}
        along, is_wide = self._along(kinds), len(headings) - len(plain) > 1
        is_over_temperature = "temperature" in kinds and (is_wide or self.kind in kinds)
        if along not in ("soc", "dod") and (needs_soc or not (along or is_over_temperature)):
            return []
        load = "current" if "current" in kinds else "c_rate"
        free = [heading for heading in plain if heading.position not in of_values]
        axes = [axis for kind in (along, "temperature", load) if kind for axis in _axis(kind, free, source)]
        if not axes:
            return []
        values = self._values([heading for heading in headings if heading not in axes], texts, source)
        if along == "charge":
            voltages = [heading for heading in (*values, *headings) if heading.kind == "voltage"]
            axes.append(voltages[0])
        found = [Found("value", heading.position, self._unit(heading), self.si_unit) for heading in values]
        return found + [_found(axis) for axis in axes]

    def is_another(self, heading: Heading) -> bool:
        """Whether a heading names another element of the circuit, as R1 does for the series resistance."""
        number = re.match(r"(?:r|c|tau|τ) ?(\d)\b", heading.words)
        return number is not None and int(number[1]) != self.pair

    def is_foreign(self, heading: Heading) -> bool:
        """Whether a heading names another kind of quantity, and no unit says otherwise."""
        return heading.kind not in (None, self.kind) and not is_unit(self._unit(heading), self.si_unit)

    def _along(self, kinds: set[str | None]) -> str | None:
        """The axis along which the curves run. Only a voltage shows which way a count of charge goes."""
        can_be = {"soc": True, "dod": True, "voltage": self.si_unit == "V/K", "charge": "voltage" in kinds}
        return next((kind for kind, is_possible in can_be.items() if is_possible and kind in kinds), None)

    def _unit(self, heading: Heading) -> str:
        is_subscript = self.si_unit == "s" and re.search(r"_[a-z]$", heading.rest)  # tau_d is not in days
        return "" if is_subscript else unit_in(heading.rest, self.si_unit)

    def _candidates(self, others: list[Heading], texts: Sequence[str]) -> Iterator[list[Heading]]:
        """The columns that may hold the values, by each rule from the surest to the least sure."""
        if self.column:
            positions, words = named(texts, self.column, self.si_unit), parse_heading(self.column).words
            yield [heading for heading in others if heading.position in positions]
            yield [heading for heading in others if words and heading.words == words]
            return
        is_series = self.kind == "resistance" and not self.pair
        name = _USUAL_SERIES if is_series else _USUAL_NAMES[self.kind].replace("#", str(self.pair))
        usual = [heading for heading in others if re.fullmatch(name, heading.words)]
        yield [heading for heading in usual if heading.condition is None]
        yield usual
        yield [heading for heading in others if heading.kind == self.kind and not self.is_another(heading)]
        yield [heading for heading in others if heading.condition and not heading.words]
        yield others

    def _values(self, others: list[Heading], texts: Sequence[str], source: str) -> list[Heading]:
        """The one column of values, or those of a wide table."""
        chosen = next(filter(None, self._candidates(others, texts)), [])
        conditions = {heading.condition for heading in chosen}
        is_wide = None not in conditions and len(conditions) == len(chosen) > 1
        if len(chosen) != 1 and not (is_wide and len({heading.words for heading in chosen}) == 1):
            raise InputError(
                f"{source}: cannot tell which column has the values. The columns found are {listed(texts)}. "
                'Name one, as in { file = "...", column = "..." }, or give each its temperature, as in '
                '"R0 at 25 degC"'
            )
        if self.is_foreign(chosen[0]) and not self.column:
            raise InputError(
                f"{source}: has no column of the {self.kind}, as {chosen[0].text!r} names another quantity. "
                "Give the file to that quantity's key, or mend the heading"
            )
        return chosen


def parse_heading(text: str, position: int = 0) -> Heading:
    """The parts of a heading. That of an axis has no condition."""
    rest, condition = split_condition(_JOINED_TEMP.sub(" ", tidy(text).lstrip("#%~ ")))
    words = _words(_CORNER.split(rest)[0])
    kind = next((kind for kind, pattern in _KINDS.items() if re.search(pattern, words)), None)
    if kind in (None, "soc", "dod") and _CHARGE_UNIT.search(rest):
        kind = "charge"
    elif kind is None and _TEMPERATURE_UNIT.search(rest):
        kind = "temperature"
    elif kind == "current" and _RATE_UNIT.search(rest):
        kind = "c_rate"
    is_axis = kind in _AXIS_UNITS and kind != "voltage"
    return Heading(position, text, rest, words, kind, None if is_axis else condition)


def _words(heading: str) -> str:
    """A heading's words in lower case, less its units. The first word stays, since V is a name there."""
    name = BRACKETS.sub(" ", heading)
    name = BARE_UNIT.sub(lambda unit: " " if unit.start() else unit[0], name)
    return " ".join(word for word in re.findall(r"[^\W_]+", name.casefold()) if word not in ("at", "in"))


def _axis(kind: str, headings: list[Heading], source: str) -> list[Heading]:
    """The heading of an axis, if there is one. Of counts of charge, the one that changes is chosen later."""
    alike = [heading for heading in headings if heading.kind == kind]
    usual = [heading for heading in alike if heading.is_usual_axis]
    if len(usual) > 1 or (len(alike) > 1 and not usual and kind in ("soc", "dod")):
        raise InputError(f"{source}: {listed([h.text for h in alike])} could each be the {kind}: keep one")
    return usual or (alike if kind == "charge" else alike[:1])


def _found(axis: Heading) -> Found:
    """The column of an axis. Whether a state of charge is in percent is judged with its cells."""
    kind, own = axis.kind or "", _CORNER.split(axis.rest)[0]
    if kind == "charge":
        unit = "".join(_CHARGE_UNIT.findall(own)[:1])
    else:
        unit = "" if kind in ("soc", "dod", "c_rate") else unit_in(own, _AXIS_UNITS[kind])
    return Found(kind, axis.position, unit, _AXIS_UNITS[kind])
