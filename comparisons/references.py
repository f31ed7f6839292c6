"""Full solutions that are accurate enough to judge a model by, cached between runs."""

import contextlib
import hashlib
import importlib.metadata
import json
import pickle
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from jellyroll.cache import cache_folders, source_digest, writable_folder
from jellyroll.case.case import Case
from jellyroll.case.sections import Solver
from jellyroll.errors import ComputationError, IncompleteRunError
from jellyroll.parallel import Comm, on_root, world
from jellyroll.solvers.results.solution import Solution
from jellyroll.version import VERSION

MARGIN = 10  # the reference's own error is at most the threshold over this


def fingerprint(case: Case, *more: object) -> str:
    """A name for the result of `case` from this very code, whatever the case is called."""
    if case.electrochemistry is not None and not case.electrochemistry.is_circuit:
        more = (*more, [package.version for package in importlib.metadata.distributions(name="pybamm")])
    identity = json.dumps(
        [replace(case, name=None).to_dict(), VERSION, source_digest(), *more], sort_keys=True
    )
    return hashlib.sha256(identity.encode()).hexdigest()


@dataclass(frozen=True)
class References:
    """The source of references for the ray at `angle` degrees, which uses the `cache` or not."""

    angle: float
    comm: Comm | None
    cache: bool

    def solution(self, case: Case, figures: tuple[str, ...], threshold: float) -> tuple[Solution, bool]:
        """A solution whose `figures` are well within `threshold`, and whether it came from the cache."""
        aim = threshold / MARGIN
        tolerance = max(min(case.solver.tolerance, aim), 1e-10)
        free = replace(
            case,
            solver=Solver(
                tolerance=tolerance,
                max_unknowns=case.solver.max_unknowns,
                profile_height=case.solver.profile_height,
            ),
        )
        name = fingerprint(free, float(self.angle))
        stored = on_root(self.comm, lambda: _read(name)) if self.cache else None
        if stored is not None and all(stored.error_estimate[figure] <= aim for figure in figures):
            return replace(stored, case=free), True
        from jellyroll.solvers.full import ProfileAim, solve_full

        try:
            solution = solve_full(free, world(self.comm), ProfileAim(figures, aim, self.angle))
        except IncompleteRunError:
            raise
        except ComputationError as error:
            raise ComputationError(
                f"no reference is accurate enough for a max error of {threshold:g}: {error}"
            ) from None
        if self.cache:
            on_root(self.comm, lambda: _write(name, solution))
        return solution, False


def checksum(name: str, payload: bytes) -> bytes:
    return hashlib.sha256(name.encode() + payload).digest()


def _read(name: str) -> Solution | None:
    for folder in cache_folders("references"):
        with contextlib.suppress(Exception):  # an entry that is absent or damaged in any way is a miss
            data = (folder / name).read_bytes()
            if data[:32] == checksum(name, data[32:]):
                return pickle.loads(data[32:])
    return None


def _write(name: str, solution: Solution) -> None:
    folder, payload = writable_folder("references"), pickle.dumps(solution)
    if folder is not None:
        with (
            contextlib.suppress(OSError),
            tempfile.TemporaryDirectory(prefix="partial-", dir=folder) as scratch,
        ):
            Path(scratch, name).write_bytes(checksum(name, payload) + payload)
            Path(scratch, name).replace(folder / name)
