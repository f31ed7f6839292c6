"""Which columns of a table hold a property of the circuit, and which its axes.

A heading may carry a *condition*, the place on one axis at which its whole column holds, as "R0 at 25 degC"
does. A *wide* table has several such columns. docs/electrochemistry.md lists the headings.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from jellyroll.errors import InputError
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
    "entropic coefficient": r"\bd ?(u|v|e|ocv|ocp)\w* ?d ?t(emp)?\b|entrop|temp\w* coeff",
    "time constant": r"\b(tau|τ)|time ?const",
    "capacitance": r"^c(p|dl)? ?\d\b|^c(p|dl)?$|capacitance",
    "resistance": r"^r ?(\d+|[sp]|ct|int|dc)\d?\b|^r$|resist|impedance|widerstand|\b(dci?r|esr|asr|ir)\b",
    "other quantity": r"\b(rise|delta|change|diff\w*|err\w*|std|limit|max|soh|power|energy|hyst\w*|cycle)\b",
    "voltage": r"^[uve]( ?oc)?$|ocv|\bocp\b|volt|potential|spannung|^[uve] ?cell",
    "soc": r"\bsoc\b|state ?of ?charge|ladezustand",
    "dod": r"\bdod\b|depth ?of ?discharge",
    "temperature": r"temp\b|\btemperatur|^t$|\bt ?(cell|amb|surf|set|avg|mean|deg|c$|k$)|ambient|chamber",
    "c_rate": r"\bc ?rate\b|\brate\b",
    "current": r"current|^i$|^i ?(pulse|cell|app)|^amps$|strom",
    "charge": r"capacity|^q\b|^m?ah\b|^(dis)?charged?$|kapazit",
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
_AXIS_UNITS = {"soc": "percent", "dod": "percent", "charge": "A s", "temperature": "K", "current": "A"}
_AXIS_UNITS |= {"voltage": "V", "c_rate": ""}

_NUMBER = r"(?P<sign>[-+]|minus|(?<![a-z])[mnp])?(?P<number>\d+(?:[.,p]\d+)?)"
_NO_LABEL = r"(?=-|[1-9]\d|0(?!\d)|\d ?[°cd])"  # T1 and T_02 number thermocouples
_DEGREES = r"(?:°|deg(?:rees?)?[ _.]?) ?[cf]|(?-i:o[CF])|celsius|fahrenheit|kelvin"
# The forms of a condition: "T=25" or "SOC=50%"; "25 degC", "298K", "2C" or "5A"; and a number alone.
_CONDITIONS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?<![a-z])(?P<axis>t(?:emp(?:erature)?)?|soc)(?: ?[=:] ?|[_ ]?{_NO_LABEL}){_NUMBER}"
        rf"(?:[ _]?(?P<unit>{_DEGREES}|[cfk%]))?(?![a-z\d])",
        rf"{_NUMBER}(?<![a-z]\d)(?: ?|_(?=°|deg))(?P<unit>{_DEGREES}|[cfka%]|ma)(?![a-z\d])",
        rf"^{_NUMBER}$",
    )
]
# A corner such as "SOC \ T (degF)" names the axis of its own column, and then that of the other headings.
_CORNER = re.compile(r"\\|/ ?(?=t\b|temp|soc)| vs\b", re.IGNORECASE)
_FASTEST_USUAL_RATE = 5  # tests are run at C-rates below this, and hardly ever at such temperatures in degC
FASTEST_RATE = 10  # "20C" is a temperature


@dataclass(frozen=True)
class Heading:
    """A heading's `words` and the `kind` that they show, without its unit and its condition.

    `rest` is the `text` less the condition, which is a number and its unit ("" if none is given).
    """

    position: int
    text: str
    rest: str
    words: str
    kind: str | None
    condition: tuple[float, str] | None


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

    def recognise(self, texts: Sequence[str], source: str) -> list[Found]:
        """The axes and the columns of the kind "value"; none if `texts` are no header."""
        headings = [parse_heading(text, position) for position, text in enumerate(texts) if text]
        kinds = {heading.kind for heading in headings if heading.condition is None}
        along = self._along(kinds)
        across = [heading for heading in headings if heading.condition]
        if along is None and not ("temperature" in kinds and (len(across) > 1 or self.kind in kinds)):
            return []
        axes = [
            kind for kind in (along, "temperature", "current" if "current" in kinds else "c_rate") if kind
        ]
        chosen = [axis for kind in axes for axis in _axis(kind, headings, source)]
        others = [heading for heading in headings if heading not in chosen]
        values = self._values(others, texts, source)
        if along == "charge":
            chosen += [heading for heading in headings if heading.kind == "voltage"][:1]
        found = [Found("value", h.position, self._unit(h), self.si_unit) for h in values]
        return found + [_found(axis) for axis in chosen]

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
        return "" if is_subscript or len(heading.rest) == 1 else unit_in(heading.rest, self.si_unit)

    def _values(self, others: list[Heading], texts: Sequence[str], source: str) -> list[Heading]:
        """The column that the user names, or with the usual name, or of the right kind, or the only one."""
        if self.column:
            positions = named(texts, self.column, self.si_unit)
            chosen = [heading for heading in others if heading.position in positions]
            chosen = chosen or [h for h in others if h.words == parse_heading(self.column).words and h.words]
        else:
            is_series = self.kind == "resistance" and not self.pair
            usual = _USUAL_SERIES if is_series else _USUAL_NAMES[self.kind].replace("#", str(self.pair))
            chosen = (
                [heading for heading in others if re.fullmatch(usual, heading.words)]
                or [
                    heading
                    for heading in others
                    if heading.kind == self.kind and not self.is_another(heading)
                ]
                or [heading for heading in others if heading.condition and not heading.words]
                or others
            )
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
    apart = re.sub(
        r"(?<=[a-z])(?=Temp)|(?<=[Tt]emp)(?=[A-Z])", " ", tidy(text).lstrip("#%~ ")
    )  # as in CellTempF
    rest, condition = _without_condition(apart)
    name = BRACKETS.sub(" ", _CORNER.split(rest)[0])
    words = _words(name[:1] + BARE_UNIT.sub(" ", name[1:]) if re.search("[ _/]", name) else name)
    kind = next((kind for kind, pattern in _KINDS.items() if re.search(pattern, words)), None)
    if kind in (None, "soc", "dod") and re.search(r"\bm?a ?h\b", _words(rest)):
        kind = "charge"
    elif kind is None and re.search(rf"(?<![a-z])(?<!/)({_DEGREES})(?![a-z])|[(\[]k[)\]]", rest, re.I):
        kind = "temperature"
    elif kind == "current" and re.search(r"[(\[/_ ]c(.?rate)?[)\]]?$", rest, re.IGNORECASE):
        kind = "c_rate"
    is_axis = kind in _AXIS_UNITS and kind != "voltage"
    return Heading(position, text, rest, words, kind, None if is_axis else condition)


def _without_condition(text: str) -> tuple[str, tuple[float, str] | None]:
    """The rest of a heading, and its condition. "T=25" has the unit "deg", and "SOC=0.5" the unit "soc"."""
    match = next(filter(None, (pattern.search(text) for pattern in _CONDITIONS)), None)
    if match is None:
        return text, None
    parts = match.groupdict("")
    size = float(re.sub("[,pP]", ".", parts["number"]))
    axis, unit = parts.get("axis", "")[:1].casefold(), parts.get("unit", "")
    if axis == "t":
        unit = {"": "deg", "c": "degC"}.get(unit.casefold(), unit)
    elif axis == "s":
        unit = unit or "soc"
    rest = re.sub(r"[(\[] *[)\]]", "", f"{text[: match.start()]} {text[match.end() :]}").strip(" _@,")
    return rest, (size if parts["sign"].casefold() in ("", "+", "p") else -size, unit)


def is_usual_axis(text: str) -> bool:
    """Whether a heading is the usual name of an axis, and not merely like one."""
    return bool(re.fullmatch(_USUAL_AXES, parse_heading(text).words))


def axis_across(texts: Sequence[str], corner: Heading, source: str) -> tuple[str, list[float], list[str]]:
    """The axis of the conditions in the headings `texts`, and their numbers and units.

    `corner` heads the table's own axis. A bare number is a temperature, and so is "25C", but not "2C".
    """
    conditions = [parse_heading(text).condition or (0.0, "") for text in texts]
    numbers, units = [number for number, _ in conditions], [unit for _, unit in conditions]
    if all(re.search(r"\w-\d", text) and not re.search(r"(?<![a-z])t-", text, re.I) for text in texts):
        numbers = [abs(number) for number in numbers]  # the hyphens of "R0-25C" join words
    spelt = {unit.casefold() for unit in units}
    if spelt <= {"%", "soc"} or (spelt == {""} and corner.kind == "temperature"):
        return "soc", numbers, units
    if spelt <= {"a", "ma"}:
        return "current", numbers, units
    if spelt == {""} and (stated := BRACKETS.search("".join(_CORNER.split(corner.rest)[1:]))):
        return "temperature", numbers, [stated[1]] * len(units)
    if spelt <= {"", "c"} and any(0 < abs(number) < _FASTEST_USUAL_RATE for number in numbers):
        if "c" in spelt and max(map(abs, numbers)) <= FASTEST_RATE:
            return "c_rate", numbers, units
        raise InputError(
            f"{source}: cannot tell what the numbers in the headings {listed(texts)} are. Give each its "
            'unit, as in "25 degC" or "5 A", or name one column, as in { file = "...", column = "..." }'
        )
    return "temperature", numbers, ["" if unit == "deg" else unit for unit in units]


def _words(name: str) -> str:
    return " ".join(word for word in re.findall(r"[^\W_]+", name.casefold()) if word not in ("at", "in"))


def _axis(kind: str, headings: list[Heading], source: str) -> list[Heading]:
    """The heading of an axis, if there is one. Of counts of charge, the one that changes is chosen later."""
    alike = [heading for heading in headings if heading.kind == kind and heading.condition is None]
    usual = [heading for heading in alike if is_usual_axis(heading.text)]
    if len(usual) > 1 or (len(alike) > 1 and not usual and kind in ("soc", "dod")):
        raise InputError(f"{source}: {listed([h.text for h in alike])} could each be the {kind}: keep one")
    return usual or (alike if kind == "charge" else alike[:1])


def _found(axis: Heading) -> Found:
    kind = axis.kind or ""
    si_unit = _AXIS_UNITS[kind]
    own = _CORNER.split(axis.rest)[0]
    has_unit = si_unit not in ("percent", "") and len(own) > 1
    return Found(kind, axis.position, unit_in(own, si_unit) if has_unit else "", si_unit)
