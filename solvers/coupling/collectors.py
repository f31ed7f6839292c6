"""Both foils as the points see them: their impedance, their potentials and their heat."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from jellyroll.arrays import Array
from jellyroll.case.layers import NEGATIVE, POSITIVE
from jellyroll.mesh.polynomials import gauss
from jellyroll.mesh.winding import SAME_STATION
from jellyroll.solvers.coupling.foil import Foil, FoilMesh
from jellyroll.solvers.coupling.points import Points
from jellyroll.solvers.coupling.samples import Grid, distinct
from jellyroll.solvers.coupling.unrolling import Unrolling
from jellyroll.solvers.discharge.ports import Foils
from jellyroll.solvers.results.field import HALF_HEIGHT

_AT_ONCE = 64  # loads that are solved together


class Collectors:
    """The positive and the negative foil, loaded by `points`. Every rank solves them alone."""

    def __init__(self, unrolling: Unrolling, foils: tuple[Foil, Foil], points: Points) -> None:
        self.unrolling, self.foils, self.points, samples = unrolling, foils, points, points.samples
        facing = unrolling.facing(samples.layer, samples.station)
        self._readings = [
            (foil.mesh.at_stations(station), foil.mesh.at_elevations(samples.elevations))
            for foil, station in zip(foils, facing, strict=True)
        ]
        # Each point's unit current, as a load along a foil times one over its height.
        self._loads = [
            (sparse.csc_array(along.T @ points.along), upward.T @ points.upward)
            for along, upward in self._readings
        ]
        self.impedances = self._impedances()  # of each foil with its leads
        self.condensed = Foils(areas=points.areas, impedance=self.impedances.sum(axis=0))

    def _impedances(self) -> Array:
        (first, second), count = self.points.pairs, len(self.points.areas)
        impedances = np.zeros((2, count, count))
        for impedance, foil, (along, upward) in zip(impedances, self.foils, self._loads, strict=True):
            for start in range(0, count, _AT_ONCE):
                part = slice(start, start + _AT_ONCE)
                loads = along[:, first[part]].toarray()[:, None] * upward[:, second[part]]
                drops = foil.solve(loads.reshape(-1, loads.shape[-1])).reshape(foil.shape[0], -1)
                seen = upward.T @ (along.T @ drops).reshape(along.shape[1], foil.shape[1], -1)
                impedance[:, part] = seen[first, second]
        return (impedances + impedances.mT) / 2

    def drops(self, currents: Array) -> tuple[list[Array], Array]:
        """Under the points' `currents`, each foil's drop to its terminal and what leaves by each tab."""
        drops, tabs = [], np.zeros(len(self.unrolling.case.tabs))
        shared = self.points.shared_out(currents)
        for foil, (along, upward) in zip(self.foils, self._readings, strict=True):
            load = (along.T @ shared @ upward).ravel()
            drop = foil.solve(load)
            tabs[foil.tabs] = foil.tab_currents(load, drop)
            drops.append(drop.reshape(foil.shape))
        return drops, tabs

    def loss(self, currents: Array) -> Array:
        """The voltage that the foils and leads take from each sample."""
        pairs = zip(self._readings, self.drops(currents)[0], strict=True)
        return np.sum([along @ drop @ upward.T for (along, upward), drop in pairs], axis=0)

    def potential(self, currents: Array, voltage: float) -> "FoilPotential":
        """The potential at a terminal `voltage`, with the negative terminal at 0."""
        positive, negative = self.drops(currents)[0]
        meshes = self.foils[0].mesh, self.foils[1].mesh
        return FoilPotential(self.unrolling, meshes, (voltage + positive, -negative))


@dataclass(frozen=True, eq=False)
class FoilPotential:
    """A `Field` that has each foil's potential in it, and is linear across the active layers."""

    unrolling: Unrolling
    meshes: tuple[FoilMesh, FoilMesh]
    values: tuple[Array, ...]
    elevation: float | None = None  # if it is a section

    def __call__(self, station: Array, depth: Array, elevation: float = HALF_HEIGHT) -> Array:
        winding, (station, depth) = self.unrolling.winding, np.broadcast_arrays(station, depth)
        layer, level = (
            winding.layer_at(depth.ravel()),
            elevation if self.elevation is None else self.elevation,
        )
        facing = self.unrolling.facing(layer, station.ravel())
        positive, negative = (
            mesh.at_stations(np.where(layer == foil, station.ravel(), at))
            @ (values @ mesh.at_elevations(np.array([level]))[0])
            for foil, mesh, values, at in zip(
                (POSITIVE, NEGATIVE), self.meshes, self.values, facing, strict=True
            )
        )
        return (negative + winding.positive_share(depth.ravel()) * (positive - negative)).reshape(
            station.shape
        )

    def level(self, elevation: float) -> Self:
        """The field on the section at `elevation`."""
        return replace(self, elevation=elevation)

    def scaled(self, factor: float) -> Self:
        """The field times `factor`."""
        return replace(self, values=tuple(factor * values for values in self.values))

    def greatest(self) -> float:
        """The greatest value at the nodes."""
        return float(max(values.max() for values in self.values))


