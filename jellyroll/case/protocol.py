"""The key `electrical.protocol`: a list of steps with their limits. docs/how-to/protocols.md describes it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from jellyroll.case import ranges
from jellyroll.case.current_profile import CurrentProfile, read_current_profile
from jellyroll.case.instructions import Instruction, read_instruction
from jellyroll.case.limits import MAX_STEPS
from jellyroll.case.schema import Form, array, key, quantity, table, text
from jellyroll.errors import InputError

LIMITS = ("max_voltage", "min_voltage", "min_anode_potential", "derate")
# The sign of the current that each limit acts on. Derating acts on both.
LIMITED_DIRECTIONS = {"max_voltage": -1, "min_voltage": 1, "min_anode_potential": -1}


def _band(value: Any, path: str) -> tuple[float, float]:
    band = array(quantity("K"), 2)(value, path)
    if len(band) != 2 or band[0] >= band[1]:
        raise InputError(
            f'{path}: must be two rising temperatures, such as ["45 degC", "50 degC"]. The current starts '
            "to fall "
            "at the first, and is zero at the second"
        )
    return band


@dataclass(frozen=True, kw_only=True)
class ProtocolStep:
    """A step's words, the profile that it may follow, and the limits that its current must keep.

    Keys:
        step: Give its [words](../how-to/protocols.md#steps), such as `"Charge at 2C until 80% SOC"`.
        profile: The step follows this [profile](#a-current-profile).
        max_voltage: A charge draws the largest current that keeps this and its other limits.
        min_voltage: It limits a discharge.
        min_anode_potential: It limits a PyBaMM model's charge, against lithium at the worst place.
        derate: The allowed load falls linearly to zero as the hottest point crosses these two temperatures.
    """

    step: str = key(text, "Follow the profile")
    profile: CurrentProfile | None = key(read_current_profile, None)
    max_voltage: float | None = key(quantity("V"), None, plausible=ranges.VOLTAGE)
    min_voltage: float | None = key(quantity("V"), None, plausible=ranges.VOLTAGE)
    min_anode_potential: float | None = key(quantity("V", sign="any"), None, plausible=ranges.ANODE_POTENTIAL)
    derate: tuple[float, float] | None = key(_band, None, plausible=ranges.TEMPERATURE)

    @cached_property
    def instruction(self) -> Instruction:
        """What its words say."""
        return read_instruction(self.step, "electrical.protocol")

    @property
    def limits(self) -> dict[str, Any]:
        """Those that it has, by their keys."""
        return {name: value for name in LIMITS if (value := getattr(self, name)) is not None}

    @property
    def follows_temperature(self) -> bool:
        """Whether it ends on the hottest point's temperature, or is derated by it."""
        return bool(self.derate) or any(end.quantity == "temperature" for end in self.instruction.endings)

    def keys(self) -> dict[str, Any]:
        """The keys that it gives."""
        return {f.name: value for f in fields(self) if (value := getattr(self, f.name)) is not None}


@Form(allowed=f"up to {MAX_STEPS}")
def read_protocol(value: Any, path: str) -> tuple[ProtocolStep, ...]:
    """A list of steps, or a single one."""
    steps = array(_step, MAX_STEPS)([value] if isinstance(value, str | Mapping) else value, path)
    if not steps:
        raise InputError(f'{path}: is empty: give a step such as "Discharge at 1C until 2.8 V"')
    return steps


def _step(value: Any, path: str) -> ProtocolStep:
    if isinstance(value, list | tuple):
        raise InputError(f"{path}: is a list within the list: give the steps once, and set electrical.cycles")
    step = table(ProtocolStep)(value if isinstance(value, Mapping) else {"step": value}, path)
    follows = read_instruction(step.step, path).verb == "follow"
    if follows and step.profile is None:
        raise InputError(f'{path}: needs a step such as "Rest for 10 minutes", or a profile to follow')
    if step.profile is None:
        return step
    if not follows:
        raise InputError(
            f'{path}: has a profile, so {step.step!r} cannot set its load: write "Follow the profile until '
            '2.8 V", '
            "or leave the step's words out"
        )
    return ProtocolStep(**step.keys() | {"profile": step.profile.signed(f"{path}.profile")})
