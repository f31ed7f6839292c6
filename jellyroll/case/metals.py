"""The metals that a foil can be named by."""

from typing import Any

from jellyroll.case.schema import plain_key, suggestion
from jellyroll.errors import InputError

# In SI, at 298 K. The electrical conductivities are from PyBaMM's Chen2020 parameter set, and the rest from
# its ORegan2022 set. Stored cases hold these numbers, so a change here does not alter them.
METALS = {
    "aluminium": {
        "conductivity": 3.6914e7,
        "thermal_conductivity": 237.0,
        "density": 2702.0,
        "specific_heat": 897.2,
    },
    "copper": {
        "conductivity": 5.8411e7,
        "thermal_conductivity": 400.8,
        "density": 8933.0,
        "specific_heat": 388.5,
    },
}
METAL_KEYS = tuple(METALS["copper"])
_OTHER_NAMES = {"aluminum": "aluminium", "al": "aluminium", "cu": "copper"}


def metal_name(value: Any) -> str:
    """The name as `METALS` would spell it."""
    return _OTHER_NAMES.get(plain_key(value), plain_key(value))


def read_metal(value: Any, path: str) -> str:
    """The name of one of `METALS`."""
    if metal_name(value) not in METALS:
        raise InputError(
            f"{path}: unknown material {value!r}. {suggestion(str(value), METALS)} For another metal, leave "
            f"this key out and give the foil's {', '.join(METAL_KEYS)}"
        )
    return metal_name(value)
