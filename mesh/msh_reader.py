"""A user's own Gmsh mesh: what its physical names mean, and whether it can be solved on."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from jellyroll.arrays import Indices
from jellyroll.case.layers import ACTIVE_1, ACTIVE_2, LAYERS
from jellyroll.errors import InputError
from jellyroll.mesh.msh_cells import FileCells, read_cells
from jellyroll.mesh.named_mesh import NamedMesh
from jellyroll.mesh.section import Edges
from jellyroll.mesh.soundness import check_cells, check_contacts, place

_TAB = re.compile(r"(positive|negative)_tab(?:_(\d+))?")
_BOUNDARIES = ("inner_wall", "outer_wall", "inner_cut", "outer_cut")


def tab_names(mesh: NamedMesh) -> list[str]:
    """The names of the tabs, in the order of their numbers, and positive before negative."""
    matches = filter(None, map(_TAB.fullmatch, {*mesh.patches, *mesh.curves}))
    return [tab[0] for tab in sorted(matches, key=lambda m: (int(m[2] or 0), m[1] == "negative", m[0]))]


def tab_layer(name: str) -> int:
    """The index in `LAYERS` of a tab's collector."""
    return LAYERS.index(name.partition("_")[0])


def read_msh(path: Path, unit: float = 1.0, expected: Iterable[str] = ()) -> tuple[NamedMesh, list[str]]:
    """The mesh in the file, whose lengths are in `unit` metres, and notes on what was passed over.

    The layers `expected` may be absent, unless the file shows signs that one has lost its name.
    """
    try:
        found = read_cells(path)
        mesh = _named(found, unit)
        notes = _check_unsaved(found, expected) + check_contacts(mesh)
        _check_tabs_apart(mesh)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    used = {*mesh.layers, *mesh.patches, *mesh.curves}
    if unused := {*found.surfaces, *found.curves, *found.points} - used:
        notes.append(f"These physical names of the mesh are ignored: {_listed(unused)}.")
    return mesh, notes


def _named(found: FileCells, unit: float) -> NamedMesh:
    if not np.isfinite(found.nodes).all():
        raise InputError("some of its nodes have coordinates that are not numbers")
    extent = np.ptp(found.nodes, axis=(0, 1))
    if extent[2] > 1e-9 * extent.max():
        raise InputError("its nodes differ in z: give a flat 2D mesh of the cross-section, in the x-y plane")
    _check_names(found)
    numbers, vertices = np.unique(found.vertices, return_inverse=True)
    patches = {name: cells for name, cells in found.surfaces.items() if _TAB.fullmatch(name)}
    curves: dict[str, Edges] = {}
    mesh = NamedMesh(found.shape, vertices, unit * found.nodes[..., :2], _layers(found), patches, curves)
    check_cells(mesh)
    for name, ends in found.curves.items():
        if name in _BOUNDARIES or _TAB.fullmatch(name):
            curves[name] = _edges(mesh, name, numbers, ends)
    return mesh


def _check_names(found: FileCells) -> None:
    has = f"It has the surfaces {_listed(found.surfaces)}, and the curves {_listed(found.curves)}"
    for collector in ("positive", "negative"):
        if not any(name == collector or _is_tab_of(collector, name) for name in found.surfaces):
            raise InputError(f"it has no physical surface named {collector!r}, for that collector. {has}")
    if not {LAYERS[ACTIVE_1], LAYERS[ACTIVE_2]} & set(found.surfaces):
        raise InputError(f"it has no physical surface named 'active_1' or 'active_2'. {has}")
    for number, collector in enumerate(("positive", "negative")):
        if not any(_is_tab_of(collector, name) for name in (*found.surfaces, *found.curves)):
            raise InputError(
                f"the {collector} collector has no tab: add a physical curve or surface with a name such "
                f"as '{collector}_tab_{number}'. {has}"
            )
    if both := set(filter(_TAB.fullmatch, found.surfaces)) & set(found.curves):
        raise InputError(f"{_listed(both)} names both a surface and a curve: keep one of them")


