"""Choosing the points: as few as can follow what drives the current density, as an earlier run found it.

A stretch of a layer can be one block, be cut in two, or be folded into sectors that each span its turns.
Folding suits a temperature that varies round each turn, as in a flat cell. Each point has a price, and
the choice with the least sum of price and squared error wins. The price falls until the error is met.
"""

import functools
import itertools
from dataclasses import dataclass, replace

import numpy as np

from jellyroll.arrays import Array
from jellyroll.case.layers import ACTIVE_2, POSITIVE
from jellyroll.mesh.winding import SAME_STATION, Geometry
from jellyroll.solvers.coupling.points import Block, Layout, orthonormal
from jellyroll.solvers.coupling.samples import ACTIVE, Samples, distinct, turn_cuts

_MOST = 12  # points in one direction of a block
_NOTHING = 1e-7  # an error that more points cannot usefully lower
_FEW, _PRICE_STEP = 4, 1.7


def first_layout(geometry: Geometry, heights: int) -> Layout:
    """A few points in each layer, for a run that only has to show what varies where."""
    ends = [geometry.winding.layer_end(layer) for layer in ACTIVE]
    return Layout([Block(a, 0.0, end, 1, (1, 4, heights)) for a, end in zip(ACTIVE, ends, strict=True)])


def choose_layout(
    geometry: Geometry,
    samples: Samples,
    areas: Array,
    drivers: Array,
    error: float,
    counts: tuple[float, float],
) -> Layout:
    """The layout that misses no more than `error` of the `drivers`, as far as the range `counts` allows.

    `drivers[sample, elevation, k]` are patterns of the current density, relative to its mean.
    """
    search, (fewest, most) = _Search(geometry, samples, areas / areas.sum(), drivers), counts
    price, best = error**2, search.cheapest(error**2)
    while (
        (best.error > error or best.count < fewest) and best.error > _NOTHING and price > _NOTHING**2 / most
    ):
        price /= _PRICE_STEP
        if (finer := search.cheapest(price)).count > most:
            break
        best = finer
    while best.count > most:
        price *= _PRICE_STEP
        best = search.cheapest(price)
    return best


@dataclass(frozen=True)
class _Choice:
    blocks: tuple[Block, ...] = ()
    count: int = 0
    missed: float = 0.0  # the squared error

    def __add__(self, other: "_Choice") -> "_Choice":
        return _Choice(self.blocks + other.blocks, self.count + other.count, self.missed + other.missed)


class _Search:
    def __init__(self, geometry: Geometry, samples: Samples, weights: Array, drivers: Array) -> None:
        self._geometry, self._samples, self._weights = geometry, samples, weights
        levels = int(np.count_nonzero(samples.shares))
        upward = orthonormal(samples.elevations, samples.shares, min(_MOST, (levels + 1) // 2))
        self._terms = np.einsum(
            "zj,qzk->qjk", np.sqrt(samples.shares)[:, None] * upward, drivers, optimize=True
        )
        whole = np.einsum("q,z,qzk,qzk->", weights, samples.shares, drivers, drivers)
        self._beyond = max(float(whole - np.einsum("q,qjk,qjk->", weights, self._terms, self._terms)), 0.0)
        turns = np.arange(int(geometry.winding.end) + 2)[:, None]
        self._cuts = distinct(turns + turn_cuts(geometry))
        self._joints = (turns + geometry.winding.joints).ravel()
        self._errors, self._divisions = functools.cache(self._errors_of), functools.cache(self._divisions_of)

    def cheapest(self, price: float) -> Layout:
        """The best layout when a point costs as much as the squared error `price`."""

        def cost(choice: _Choice) -> float:
            return choice.missed + price * choice.count

        @functools.cache
        def best(block: Block) -> _Choice:
            missed, counts = self._errors(block)
            index = np.unravel_index((missed + price * counts).argmin(), missed.shape)
            own = replace(block, counts=(int(index[0]) + 1, int(index[1]) + 1, int(index[2]) + 1))
            choices = [_Choice((own,), int(counts[index]), float(missed[index]))]
            # A smooth stretch with few points has nothing to gain.
            if max(own.counts) > _FEW or (missed.min() > price / 4 and cost(choices[0]) > 2 * price):
                choices += [sum(map(best, parts), _Choice()) for parts in self._divisions(block)]
            return min(choices, key=cost)

        layers = (Block(layer, 0.0, self._geometry.winding.layer_end(layer)) for layer in ACTIVE)
        choice = sum(map(best, layers), _Choice())
        return Layout(choice.blocks, error=float(np.sqrt(choice.missed + self._beyond)))

    def _errors_of(self, block: Block) -> tuple[Array, Array]:
        """The squared error and the number of points, for each count in the block's three directions."""
        rows = self._samples.within(block.layer, block.start, block.stop, block.turns)
        by_turn, along = self._weights[rows].sum(axis=1), self._weights[rows].sum(axis=0)
        along = along / along.sum()
        terms = (
            self._terms[rows] - self._terms[rows[0, 0]] * (np.arange(self._terms.shape[1]) == 0)[:, None]
        ) * (np.sqrt(np.outer(by_turn, along))[..., None, None])
        first = orthonormal(np.arange(block.turns, dtype=float), by_turn, min(_MOST, block.turns))
        second = orthonormal(self._samples.station[rows[0]], along, min(_MOST, (rows.shape[1] + 1) // 2))
        found = second.T @ (first.T @ terms.reshape(block.turns, -1)).reshape(first.shape[1], len(along), -1)
        kept = np.square(found).reshape(*found.shape[:2], *terms.shape[2:]).sum(axis=-1)
        kept = kept.cumsum(axis=0).cumsum(axis=1).cumsum(axis=2)
        return np.maximum(np.vdot(terms, terms) - kept, 0), (np.indices(kept.shape, float) + 1).prod(axis=0)

    def _divisions_of(self, block: Block) -> list[list[Block]]:
        """The ways to divide a block: in two along the layer, and folded."""
        start, stop, ways = block.start, block.stop, []
        for cuts in (*self._preferred_cuts(block), self._cuts):
            inside = cuts[(cuts > start + 2 * SAME_STATION) & (cuts < stop - 2 * SAME_STATION)]
            if len(inside):
                cut = float(inside[np.abs(inside - (start + stop) / 2).argmin()])
                ways.append([replace(block, stop=cut), replace(block, start=cut)])
                break
        turns, rest = divmod(stop - start + 2 * SAME_STATION, 1)
        if turns >= 2:
            ends = [start, stop - turns, start + 1] if rest > 4 * SAME_STATION else [start, start + 1]
            sectors = zip(list(itertools.pairwise(ends))[::-1], (int(turns), int(turns) + 1), strict=False)
            ways.append([Block(block.layer, *sector, count) for sector, count in sectors])
        return ways

    def _preferred_cuts(self, block: Block) -> list[Array]:
        """Where the drivers have kinks, and then where a cut leaves whole turns."""
        winding, contacts = self._geometry.winding, self._geometry.contacts
        # Active 2 faces the positive foil of the next turn.
        shifts = [float(block.layer == ACTIVE_2 and contact.layer == POSITIVE) for contact in contacts]
        tabs = np.array(
            [(c.start - shift, c.stop - shift) for c, shift in zip(contacts, shifts, strict=True)]
        )
        if block.stop - block.start < 1 + 2 * SAME_STATION:
            return [self._joints, (tabs.reshape(-1, 1) % 1 + block.start // 1 + np.arange(2)).ravel()]
        return [
            tabs.ravel(),
            np.array([winding.end - 1]),
            block.start + np.arange(1, block.stop - block.start),
        ]
