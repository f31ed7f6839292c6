"""A local model's equations as plain data, and their evaluation at many points at once."""

import base64
import ctypes
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from jellyroll.arrays import Array
from jellyroll.solvers.discharge import compiled
from jellyroll.solvers.discharge.compiled_source import OPERATIONS, TAPE_LANES


@dataclass(frozen=True, kw_only=True)
class Formula:
    """A function from one vector to another.

    Its `tape` lists each instruction's operation, target and two arguments, as integers in base 64. It is
    None if the function does more than arithmetic, as when it reads a table.
    """

    serialised: str  # by CasADi
    inputs: int
    outputs: int
    registers: int
    tape: str | None
    constants: list[float]

    @classmethod
    def of(cls, function: Any) -> Self:
        """The formula of a CasADi function of scalar expressions."""
        tape, constants = _transcribed(function)
        return cls(
            serialised=function.serialize(),
            inputs=function.nnz_in(0),
            outputs=function.nnz_out(0),
            registers=function.sz_w(),
            tape=None if tape is None else base64.b64encode(np.array(tape, "<i4").tobytes()).decode(),
            constants=constants,
        )

    def mapped(self) -> Callable[[Array], Array]:
        """The function, applied along the last axis of an array."""
        loops = compiled.library()
        fill = _ByCasadi(self) if loops is None or self.tape is None else _ByTape(self, loops)

        def apply(values: Array) -> Array:
            if values.shape[-1] != self.inputs:
                raise ValueError(f"the formula takes {self.inputs} values, not {values.shape[-1]}")
            result = np.empty((*values.shape[:-1], self.outputs))
            if count := values.size // self.inputs:
                fill(np.ascontiguousarray(values, dtype=float), result, count)
            return result

        return apply


@dataclass(frozen=True, kw_only=True)
class Equations:
    """A local model as plain data, which can be stored and sent to other ranks. See `local.Traits`."""

    rates: Formula
    jacobian: Formula  # of the entries at `rows` and `columns`
    rows: list[int]
    columns: list[int]
    start: list[float]
    differential: list[bool]
    heat_sources: list[str]
    events: list[str]  # PyBaMM's own reasons to stop. Their margins are the last states
    capacity: float
    min_voltage: float
    max_voltage: float

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        """The inverse of `dataclasses.asdict`."""
        formulas: dict[str, Any] = {name: Formula(**data[name]) for name in ("rates", "jacobian")}
        return cls(**data | formulas)


def _transcribed(function: Any) -> tuple[list[tuple[int, ...]] | None, list[float]]:
    """The instructions of a CasADi function, and the constants that they refer to."""
    import casadi

    names = {getattr(casadi, f"OP_{name}"): name for name in OPERATIONS}
    codes = {name: code for code, name in enumerate(OPERATIONS)}
    tape: list[tuple[int, ...]] = []
    constants: list[float] = []
    for index in range(function.n_instructions()):
        if (name := names.get(function.instruction_id(index))) is None:
            return None, []
        # The function's own input and output are given as a vector's number and a place in it.
        target, arguments = function.instruction_output(index)[-1], function.instruction_input(index)
        if name == "CONST":
            arguments = [len(constants)]
            constants.append(function.instruction_constant(index))
        tape.append((codes[name], target, arguments[-1 if name == "INPUT" else 0], arguments[-1]))
    return tape, constants


class _ByTape:
    def __init__(self, formula: Formula, loops: ctypes.CDLL) -> None:
        self._formula, self._evaluate = formula, loops.evaluate
        self._tape = np.frombuffer(base64.b64decode(formula.tape or ""), "<i4").astype(np.intc).reshape(-1, 4)
        self._constants = np.array(formula.constants, dtype=float)
        self._work = compiled.aligned(TAPE_LANES * formula.registers)

    def __call__(self, values: Array, result: Array, count: int) -> None:
        program = self._tape.ctypes.data, len(self._tape), self._constants.ctypes.data, self._work.ctypes.data
        rows = values.ctypes.data, self._formula.inputs, result.ctypes.data, self._formula.outputs
        self._evaluate(*program, *rows, count)


class _ByCasadi:
    def __init__(self, formula: Formula) -> None:
        self._function = _deserialised(formula.serialised)
        self._calls: dict[int, Any] = {}

    def __call__(self, values: Array, result: Array, count: int) -> None:
        if count not in self._calls:
            self._calls[count] = self._function.map(count).buffer()
        buffer, evaluate = self._calls[count]
        buffer.set_arg(0, memoryview(values.reshape(-1)))
        buffer.set_res(0, memoryview(result.reshape(-1)))
        evaluate()


@functools.lru_cache(maxsize=4)
def _deserialised(serialised: str) -> Any:
    import casadi

    return casadi.Function.deserialize(serialised)
