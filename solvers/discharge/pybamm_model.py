"""PyBaMM as the local model. It is built once, and then kept in the process and on disk."""

import contextlib
import functools
import hashlib
import json
import os
import tempfile
import zlib
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

import numpy as np

from jellyroll.arrays import Array
from jellyroll.cache import cache_folders, source_digest, writable_folder
from jellyroll.case.discharge_checks import check_limits
from jellyroll.case.electrochemistry import Electrochemistry
from jellyroll.case.pybamm_choice import PybammChoice
from jellyroll.parallel import Comm, on_root
from jellyroll.solvers.discharge.formula import Equations
from jellyroll.solvers.discharge.local import Bound, Traits

_KIND = "pybamm"


class PybammModel:
    """The model that `chemistry` asks for. Rank 0 builds it for all."""

    def __init__(self, chemistry: Electrochemistry, comm: Comm | None) -> None:
        choice = PybammChoice(chemistry.model, chemistry.parameters, chemistry.options, chemistry.initial_soc)
        built = on_root(comm, lambda: _equations(choice))
        self._rates, self._jacobian = built.rates.mapped(), built.jacobian.mapped()
        low = built.min_voltage if chemistry.min_voltage is None else chemistry.min_voltage
        high = built.max_voltage if chemistry.max_voltage is None else chemistry.max_voltage
        check_limits(low, high)
        start = np.array(built.start)
        events = enumerate(built.events, len(start) - len(built.events))
        self.traits = Traits(
            start=start,
            differential=np.array(built.differential),
            scale=np.maximum(abs(start), 1.0),
            pattern=(np.array(built.rows), np.array(built.columns)),
            heat_sources=tuple(built.heat_sources),
            capacity=built.capacity,
            bounds=tuple(
                Bound(i, 0.0, np.finfo(float).max / 1e6, f"PyBaMM's model reached its limit {name!r}")
                for i, name in events
            ),
            min_voltage=low,
            max_voltage=high,
            has_anode_potential=True,
            is_costly=True,
        )

    def rates(self, values: Array) -> Array:
        """The right-hand sides of the equations."""
        return self._rates(values)

    def jacobian(self, values: Array) -> Array:
        """Their exact derivatives."""
        return self._jacobian(values)


def equations_of(choice: PybammChoice) -> Equations:
    """Have PyBaMM build the equations. Only this needs it and CasADi, which are slow to import."""
    from jellyroll.solvers.discharge import pybamm_equations

    return pybamm_equations.equations_of(choice)


@functools.lru_cache(maxsize=8)
def _equations(choice: PybammChoice) -> Equations:
    if not choice.is_lasting:
        return equations_of(choice)
    key = [choice.plain(), source_digest(), *map(version, choice.packages)]
    name = hashlib.sha256(json.dumps(key).encode()).hexdigest() + ".json"
    for folder in cache_folders(_KIND):
        with contextlib.suppress(OSError, ValueError):  # a damaged file is made again
            checksum, content = (folder / name).read_bytes().split(b"\n", 1)
            if checksum == _checksum(content):  # a damaged tape could kill the process
                return Equations.from_dict(json.loads(content))
    equations = equations_of(choice)
    if writable := writable_folder(_KIND):
        content = json.dumps(asdict(equations)).encode()
        with contextlib.suppress(OSError):  # a full disk only costs the next run some time
            _store(writable / name, _checksum(content) + b"\n" + content)
    return equations


def _checksum(content: bytes) -> bytes:
    return b"%d" % zlib.crc32(content)


def _store(path: Path, content: bytes) -> None:
    """Write a file so that no other process ever sees a part of it."""
    handle, draft = tempfile.mkstemp(dir=path.parent)
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(content)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
