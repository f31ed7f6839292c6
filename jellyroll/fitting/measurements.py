"""A measured test: the case under the test's load and from its start, and what the sensors read."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from jellyroll import readers
from jellyroll.arrays import Array, Mask
from jellyroll.case.case import Case
from jellyroll.case.current_profile import read_measured
from jellyroll.case.schema import quantity, suggestion
from jellyroll.comparisons.cautions import input_remarks
from jellyroll.errors import CaseWarning, InputError
from jellyroll.units import CELSIUS_ZERO

VOLTAGE, AMBIENT, SURFACE = "voltage", "ambient", "surface"  # what `match` can name besides the probes

_STEP = 0.05  # the least change of current that is a step, as a share of the largest current
_INSTANT = 0.1  # a change is sudden if it takes less than this share of the usual time between rows
_HEAT_OF_RAMPS = 0.005  # the least share of the heat that is worth a remark
_FEWEST_ROWS = 16  # of a sensor, since its intervals need a few in each stretch of the test
_OTHER_START = 0.5  # K; thermocouples that share a temperature agree within this
_STEADY_AMBIENT = 0.5  # K, the most standard deviation for which the mean stands for the whole test
_AMBIENT_ROWS = 500  # of one that varies more; each ends a time step of the full model


@dataclass(frozen=True, eq=False)
class Measurement:
    """One test. `readings` has each sensor's values in SI at each `time`, and NaN where there is none."""

    name: str
    case: Case
    time: Array  # s from the first row
    readings: Mapping[str, Array]
    is_fitted: Mask  # the rows that the fit may see
    remarks: tuple[str, ...]  # how the file was understood


def column_of(sensor: str) -> str:
    """The column of a run's history that a sensor measures."""
    return "terminal_voltage_V" if sensor == VOLTAGE else f"temperature_{sensor}_K"


def read_measurements(
    case: Case, fitted: Sequence[Any], checked: Sequence[Any], match: Mapping[str, str | None], until: Any
) -> list[Measurement]:
    """The tests to fit up to any time `until`, and then those that are only predicted."""
    if not fitted:
        raise InputError("there is nothing to fit to: give a measured file")
    sources, columns = [*fitted, *checked], _columns(case, match)
    keys, until = _reading_keys(case, sources), _read_until(until)
    return [
        _measurement(case, keys | {"file": source}, name, columns, until if index < len(fitted) else -np.inf)
        for index, (source, name) in enumerate(zip(sources, _names(sources), strict=True))
    ]


def _read_until(until: Any) -> float:
    is_bare = isinstance(until, str) and until.replace(".", "", 1).isdigit()
    return np.inf if until is None else quantity("s")(f"{until} s" if is_bare else until, "--until")


def _columns(case: Case, match: Mapping[str, str | None]) -> dict[str, "readers.Measured"]:
    """The columns to read, by the name that the case has for each sensor."""
    names = [probe.name for probe in case.probes] + [SURFACE, AMBIENT, VOLTAGE]
    known = {name.casefold(): name for name in names}
    columns = {} if case.electrochemistry is None else {VOLTAGE: readers.Measured(None, "V")}
    for given, heading in match.items():
        if (name := known.get(str(given).strip().casefold())) is None:
            raise InputError(
                f"--match: the case has no probe {given!r}. {suggestion(str(given), names)} To add one, "
                'write [[probes]] with a name and a place, such as at = "inner_wall"'
            )
        if name in (AMBIENT, VOLTAGE) and names.count(name) > 1:
            raise InputError(f"--match: {name!r} has a meaning of its own in a fit: rename that probe")
        if name == VOLTAGE and not heading:
            columns.pop(VOLTAGE, None)
        elif not heading:
            raise InputError(f'--match {name}: names no column: write it as in "{name}=T1 (degC)"')
        elif name == VOLTAGE and case.electrochemistry is None:
            raise InputError("--match voltage: the case has no terminal voltage: add [electrochemistry]")
        elif name != VOLTAGE and case.thermal is None:
            raise InputError(f"--match {name}: the case has no temperatures: add [thermal]")
        else:
            columns[name] = readers.Measured(str(heading), "V" if name == VOLTAGE else "K")
    return columns


def _reading_keys(case: Case, sources: Sequence[Any]) -> dict[str, Any]:
    """The keys of the case's own profile, if that is one of the files. Otherwise only `hold` carries over."""
    profile = case.electrical.current_profile
    written = {} if profile is None else dict(profile.written)
    paths = [Path(source).expanduser().resolve() for source in sources if _is_path(source)]
    is_among = _is_path(written.get("file")) and Path(written["file"]).resolve() in paths
    return written if is_among or readers.is_frame(written.get("file")) else {"hold": written.get("hold")}


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _names(sources: Sequence[Any]) -> list[str]:
    """A name of its own for each test: its file's if that will do."""
    names = [Path(each).name if _is_path(each) else "data frame" for each in sources]
    return [name if names.count(name) == 1 else f"{name} ({i})" for i, name in enumerate(names, 1)]


