"""Histories as a few fixed patterns. Those of current and heat have a low rank."""

import numpy as np

from jellyroll.arrays import Array
from jellyroll.solvers.coupling.body import Body, Reading
from jellyroll.solvers.coupling.collectors import Collectors
from jellyroll.solvers.coupling.foil_heat import FoilHeat

_MOST_OF_CURRENT = 12
_FOIL_WEIGHT = 2.0  # a watt in the foils is less evenly spread than one in the active layers


def leading(history: Array, smallest: float, most: int = 30) -> Array:
    """Mixtures of the rows of `history` that give its leading patterns, each at the largest that it gets.

    Patterns that stay under the share `smallest` of the first are left out.
    """
    times, sizes, _ = np.linalg.svd(history, full_matrices=False)
    peaks = np.abs(times).max(axis=0, initial=0)
    kept = np.flatnonzero(sizes * peaks > smallest * (sizes * peaks).max(initial=0))[:most]
    return (times[:, kept] * peaks[kept]).T


class HeatLoads:
    """The heat of a run as loads on a body. The foils' heat is quadratic in the patterns of `currents`.

    A *mixture* lists the points' heats, and then the products of each two patterns' amounts.
    """

    def __init__(self, body: Body, collectors: Collectors, currents: Array, smallest: float) -> None:
        self.points, self._impedance = collectors.points, collectors.condensed.impedance
        samples = self.points.samples
        self.reading = Reading(body, samples.layer, samples.station, samples.widths, samples.elevations)
        # The patterns are orthonormal in the impedance, so the squares of their amounts are watts.
        sizes, shapes = np.linalg.eigh(self._impedance)
        root = shapes * np.sqrt(np.maximum(sizes, 0))
        patterns = leading(currents @ root, max(smallest, 1e-6), _MOST_OF_CURRENT) @ currents
        patterns /= np.linalg.norm(patterns @ root, axis=1, keepdims=True)
        self.foil_patterns: Array = patterns @ self._impedance
        self._foils: list[tuple[FoilHeat, Reading]] = []
        if len(patterns):
            drops, tabs = zip(*map(collectors.drops, patterns), strict=True)
            for foil, own in zip(collectors.foils, zip(*drops, strict=True), strict=True):
                heat = FoilHeat(foil, body.grid, np.array(own), np.array(tabs))
                layer = np.full(len(heat.stations), foil.layer)
                self._foils.append((heat, Reading(body, layer, heat.stations, heat.widths, heat.elevations)))

    def mixtures(self, currents: Array, heats: Array) -> Array:
        """The mixture for each row of the points' `currents` and `heats`."""
        amounts = currents @ self.foil_patterns.T
        return np.hstack([heats, (amounts[:, :, None] * amounts[:, None]).reshape(len(heats), -1)])

    @property
    def is_capped(self) -> bool:
        """Whether the currents had more patterns than are kept, as when a front travels along the foil."""
        return len(self.foil_patterns) == _MOST_OF_CURRENT

    @property
    def weights(self) -> Array:
        """The factors that turn a mixture's length into about the watts that it moves."""
        shares = self.points.areas / self.points.areas.sum()
        return np.append(1 / np.sqrt(shares), np.full(len(self.foil_patterns) ** 2, _FOIL_WEIGHT))

    def load(self, mixture: Array) -> Array:
        """The load of a mixture."""
        heats, products = np.split(mixture, [len(self.points.areas)])
        load, count = self.reading.load(self.points.shared_out(heats)), len(self.foil_patterns)
        for heat, reading in self._foils:
            load += reading.load(heat.made(products.reshape(count, count)))
        return load

    def foil_heating(self, field: Array) -> Array:
        """The quadratic form of the foils' heat, weighted by `field`."""
        nothing = np.zeros((len(self.foil_patterns),) * 2)
        return sum((heat.form(reading(field)) for heat, reading in self._foils), nothing)

    def misplaced(self, currents: Array) -> float:
        """The most watts of the foils' heat that the patterns can misplace under `currents`."""
        whole = np.einsum("tp,tp->t", currents @ self._impedance, currents)
        seen = np.square(currents @ self.foil_patterns.T).sum(axis=1)
        return float(np.sqrt(np.maximum(whole * (whole - seen), 0)).max())
