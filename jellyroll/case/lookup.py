"""A property of the equivalent circuit, as a table over state of charge, current and temperature."""

import itertools
import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from jellyroll.case.limits import MAX_LOOKUP_VALUES
from jellyroll.errors import InputError


class Entry(NamedTuple):
    """One value of a table. What the table does not depend on is None."""

    temperature: float | None
    current: float | None
    soc: float
    value: float


@dataclass(frozen=True, kw_only=True)
class Lookup:
    """Values on a grid, linear between its lines. Each axis ascends, and only `soc` may not be empty.

    `value` runs through the states of charge fastest, then the currents, then the temperatures.
    """

    temperature: tuple[float, ...] = ()
    current: tuple[float, ...] = ()
    soc: tuple[float, ...]
    value: tuple[float, ...]

    def plain(self) -> dict[str, Any]:
        """The table as a case file writes it."""
        value: list[Any] = list(self.value)
        for inner, outer in ((self.soc, self.current or self.temperature), (self.current, self.temperature)):
            if inner and outer:
                value = [list(row) for row in itertools.batched(value, len(inner))]
        axes = {name: list(getattr(self, name)) for name in ("temperature", "current", "soc")}
        return {name: axis for name, axis in axes.items() if axis} | {"value": value}


def gridded(entries: Iterable[Entry], path: str) -> Lookup:
    """The table of these entries, over the states of charge that all its curves cover."""
    rows: dict[tuple[Any, Any], list[tuple[float, float]]] = defaultdict(list)
    for entry in entries:
        rows[entry.temperature, entry.current].append((entry.soc, entry.value))
    if not rows:
        raise InputError(f"{path}: is empty: give values at two states of charge at least")
    temperatures, currents = (_axis({place[index] for place in rows}, path) for index in (0, 1))
    curves = []
    for place in itertools.product(temperatures or [None], currents or [None]):
        where = path + "".join(
            f", at {x:g} {unit}" for x, unit in zip(place, "KA", strict=True) if x is not None
        )
        if place not in rows:
            raise InputError(f"{where}: has no values: give every current at every temperature")
        curves.append(_sorted(rows[place], where))
    low, high = max(socs[0] for socs, _ in curves), min(socs[-1] for socs, _ in curves)
    if low >= high:
        raise InputError(f"{path}: its curves cover no common range of state of charge: extend them")
    soc = sorted({x for socs, _ in curves for x in socs if low <= x <= high})
    if len(soc) * len(curves) > MAX_LOOKUP_VALUES:
        raise InputError(f"{path}: is past the limit of {MAX_LOOKUP_VALUES:,} values: give fewer rows")
    value = tuple(between(x, *curve) for curve in curves for x in soc)
    return Lookup(temperature=temperatures, current=currents, soc=tuple(soc), value=value)


def between(x: float, axis: Sequence[float], values: Sequence[float]) -> float:
    """The value at `x` of the broken line through these points."""
    right = min(max(bisect_right(axis, x), 1), len(axis) - 1)
    share = (x - axis[right - 1]) / (axis[right] - axis[right - 1])
    return values[right] if share == 1 else values[right - 1] + share * (values[right] - values[right - 1])


def as_fractions(soc: Sequence[float], is_percent: bool, path: str) -> list[float]:
    """States of charge from 0 to 1. A table that reaches past 10 is in percent, whether it says so or not."""
    highest = max(soc, default=0.0)
    fractions = [x / 100 for x in soc] if is_percent or highest > 10 else list(soc)
    if any(not -0.5 <= x <= 1.5 for x in fractions):
        raise InputError(
            f"{path}: the state of charge runs from {min(soc):g} to {highest:g}, which is neither a "
            "fraction nor a percentage: give it from 0 to 1"
        )
    return fractions


def _axis(places: set[Any], path: str) -> tuple[float, ...]:
    if None in places and len(places) > 1:
        raise InputError(
            f"{path}: only some of its parts give a temperature or a current: if one file or table in the "
            "list does, all of them must"
        )
    return tuple(sorted(places - {None}))


def _sorted(rows: list[tuple[float, float]], where: str) -> tuple[Sequence[float], Sequence[float]]:
    """One curve, ascending. Rows in no order could be two curves, unless sorting makes them monotone."""
    rows = list(dict.fromkeys(rows))
    socs, values = zip(*sorted(rows), strict=True)
    for (soc, one), (following, other) in itertools.pairwise(zip(socs, values, strict=True)):
        if math.isclose(soc, following, abs_tol=1e-12):
            raise InputError(
                f"{where}: has two values, {one:g} and {other:g}, at the state of charge {soc:g}: keep one"
            )
    if len(socs) < 2:
        raise InputError(f"{where}: needs values at two states of charge at least")
    if not _is_monotone([soc for soc, _ in rows]) and not _is_monotone(values):
        raise InputError(
            f"{where}: the state of charge goes both up and down, so the order of the rows is ambiguous: "
            "sort them, and keep only one of a charge and a discharge curve"
        )
    return socs, values


def _is_monotone(numbers: Sequence[float]) -> bool:
    return list(numbers) in (sorted(numbers), sorted(numbers, reverse=True))
