"""The layer-aligned meshes of the paper's cell on which jellyroll and NGSolve are timed."""

from jellyroll.case.case import Case
from jellyroll.case.loading import load_case
from jellyroll.mesh.lattice import Spacing
from jellyroll.mesh.section import Section
from jellyroll.mesh.winding import Geometry
from jellyroll.solvers.refinement.resolution import Resolution

RATIO = 2e-7
# By size and degree. Both directions are refined, as a user's convergence study would do.
SPACINGS = {
    ("60k", 3): Spacing(cells_per_turn=42, cells_per_layer=2),
    ("60k", 4): Spacing(cells_per_turn=24, cells_per_layer=2),
    ("1M", 3): Spacing(cells_per_turn=176, cells_per_layer=8),
    ("1M", 4): Spacing(cells_per_turn=132, cells_per_layer=6),
}


def benchmark_mesh(size: str, degree: int) -> tuple[Case, Section]:
    """The case and its mesh."""
    case = load_case("paper").with_values({"layers.active_*.conductivity": RATIO})
    return case, Resolution(degree, SPACINGS[size, degree]).mesh(Geometry.of(case))
