"""The rules for a case with `[electrochemistry]`."""

import itertools

from jellyroll.case.description import Description
from jellyroll.case.electrochemistry import Electrochemistry
from jellyroll.case.lookup import Lookup
from jellyroll.case.rates import amperes
from jellyroll.errors import InputError

SOC_MARGIN = 1e-4  # how far the state of charge may pass the end of a table
TEMPERATURE_MARGIN = 0.01  # K, likewise

_PATH = "electrochemistry"
_RESISTANCES = ("area_specific_resistance", "resistance")
_OF_THE_CIRCUIT = ("capacity", "open_circuit_voltage", "entropic_coefficient", "activation_energy", "rc")


def check_discharge(case: Description) -> None:
    """Raise InputError for the first of these rules that `case` breaks."""
    chemistry = case.electrochemistry
    if chemistry is None:
        if case.electrical.c_rate is not None:
            raise InputError(
                "electrical.current: a C-rate needs the cell's capacity: add [electrochemistry], or give "
                "the current in A"
            )
        return
    if case.electrical.voltage is not None:
        raise InputError(
            "electrical.voltage: is the loss of an Ohmic cell, that is, the drop across a constant "
            "resistance. It cannot drive a case with [electrochemistry]: give a current. To hold the "
            "terminal voltage, set electrochemistry.min_voltage or max_voltage, and give "
            "electrochemistry.hold_until_current"
        )
    check_limits(chemistry.min_voltage, chemistry.max_voltage)
    if chemistry.is_circuit:
        _check_circuit(chemistry)
        for path, table in chemistry.tables():
            _check_cover(case, chemistry, table, path)
    else:
        _check_pybamm(chemistry)
    _check_end(case, chemistry)


def check_limits(low: float | None, high: float | None) -> None:
    """Refuse voltage limits in the wrong order."""
    if low is not None and high is not None and low >= high:
        raise InputError(
            f"{_PATH}.min_voltage: {low:g} V is not below {_PATH}.max_voltage, {high:g} V: change them"
        )


def _check_pybamm(chemistry: Electrochemistry) -> None:
    if chemistry.parameters is None:
        raise InputError(
            f'{_PATH}.parameters: is missing: name a PyBaMM set, such as "Chen2020", or a BPX file'
        )
    if chemistry.options is not None and not isinstance(chemistry.model, str):
        raise InputError(
            f"{_PATH}.options: a model that is given as a Python object has its own options: remove this "
            "key, and pass them to PyBaMM when you make the model"
        )
    for name in (*_OF_THE_CIRCUIT, *_RESISTANCES):
        if getattr(chemistry, name) is not None:
            raise InputError(
                f"{_PATH}.{name}: is for the circuit (the built-in equivalent circuit), but this case uses "
                "a PyBaMM model, which takes it from its parameter set: remove it"
            )


def _check_circuit(chemistry: Electrochemistry) -> None:
    for name in ("parameters", "options"):
        if getattr(chemistry, name) is not None:
            raise InputError(f'{_PATH}.{name}: is for a PyBaMM model: add model = "SPMe", "SPM" or "DFN"')
    for name in ("capacity", "open_circuit_voltage"):
        if getattr(chemistry, name) is None:
            raise InputError(f"{_PATH}.{name}: is missing: add it, as the equivalent circuit needs it")
    _either(chemistry, _PATH, _RESISTANCES, needed=False)
    for index, pair in enumerate(chemistry.rc or ()):
        _either(pair, f"{_PATH}.rc.{index}", _RESISTANCES)
        _either(pair, f"{_PATH}.rc.{index}", ("time_constant", "capacitance"))
    for name in ("open_circuit_voltage", "entropic_coefficient"):
        table = getattr(chemistry, name)
        if isinstance(table, Lookup) and max(len(table.temperature), len(table.current)) > 1:
            raise InputError(
                f"{_PATH}.{name}: may depend on the state of charge only: give one curve. The entropic "
                "coefficient sets how the open-circuit voltage changes with temperature"
            )
    voltage = chemistry.open_circuit_voltage
    if isinstance(voltage, Lookup) and voltage.value[-1] < voltage.value[0]:
        raise InputError(
            f"{_PATH}.open_circuit_voltage: falls as the state of charge rises. If the table is over the "
            "depth of discharge, convert it: the state of charge is 1 minus the depth of discharge"
        )