def _measurement(
    case: Case, keys: Mapping[str, Any], name: str, columns: Mapping[str, "readers.Measured"], until: float
) -> Measurement:
    with readers.files_read() as files:
        profile, load = read_measured(keys, columns)
    time, readings = np.array(load.time) - load.time[0], dict(load.measured)
    changes: dict[str, Any] = {"electrical": {"current_profile": profile}}
    remarks = []
    if AMBIENT in readings:
        changes["thermal.ambient"], remark = _ambient(time, readings.pop(AMBIENT))
        remarks.append(remark)
    if VOLTAGE in readings:
        readings[VOLTAGE] = np.where(_is_at_a_step(time, np.array(load.value)), np.nan, readings[VOLTAGE])
    if (duration := _own_duration(case)) < time[-1]:
        time, readings = time[time <= duration], {s: x[time <= duration] for s, x in readings.items()}
        remarks.append(f"Only its first {duration:g} s are used, as thermal.duration says.")
    elif case.thermal is not None:
        changes["thermal.duration"] = None
    _check_rows(name, readings, time <= (until if until > 0 else np.inf))
    if (start := _start(case, name, readings)) is not None:
        changes["thermal.initial"] = start
        remarks.append(f"The cell starts at the mean of its first readings, {_celsius(start)}.")
    if case.electrochemistry is not None:
        changes["electrochemistry.hold_until_current"] = None  # it belongs to the case's own load
    loaded = case.derived(changes)
    if case.electrochemistry is None:
        remarks.append("No voltage is matched, since the case has no [electrochemistry].")
    remarks[:0] = [text for label, text in input_remarks(loaded) if label != "profile" or _ramps_matter(load)]
    loaded = replace(loaded, sources=(*loaded.sources, *files))
    return Measurement(name, loaded, time, readings, time <= until, tuple(remarks))


def _own_duration(case: Case) -> float:
    """A duration cuts a test short as it does the case's own profile. That of another load goes with it."""
    has_profile = case.electrical.current_profile is not None
    return (case.thermal.duration if case.thermal and has_profile else None) or np.inf


def _check_rows(name: str, readings: Mapping[str, Array], is_used: Mask) -> None:
    if not readings:
        raise InputError(
            f'{name}: nothing in it is matched: name a thermocouple, as in --match "surface=T1 (degC)"'
        )
    for sensor, values in readings.items():
        if (count := int(np.isfinite(values[is_used]).sum())) < _FEWEST_ROWS:
            mend = "give a longer test" if is_used.all() else "raise --until"
            other = ', or leave the voltage out with --match "voltage="' * (sensor == VOLTAGE)
            raise InputError(
                f"{name}: has {count} usable readings of {sensor!r}, and a fit needs {_FEWEST_ROWS}: "
                f"{mend}{other}"
            )


def _is_at_a_step(time: Array, current: Array) -> Mask:
    """The rows whose voltage may belong to the other side of a step, since a cycler's voltage often lags.

    They are the first row of each new plateau of the current, and both rows of a change that takes no time.
    """
    gaps, is_step = np.diff(time), np.abs(np.diff(current)) > _STEP * np.abs(current).max()
    is_sudden = is_step & (gaps < _INSTANT * np.median(gaps[gaps > 0]))
    starts_plateau = is_step & ~np.append(is_step[1:], True)
    return np.append(is_sudden, False) | np.append(False, is_sudden | starts_plateau)


def _ramps_matter(load: "readers.Load") -> bool:
    """Whether steps in place of the ramps between the rows would make noticeably more heat."""
    lengths, current = np.diff(load.time), np.array(load.value)
    return bool(lengths @ np.diff(current) ** 2 / 6 > _HEAT_OF_RAMPS * lengths @ current[1:] ** 2)


def _ambient(time: Array, air: Array) -> tuple[Any, str]:
    """The value for `thermal.ambient`, and a remark on it. A mean leaves the case fit for other loads."""
    known, even = np.isfinite(air), np.linspace(0, time[-1], _AMBIENT_ROWS)
    values = np.interp(even, time[known], air[known])
    if values.std() < _STEADY_AMBIENT:
        return float(values.mean()), f"The ambient is its column's mean, {_celsius(values.mean())}."
    table = {"time": even.tolist(), "value": values.tolist()}
    return table, f"The ambient follows its column, at {_AMBIENT_ROWS} even times."


def _start(case: Case, name: str, readings: Mapping[str, Array]) -> float | None:
    """The temperature at which the test starts. None if the case gives one, or nothing measures it."""
    temperatures = [values for sensor, values in readings.items() if sensor != VOLTAGE]
    if case.thermal is None or not temperatures:
        return None
    first = [float(values[np.isfinite(values)][0]) for values in temperatures]
    if np.ptp(first) > 2 * _OTHER_START:
        _warn(
            f"{name}: the first readings differ by {np.ptp(first):.2g} K, but the model starts at one "
            "temperature: start the file where the cell is at rest"
        )
    if case.thermal.initial is None:
        return float(np.mean(first))
    if abs(np.mean(first) - case.thermal.initial) > _OTHER_START:
        _warn(
            f"{name} starts at {_celsius(float(np.mean(first)))}, but thermal.initial is "
            f"{_celsius(case.thermal.initial)}: remove that key to start each test at its own readings"
        )
    return None


def _celsius(kelvin: float) -> str:
    return f"{kelvin - CELSIUS_ZERO:z.2f} degC"


def _warn(message: str) -> None:
    warnings.warn(message, CaseWarning, stacklevel=2)
