"""A run on a user's own mesh, at ever higher degrees until the error estimate meets the tolerance."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from jellyroll.case.layers import LAYERS
from jellyroll.case.mesh_case import MESH_UNITS, MeshCase
from jellyroll.errors import InputError
from jellyroll.mesh.msh_reader import read_msh
from jellyroll.mesh.named_mesh import NamedMesh
from jellyroll.parallel import Comm, on_root
from jellyroll.process import exclusive
from jellyroll.solvers.own_mesh.estimate import changes, remaining
from jellyroll.solvers.own_mesh.layers import measure_thicknesses
from jellyroll.solvers.own_mesh.matching import check_match, unit_doubts
from jellyroll.solvers.own_mesh.one_degree import solve_at
from jellyroll.solvers.own_mesh.regions import Regions
from jellyroll.solvers.refinement.driver import Figures, refinements
from jellyroll.solvers.refinement.estimate import CONTROLLED
from jellyroll.solvers.results.distributed import DistributedMesh
from jellyroll.solvers.results.mesh_solution import MeshSolution

GEOMETRY_NOTE = (
    "The error estimate leaves out the mesh's own geometric error: it takes the mesh's shape as exact."
)
_USUAL_DEGREE = 4  # past this, the degree rises only while the tolerance is in reach
_MAX_DEGREE = 6  # beyond this, refining the mesh at its corners gains far more for the work
_SAME_THICKNESS = 0.01  # a case's thickness that is this near the measured one is the sharper of the two


@exclusive
def solve_on_mesh(
    case: MeshCase, comm: Comm, progress: Callable[[str], None] = lambda _: None
) -> MeshSolution:
    """The solution within the case's tolerance, or the best that the mesh allows, with `converged` false."""
    progress("reading the mesh")
    mesh, notes, doubts = on_root(comm, lambda: _read(case))
    problem, fixed = _MeshProblem(case, DistributedMesh(mesh, comm), progress), case.solver.degree
    errors = []
    for best, estimate in refinements(problem, range(1, max(_MAX_DEGREE, (fixed or 0) + 1) + 1)):
        errors.append(_worst(estimate))
        if _is_last(case, best.discretisation["degree"], errors):
            break
    if fixed is not None:
        chosen = problem.solutions[fixed]
        best, estimate = chosen, {name: gap + estimate[name] for name, gap in changes(chosen, best).items()}
    estimate["tab_currents_A"] += abs(sum(best.tab_currents) / (best.current or 1.0))  # their round-off
    worst = _worst(estimate)
    if not (converged := worst <= case.solver.tolerance):
        doubts.append(
            f"the error estimate, {worst:.1e} at degree {best.discretisation['degree']}, does not meet the "
            f"tolerance of {case.solver.tolerance:g}: refine the mesh, above all at the edges of tabs and "
            "the tips of cracks, or raise solver.tolerance"
        )
    notes = [GEOMETRY_NOTE, *case.notes, *notes]
    return replace(
        best, error_estimate=estimate, converged=converged, notes=tuple(notes), doubts=tuple(doubts)
    )


def _read(case: MeshCase) -> tuple[NamedMesh, list[str], list[str]]:
    """The mesh, once it is known to suit the case, with notes and doubts."""
    expected = [name for name in LAYERS if getattr(case.layers, name)]
    mesh, notes = read_msh(Path(case.mesh.file), MESH_UNITS[case.mesh.unit], expected)
    notes += check_match(case, mesh)
    degree = (case.solver.degree or 1) + 1
    if (unknowns := _unknowns(mesh, degree)) > case.solver.max_unknowns:
        raise InputError(
            f"solver.max_unknowns: an error estimate on this mesh needs degree {degree} and about "
            f"{unknowns:.2g} unknowns, past the limit of {case.solver.max_unknowns}. Use fewer cells, or "
            "raise the limit if there is the memory"
        )
    return mesh, notes, case.doubts(mesh.layers) + unit_doubts(case, mesh)


def _unknowns(mesh: NamedMesh, degree: int) -> int:
    inside = len(mesh.shape.nodes(degree)) - degree * len(mesh.shape.edges)
    edges = mesh.edge_numbers.max() + 1
    return int(mesh.vertices.max() + 1 + (degree - 1) * edges + inside * len(mesh.layer))


def _thicknesses(case: MeshCase, part: DistributedMesh) -> dict[str, float]:
    """The thickness of each layer that has a resistance for a unit area, which must become a conductivity."""
    keys = ["area_specific_resistance", *["thermal_contact_resistance"] * (case.thermal is not None)]
    names = [name for name in part.whole.layers if any(getattr(case.layer(name), key, None) for key in keys)]
    found = measure_thicknesses(Regions(part, 2), names) if names else {}
    for name, measured in found.items():
        stated = case.stated_thickness(name)
        if stated is not None and abs(stated - measured) <= _SAME_THICKNESS * measured:
            found[name] = stated
    return found


class _MeshProblem:
    """A `Refinable`, which keeps its `solutions` by degree."""

    def __init__(self, case: MeshCase, part: DistributedMesh, progress: Callable[[str], None]) -> None:
        self._case, self._part, self._progress = case, part, progress
        self._thicknesses, self.solutions = _thicknesses(case, part), dict[int, MeshSolution]()

    def solve(self, degree: int, coarser: MeshSolution | None) -> MeshSolution | None:
        if _unknowns(self._part.whole, degree) > self._case.solver.max_unknowns:
            return None
        self._progress(f"solving at degree {degree}")
        self.solutions[degree] = solve_at(self._case, Regions(self._part, degree), self._thicknesses)
        return self.solutions[degree]

    changes = staticmethod(changes)

    def estimate(self, fine: MeshSolution, earlier: Figures | None, latest: Figures) -> Figures:
        return remaining(fine.discretisation["degree"], latest, earlier)


def _is_last(case: MeshCase, degree: int, errors: list[float]) -> bool:
    """Whether to stop at `degree`, given the worst error estimate at each degree so far."""
    fixed, tolerance = case.solver.degree, case.solver.tolerance
    if degree < max(3, (fixed or 0) + 1):
        return False
    before, now = errors[-2:]
    if fixed is not None or now <= tolerance:
        return True
    in_reach = now * (now / before) ** (_MAX_DEGREE - degree) <= tolerance
    return degree >= _USUAL_DEGREE and not in_reach


def _worst(estimate: Mapping[str, float]) -> float:
    return max(estimate.get(name, 0.0) for name in CONTROLLED)
