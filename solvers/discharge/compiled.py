"""The inner loops of the local models in C, which work on many points at once in the processor's vectors.

The code is the same for every model, so it is compiled once, in about a second. Without a C compiler,
CasADi and SuperLU do the same work several times more slowly.
"""

import contextlib
import ctypes
import functools
import hashlib
import os
import platform
import shlex
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from jellyroll.arrays import Array
from jellyroll.cache import cache_folders, writable_folder
from jellyroll.solvers.discharge.compiled_source import ARGUMENTS, SOURCE

_KIND = "loops"
_PORTABLE = ("-O3", "-shared", "-fPIC", "-fopenmp-simd", "-fno-math-errno", "-fno-trapping-math", "-lm")
# The best that works is taken. The first needs the vector functions of glibc 2.35.
_FLAGS = (
    ("-march=native", "-DVECTOR_MATHS", "-Wl,-z,defs", "-lmvec", *_PORTABLE),
    ("-march=native", *_PORTABLE),
    _PORTABLE,
)
_PATIENCE = 120  # s for the compiler
_LINE = 64  # bytes


@functools.cache
def library() -> ctypes.CDLL | None:
    """The compiled loops, from the cache if they are there. None if they cannot be compiled."""
    identity = SOURCE, _FLAGS, platform.machine(), _processor()
    name = hashlib.sha256(repr(identity).encode()).hexdigest()[:24]
    for folder in cache_folders(_KIND):
        with contextlib.suppress(OSError):
            for path in folder.glob(f"{name}-*.so"):
                if path.name == _file_name(name, path):  # loading a damaged file can kill the process
                    return _load(path)
    cache = writable_folder(_KIND)
    with contextlib.suppress(OSError), tempfile.TemporaryDirectory(prefix="partial-", dir=cache) as scratch:
        if (made := _compile(Path(scratch))) is not None:
            return _load(made.replace((cache or Path(scratch)) / _file_name(name, made)))
    return None


def aligned(size: int) -> Array:
    """Room for `size` numbers that starts on a cache line, so that no vector lies across two."""
    room = np.empty(size + _LINE // 8)
    return room[-room.ctypes.data % _LINE // 8 :][:size]


def _load(path: Path) -> ctypes.CDLL:
    loaded = ctypes.CDLL(str(path))
    for name, arguments in ARGUMENTS.items():
        function = getattr(loaded, name)
        function.argtypes, function.restype = arguments, None
    return loaded


def _file_name(name: str, path: Path) -> str:
    return f"{name}-{hashlib.sha256(path.read_bytes()).hexdigest()[:24]}.so"


def _processor() -> str:
    """Its features, which are part of a file's name so that unlike machines can share a cache."""
    with contextlib.suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        return next(line for line in lines if line.startswith(("flags", "Features")))
    return platform.node()


def _compile(folder: Path) -> Path | None:
    source, result = folder / "loops.c", folder / "loops.so"
    source.write_text(SOURCE)
    for flags in _FLAGS:
        with contextlib.suppress(subprocess.SubprocessError, ValueError):
            command = [*shlex.split(os.environ.get("CC") or "cc"), str(source), "-o", str(result), *flags]
            subprocess.run(
                command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_PATIENCE, check=True
            )
            return result
    return None
