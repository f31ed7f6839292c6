"""A `pybamm.Experiment` as the keys of `[electrical]`. PyBaMM itself is not imported."""

from collections.abc import Mapping
from typing import Any

from jellyroll.case.python_objects import is_from_pybamm
from jellyroll.case.schema import plain_key
from jellyroll.errors import InputError

_PATH = "electrical.protocol"
_UNITS = {"Current": "A", "Rest": "A", "CRate": "C", "Power": "W", "Voltage": "V"}  # by the class of a step
_ENDING_UNITS = {"CurrentTermination": "A", "CRateTermination": "C", "VoltageTermination": "V"}


def without_pybamm(electrical: Any) -> Any:
    """The table `[electrical]`, with an experiment or PyBaMM's steps in its protocol written out as words."""
    if not isinstance(electrical, Mapping):
        return electrical
    written = dict(electrical)
    for name, protocol in electrical.items():
        if plain_key(name) != "protocol":
            continue
        if is_from_pybamm(protocol, "Experiment"):
            del written[name]
            for key, value in _keys_of(protocol).items():
                if written.get(key) not in (None, value):
                    raise InputError(f"electrical.{key}: is set by the experiment too: remove one")
                written[key] = value
        elif isinstance(protocol, list | tuple):
            written[name] = [_step(step) if is_from_pybamm(step, "BaseStep") else step for step in protocol]
    return written


def _keys_of(experiment: Any) -> dict[str, Any]:
    """PyBaMM counts each tuple of steps as a cycle, and so too a step on its own."""
    steps, cycles = iter(map(_step, experiment.steps)), []
    for length in experiment.cycle_lengths:
        cycles.append([next(steps) for _ in range(length)])
    keys: dict[str, Any] = {"protocol": [step for cycle in cycles for step in cycle]}
    if len(cycles) > 1 and all(cycle == cycles[0] for cycle in cycles):
        keys = {"protocol": cycles[0], "cycles": len(cycles)}
    for kind, value in experiment.termination.items():
        if kind != "capacity" or value[1] != "%":
            raise InputError(
                f'{_PATH}: an experiment can only terminate on a share of the capacity, such as "80% '
                'capacity": '
                "use electrochemistry.min_voltage or thermal.duration for the rest"
            )
        keys["until_capacity"] = value[0] / 100
    return keys


def _step(step: Any) -> str | dict[str, Any]:
    def refuse(why: str) -> InputError:
        return InputError(f"{_PATH}: cannot take PyBaMM's step {str(step)[:100]!r}: {why}")

    unit = _UNITS.get(type(step).__name__)
    if unit is None or not (step.is_drive_cycle or isinstance(step.value, int | float)):
        raise refuse("give a number or a drive cycle for a current, a C-rate or a power, or a voltage")
    if step.temperature is not None:
        raise refuse("a step has no temperature of its own here: remove it, and set thermal.ambient")
    if step.start_time is not None:
        raise refuse("it has a start time: remove it, and add a rest")
    if unknown := [end for end in step.termination if type(end).__name__ not in _ENDING_UNITS]:
        raise refuse(f"it ends on {unknown[0]}, which is not a voltage or a current")

    endings = [
        f"{e.operator or ''}{float(e.value)!r} {_ENDING_UNITS[type(e).__name__]}" for e in step.termination
    ]
    ends = [] if step.uses_default_duration and endings else [f"for {float(step.duration)!r} s"]
    ends += [f"until {' or '.join(endings)}"] if endings else []
    words = " or ".join(ends) + (f" ({float(step.period)!r} s period)" if step.period else "")
    if step.is_drive_cycle:
        if unit == "V":
            raise refuse("a profile can only be of current, C-rate or power")
        # PyBaMM has repeated the rows to fill the step's duration.
        rows = {
            "time": step.value.x[0].tolist(),
            "current": step.value.y.ravel().tolist(),
            "discharge": "positive",
        }
        return {
            "step": f"Follow the profile {words}",
            "profile": rows | {"current_unit": None if unit == "A" else unit},
        }
    if not step.value:
        return f"Rest {words}"
    verb = "Hold" if unit == "V" else "Discharge" if step.value > 0 else "Charge"
    return f"{verb} at {abs(float(step.value))!r} {unit} {words}"
