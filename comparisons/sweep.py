"""The cases of a sweep, and how groups of ranks share them out."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from mpi4py import MPI

import numpy as np

from jellyroll.case.description import Case
from jellyroll.comparisons.variations import MAX_CASES
from jellyroll.errors import InputError
from jellyroll.parallel import Comm, on_root


@dataclass(frozen=True)
class Sweep:
    """Every combination of the `variations` of a base case, with the last key changing fastest."""

    base: Case
    variations: Mapping[str, Sequence[Any]]

    def __post_init__(self) -> None:
        if not 0 < (count := math.prod(map(len, self.variations.values()))) <= MAX_CASES:
            raise InputError(f"the sweep has {count} cases: it must have from 1 to {MAX_CASES}")
        self.first_case()

    def first_case(self) -> Case:
        """The first case that is valid. If none is, the fault lies in the command, and is raised."""
        failure = None
        for values in self.points():
            try:
                return self.base.with_values(values)
            except InputError as error:
                failure = failure or error
        raise failure or InputError("the sweep has no cases")

    def points(self) -> Iterator[dict[str, Any]]:
        """The values of the keys in each case."""
        for values in itertools.product(*self.variations.values()):
            yield dict(zip(self.variations, values, strict=True))


@contextmanager
def share_out(count: int, comm: Comm, ranks_per_case: int) -> Iterator[tuple[Comm, Iterator[int]]]:
    """This rank's group, and the numbers of the cases that the group draws, one each time it is free."""
    if ranks_per_case < 1 or comm.size % ranks_per_case:
        raise InputError(f"--ranks-per-case {ranks_per_case} does not divide the job's {comm.size} ranks")
    if ranks_per_case == comm.size:
        yield comm, iter(range(count))
        return
    group = comm.Split(comm.rank // ranks_per_case)
    counter = MPI.Win.Allocate(8 * (comm.rank == 0), comm=comm)
    if comm.rank == 0:
        counter.Lock(0)
        counter.Put(np.zeros(1, np.int64), 0)
        counter.Unlock(0)
    comm.Barrier()

    def draw() -> int:
        ticket = np.zeros(1, np.int64)
        counter.Lock(0, MPI.LOCK_SHARED)
        counter.Fetch_and_op(np.ones(1, np.int64), ticket, 0)
        counter.Unlock(0)
        return int(ticket[0])

    tickets = (on_root(group, draw) for _ in itertools.count())  # type: ignore[arg-type]
    yield group, itertools.takewhile(lambda ticket: ticket < count, tickets)  # type: ignore[misc]
    counter.Free()  # collective, so not on the way out of a failure
    group.Free()