class FoilHeat:
    """The heat of a foil and its leads, at Gauss points that suit both its own mesh and a thermal `grid`.

    The drops and tab currents are those of some patterns of current. The heat is a quadratic form in them.
    """

    def __init__(self, foil: Foil, grid: Grid, drops: Array, tab_currents: Array) -> None:
        mesh, unrolling, self.layer = foil.mesh, foil.unrolling, foil.layer
        lines = distinct(np.r_[grid.lines(unrolling.winding.end), mesh.station(mesh.along.breaks)])
        inside, widths = gauss(lines, grid.order)
        self.stations = np.r_[0, inside, unrolling.winding.end]  # the ends are for contacts on an end face
        self.elevations, shares = grid.upward(mesh.elevations)
        lengths = np.pad(widths, 1) * unrolling.speed(foil.layer, self.stations)
        areas = unrolling.case.cell.height * np.outer(lengths, shares)
        self._slopes = []  # scaled, so that their squares are heats
        for upward, conductance in enumerate(unrolling.conductances(foil.layer, self.stations)):
            if not upward or mesh.upward:
                along, up = (
                    mesh.at_stations(self.stations, 1 - upward),
                    mesh.at_elevations(self.elevations, upward),
                )
                slopes = np.array([along @ drop @ up.T for drop in drops])
                self._slopes.append((slopes * np.sqrt(conductance[:, None] * areas)).reshape(len(drops), -1))
        self._leads = [
            (
                _spread(self.stations, lengths, contact.start, contact.stop),
                _spread(self.elevations, shares, *contact.elevations),
                lead * np.outer(currents, currents),
            )
            for contact, lead, currents in zip(
                foil.contacts, foil.leads, tab_currents.T[foil.tabs], strict=True
            )
            if lead
        ]

    def made(self, products: Array) -> Array:
        """The heat at each place, given the `products` of each two patterns' amounts."""
        heat = np.sum([np.einsum("pq,pq->q", products @ slopes, slopes) for slopes in self._slopes], axis=0)
        heat = heat.reshape(len(self.stations), -1)
        for along, upward, form in self._leads:
            heat += np.vdot(form, products) * np.outer(along, upward)
        return heat

    def form(self, weights: Array) -> Array:
        """The quadratic form of the heat's sum over the places, with these `weights`."""
        form = np.sum([(slopes * weights.ravel()) @ slopes.T for slopes in self._slopes], axis=0)
        return form + sum(along @ weights @ upward * lead for along, upward, lead in self._leads)


def _spread(places: Array, weights: Array, start: float, stop: float) -> Array:
    """Each place's share of a range. A range with no length lies at one end."""
    shares = weights * (places > start - SAME_STATION) * (places < stop + SAME_STATION)
    if not shares.any():
        shares[np.abs(places - start).argmin()] = 1
    return shares / shares.sum()
