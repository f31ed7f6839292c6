"""Are the P and PR entries of the error table converged? Refine them, and see.

    python examples/mesh_study.py

The first four columns raise the degree and the grading; the table uses level 1. The fifth is a check on
another mesh: eight times the cells a turn, and twice the cells a layer. It uses jellyroll's internals.
"""

from dataclasses import dataclass, replace

from mpi4py import MPI

import jellyroll
from jellyroll.comparisons.measures import profile_errors
from jellyroll.comparisons.table import PUBLISHED, paper_case
from jellyroll.homogenised.continuum import Continuum
from jellyroll.solvers.refinement.resolution import Resolution
from jellyroll.solvers.results.electrical import OhmicState


@dataclass(frozen=True)
class OtherMesh(Continuum):
    def resolution(self, case: jellyroll.Case, level: int) -> Resolution:
        usual = super().resolution(case, level)
        return replace(usual, spacing=replace(usual.spacing, cells_per_turn=48, cells_per_layer=2))


def error(full: jellyroll.Solution, model: Continuum, level: int) -> float:
    response, unknowns = model.electrical(full.case, level, MPI.COMM_WORLD)
    reduced = jellyroll.Solution(full.case, "", unknowns, OhmicState.under(full.case, response))
    return profile_errors(full, reduced)["potential"]


if __name__ == "__main__":
    print("| ratio | model | level 0 | 1 | 2 | 3 | other mesh | paper |\n" + "| --- " * 8 + "|")
    for label, ratio, published in PUBLISHED:
        full = jellyroll.solve(paper_case(ratio))
        for name, paper in zip(("P", "PR"), published, strict=False):
            errors = [error(full, Continuum(name == "P"), level) for level in range(4)]
            errors.append(error(full, OtherMesh(name == "P"), 1))
            print(
                f"| {label} | {name} | {' | '.join(f'{value:.4f}' for value in (*errors, paper))} |",
                flush=True,
            )
