"""Telling from its heading what a column holds, and in which unit."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from jellyroll.errors import InputError
from jellyroll.units import tidy, to_si

_LONGEST = 200  # characters of a heading that are looked at; more are prose
BRACKETS = re.compile(r"[(\[{]((?:[^()\[\]{}]|\([^()]*\))*)[)\]}]")

# The electrical units, as they are written outside brackets: R0_mOhm, dUdT_mV_per_K or ASR ohm cm2.
_PER_KELVIN = r"(?:[ _]?(?:/|per)[ _]?(?:°|deg[ _]?)?[kc]|[ _.*·](?:k|(?:°|deg)c)(?:\^?-1)?)"
_PREFIX_APART = r"milli|micro|kilo|m(?=[ _-]ohm)"  # those that may stand apart from their unit
_TIMES_AREA = r"[ _.*·-]*[cm]?m\^?2"
BARE_UNIT = re.compile(
    rf"(?<![a-z])(?:(?:{_PREFIX_APART})[ _-]?|[muk])?"
    rf"(?:ohms?(?:{_TIMES_AREA})?|v(?:olts?)?{_PER_KELVIN}?|f(?:arads?)?|a(?:mps?)?)(?![a-z0-9/])",
    re.IGNORECASE,
)
# The habits of headings, and how a case file would write the same.
_RESPELLINGS = (
    (rf"^({_PREFIX_APART})[ _-]", r"\1"),
    (r"(?-i:^MOHM)", "mohm"),  # in capitals throughout, it is no megohm
    (r"volts?", "V"),
    (r"amps?$", "A"),
    (rf"(?<=V){_PER_KELVIN}$", "/K"),
    (r"_|(?<=ohm)-", " "),
)


class Found(NamedTuple):
    """A column in a header: its `kind`, its `position`, and its `unit` ("" if none is given).

    With an `si_unit`, its unit may also stand in a row under the header.
    """

    kind: str
    position: int
    unit: str = ""
    si_unit: str = ""


@dataclass(frozen=True)
class Column:
    """A column that is looked for: a pattern for its name (lower case, words joined by _), and its unit."""

    pattern: str
    unit: str

    def match(self, heading: str) -> tuple[str, str] | None:
        """The name and the unit ("" if none is given) in `heading`, if it names this column."""
        for name, unit, is_sure in _readings(heading):
            if re.fullmatch(self.pattern, joined(name)) and (is_sure or is_unit(unit, self.unit)):
                return name, unit
        return None

    def among(self, headings: Sequence[str], kind: str) -> list[Found]:
        """The columns of `headings` that it names."""
        matches = enumerate(map(self.match, headings))
        return [Found(kind, position, match[1], self.unit) for position, match in matches if match]


def joined(name: str) -> str:
    """A name in lower case, with its words joined by _."""
    return re.sub(r"[ _.-]+", "_", name.casefold())


def named(headings: Sequence[str], name: str, si_unit: str) -> list[int]:
    """The positions of the columns whose heading is `name`, or else is `name` and a unit."""
    wanted = tidy(name).lstrip("%#~ ").casefold()
    exact = [position for position, heading in enumerate(headings) if heading == name]
    whole = [
        position for position, text in enumerate(headings) if tidy(text).lstrip("~").casefold() == wanted
    ]
    with_unit = Column(re.escape(joined(wanted)), si_unit)
    return exact or whole or [found.position for found in with_unit.among(headings, "")]


def unit_in(heading: str, si_unit: str) -> str:
    """The unit anywhere in a heading, or "". Failing one that converts to `si_unit`, it is a wrong one."""
    text = tidy(heading[:_LONGEST])
    bracketed = [unit.strip() for unit in BRACKETS.findall(text)]
    bare = BARE_UNIT.findall(BRACKETS.sub(" ", text))
    suffix = [unit for _, unit, is_sure in _readings(heading) if not is_sure]
    is_electrical = bool(bare) and si_unit != "s"  # to Pint, "a" is a year
    for unit in (*reversed(bracketed), *reversed(bare if is_electrical else suffix)):
        if is_unit(unit, si_unit):
            return unit
    words = [unit for unit in bare if len(unit) > 1 and not text.startswith(unit)]  # a letter may be a label
    return next(reversed(words + bracketed), "")


@functools.lru_cache(maxsize=4096)
def _readings(heading: str) -> list[tuple[str, str, bool]]:
    """Each way to part a heading into a name and a unit, and whether its form alone shows the unit."""
    text, _, condition = tidy(heading[:_LONGEST]).partition("@")
    text = text.strip().lstrip("~").rstrip(":")
    if bracketed := re.fullmatch(r"(.*?)[ _,/]*[(\[](.*)[)\]]", text):
        return [(bracketed[1], bracketed[2].strip(), True)]
    if "=" not in condition and (unit := BRACKETS.search(condition)):  # as in "Current @ 25 degC (mA)"
        return [(text, unit[1].strip(), True)]
    suffixed = re.fullmatch(r"(.*?)(?: in |[_ /,#-]+)(°?[^\W_]+)", text)
    return [(text, "", True), *([(suffixed[1], suffixed[2], False)] if suffixed else [])]


@functools.lru_cache(maxsize=4096)
def is_unit(unit: str, si_unit: str) -> bool:
    """Whether `unit` converts to `si_unit`."""
    try:
        conversion(unit, si_unit, "")
    except InputError:
        return False
    return bool(unit)


def conversion(unit: str, si_unit: str, where: str) -> tuple[float, float]:
    """The offset and the factor that convert from `unit`. A column that has no unit is SI already."""
    if not si_unit:  # a count, such as that of the cycles
        return 0.0, 1.0
    spelling = tidy(unit)
    for pattern, plain in _RESPELLINGS:
        spelling = re.sub(pattern, plain, spelling, flags=re.IGNORECASE)
    try:
        zero, one = (to_si(number, spelling or si_unit, si_unit) for number in (0.0, 1.0))
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return zero, float(f"{one - zero:.12g}")
