"""PyBaMM's own objects in a case."""

import uuid
from dataclasses import dataclass, field
from typing import Any

from jellyroll.errors import InputError


def is_from_pybamm(value: Any, kind: str) -> bool:
    """Whether `value` is of PyBaMM's class `kind`, found out without importing PyBaMM."""
    return any(cls.__name__ == kind and cls.__module__.startswith("pybamm") for cls in type(value).__mro__)


@dataclass(frozen=True)
class PythonObject:
    """A PyBaMM model or a `pybamm.ParameterValues`. Two with one `fingerprint` give the same results."""

    name: str
    fingerprint: str
    content: Any = field(compare=False, repr=False)

    @classmethod
    def of(cls, value: Any, path: str) -> "PythonObject":
        """The case's own copy of `value`."""
        if isinstance(value, cls):
            return value
        if isinstance(value, dict):
            raise InputError(f"{path}: was a Python object, which a file cannot hold: give it again")
        return cls(type(value).__name__, uuid.uuid4().hex, value)

    def plain(self) -> dict[str, str]:
        """What a stored case records of the object."""
        return {"python_object": self.name, "fingerprint": self.fingerprint}
