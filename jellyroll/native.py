"""C code that is compiled on first use and kept in the cache.

A library is built in a private folder, which is then renamed into the cache. So concurrent jobs never
wait for each other, and a killed compile leaves nothing that a later run would read.
"""

import contextlib
import ctypes
import functools
import hashlib
import math
import os
import platform
import shlex
import shutil
import subprocess
import sysconfig
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from jellyroll.arrays import Array
from jellyroll.cache import cache_folders, writable_folder
from jellyroll.errors import ComputationError

_CACHE_LINE = 64  # bytes


@functools.cache
def compiler_flags() -> list[str]:
    """The compiler's flags. They are part of an entry's name, so unlike machines can share a cache."""
    try:
        with Path("/proc/cpuinfo").open() as lines:
            features = next((line.split() for line in lines if line.startswith("flags")), [])
    except OSError:
        features = []
    vector = ["-mavx2", "-mfma"] if {"avx2", "fma"} <= set(features) else []  # halves the kernels' time
    return ["-O3", "-g0", "-fno-math-errno", "-funroll-loops", *vector]


def cached_build[T](identity: object, build: Callable[[Path], T], load: Callable[[Path], T]) -> T:
    """`load` the cache's folder for `identity`. If it is missing or damaged, `build` makes and loads it."""
    name = hashlib.sha256(repr(identity).encode()).hexdigest()[:24]
    for folder in cache_folders("forms"):
        if os.path.isdir(folder / name):  # noqa: PTH112 (never raises)
            with contextlib.suppress(OSError, ImportError, RuntimeError):
                if (folder / name / "checksum").read_bytes() == checksum(folder / name):
                    return load(folder / name)
            shutil.rmtree(folder / name, ignore_errors=True)  # it is damaged
    cache = writable_folder("forms")
    with tempfile.TemporaryDirectory(prefix="partial-", dir=cache, ignore_cleanup_errors=True) as scratch:
        built = build(Path(scratch, name))
        if cache is not None:
            with contextlib.suppress(OSError):  # another job got there first
                Path(scratch, name, "checksum").write_bytes(checksum(Path(scratch, name)))
                Path(scratch, name).rename(cache / name)
    return built


def checksum(entry: Path) -> bytes:
    """Of the entry's library and its description, since using a damaged one can kill the process."""
    files = (*entry.glob("*.so"), *entry.glob("*.json"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).digest()


def c_library(source: str, what: str, *choices: Sequence[str]) -> ctypes.CDLL:
    """The library of some C `source`, built with the first that works of the `choices` of further flags.

    `what` names it in the message if it cannot be compiled.
    """

    def load(folder: Path) -> ctypes.CDLL:
        return ctypes.CDLL(str(folder / "library.so"))

    def build(folder: Path) -> ctypes.CDLL:
        compiler = shlex.split(
            os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc"
        )  # as for the forms
        command = [*compiler, *compiler_flags(), "-shared", "-fPIC", "library.c", "-o", "library.so"]
        run = functools.partial(subprocess.run, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True)
        try:
            folder.mkdir()
            (folder / "library.c").write_text(source)
            if all(run([*command, *flags]).returncode for flags in choices[:-1]):
                run([*command, *choices[-1]], check=True)
            return load(folder)
        except (OSError, subprocess.CalledProcessError) as error:
            raise ComputationError(f"cannot compile {what}, which needs a C compiler: {error}") from None

    machine = platform.system(), platform.machine(), platform.libc_ver()
    return cached_build((source, choices, compiler_flags(), machine), build, load)


def aligned(*shape: int, make: Callable[[int], Array] = np.empty) -> Array:
    """An array that starts on a line of the processor's cache, so that no vector lies across two."""
    size, room = math.prod(shape), make(math.prod(shape) + _CACHE_LINE // 8)
    return room[-room.ctypes.data % _CACHE_LINE // 8 :][:size].reshape(shape)
