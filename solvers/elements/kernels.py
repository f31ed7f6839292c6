"""Compiled forms, called cell by cell to get the element tensors that static condensation needs.

A form is compiled in a private folder, which is then renamed into the cache. So concurrent jobs never
wait for each other, and a killed compile leaves nothing that a later run would read.
"""

import contextlib
import ctypes
import functools
import hashlib
import io
import itertools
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

from jellyroll.arrays import Array, Indices
from jellyroll.cache import cache_folders, writable_folder
from jellyroll.errors import ComputationError
from jellyroll.solvers.elements.forms import FORMS, Symbols

type WeakForm = Callable[[Symbols], ufl.Form]

# By default FFCx rounds table entries that are within 1e-6 of one, which would cap the accuracy.
_FFCX = {"scalar_type": np.float64, "table_rtol": 1e-14, "table_atol": 1e-14}


class Kernel:
    """One weak form at one degree."""

    def __init__(self, form: ufl.Form) -> None:
        self._compiled = compiled = _compile(form)  # kept, so that its library stays loaded
        ufcx, ffi = compiled.ufcx_form, compiled.module.ffi
        address = int(ffi.cast("uintptr_t", ufcx.form_integrals[0].tabulate_tensor_float64))
        self._tabulate = ctypes.PYFUNCTYPE(None, *[ctypes.c_void_p] * 7)(address)
        self._rank = ufcx.rank

    def __call__(self, nodes: Array, *coefficients: Array, facets: Indices | None = None) -> Array:
        """The element tensors of the cells with these `nodes` (cells, nodes, 3), or of one facet of each."""
        count = len(nodes)
        tensors = np.zeros((count, *[nodes.shape[1]] * self._rank))
        if not count:
            return tensors
        packed = np.ascontiguousarray(np.column_stack(coefficients or [np.zeros(count)]), dtype=np.float64)
        entities = np.zeros(count, np.intc) if facets is None else facets.astype(np.intc)
        nodes = np.ascontiguousarray(nodes)
        rows = [range(a.ctypes.data, a.ctypes.data + a.nbytes, a.nbytes // count) for a in (tensors, packed)]
        places = [
            range(a.ctypes.data, a.ctypes.data + a.nbytes, a.nbytes // count) for a in (nodes, entities)
        ]
        null = itertools.repeat(None)
        for _ in map(self._tabulate, *rows, null, *places, null, null):
            pass
        return tensors


@functools.cache
def kernel(form: WeakForm, degree: int) -> Kernel:
    """The kernel of `form`, compiled if no run has done so yet."""
    return Kernel(form(Symbols(degree)))


def compile_all(degree: int) -> None:
    """Fill the cache with every form at `degree`."""
    for form in FORMS:
        kernel(form, degree)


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


def _compile(form: ufl.Form) -> fem.forms.CompiledForm:
    build = (sys.version, sysconfig.get_config_var("SOABI"), sysconfig.get_config_var("CFLAGS"), _flags())
    identity = (form.signature(), ffcx.__version__, basix.__version__, ffcx.get_options(_FFCX), build)
    name = hashlib.sha256(repr(identity).encode()).hexdigest()[:24]
    for folder in cache_folders("forms"):
        if os.path.isdir(folder / name):  # noqa: PTH112 (never raises)
            with contextlib.suppress(OSError, ImportError, RuntimeError):
                if (folder / name / "checksum").read_bytes() == checksum(folder / name):
                    return _load(form, folder / name)
            shutil.rmtree(folder / name, ignore_errors=True)  # it is damaged
    cache = writable_folder("forms")
    with tempfile.TemporaryDirectory(prefix="partial-", dir=cache, ignore_cleanup_errors=True) as scratch:
        try:
            with contextlib.redirect_stderr(io.StringIO()):
                compiled = _load(form, Path(scratch) / name)
        except Exception as error:  # setuptools and CFFI raise types of their own
            raise ComputationError(
                f"cannot compile the weak forms, which needs a C compiler and Python's headers: {error}"
            ) from None
        if cache is not None:
            with contextlib.suppress(OSError):  # another job got there first
                Path(scratch, name, "checksum").write_bytes(checksum(Path(scratch, name)))
                Path(scratch, name).rename(cache / name)
    return compiled


def checksum(entry: Path) -> bytes:
    """Of the entry's library, since loading a damaged one can kill the process."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in entry.glob("*.so"))).digest()


def _load(form: ufl.Form, folder: Path) -> fem.forms.CompiledForm:
    options = {"cache_dir": folder, "timeout": 1, "cffi_extra_compile_args": _flags()}
    return fem.compile_form(MPI.COMM_SELF, form, dict(_FFCX), options)
