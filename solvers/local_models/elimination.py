"""Gaussian elimination without pivoting, as a list of steps that the compiled loops take at every point."""

import ctypes
import functools
import heapq
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jellyroll.arrays import Array, Indices
from jellyroll.native import aligned
from jellyroll.solvers.local_models.compiled_source import BLOCK_LANES, INVERT, SCALE, SUBTRACT
from jellyroll.solvers.local_models.interface import Traits

type Numbers = NDArray[Any]  # real or complex
type _Entries = tuple[tuple[int, int], ...]  # rows and columns
type _Step = tuple[int, int, int, int]  # what to do, to which number, with which factor and other number


class Elimination:
    """That of a local model's matrix, in which `rank` gives each state's place in the order."""

    def __init__(self, loops: ctypes.CDLL, traits: Traits, rank: Indices) -> None:
        self._loops, self._states = loops, len(rank)
        rows, columns = traits.pattern
        own = columns < self._states
        entries = tuple(zip(rank[rows[own]].tolist(), rank[columns[own]].tolist(), strict=True))
        slots, self._factorising, self._substituting = _planned(entries, tuple(np.argsort(rank).tolist()))
        self._slots = np.full(len(rows), -1, np.intc)
        self._slots[own] = [slots[row][column] for row, column in entries]
        self._mass = np.zeros(sum(map(len, slots)))
        self._mass[[slots[place][place] for place in rank]] = traits.differential
        self._work = aligned(2 * BLOCK_LANES * self._states)

    def factorised(self, jacobian: Array, shift: complex) -> Callable[[Numbers], Numbers] | None:
        """What solves with `shift` M - df/dy for (sides, points, states). None if a pivot is zero."""
        kind, parts = (complex, 2) if isinstance(shift, complex) else (float, 1)
        points, size, loops = len(jacobian), len(self._mass), self._loops
        factors = aligned(parts * size * BLOCK_LANES * -(-points // BLOCK_LANES))
        jacobian, shifts = np.ascontiguousarray(jacobian, float), np.array([shift.real, shift.imag])
        where = parts, factors.ctypes.data_as(ctypes.c_void_p), size, points  # which keeps the array alive
        matrix = jacobian.ctypes.data, self._slots.ctypes.data, len(self._slots), self._mass.ctypes.data
        loops.factorise(
            self._factorising.ctypes.data, len(self._factorising), *where, *matrix, shifts.ctypes.data
        )
        if not np.isfinite(factors.sum()):
            return None
        steps, work = (self._substituting.ctypes.data, len(self._substituting)), self._work.ctypes.data

        def solve(sides: Numbers) -> Numbers:
            values = np.array(sides, kind, order="C").reshape(len(sides), points, self._states)
            loops.substitute(*steps, *where, values.ctypes.data, len(values), self._states, work)
            return values

        return solve


@functools.lru_cache(maxsize=2)  # every run of a case has the same
def _planned(entries: _Entries, order: tuple[int, ...]) -> tuple[list[dict[int, int]], Numbers, Numbers]:
    slots, steps = _factorisation(len(order), entries)
    return slots, np.array(steps, np.intc), np.array(_substitution(slots, order), np.intc)


def _factorisation(size: int, entries: _Entries) -> tuple[list[dict[int, int]], list[_Step]]:
    """For each row, the slot of each column of its factors, and the steps that make them.

    The lower factor has ones on its diagonal, and the upper one keeps the inverses of its pivots there.
    """
    slots: list[dict[int, int]] = [{row: row} for row in range(size)]
    free = itertools.count(size)
    for row, column in entries:
        if column != row:
            slots[row][column] = next(free)
    steps: list[_Step] = []
    for row, own in enumerate(slots):
        waiting = sorted(column for column in own if column < row)
        while waiting:
            pivot = heapq.heappop(waiting)
            steps.append((SCALE, own[pivot], pivot, 0))
            for column, slot in slots[pivot].items():
                if column > pivot:
                    if column not in own:
                        own[column] = next(free)
                        if column < row:
                            heapq.heappush(waiting, column)
                    steps.append((SUBTRACT, own[column], own[pivot], slot))
        steps.append((INVERT, row, 0, 0))
    return slots, steps


def _substitution(slots: list[dict[int, int]], order: tuple[int, ...]) -> list[_Step]:
    """The steps forward and then back, on the states in their own numbering."""
    steps: list[_Step] = []
    for row, own in enumerate(slots):
        steps += [(SUBTRACT, order[row], slot, order[column]) for column, slot in own.items() if column < row]
    for row, own in reversed(list(enumerate(slots))):
        steps += [(SUBTRACT, order[row], slot, order[column]) for column, slot in own.items() if column > row]
        steps.append((SCALE, order[row], row, 0))
    return steps
