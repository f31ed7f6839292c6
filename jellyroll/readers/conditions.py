"""The condition in a heading: the place on one axis at which its whole column holds, as in "R0 at 25 degC".

A *wide* table has several columns of values, each with its own condition.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from jellyroll.errors import InputError
from jellyroll.readers.contents import listed

DEGREES = r"(?:°|deg(?:rees?)?[ _.]?) ?[cf]|(?-i:o[CF])|celsius|fahrenheit|kelvin"
FASTEST_RATE = 10  # "20C" is a temperature
_FASTEST_USUAL_RATE = 5  # tests are run at C-rates below this, and hardly ever at such temperatures in degC

# Names in programs write -10 as m10 or n10, +10 as p10, and 0.5 as 0p5.
_NUMBER = r"(?P<sign>[-+]|minus|(?<![a-z])[mnp])?(?P<number>\d+(?:[.,p]\d+)?(?:e[-+]\d+)?)"
_AXIS = r"(?<![a-z])(?P<axis>t(?:emp(?:erature)?)?|soc)"
_IS_NO_LABEL = r"(?=-|[1-9]\d|0(?!\d)|\d ?[°cd])"  # T1 and T_02 only number thermocouples
_END = r"(?![a-z\d])"
_FORMS = (
    rf"{_AXIS}(?: ?[=:] ?|[_ ]?{_IS_NO_LABEL}){_NUMBER}(?:[ _]?(?P<unit>{DEGREES}|[cfk%]))?{_END}",  # T=25
    rf"{_NUMBER}(?<![a-z]\d)(?: ?|_(?=°|deg))(?P<unit>{DEGREES}|[cfka%]|ma){_END}",  # 25 degC, 2C, 5 A
    rf"^{_NUMBER}$",  # 25
)


class Condition(NamedTuple):
    """A number, its unit ("" if none is given), and its axis if the heading leaves no doubt of that."""

    number: float
    unit: str
    axis: str | None


def split_condition(heading: str) -> tuple[str, Condition | None]:
    """A heading without its condition, and that condition."""
    matches = (re.search(form, heading, re.IGNORECASE) for form in _FORMS)
    if (match := next(filter(None, matches), None)) is None:
        return heading, None
    parts = match.groupdict("")
    size, unit = float(re.sub("[,pP]", ".", parts["number"])), parts.get("unit", "")
    number = size if parts["sign"].casefold() in ("", "+", "p") else -size
    rest = f"{heading[: match.start()]} {heading[match.end() :]}"
    rest = re.sub(r"[(\[] *[)\]]", "", rest).strip(" _@,")
    return rest, Condition(number, unit, _axis(parts.get("axis", "").casefold(), unit.casefold()))


def shared_axis(conditions: Sequence[Condition], headings: Sequence[str], source: str) -> str:
    """The axis of a table's conditions. A bare number is a temperature, and so is "25C", but not "2C"."""
    sure = {condition.axis for condition in conditions} - {None}
    sizes = [abs(condition.number) for condition in conditions]
    if len(sure) == 1:
        return str(sure.pop())
    if not sure and not any(0 < size < _FASTEST_USUAL_RATE for size in sizes):
        return "temperature"
    if not sure and any(condition.unit for condition in conditions) and max(sizes) <= FASTEST_RATE:
        return "c_rate"
    raise InputError(
        f"{source}: cannot tell what the numbers in the headings {listed(headings)} are. Give each its "
        'unit, as in "25 degC" or "5 A", or name one column, as in { file = "...", column = "..." }'
    )


def has_hyphens(headings: Sequence[str]) -> bool:
    """Whether what looks like a minus sign joins words in every heading, as in "R0-25C" but not "T-10"."""
    return all(re.search(r"(?<=\w)(?<!\bt)(?<!_t)(?<!_)-\d", text, re.IGNORECASE) for text in headings)


def _axis(name: str, unit: str) -> str | None:
    if name == "soc" or unit == "%":
        return "soc"
    if unit in ("a", "ma"):
        return "current"
    return "temperature" if name or unit not in ("", "c") else None
