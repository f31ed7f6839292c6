"""A property of the equivalent circuit, from a table with its axes down the columns or across them."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from jellyroll.arrays import Array, Indices
from jellyroll.errors import InputError
from jellyroll.readers.conditions import FASTEST_RATE, Condition, has_hyphens, shared_axis
from jellyroll.readers.contents import Points, as_fractions, listed
from jellyroll.readers.decimals import Decimals
from jellyroll.readers.frames import Source
from jellyroll.readers.headings import conversion, is_unit
from jellyroll.readers.property_headings import Wanted, parse_heading
from jellyroll.readers.sheet import Cells, NoHeaderError, Sheet, read_sheet
from jellyroll.units import CELSIUS_ZERO, COLDEST

_HOTTEST = 85.0  # degC; cells are not tested above this, so a higher number may be in Fahrenheit
_SCATTER = 2.0  # K between a thermocouple's readings at one setting of the chamber
_CURRENT_SCATTER = 0.02  # likewise for a logged current, as a share of the largest
_DRIFT = 5.0  # K along one curve, past which the mean describes it poorly
_ORDER = ("temperature", "current", "c_rate", "soc", "voltage")  # of the axes of `Points`


def read_property(
    source: Source, si_unit: str, *, pair: int = 0, column: str | None = None, unit: str | None = None
) -> Points:
    """The property in `si_unit` of the RC pair `pair`, which counts from 1, or of none.

    `column` and `unit` are the user's word on the heading and the unit of the values.
    """
    wanted = Wanted(si_unit, pair, column)
    for needs_soc in (True, False):  # words such as "capacity" and "voltage" also make up titles
        try:
            sheet = read_sheet(source, partial(wanted.recognise, source=str(source), needs_soc=needs_soc))
        except NoHeaderError as error:
            found = f" The columns found are {listed(error.headings)}." if error.headings else ""
        else:
            return _Reading(sheet, wanted, unit).points()
    raise InputError(
        f"{source}: no line names a column for the state of charge.{found} Give it a header such as: "
        "SoC,value"
    )


class _Reading:
    """Turns a sheet's columns into arrays of the shape (columns of values, rows), and notes their use."""

    def __init__(self, sheet: Sheet, wanted: Wanted, unit: str | None) -> None:
        self._in_percent = {cells.kind for cells in sheet.columns if _is_percent(cells)}
        bare = [replace(cells, text=np.strings.rstrip(cells.text, "% ")) for cells in sheet.columns]
        self._sheet, self._wanted, self._unit = replace(sheet, columns=bare), wanted, unit
        self._decimals = Decimals(bare, sheet)
        self._used: dict[str, str] = {}
        self._capacity: float | None = None

    def points(self) -> Points:
        """The table's values and their places."""
        sheet, columns = self._sheet, self._sheet.of_kind("value")
        axes = self._along()
        values = np.array([self._values(cells, may_have_gaps=len(columns) > 1) for cells in columns])
        axes = self._across(columns) | axes
        along = axes.get("soc", axes.get("voltage"))
        for cells in sheet.of_kind("temperature", "current", "c_rate"):
            rivals = {"temperature"} if cells.kind == "temperature" else {"current", "c_rate"}
            if not rivals & axes.keys():  # the headings of the values have the last word
                axes |= self._optional_axis(cells, along if len(columns) == 1 else None)
        if along is None:  # over the temperature alone, so the same in an empty cell and a full one
            axes["soc"] = np.array([0.0, 1.0])[:, None, None]
        names = [name for name in _ORDER if name in axes]
        shape = np.broadcast_shapes(values.shape, axes[names[-1]].shape)
        is_given = np.broadcast_to(np.isfinite(values), shape)

        def listed_out(array: np.ndarray) -> list:
            return np.broadcast_to(array, shape)[is_given].tolist()

        return Points(
            axes={name: listed_out(axes[name]) for name in names},
            value=listed_out(values),
            lines=listed_out(columns[0].lines),
            columns=sheet.columns_read(self._used),
            capacity=self._capacity,
        )

    def _values(self, cells: Cells, may_have_gaps: bool) -> Array:
        wanted, heading = self._wanted, parse_heading(cells.heading)
        if wanted.is_foreign(heading) or (wanted.is_another(heading) and not wanted.column):
            whose = f" of RC pair {wanted.pair}" if wanted.pair else ""
            self._sheet.warn(
                f"{cells.heading!r} is taken as the {wanted.kind}{whose}, though it names something else"
            )
        numbers = self._decimals.read(cells)
        if not may_have_gaps or np.isinf(numbers).any():
            self._decimals.finite(cells, "a value")
        # A wide table often names its unit only once.
        unit = self._unit or cells.unit or next((c.unit for c in self._sheet.of_kind("value") if c.unit), "")
        self._used[cells.heading] = f"the {wanted.kind} in {unit or wanted.si_unit}"
        if gaps := np.count_nonzero(~np.isfinite(numbers)):
            self._used[cells.heading] += f", with {gaps} of its cells empty,"
        return cells.in_si(numbers, unit, wanted.si_unit)

    def _along(self) -> dict[str, Array]:
        """The axis along which each curve runs, unless it lies across the columns."""
        for cells in self._sheet.of_kind("soc", "dod"):
            numbers = self._decimals.finite(cells, "a value").tolist()
            fractions = np.array(as_fractions(numbers, cells.kind in self._in_percent, str(cells.source)))
            what = "state of charge" if cells.kind == "soc" else "depth of discharge"
            unit = "" if fractions.tolist() == numbers else " in percent"
            self._used[cells.heading] = f"the {what}{unit}"
            return {"soc": fractions if cells.kind == "soc" else np.round(1 - fractions, 12)}
        if counts := self._sheet.of_kind("charge"):
            return {"soc": self._soc_from_charge(counts)}
        for cells in self._sheet.of_kind("voltage"):
            self._used[cells.heading] = f"the open-circuit voltage in {cells.unit or 'V'}"
            return {"voltage": cells.in_si(self._decimals.finite(cells, "a value"), cells.unit, "V")}
        return {}

    def _soc_from_charge(self, counts: list[Cells]) -> Array:
        """A count of charge, scaled to run from 0 at its end of lower voltage to 1 at the other."""
        changing = [cells for cells in counts if len(set(cells.text)) > 1]
        if len(changing) != 1:
            raise InputError(
                f"{self._sheet.source}: exactly one of {listed([cells.heading for cells in counts])} must "
                "change from row to row: keep the rows and the column of one charge or one discharge"
            )
        cells, voltages = changing[0], self._sheet.of_kind("voltage")[0]
        charge, voltage = (self._decimals.finite(each, "a value") for each in (cells, voltages))
        span = float(np.ptp(charge))
        is_discharge = voltage[charge.argmax()] < voltage[charge.argmin()]
        if is_unit(cells.unit, "A s"):
            self._capacity = span * conversion(cells.unit, "A s", str(cells.source))[1]
        self._used[cells.heading] = (
            f"the charge {'delivered' if is_discharge else 'stored'}, whose whole span of "
            f"{span:g} {cells.unit or 'units'} is the states of charge from 0 to 1"
        )
        self._used[voltages.heading] = "the voltage, which shows the full end"
        return (charge.max() - charge if is_discharge else charge - charge.min()) / span

    def _across(self, columns: list[Cells]) -> dict[str, Array]:
        """The axis in the headings of the columns of values, if they have one."""
        texts, source = [cells.heading for cells in columns], str(self._sheet.source)
        conditions = [condition for text in texts if (condition := parse_heading(text).condition)]
        are_bare = not any(condition.unit or condition.axis for condition in conditions)
        if len(columns) == 1 and (are_bare or conditions[0].axis == "soc"):
            return {}  # a lone number is a label
        if has_hyphens(texts):
            conditions = [condition._replace(number=abs(condition.number)) for condition in conditions]
        # Bare numbers beside a column of temperature can only be states of charge.
        is_turned = are_bare and self._sheet.of_kind("temperature")
        axis = "soc" if is_turned else shared_axis(conditions, texts, source)
        if axis == "soc" and self._sheet.of_kind("soc", "dod", "charge", "voltage"):
            raise InputError(
                f"{source}: cannot tell what the numbers in the headings {listed(texts)} are. Name one "
                'column, as in { file = "...", column = "..." }'
            )
        numbers, units = [each.number for each in conditions], [each.unit for each in conditions]
        if axis == "soc":
            places = as_fractions(numbers, "%" in units, source)
            words = [f"the state of charge {soc:g}" for soc in places]
        elif axis == "temperature":
            places = self._temperatures_across(conditions, texts)
            words = [f"{kelvin - CELSIUS_ZERO:z.6g} degC" for kelvin in places]
        elif axis == "current":
            places = [_in_si(each.number, each.unit, "A", source) for each in conditions]
            words = [f"{current:g} A" for current in places]
        else:
            places, words = numbers, [f"the rate {rate:g}C" for rate in numbers]
        for text, place in zip(texts, words, strict=True):
            self._used[text] += f" at {place}"
        return {axis: np.array(places)[:, None]}

    def _temperatures_across(self, conditions: list[Condition], texts: list[str]) -> list[float]:
        if all(each.axis is None and each.unit and 0 < each.number <= FASTEST_RATE for each in conditions):
            self._sheet.warn(
                f"the C in {listed(texts)} is read as Celsius. Write degC to confirm that, or give a current "
                "in A"
            )
        corner = next(cells for cells in self._sheet.columns if cells.kind != "value")
        assumed = parse_heading(corner.heading).unit_across or conditions[0].unit or conditions[-1].unit
        assumed = assumed or self._unit_of_temperatures(np.array([each.number for each in conditions]), texts)
        return [_in_si(each.number, each.unit or assumed, "K", str(corner.source)) for each in conditions]

    def _optional_axis(self, cells: Cells, along: Array | None) -> dict[str, Array]:
        """The column of temperature or current. A doubtful one that cannot be read is left out."""
        what = cells.kind.replace("c_rate", "C-rate")
        try:
            if cells.kind == "c_rate":
                cells = replace(cells, text=np.strings.rstrip(cells.text, "C "))
            numbers, unit = self._decimals.finite(cells, "a value"), cells.unit
            if cells.kind == "temperature":
                unit = unit or self._unit_of_temperatures(numbers, [cells.heading])
                numbers = np.round(cells.in_si(numbers, unit, "K"), 9)
            elif cells.kind == "current":
                unit = unit or "A"
                numbers = cells.in_si(numbers, unit, "A")
        except InputError as error:
            if parse_heading(cells.heading).is_usual_axis:
                raise
            self._sheet.warn(f"{cells.heading!r} looks like the {what}, but is not used. {error}")
            return {}
        if cells.kind == "temperature" and numbers.min() < COLDEST:
            raise InputError(f"{cells.source}: {cells.heading!r} falls to {numbers.min():g} K: mend its unit")
        self._used[cells.heading] = f"the {what}" + (f" in {unit}" if unit else "")
        return {cells.kind: numbers if along is None else self._settings(cells, numbers, along)}

    def _unit_of_temperatures(self, numbers: Array, headings: list[str]) -> str:
        if numbers.max() >= COLDEST:
            return "K"
        if numbers.max() > _HOTTEST:
            self._sheet.warn(
                f"the temperature in {listed(headings)} has no unit, and is read as reaching "
                f"{numbers.max():g} degC. If it is in Fahrenheit, write degF in the heading"
            )
        return "degC"

    def _settings(self, cells: Cells, logged: Array, along: Array) -> Array:
        """Logged temperatures or currents, with those that scatter about one setting put at their mean."""
        levels, level_of_row = np.unique(logged, return_inverse=True)
        gap = _SCATTER if cells.kind == "temperature" else _CURRENT_SCATTER * np.abs(logged).max()
        setting_of_level = np.r_[0, np.cumsum(np.diff(levels) > gap)]
        setting = setting_of_level[level_of_row]
        if np.bincount(setting).min() == 1 and len(np.unique(along)) == len(along):
            setting[:] = 0  # no state of charge comes twice, so this is one curve, along which it drifts
        elif (2 * _places(level_of_row, along) > _places(setting, along)[setting_of_level]).all():
            return logged  # each level has most of a curve, so it is a setting of its own
        means = np.round(np.bincount(setting, logged) / np.bincount(setting), 6)[setting]
        if not np.allclose(means, logged, rtol=0, atol=1e-6):
            self._used[cells.heading] += ", averaged along each curve"
        drift = max(np.ptp(logged[setting == each]) for each in range(setting.max() + 1))
        if cells.kind == "temperature" and drift > _DRIFT:
            self._sheet.warn(
                f"{cells.heading!r} changes by {drift:.3g} K along one curve, which is taken to hold at its "
                "mean temperature. For a table over temperature, give a whole curve at each"
            )
        return means


def _places(group: Indices, along: Array) -> Indices:
    """How many different places `along` the curve the rows of each group have."""
    return np.bincount([each for each, _ in set(zip(group, along, strict=True))])


def _is_percent(cells: Cells) -> bool:
    marks = f"{cells.heading} {cells.unit} {cells.text[0]}"
    return bool(re.search("%|pct|percent", marks, re.IGNORECASE))


def _in_si(number: float, unit: str, si_unit: str, where: str) -> float:
    offset, factor = conversion(unit, si_unit, where)
    return round(offset + factor * number, 9)
