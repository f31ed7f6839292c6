"""Whether a case and a user's mesh fit together."""

from jellyroll.case.cooling import WALLS
from jellyroll.case.layers import LAYERS
from jellyroll.case.mesh_case import MeshCase, MeshTab
from jellyroll.errors import InputError
from jellyroll.mesh.msh_reader import tab_layer, tab_names
from jellyroll.mesh.named_mesh import NamedMesh
from jellyroll.solvers.own_mesh.layers import rough_thickness

_THINNEST = 1e-6  # m; active layers are some 1e-4 m thick, so these two catch a factor of 1000 either way
_THICKEST = 5e-3
_METALLIC = 1e3  # S/m; a collector that conducts less belongs to a dimensionless model


def tabs_of(case: MeshCase, mesh: NamedMesh) -> dict[str, MeshTab]:
    """The mesh's tabs by name, each with the cooling and the resistance that the case gives it, if any."""
    listed = _listed_tabs(case)
    return {name: listed.get(name, MeshTab(collector=LAYERS[tab_layer(name)])) for name in tab_names(mesh)}


def _listed_tabs(case: MeshCase) -> dict[str, MeshTab]:
    return {f"{tab.collector}_tab_{index}": tab for index, tab in enumerate(case.tabs)}


def check_match(case: MeshCase, mesh: NamedMesh) -> list[str]:
    """Refuse a case that needs a name that the mesh lacks, or the reverse. Returns notes on the rest."""
    for name in mesh.layers:
        material = case.material(name, 1.0)
        material.conductivity()
        if case.thermal is not None:
            material.thermal_conductivity()
    for side in WALLS:
        if case.thermal and case.thermal.strongest(side) and f"{side}_wall" not in mesh.curves:
            raise InputError(
                f"thermal.{side}: acts on the physical curve '{side}_wall', which {case.mesh.file} does not "
                "have: name that boundary in Gmsh, or remove the key"
            )
    absent = [name for name in LAYERS if getattr(case.layers, name) and name not in mesh.layers]
    notes = [f"The mesh has no {name!r}, so the case's layers.{name} is not used." for name in absent]
    present = tab_names(mesh)
    for index, (name, tab) in enumerate(_listed_tabs(case).items()):
        if name in present:
            continue
        if tab.resistance or (tab.cooling and case.thermal):
            raise InputError(
                f"tabs.{index}: has a cooling or a resistance, but {case.mesh.file} has no {name!r} to give "
                f"it to. Its tabs are {', '.join(present)}: number them as the case does, from 0"
            )
        notes.append(f"The mesh has no {name!r}, so the case's tabs.{index} is not used.")
    return notes


def unit_doubts(case: MeshCase, mesh: NamedMesh) -> list[str]:
    """A warning if the mesh seems to be in another unit. Only metal collectors mean that sizes are real."""
    if case.material("positive", 1.0).conductivity().along <= _METALLIC:
        return []
    name = next(name for name in mesh.layers if name.startswith("active"))
    if _THINNEST <= (thickness := rough_thickness(mesh, name)) <= _THICKEST:
        return []
    return [
        f"{name} is about {thickness:.2g} m thick in the mesh, which is implausible for a cell. The mesh's "
        f"unit is taken as {case.mesh.unit}: give another with --mesh-unit, or mesh_unit= in Python"
    ]
