"""`jellyroll solve` on the user's own mesh."""

from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from jellyroll import api
from jellyroll.case.mesh_case import MeshCase
from jellyroll.case.mesh_loading import load_mesh_case
from jellyroll.cli import terminal
from jellyroll.comparisons.cautions import warn_of
from jellyroll.output.files import printable
from jellyroll.output.folder import prepare_folder, require_room
from jellyroll.output.mesh_solution_files import mesh_cautions
from jellyroll.parallel import Comm, on_root, world
from jellyroll.solvers.results.mesh_solution import MeshSolution


def solve_on_own_mesh(options: Namespace, changes: Mapping[str, Any], comm: Comm | None) -> None:
    """Check the input and the output folder, solve, write, and print."""

    def load() -> MeshCase:
        case = load_mesh_case(options.case, options.mesh, options.mesh_unit, changes)
        prepare_folder(options.out)
        require_room(options.out, ["summary.json", "fields.vtu", "fields.pvd"], case.sources)
        return case

    case = on_root(comm, load)
    from jellyroll.solvers.own_mesh.solve import solve_on_mesh

    with terminal.progress(comm) as show:
        solution = solve_on_mesh(case, world(comm), show)
        show("drawing" if options.plots else "writing")
        api.write(solution, options.out, plots=options.plots, comm=comm)
    if case.name:
        print(printable(case.name))
    for label, text in _lines(solution):
        print(f"  {label:<14} {printable(text)}")
    print("\n".join(map(printable, solution.notes)))
    warn_of(mesh_cautions(solution))


def _lines(solution: MeshSolution) -> list[tuple[str, str]]:
    case, estimate, mesh = solution.case, solution.error_estimate, solution.fields.mesh
    shares = (f"{name} {solution.heat_share[name]:.1%}" for name in mesh.layers)
    lines = [
        ("run", "steady state" + ", electrical only" * (case.thermal is None)),
        ("mesh", f"{len(mesh.layer)} {mesh.shape.name}s of order {mesh.degree}, from {case.mesh.file}"),
        (
            "resistance",
            f"{solution.resistance:.7g} ohm (estimated error {estimate['resistance_ohm']:.1e}, relative)",
        ),
        ("voltage", f"{solution.voltage:.7g} V"),
        ("current", f"{solution.current:.7g} A"),
        ("heat", f"{solution.heat:.7g} W"),
        ("heat by layer", ", ".join(shares)),
    ]
    for name, current in zip(solution.tab_names, solution.tab_currents, strict=True):
        lines.append((name, f"{current:+.6g} A"))
    if case.thermal is not None and (hottest := solution.temperature_max) is not None:
        rise = f"{hottest - case.thermal.ambient:+.6g} K from ambient"
        lines.append(
            ("hottest", f"{hottest:.7g} K ({rise}; estimated error {estimate['temperature_max_K']:.1e})")
        )
        lines.append(("coldest", f"{solution.temperature_min:.7g} K"))
    return [*lines, ("unknowns", f"{solution.unknowns} at degree {solution.discretisation['degree']}")]