def _either(section: object, path: str, names: tuple[str, str], needed: bool = True) -> None:
    given = [name for name in names if getattr(section, name) is not None]
    if len(given) > 1:
        raise InputError(f"{path}: has both {names[0]} and {names[1]}: keep only one")
    if needed and not given:
        raise InputError(f"{path}.{names[0]}: is missing: add it, or {names[1]}")


def _check_cover(case: Description, chemistry: Electrochemistry, table: Lookup, path: str) -> None:
    """A table must cover the start of the run, the load, and the charge that the run is sure to pass."""
    covers = f"{path}: covers the states of charge from {table.soc[0]:g} to {table.soc[-1]:g}"
    for soc in (chemistry.start_soc, *_sure_range(case, chemistry)):
        if not table.soc[0] - SOC_MARGIN <= soc <= table.soc[-1] + SOC_MARGIN:
            when = "starts at" if soc == chemistry.start_soc else "reaches"
            raise InputError(f"{covers}, but the run {when} {soc:.4g}: extend the table")
    start, known = case.start_temperature, table.temperature
    if len(known) > 1 and not known[0] - TEMPERATURE_MARGIN <= start <= known[-1] + TEMPERATURE_MARGIN:
        raise InputError(
            f"{path}: covers the temperatures from {known[0]:g} K to {known[-1]:g} K, but the run starts at "
            f"{start:g} K: extend the table"
        )
    if len(table.current) > 1:
        currents = _currents(case, chemistry)
        for current in (min(currents), max(currents)):
            if not min(table.current[0], 0) <= current <= max(table.current[-1], 0):
                raise InputError(
                    f"{path}: covers the currents from {table.current[0]:g} A to {table.current[-1]:g} A, "
                    f"but the load reaches {current:g} A (positive on discharge): extend the table"
                )


def _currents(case: Description, chemistry: Electrochemistry) -> list[float]:
    """The currents of the load, positive on discharge."""
    if profile := case.electrical.current_profile:
        return [profile.sign * current for current in profile.current]
    return [amperes(case.electrical.constant_current, chemistry.capacity or 0.0)]


def _sure_range(case: Description, chemistry: Electrochemistry) -> list[float]:
    """The extremes, within 0 to 1, of the mean state of charge in a run that no voltage limit can end."""
    if case.duration is None or chemistry.min_voltage is not None or chemistry.max_voltage is not None:
        return []
    currents, profile = _currents(case, chemistry), case.electrical.current_profile
    charges = [currents[0] * case.duration]
    if profile is not None:
        end = profile.time[0] + case.duration
        steps = itertools.pairwise(zip(profile.time, currents, strict=True))
        charges = [0.0, *itertools.accumulate((t - s) * (i + j) / 2 for (s, i), (t, j) in steps if t <= end)]
    socs = (chemistry.start_soc - q / (chemistry.capacity or 1.0) for q in (min(charges), max(charges)))
    return [min(max(soc, 0.0), 1.0) for soc in socs]


def _check_end(case: Description, chemistry: Electrochemistry) -> None:
    """Something must end the run, and a hold needs a limit to hold."""
    holds = chemistry.hold_until_current is not None
    if case.electrical.current_profile is not None:
        if holds:
            raise InputError(
                f"{_PATH}.hold_until_current: a constant-voltage hold follows a constant current only, "
                "and not a current profile: remove it"
            )
        return
    current = amperes(case.electrical.constant_current, 1.0)  # only its sign matters
    limit = "min_voltage" if current > 0 else "max_voltage"
    is_limited = not chemistry.is_circuit or getattr(chemistry, limit) is not None
    if current == 0 and case.duration is None:
        raise InputError("electrical.current: is 0, so nothing would end the run: give thermal.duration")
    if holds and not is_limited:
        raise InputError(f"{_PATH}.{limit}: is missing: add it, as it is the voltage to hold")
    if case.duration is None and not is_limited:
        raise InputError(
            f"{_PATH}.{limit}: is missing, so nothing would end the run: add it, or thermal.duration"
        )
    if (
        case.duration is None
        and chemistry.is_circuit
        and not isinstance(chemistry.open_circuit_voltage, Lookup)
    ):
        raise InputError(
            f"{_PATH}.open_circuit_voltage: is constant, so nothing would end the run: give a table over "
            "the state of charge, or thermal.duration"
        )
