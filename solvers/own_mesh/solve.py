"""A run on a user's own mesh, at ever higher degrees until the error estimate meets the tolerance."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from jellyroll.case.layers import LAYERS
from jellyroll.case.mesh_case import MESH_UNITS, MeshCase
from jellyroll.errors import InputError
from jellyroll.mesh.msh_reader import read_msh
from jellyroll.mesh.named_mesh import NamedMesh
from jellyroll.parallel import Comm, on_root
from jellyroll.process import exclusive
from jellyroll.solvers.accuracy.estimate import CONTROLLED
from jellyroll.solvers.own_mesh.estimate import changes, remaining
from jellyroll.solvers.own_mesh.layers import measure_thicknesses
from jellyroll.solvers.own_mesh.matching import check_match, unit_doubts
from jellyroll.solvers.own_mesh.one_degree import solve_at
from jellyroll.solvers.own_mesh.regions import Regions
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
    part = DistributedMesh(mesh, comm)
    thicknesses, fixed, solutions = _thicknesses(case, part), case.solver.degree, []
    for best in _at_each_degree(case, part, thicknesses, progress):
        solutions.append(best)
        if _is_last(solutions, fixed):
            break
    estimate = dict(best.error_estimate)
    if fixed is not None:
        chosen = solutions[fixed - 1]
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


def _at_each_degree(
    case: MeshCase, part: DistributedMesh, thicknesses: dict[str, float], progress: Callable[[str], None]
) -> Iterator[MeshSolution]:
    """The solution at each degree that the limits allow. From the second on, it has an estimate."""
    last, earlier = None, None
    for degree in range(1, max(_MAX_DEGREE, (case.solver.degree or 0) + 1) + 1):
        if _unknowns(part.whole, degree) > case.solver.max_unknowns:
            return
        progress(f"solving at degree {degree}")
        solution = solve_at(case, Regions(part, degree), thicknesses)
        latest = None if last is None else changes(last, solution)
        if latest is not None:
            solution = replace(solution, error_estimate=remaining(degree, latest, earlier))
        yield solution
        last, earlier = solution, latest


def _is_last(solutions: list[MeshSolution], fixed: int | None) -> bool:
    degree, best = len(solutions), solutions[-1]
    if degree < max(3, (fixed or 0) + 1):
        return False
    before, now = _worst(solutions[-2].error_estimate), _worst(best.error_estimate)
    if fixed is not None or now <= best.case.solver.tolerance:
        return True
    in_reach = now * (now / before) ** (_MAX_DEGREE - degree) <= best.case.solver.tolerance
    return degree >= _USUAL_DEGREE and not in_reach


def _worst(estimate: Mapping[str, float]) -> float:
    return max(estimate.get(name, 0.0) for name in CONTROLLED)
