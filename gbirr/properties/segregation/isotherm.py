"""How the sites fill, if solutes feel each other only by blocking close sites.

Without that, it is the isotherm of White and Coghlan, Metall. Trans. A 8 (1977) 1403.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import scipy
from ase import units

from gbirr.properties.segregation.records import (
    GRID_K,
    INTERSTITIAL,
    BulkSite,
    SiteEnergy,
    bulk_sites_in,
    sites_in,
)
from gbirr.structures.grain import Array

MOST_DILUTE = 0.05  # the occupancy of any site; above it, many solutes have another as a neighbour
_MOST_FLAGGED = 0.1  # of the segregated atoms
NOT_DILUTE, FLAGGED = "not dilute", "flagged sites count"
_LARGEST_EXPONENT = 300


@dataclass(frozen=True)
class Filling:
    """`coverage` is the filled share of the boundary sites. The excess is over all sites.

    `flag` says why there is neither. A site counts as full if one that blocks it is.
    """

    temperature_K: float
    bulk_concentration: float
    coverage: float | None
    excess_per_nm2: float | None
    dilute: bool
    highest_occupancy: float
    flag: str | None
    vibrations: bool


class _Sites:
    def __init__(
        self, energies_eV: list[float], groups: Sequence[Sequence[SiteEnergy | BulkSite]]
    ) -> None:
        """The numbers of blocked sites count within each group."""
        self._energies_eV, every = np.array(energies_eV), [site for own in groups for site in own]
        self._vibrations_eV = vibrations_of(every)
        firsts = np.repeat(np.cumsum([0, *map(len, groups)])[:-1], [*map(len, groups)])
        own = np.repeat(np.arange(len(every)), [len(site.blocks) for site in every])
        others = np.array([each for site in every for each in site.blocks], int) + firsts[own]
        self._blocks = scipy.sparse.csr_array((np.ones(len(own)), (own, others)), (len(every),) * 2)
        self._odds = cache(self._odds_at)

    def filled(self, temperature_K: float, activity: float) -> tuple[Array, Array]:
        """Each site alone, and with those that it blocks. Exact if they all block each other."""
        own, around = self._odds(temperature_K)
        return own / (1 / activity + around), around / (1 / activity + around)

    def _odds_at(self, temperature_K: float) -> tuple[Array, Array]:
        gains = -(self._energies_eV + self._vibrations_eV(temperature_K)) / (
            units.kB * temperature_K
        )
        own = np.exp(np.minimum(gains, _LARGEST_EXPONENT))
        return own, own + self._blocks @ own


class Pool:
    """An equal area of each boundary, from the records of one solute's surveys."""

    def __init__(self, records: Sequence[dict[str, Any]]) -> None:
        groups, bulk = [*map(sites_in, records)], bulk_sites_in(records[0])
        every = [site for own in groups for site in own]
        weights = [100 / record["area_A2"] / len(records) for record in records]
        counts = [site.multiplicity if site.states is None else site.states for site in every]
        self._per_nm2 = np.repeat(weights, [*map(len, groups)]) * counts
        known_eV = [np.inf if s.segregation_energy_eV is None else s.energy_eV for s in every]
        self._sites, self._bulk = (
            _Sites(known_eV, groups),
            _Sites([s.above_eV for s in bulk], [bulk]),
        )
        self._sound = np.array([not site.flag for site in every])
        self._in_spectrum = np.array([site.in_spectrum for site in every])
        self._in_place = np.array([site.kind != INTERSTITIAL for site in every])
        self._is_hole = np.array([site.kind == INTERSTITIAL for site in bulk])
        self._per_host = np.array([site.per_host for site in bulk])
        replaced = [record.get("replaced_holes", [0.0]) for record in records]
        self._replaced_per_nm2 = sum(
            w * np.resize(own, len(bulk)) for w, own in zip(weights, replaced, strict=True)
        )
        self._vibrates = all(site.vibrations_eV for site in every if not site.flag)

    def filling(self, temperature_K: float, concentration: float) -> Filling:
        activity, state = (
            self._activity(temperature_K, concentration),
            (temperature_K, concentration),
        )
        (filled, around), (in_bulk, around_in_bulk) = (
            each.filled(temperature_K, activity) for each in (self._sites, self._bulk)
        )
        highest = float(max(around.max(), around_in_bulk.max()))
        excesses = self._per_nm2 * (filled - self._in_place * in_bulk[~self._is_hole].sum())
        counted, left_out = (abs(excesses[own]).sum() for own in (self._sound, ~self._sound))
        dilute = highest <= MOST_DILUTE
        if not dilute or left_out > _MOST_FLAGGED * (counted + left_out):
            flag = FLAGGED if dilute else NOT_DILUTE
            return Filling(*state, None, None, dilute, highest, flag, self._vibrates)
        excess_per_nm2 = float(excesses[self._sound].sum() - self._replaced_per_nm2 @ in_bulk)
        coverage = float(np.average(filled, weights=self._per_nm2 * self._in_spectrum))
        return Filling(*state, coverage, excess_per_nm2, dilute, highest, None, self._vibrates)

    def _activity(self, temperature_K: float, concentration: float) -> float:
        """At which the crystal has this atomic fraction, or else is full."""

        def surplus(log_activity: float) -> float:
            solutes = self._per_host * self._bulk.filled(temperature_K, np.exp(log_activity))[0]
            return float(solutes.sum() / (1 + solutes[self._is_hole].sum()) / concentration - 1)

        limits = -_LARGEST_EXPONENT, _LARGEST_EXPONENT
        return float(
            np.exp(scipy.optimize.brentq(surplus, *limits) if surplus(limits[1]) > 0 else limits[1])
        )


def vibrations_of(sites: Sequence[SiteEnergy | BulkSite]) -> Any:
    """Their vibrational free energies in eV, as a function of the temperature."""
    stored_eV = [site.vibrations_eV or [0.0] * len(GRID_K) for site in sites]
    return scipy.interpolate.CubicSpline(
        GRID_K, np.transpose(stored_eV), bc_type=("clamped", "natural")
    )


def vibration_columns(
    sites: Sequence[SiteEnergy], temperatures_K: Sequence[float]
) -> list[dict[str, Any]]:
    """For each site. The entropy is that of high temperatures."""
    curves = vibrations_of(sites)
    columns = {"zero_point_eV": curves(0), "entropy_kB": -curves(GRID_K[-1], 1) / units.kB}
    energies_eV = np.array([site.segregation_energy_eV for site in sites], float)
    columns |= {free_energy_column(each): energies_eV + curves(each) for each in temperatures_K}
    return [
        {
            name: float(values[number]) if site.vibrations_eV else None
            for name, values in columns.items()
        }
        for number, site in enumerate(sites)
    ]


def free_energy_column(temperature_K: float) -> str:
    return f"free_energy_{temperature_K:g}K_eV"
