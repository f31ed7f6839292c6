"""A thermal discretisation: any `HeatSystem`, with a way to read it and to load it at given places.

The full model and each reduced one supply such a discretisation to a discharge, which needs nothing else.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from jellyroll.arrays import Array, Indices
from jellyroll.mesh.axis import Axis
from jellyroll.solvers.heat.system import HeatSystem

# From a layer, winding coordinates that cover it and their widths, to the mean through the layer at each.
type LayerMean = Callable[[int, Array, Array], sparse.csr_array]


@dataclass(frozen=True, eq=False)
class ThermalDiscretisation:
    """A field of `system`, taken as a matrix, has a row for each node of a section and a column a height.

    `through` reads from the rows, and `axis` from the columns. Further rows and columns are the can's.
    """

    system: HeatSystem
    axis: Axis
    through: LayerMean
    unknowns: int


class Sampling:
    """The temperature at places in the layers, each at all `relative_heights`, and its transpose, a load."""

    def __init__(
        self,
        thermal: ThermalDiscretisation,
        layer: Indices,
        coordinate: Array,
        widths: Array,
        relative_heights: Array,
    ) -> None:
        self._system, axis = thermal.system, thermal.axis
        columns = self._system.ohmic.shape[1] if axis.degree else 1
        self._shape = self._system.ohmic.size // columns, columns
        by_layer = [
            thermal.through(int(own), coordinate[layer == own], widths[layer == own])
            for own in np.unique(layer)
        ]
        self._along = sparse.vstack(by_layer, format="csr")
        self._along.resize(len(coordinate), self._shape[0])
        self._upward = np.pad(axis.basis(relative_heights * axis.height), ((0, 0), (0, columns - axis.size)))

    def __call__(self, field: Array) -> Array:
        """The values of `field`, on every rank."""
        return self._system.total(self._along @ field.reshape(self._shape)) @ self._upward.T

    def load(self, heat: Array) -> Array:
        """The load of the `heat` that is made at the places."""
        return (self._along.T @ (heat @ self._upward)).reshape(self._system.ohmic.shape)
