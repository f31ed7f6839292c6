"""Running on several MPI ranks: who does serial work, and how its failures reach the others."""

from __future__ import annotations

import os
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from jellyroll.errors import JellyrollError
from jellyroll.process import undisturbed

if TYPE_CHECKING:
    from mpi4py import MPI

    from jellyroll.arrays import Array

type Comm = MPI.Intracomm

_PATIENCE = 5.0  # seconds for which a failed rank waits for the others to fail too
_RANK_VARIABLES = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK", "SLURM_PROCID", "PALS_RANKID")
_alone = threading.Event()  # for the whole process, since the user's code may start threads of its own


def world(comm: Comm | None = None) -> Comm:
    """`comm`, or all the ranks of the job. Within `alone`, this rank only."""
    with undisturbed():
        from mpi4py import MPI

    if _alone.is_set():
        return MPI.COMM_SELF
    return MPI.COMM_WORLD if comm is None else comm


def launched_world(comm: Comm | None = None) -> Comm | None:
    """`world(comm)`, or None if there is neither a `comm` nor a launcher, which spares starting MPI."""
    launched = any(name in os.environ for name in _RANK_VARIABLES)
    return world(comm) if launched or comm is not None else None


@contextmanager
def alone() -> Iterator[None]:
    """Run the user's code on this rank while the others wait: its calls to jellyroll must not need them."""
    nested = _alone.is_set()
    _alone.set()
    try:
        yield
    finally:
        if not nested:
            _alone.clear()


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


def map_over_ranks[T, R](comm: Comm, work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """The `work` of each item, done by one rank alone. Every rank gets them all, or the first failure."""
    if comm.size == 1:
        return [work(item) for item in items]
    mine: list[R] | JellyrollError
    try:
        with alone():
            mine = [work(item) for item in items[comm.rank :: comm.size]]
    except JellyrollError as error:
        mine = error
    parts = comm.allgather(mine)
    for part in parts:
        if isinstance(part, JellyrollError):
            raise part
    return [parts[index % comm.size][index // comm.size] for index in range(len(items))]


def summed(comm: Comm | None, part: Array) -> Array:
    """The sum of an array over the ranks. It may reuse the array's memory."""
    if comm is None or comm.size == 1:
        return part
    from mpi4py import MPI

    part = part if part.flags.c_contiguous else part.copy()
    comm.Allreduce(MPI.IN_PLACE, part)
    return part


def any_rank(comm: Comm | None, flag: bool) -> bool:
    """Whether `flag` is true on any rank."""
    return flag if comm is None or comm.size == 1 else any(comm.allgather(flag))


def share(comm: Comm, count: int) -> slice:
    """This rank's run of `count` items."""
    return slice(count * comm.rank // comm.size, count * (comm.rank + 1) // comm.size)


def is_root(comm: Comm | None) -> bool:
    """Whether this is the rank that prints."""
    return comm is None or comm.rank == 0


@contextmanager
def guarded(comm: Comm | None) -> Iterator[None]:
    """End the whole job if this rank fails alone, since the others would wait for it for ever.

    An expected failure that every rank meets is raised on every rank.
    """
    if comm is None or comm.size == 1:
        yield
        return
    roll_call = comm.Dup()
    try:
        yield
    except JellyrollError as error:
        arrived, deadline = roll_call.Ibarrier(), time.monotonic() + _PATIENCE
        while not arrived.Test():
            if time.monotonic() > deadline:
                _abort(comm, f"error on rank {comm.rank}: {error}", error.exit_status)
            time.sleep(0.005)
        raise
    except KeyboardInterrupt:
        _abort(comm, "interrupted", 130)
    except Exception:
        _abort(comm, f"rank {comm.rank} failed:\n{traceback.format_exc()}", JellyrollError.exit_status)
    finally:
        roll_call.Free()


def _abort(comm: Comm, message: str, status: int) -> None:
    print(message, file=sys.stderr, flush=True)
    time.sleep(0.1)  # lets the launcher pass the message on
    comm.Abort(status)
