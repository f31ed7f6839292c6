"""The inner loops of the local models in C, which work on many points at once in the processor's vectors.

The code is the same for every model, so it is compiled once, in about a second. Without a C compiler,
CasADi and SuperLU do the same work several times more slowly.
"""

import contextlib
import ctypes
import functools
import os
import platform
import shlex
import subprocess
from pathlib import Path

import numpy as np

from jellyroll.arrays import Array
from jellyroll.native import cached_build, compiler_flags
from jellyroll.solvers.discharge.compiled_source import ARGUMENTS, SOURCE

_FLAGS = ("-shared", "-fPIC", "-fopenmp-simd", "-fno-trapping-math", "-lm")
_VECTOR_MATHS = ("-DVECTOR_MATHS", "-Wl,-z,defs", "-lmvec")  # needs glibc 2.35
_LINE = 64  # bytes


@functools.cache
def library() -> ctypes.CDLL | None:
    """The compiled loops, from the cache if they are there. None if they cannot be compiled."""
    identity = SOURCE, _FLAGS, compiler_flags(), platform.machine(), platform.libc_ver()
    with contextlib.suppress(OSError, subprocess.CalledProcessError):
        return cached_build(identity, _build, _load)
    return None


def aligned(size: int) -> Array:
    """Room for `size` numbers that starts on a cache line, so that no vector lies across two."""
    room = np.empty(size + _LINE // 8)
    return room[-room.ctypes.data % _LINE // 8 :][:size]


def _build(folder: Path) -> ctypes.CDLL:
    folder.mkdir()
    (folder / "loops.c").write_text(SOURCE)
    compiler = shlex.split(os.environ.get("CC") or "cc")
    command = [*compiler, *compiler_flags(), "loops.c", "-o", "loops.so", *_FLAGS]
    run = functools.partial(subprocess.run, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True)
    if run([*command, *_VECTOR_MATHS]).returncode:
        run(command, check=True)
    return _load(folder)


def _load(folder: Path) -> ctypes.CDLL:
    loaded = ctypes.CDLL(str(folder / "loops.so"))
    for name, arguments in ARGUMENTS.items():
        function = getattr(loaded, name)
        function.argtypes, function.restype = arguments, None
    return loaded
