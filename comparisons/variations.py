"""The `KEY=VALUES` of a sweep."""

import contextlib
import math
import re
import tomllib
from typing import Any

from jellyroll.case.units import split_quantity
from jellyroll.errors import InputError

MAX_CASES = 1_000_000


def parse_variations(texts: list[str]) -> dict[str, list[Any]]:
    """Each key's values: a list `a,b,c`, a range `start:stop:count`, or `start:stop:count:log`."""
    variations: dict[str, list[Any]] = {}
    for text in texts:
        key, _, values = (part.strip() for part in text.partition("="))
        if not key or not values:
            raise InputError(f"--vary {text}: write KEY=VALUES, as in cell.turns=10,20 or cell.turns=10:40:4")
        if key in variations:
            raise InputError(f"--vary {key}: is given twice: join the values into one list")
        try:
            variations[key] = [value for item in values.split(",") for value in _expand(item.strip())]
        except InputError as error:
            raise InputError(f"--vary {key}: {error}") from None
    return variations


def parse_value(text: str) -> Any:
    """A plain number as a number, a TOML table or list as such, and anything else, like "4 mm", as text."""
    if text.startswith(("{", "[")):
        with contextlib.suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(f"value = {text}")["value"]
    return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text) else text.strip("\"'")


def _expand(item: str) -> list[Any]:
    if not item:
        raise InputError("a value is empty: remove the spare comma")
    parts = [part.strip() for part in item.split(":")]
    if len(parts) == 1 or parts[0][:1].isalpha():
        return [parse_value(item)]
    logarithmic = parts[-1].casefold() == "log"
    if len(parts) != 3 + logarithmic or not parts[2].isdecimal() or not 2 <= int(parts[2][:9]) <= MAX_CASES:
        raise InputError(
            f"{item!r} is not start:stop:count or start:stop:count:log, with a count of 2 or more"
        )
    (start, unit), (stop, other_unit) = split_quantity(parts[0]), split_quantity(parts[1])
    if unit != other_unit:
        raise InputError(f"{item!r} must have the same unit at both ends")
    if logarithmic and not start * stop > 0:
        raise InputError(f"{item!r} is logarithmic, so its ends must have the same sign and not be zero")
    shares = [index / (int(parts[2]) - 1) for index in range(int(parts[2]))]
    values = [
        start * math.pow(stop / start, s) if logarithmic else start * (1 - s) + stop * s for s in shares
    ]
    return [f"{value:.12g} {unit}" if unit else float(f"{value:.12g}") for value in values]
