"""Full solutions that are accurate enough to judge a model by, cached between runs."""

import hashlib
import json
import pickle
from dataclasses import dataclass, replace

from jellyroll.cache import Entry, source_digest
from jellyroll.case.case import Case
from jellyroll.case.sections import Solver
from jellyroll.errors import ComputationError, IncompleteRunError
from jellyroll.parallel import Comm, on_root, world
from jellyroll.pybamm_input.library import installation
from jellyroll.solvers.results.solution import Solution
from jellyroll.version import VERSION

MARGIN = 10  # the reference's own error is at most the threshold over this


def fingerprint(case: Case, *more: object) -> str:
    """A name for the result of `case` from this very code, whatever the case is called."""
    if case.electrochemistry is not None and not case.electrochemistry.is_circuit:
        more = (*more, installation(case.electrochemistry.pybamm_choice))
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
                engine=case.solver.engine,
                tolerance=tolerance,
                max_unknowns=case.solver.max_unknowns,
                profile_height=case.solver.profile_height,
            ),
        )
        entry = on_root(self.comm, lambda: Entry.of("references", fingerprint(free, float(self.angle))))
        content = on_root(self.comm, entry.read_bytes) if self.cache else None
        stored = None if content is None else _unpickled(content)
        if stored is not None and all(stored.error_estimate[figure] <= aim for figure in figures):
            return replace(stored, case=free), True
        from jellyroll.solvers.full import solve_full

        try:
            solution = solve_full(free, world(self.comm), dict.fromkeys(figures, aim), self.angle)
        except IncompleteRunError:
            raise
        except ComputationError as error:
            raise ComputationError(
                f"no reference is accurate enough for a max error of {threshold:g}: {error}"
            ) from None
        if self.cache:
            on_root(self.comm, lambda: entry.write_bytes(pickle.dumps(solution)))
        return solution, False


def _unpickled(content: bytes) -> Solution | None:
    try:
        return pickle.loads(content)
    except Exception:  # as when another version of NumPy wrote it
        return None
