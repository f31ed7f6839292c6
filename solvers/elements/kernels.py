"""Compiled forms, called cell by cell to get the element tensors that static condensation needs.

A form is compiled in a private folder, which is then renamed into the cache. So concurrent jobs never
wait for each other, and a killed compile leaves nothing that a later run would read.
"""

import collections
import contextlib
import ctypes
import functools
import hashlib
import io
import itertools
import math
import os
import shutil
import sys
import sysconfig
import tempfile
from collections.abc import Callable, Mapping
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

_symbols = functools.cache(Symbols)  # making UFL's elements takes longer than loading a kernel


class Kernel:
    """One weak form at one degree."""

    def __init__(self, weak_form: WeakForm, degree: int) -> None:
        symbols = _symbols(degree)
        form = weak_form(symbols)
        self._compiled = compile_form(form)  # kept, so that its library stays loaded
        ufcx, ffi = self._compiled.ufcx_form, self._compiled.module.ffi
        address = int(ffi.cast("uintptr_t", ufcx.form_integrals[0].tabulate_tensor_float64))
        self._tabulate = ctypes.PYFUNCTYPE(None, *[ctypes.c_void_p] * 7)(address)
        self._nodes = symbols.space.ufl_element().dim
        self._shape = (self._nodes,) * ufcx.rank
        used = [
            form.coefficients()[ufcx.original_coefficient_positions[i]] for i in range(ufcx.num_coefficients)
        ]
        self._sizes = {symbols.names[coefficient]: coefficient.ufl_element().dim for coefficient in used}

    def __call__(self, nodes: Array, facets: Indices | None = None, /, **coefficients: Array) -> Array:
        """The element tensors of the cells with these `nodes` (cells, nodes, 3), or of one facet of each."""
        count = len(nodes)
        entities = np.zeros(count, np.intc) if facets is None else facets.astype(np.intc)
        if nodes.shape[1:] != (self._nodes, 3) or entities.shape != (count,):
            raise ValueError(f"the kernel takes {self._nodes} nodes in space, and at most one facet, a cell")
        nodes, packed = np.ascontiguousarray(nodes, dtype=np.float64), self._packed(count, coefficients)
        tensors = np.zeros((count, *self._shape))
        unused = itertools.repeat(None)  # constants, facet permutations and custom data
        arguments = _rows(tensors), _rows(packed), unused, _rows(nodes), _rows(entities), unused, unused
        collections.deque(map(self._tabulate, *arguments), maxlen=0)  # loops over the cells in C
        return tensors

    def _packed(self, count: int, coefficients: Mapping[str, Array]) -> Array:
        """The coefficients of each cell in a row, in the compiled form's order."""
        if coefficients.keys() != self._sizes.keys():
            raise TypeError(f"the form takes the coefficients {list(self._sizes)}, not {list(coefficients)}")
        for name, size in self._sizes.items():
            if coefficients[name].shape != ((count, size) if size > 1 else (count,)):
                raise ValueError(f"{name} needs {size} values in each of {count} cells")
        columns = [coefficients[name] for name in self._sizes] or [np.zeros(count)]
        return np.ascontiguousarray(np.column_stack(columns), dtype=np.float64)


def _rows(array: np.ndarray) -> range:
    """The address of each row of a contiguous array."""
    row = array.itemsize * math.prod(array.shape[1:])
    return range(array.ctypes.data, array.ctypes.data + array.nbytes, row)


@functools.cache
def kernel(form: WeakForm, degree: int) -> Kernel:
    """The kernel of `form`, compiled if no run has done so yet."""
    return Kernel(form, degree)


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


def compile_form(form: ufl.Form) -> fem.forms.CompiledForm:
    """The compiled `form`, from the cache if it is there."""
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
