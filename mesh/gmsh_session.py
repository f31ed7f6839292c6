"""Borrowing Gmsh without disturbing a program that uses it too."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from jellyroll.errors import ComputationError

_OPTIONS = {"General.Terminal": 0, "Mesh.ElementOrder": 1, "Mesh.SubdivisionAlgorithm": 0}


@contextmanager
def gmsh_model(options: Mapping[str, float]) -> Iterator[Any]:
    """The `gmsh` module, with a new model current and `options` set until the block ends."""
    try:
        import gmsh
    except OSError as error:
        raise ComputationError(
            f"Gmsh cannot load ({error}). On Debian or Ubuntu run: apt-get install libglu1-mesa libgl1 "
            "libopengl0 libxcursor1 libxft2 libxinerama1 libgomp1"
        ) from None
    borrowed = gmsh.isInitialized()
    if not borrowed:
        gmsh.initialize(readConfigFiles=False, interruptible=False)
    wanted = {**_OPTIONS, **options}
    before = {name: gmsh.option.getNumber(name) for name in wanted}
    current = gmsh.model.getCurrent()
    for name, value in wanted.items():
        gmsh.option.setNumber(name, value)
    gmsh.model.add("jellyroll")
    try:
        yield gmsh
    finally:
        if borrowed:
            gmsh.model.remove()
            gmsh.model.setCurrent(current)
            for name, value in before.items():
                gmsh.option.setNumber(name, value)
        else:
            gmsh.finalize()
