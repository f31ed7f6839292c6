"""Running on several MPI ranks: who does serial work, and how its failures reach the others."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import TYPE_CHECKING

from jellyroll.errors import JellyrollError

if TYPE_CHECKING:
    from mpi4py import MPI

type Comm = MPI.Intracomm

_RANK_VARIABLES = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK", "SLURM_PROCID", "PALS_RANKID")


def world(comm: Comm | None = None) -> Comm:
    """`comm`, or all the ranks of the job."""
    from mpi4py import MPI

    return MPI.COMM_WORLD if comm is None else comm


def launched_world() -> Comm | None:
    """All the ranks if a launcher started this process, else None, which spares starting MPI."""
    return world() if any(name in os.environ for name in _RANK_VARIABLES) else None


def on_root[T](comm: Comm | None, work: Callable[[], T]) -> T:
    """Do `work` on rank 0 alone. Every rank returns its result, or raises its expected failure."""
    if comm is None or comm.size == 1:
        return work()
    outcome: T | JellyrollError | None = None
    if comm.rank == 0:
        try:
            outcome = work()
        except JellyrollError as error:
            outcome = error
    shared = comm.bcast(outcome, root=0)
    if isinstance(shared, JellyrollError):
        raise shared
    return shared
