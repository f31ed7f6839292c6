"""The operator of conduction and its sinks, on a section times an axis."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jellyroll.arrays import Array, Indices, Mask
from jellyroll.mesh.axis import Axis
from jellyroll.solvers.extruded.plane import Matrix

BOTTOM, TOP = 0, -1  # the columns of a field's two ends


@dataclass(frozen=True, eq=False)
class Patch:
    """The sink `section` U `axial`, which acts on few of the section's nodes or at few heights."""

    section: Matrix
    axial: Array

    def __call__(self, field: Array) -> Array:
        load = np.zeros_like(field)
        load[self.nodes] = self.among_nodes @ field[self.nodes] @ self.axial
        return load

    @cached_property
    def nodes(self) -> Indices:
        """The nodes of the section that it acts on."""
        return support(self.section)

    @cached_property
    def among_nodes(self) -> Matrix:
        """`section`, for those nodes alone."""
        return self.section[self.nodes][:, self.nodes]


@dataclass(frozen=True, eq=False)
class Operator:
    """(conduction + sink) U Mz + axial U Kz, plus the `patches` and a sink on each of the `ends`.

    `outflow` is `conduction` without its round-off. The field is given at the `fixed` nodes.
    """

    axis: Axis
    conduction: Matrix
    outflow: Callable[[Array], Array]
    axial: Matrix
    sink: Matrix
    fixed: Mask
    patches: Sequence[Patch] = ()
    ends: Sequence[tuple[int, Callable[[Array], Array]]] = ()

    def __call__(self, field: Array) -> Array:
        """The load that sustains `field`.

        Only its mean over the height feels the weak conduction across the layers. The rest is held by
        conduction along the height, against which the matrix's round-off is nothing.
        """
        mass, weights = self.axis.mass(), self.axis.mass().sum(axis=1)
        mean = field @ weights / self.axis.height
        rest = field - mean[:, None]
        load = (self.conduction @ rest) @ mass + (self.axial @ rest) @ self.axis.stiffness()
        load += np.outer(self.outflow(mean), weights)
        if self.sink.nnz:
            load += (self.sink @ field) @ mass
        for patch in self.patches:
            load += patch(field)
        for end, sink in self.ends:
            load[:, end] += sink(field[:, end])
        return load


def support(matrix: Matrix) -> Indices:
    """The nodes that a mass or conduction matrix acts on."""
    return np.flatnonzero(matrix.diagonal())