def _check_unsaved(found: FileCells, expected: Iterable[str]) -> list[str]:
    """Gmsh saves no cells for a surface in no physical group, which leaves a void where none may be meant."""
    if not found.unsaved:
        return []
    voids = f"{found.unsaved} of the model's surfaces have no cells, as they are in no physical group"
    if absent := [name for name in expected if name not in found.surfaces]:
        raise InputError(
            f"it has no physical surface named {_listed(absent)}, and {voids}: name them, or if the layer is "
            "absent, remove it from the case"
        )
    return [f"{voids}. They act as voids."]


def _is_tab_of(collector: str, name: str) -> bool:
    return bool(_TAB.fullmatch(name)) and name.startswith(collector)


def _layers(found: FileCells) -> Indices:
    """The layer of each cell. A tab's cells belong to its collector, which may name them too."""
    layers = np.full(len(found.vertices), -1)
    for name, cells in found.surfaces.items():
        if name in LAYERS or _TAB.fullmatch(name):
            layer = LAYERS.index(name) if name in LAYERS else tab_layer(name)
            if others := set(layers[cells].tolist()) - {-1, layer}:
                raise InputError(
                    f"some cells are in both {name!r} and {LAYERS[min(others)]!r}: give each cell one layer"
                )
            layers[cells] = layer
    if (stray := layers < 0).any():
        groups = [name for name, cells in found.surfaces.items() if stray[cells].any()]
        where = f"only in {_listed(groups)}" if groups else "in no named physical surface"
        absent = [name for name in LAYERS if name not in found.surfaces]
        raise InputError(
            f"{stray.sum()} cells are {where}, and so have no material: put them in {_listed(LAYERS)}, "
            "or leave them out to make a void" + (f". The mesh has no {_listed(absent)}" if absent else "")
        )
    return layers


def _edges(mesh: NamedMesh, name: str, numbers: Indices, ends: Indices) -> Edges:
    """The edges between the file's vertices `ends`, each once. A tab's are seen from its collector."""
    size = max(numbers.max(), ends.max()) + 1
    keys = np.sort(numbers[mesh.vertices[:, mesh.shape.edges]]) @ [size, 1]
    wanted = np.unique(np.sort(ends) @ [size, 1])
    chosen = np.isin(keys, wanted)
    if len(np.unique(keys[chosen])) < len(wanted):
        raise InputError(
            f"the curve {name!r} does not run along edges of the cells: make it a side of a layer's surface"
        )
    if name not in _BOUNDARIES:
        layer = tab_layer(name)
        if (off := chosen & ~np.isin(keys, keys[mesh.layer == layer])).any():
            where, other = place(mesh, off.any(axis=1)), LAYERS[mesh.layer[off.any(axis=1)][0]]
            raise InputError(f"{name!r} lies on {other!r} near {where}: keep it on {LAYERS[layer]!r}")
        chosen &= (mesh.layer == layer)[:, None]
    elif name.endswith("wall") and (inside := chosen & (mesh.neighbours >= 0)).any():
        where = place(mesh, inside.any(axis=1))
        raise InputError(f"{name!r} runs between cells near {where}: a wall must be on the mesh's boundary")
    cells, edges = np.nonzero(chosen)
    once = np.sort(np.unique(keys[cells, edges], return_index=True)[1])
    return cells[once], edges[once]


def _check_tabs_apart(mesh: NamedMesh) -> None:
    """Refuse tabs that share a node, as the current through each would be arbitrary."""
    names = tab_names(mesh)
    owner = np.full(mesh.vertices.max() + 1, -1)
    for index, name in enumerate(names):
        if name in mesh.patches:
            vertices = mesh.vertices[mesh.patches[name]]
        else:
            cells, edges = mesh.curves[name]
            vertices = mesh.vertices[cells[:, None], mesh.shape.edges[edges]]
        if (other := owner[vertices].max()) >= 0:
            raise InputError(
                f"{names[other]!r} and {name!r} overlap or touch: part them, or make them one tab"
            )
        owner[vertices] = index


def _listed(names: Iterable[str]) -> str:
    ordered = list(names) if isinstance(names, tuple) else sorted(names)
    return ", ".join(map(repr, ordered[:12])) + ", ..." * (len(ordered) > 12) if ordered else "(none)"
