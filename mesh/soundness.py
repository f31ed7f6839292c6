"""Whether the cells of a user's mesh are sound, and its layers are joined as a battery's are."""

import itertools

import numpy as np
from scipy import sparse, spatial

from jellyroll.arrays import Mask
from jellyroll.case.layers import ACTIVE_1, ACTIVE_2, LAYERS, NEGATIVE, POSITIVE
from jellyroll.errors import InputError
from jellyroll.mesh.named_mesh import NamedMesh

_NO_AREA = 1e-12  # of the square of a cell's longest edge; a Jacobian this small is round-off
_SAME_PLACE = 1e-3  # of the shortest edge; two vertices that are nearer are meant to be one
_JOIN = "Neighbouring surfaces must share their curves: in Gmsh, use BooleanFragments or Coherence"


def place(mesh: NamedMesh, cells: Mask) -> str:
    """Where the first of `cells` is, for a message."""
    x, y = mesh.nodes[cells][0].mean(axis=0)
    return f"x = {x:.4g} m, y = {y:.4g} m"


def check_cells(mesh: NamedMesh) -> None:
    """Refuse cells that fold over themselves or overlap. Either sense of rotation will do."""
    points, _ = mesh.shape.quadrature(2 * mesh.degree + 8)
    jacobian = np.linalg.det(mesh.shape.slopes(mesh.nodes, points))
    least = _NO_AREA * mesh.edge_lengths().max(axis=1, keepdims=True) ** 2
    folded = ~((jacobian > least).all(axis=1) | (jacobian < -least).all(axis=1))
    if folded.any():
        raise InputError(
            f"{folded.sum()} cells have no area or fold over themselves, one near {place(mesh, folded)}: "
            "make the cells shorter there, or set Mesh.HighOrderOptimize = 2"
        )
    cells_on_edge = np.bincount(mesh.edge_numbers.ravel())
    crowded = (cells_on_edge[mesh.edge_numbers] > 2).any(axis=1)
    if crowded.any():
        raise InputError(f"cells overlap near {place(mesh, crowded)}: a surface is meshed twice. {_JOIN}")


def check_contacts(mesh: NamedMesh) -> list[str]:
    """Refuse layers that are apart or collectors that touch. Returns notes on what is legal but unusual."""
    on_negative = np.isin(mesh.vertices, mesh.vertices[mesh.layer == NEGATIVE]).any(axis=1)
    if (short := on_negative & (mesh.layer == POSITIVE)).any():
        raise InputError(
            f"the positive and negative collectors touch near {place(mesh, short)}, which is a short "
            "circuit: put an active layer or a gap between them"
        )
    notes, twins = [], _twin_layers(mesh)
    for active, collector in itertools.product((ACTIVE_1, ACTIVE_2), (POSITIVE, NEGATIVE)):
        if LAYERS[active] not in mesh.layers:
            continue
        pair = f"{LAYERS[active]!r} and {LAYERS[collector]!r}"
        if len(mesh.interface(active, collector)[0]):
            continue
        if frozenset((active, collector)) in twins:
            raise InputError(f"{pair} do not touch: they lie side by side, but share no edges. {_JOIN}")
        notes.append(f"{pair} do not touch anywhere, so no current passes between them.")
    _check_one_piece(mesh)
    if twins:
        notes.append(
            "Some cells lie side by side without sharing nodes. Such a seam acts as a crack, which passes "
            "neither current nor heat."
        )
    return notes


def _twin_layers(mesh: NamedMesh) -> set[frozenset[int]]:
    """The pairs of layers that have different vertices at one place."""
    cells, edges = np.nonzero(mesh.neighbours < 0)
    cells, corners = np.repeat(cells, 2), mesh.shape.edges[edges].ravel()
    tree = spatial.KDTree(mesh.nodes[cells, corners])
    pairs = tree.query_pairs(_SAME_PLACE * mesh.edge_lengths().min(), output_type="ndarray")
    vertices = mesh.vertices[cells, corners][pairs]
    return set(map(frozenset, mesh.layer[cells][pairs[vertices[:, 0] != vertices[:, 1]]].tolist()))


def _check_one_piece(mesh: NamedMesh) -> None:
    cells, edges = np.nonzero(mesh.neighbours >= 0)
    links = (np.ones(len(cells)), (cells, mesh.neighbours[cells, edges]))
    graph = sparse.coo_array(links, shape=(len(mesh.layer),) * 2)
    count, piece = sparse.csgraph.connected_components(graph, directed=False)
    if count > 1:
        smallest = piece == np.bincount(piece).argmin()
        names = " and ".join(repr(LAYERS[layer]) for layer in np.unique(mesh.layer[smallest]))
        raise InputError(
            f"it falls into {count} regions that do not touch; one is of {names}, near "
            f"{place(mesh, smallest)}. {_JOIN}"
        )
