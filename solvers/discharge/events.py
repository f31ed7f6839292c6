"""Where within a step a quantity first leaves its range."""

from dataclasses import dataclass

import numpy as np

from jellyroll.arrays import Array
from jellyroll.solvers.discharge import radau
from jellyroll.solvers.discharge.local import TEMPERATURE
from jellyroll.solvers.discharge.run import Ending
from jellyroll.solvers.discharge.system import System

_SHARES = np.linspace(0, 1, 33)
_SAMPLES = radau.interpolation(_SHARES)


@dataclass(frozen=True)
class Event:
    """What ends the run at this `share` of a step. A failure also has a point and a cause."""

    share: float
    ending: Ending
    point: int = 0
    cause: str = ""


def crossing(margins: Array) -> tuple[float, int] | None:
    """The first share of a step at which a margin is negative, and which. `margins` is (4 nodes, any)."""
    samples = _SAMPLES @ margins
    if samples.min() >= 0:
        return None
    first = int(np.argmax(samples.min(axis=1) < 0))
    inside, outside = _SHARES[max(first - 1, 0)], _SHARES[first]
    for _ in range(9):  # each round narrows the bracket 32 times
        shares = np.linspace(inside, outside, 33)
        is_out = (radau.interpolation(shares[1:-1]) @ margins).min(axis=1) < 0
        first = 1 + int(np.argmax(np.append(is_out, True)))
        inside, outside = shares[first - 1], shares[first]
    return float(inside), int(np.argmin(radau.interpolation(np.array(outside)) @ margins))


def bound_events(system: System, nodes: Array) -> list[Event]:
    """Where the state leaves the range in which the local model holds."""
    parts, events = system.parts(nodes), []
    for bound in system.traits.bounds:
        if bound.column == TEMPERATURE:
            values = system.temperatures(parts.amplitudes)
        else:
            values = system.gathered(parts.states[..., bound.column])
        if found := crossing(np.hstack([values - bound.low, bound.high - values])):
            events.append(Event(found[0], "failure", found[1] % system.points, bound.cause))
    return events
