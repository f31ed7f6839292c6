"""Compiling forms, and keeping them between runs.

A form is compiled in a private folder, which is then renamed into the cache. So concurrent jobs never
wait for each other, and a killed compile leaves nothing that a later run would read.
"""

import contextlib
import functools
import hashlib
import io
import os
import shutil
import sys
import sysconfig
import tempfile
from collections.abc import Callable
from pathlib import Path

from mpi4py import MPI

import basix
import ffcx
import numpy as np
import ufl
from dolfinx import fem

from jellyroll.cache import cache_folders, writable_folder
from jellyroll.errors import ComputationError

# By default FFCx rounds table entries that are within 1e-6 of one, which would cap the accuracy.
_FFCX = {"scalar_type": np.float64, "table_rtol": 1e-14, "table_atol": 1e-14}


def compile_form(form: ufl.Form) -> fem.forms.CompiledForm:
    """The compiled `form`, from the cache if it is there."""
    load = functools.partial(compile_in, form)
    return from_cache(form.signature(), load, make=load)


def compile_in(form: ufl.Form, folder: Path) -> fem.forms.CompiledForm:
    """The compiled `form`, whose library is built in `folder` unless it is there already."""
    options = {"cache_dir": folder, "timeout": 1, "cffi_extra_compile_args": _flags()}
    return fem.compile_form(MPI.COMM_SELF, form, dict(_FFCX), options)


def from_cache[T](identity: str, load: Callable[[Path], T], make: Callable[[Path], T]) -> T:
    """What `load` reads from the cache's entry for `identity`, or else what `make` builds in a new one."""
    name = hashlib.sha256((identity + _toolchain()).encode()).hexdigest()[:24]
    for folder in cache_folders("forms"):
        if os.path.isdir(folder / name):  # noqa: PTH112 (never raises)
            with contextlib.suppress(OSError, ImportError, RuntimeError):
                if (folder / name / "checksum").read_bytes() == _checksum(folder / name):
                    return load(folder / name)
            shutil.rmtree(folder / name, ignore_errors=True)  # it is damaged
    cache = writable_folder("forms")
    with tempfile.TemporaryDirectory(prefix="partial-", dir=cache, ignore_cleanup_errors=True) as scratch:
        try:
            with contextlib.redirect_stderr(io.StringIO()):
                made = make(Path(scratch) / name)
        except Exception as error:  # setuptools and CFFI raise types of their own
            raise ComputationError(
                f"cannot compile the weak forms, which needs a C compiler and Python's headers: {error}"
            ) from None
        if cache is not None:
            with contextlib.suppress(OSError):  # another job got there first
                Path(scratch, name, "checksum").write_bytes(_checksum(Path(scratch, name)))
                Path(scratch, name).rename(cache / name)
    return made


@functools.cache
def _toolchain() -> str:
    """All but the form itself that decides what is compiled."""
    python = sys.version, sysconfig.get_config_var("SOABI"), sysconfig.get_config_var("CFLAGS")
    fenics = ufl.__version__, ffcx.__version__, basix.__version__, ffcx.get_options(_FFCX)
    return repr((python, fenics, _flags()))


@functools.cache
def _flags() -> list[str]:
    """The compiler's flags. They are part of an entry's name, so unlike machines can share a cache."""
    try:
        with Path("/proc/cpuinfo").open() as lines:
            features = next((line.split() for line in lines if line.startswith("flags")), [])
    except OSError:
        features = []
    vector = ["-mavx2", "-mfma"] if {"avx2", "fma"} <= set(features) else []  # halves the kernels' time
    return ["-O3", "-g0", "-fno-math-errno", "-funroll-loops", *vector]


def _checksum(entry: Path) -> bytes:
    """Of the entry's library and its description, since a damaged one can kill the process."""
    files = (*entry.glob("*.so"), *entry.glob("*.json"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).digest()
