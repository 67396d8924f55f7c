"""The grains: a perfect crystal at the user's composition, which gives the chemical potentials."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from gbirr.alloying.balance import Balance, balanced
from gbirr.alloying.lattice import crystal_slab, further_strain, strain_of, stretched
from gbirr.alloying.mixture import Mixture
from gbirr.alloying.run import Alloying, Swept
from gbirr.alloying.solubility import precipitating
from gbirr.engines.exchange import UNLIMITED
from gbirr.engines.forces import Forces
from gbirr.geometry.crystal import Crystal
from gbirr.structures.grain import Array
from gbirr.structures.nearby import lengths_A, separations_A
from gbirr.structures.slab import Slab

ABOVE_SOLUBILITY, NO_EXCHANGE = "above the solubility limit", "too few exchanges"
# In neighbour distances. Nearer to a cap than the margin, an atom is not as in the crystal.
_HALF, _WIDTH, CAP_MARGIN, _APART = 5.5, 6.5, 2.0, 2.2
_FEWEST = 3  # atoms of an element. A sparser one gets so many, which are kept from meeting
_LEAST_EXCHANGES, _WANTED_ERROR = 30, 0.02  # the second is in kT
_FILLING_SWEEPS, _PROBES = 100, 300
_RUNAWAY = (0.4, 5.0)  # as a share of the atoms of an element, and in their usual spread


@dataclass(frozen=True)
class Reservoir:
    """There is a chemical potential for each element, against the host's. `flag` says why not.

    The alloy has this `strain` against its host's lattice at 0 K, and the `warm_strain` when warm.
    """

    potentials_eV: list[float]
    errors_eV: list[float]
    strain: float
    warm_strain: float = 0.0
    flag: str | None = None


def reservoir_of(
    mixture: Mixture,
    warm: Crystal,
    forces: Forces,
    temperature_K: float,
    sweeps: tuple[int, int],
    tick: Callable[[], object],
) -> Reservoir:
    """It takes between these two numbers of `sweeps`."""
    rng, perfect = np.random.default_rng(1), crystal_slab(forces, _HALF, _WIDTH)
    sample = _Sample(perfect, mixture, forces, rng)
    run = Alloying(stretched(sample.start(), warm, 0.0), mixture, forces, temperature_K, rng)
    if not sample.fill(run):
        return Reservoir([], [], 0.0, flag=NO_EXCHANGE)
    strain = strain_of(filled := run.slab, perfect, forces)
    run = Alloying(stretched(filled, warm, strain), mixture, forces, temperature_K, rng)
    further = further_strain(run, stretched(perfect, warm, strain), CAP_MARGIN)
    run = Alloying(stretched(filled, warm, strain + further), mixture, forces, temperature_K, rng)
    sample.measure(run, sweeps[0] // 4)
    sample.forget()
    found, done = sample.measure(run, sweeps[0]), sweeps[0]
    while found.errors_eV.max() > _WANTED_ERROR * run.kT_eV and done < sweeps[1]:
        found, done = sample.measure(run, sweeps[0]), done + sweeps[0]
        tick()
    if found.exchanges.min() < _LEAST_EXCHANGES:
        return Reservoir([], [], 0.0, flag=NO_EXCHANGE)
    potentials_eV, errors_eV = (
        sample.at_the_wanted_composition(run.kT_eV),
        np.zeros(len(mixture.per_site)),
    )
    errors_eV[mixture.free] = np.hypot(found.errors_eV, _WANTED_ERROR / 2 * run.kT_eV)
    separates = precipitating(mixture, potentials_eV, forces, temperature_K) or sample.runs_away(
        run, potentials_eV, sweeps[0]
    )
    own = sample.strain_at_the_wanted_composition(filled, strain)
    flag = ABOVE_SOLUBILITY if separates else None
    return Reservoir(potentials_eV.tolist(), errors_eV.tolist(), own, own + further, flag)


class _Sample:
    """Each element stays near its count, and the trials tell the chemical potentials."""

    def __init__(self, perfect: Slab, mixture: Mixture, forces: Forces, rng: Generator) -> None:
        self._perfect, self._mixture, self._forces, self._rng = perfect, mixture, forces, rng
        self._wanted, self._spacing_A = (
            mixture.per_site * len(perfect.mobile_A),
            perfect.crystal.neighbour_distance_A,
        )
        self._sparse = (self._wanted > 0) & (self._wanted < _FEWEST)
        self._counts = np.where(self._sparse, _FEWEST, np.rint(self._wanted)).astype(int)
        self._inner_A = (_HALF - CAP_MARGIN) * self._spacing_A
        self._potentials_eV = np.zeros(len(self._wanted))
        self.forget()

    def forget(self) -> None:
        self._rows, self._sites = list[Swept](), 0.0

    def start(self) -> Slab:
        """Without its interstitials."""
        species, in_sites = self._forces.material.species, ~self._mixture.between
        slab = self._mixture.filled(
            self._perfect, species, self._rng, self._counts * in_sites * ~self._sparse
        )
        clear_A = np.where(abs(slab.mobile_A[:, 2]) < self._inner_A - self._spacing_A, np.inf, 0)
        for element in np.repeat(np.flatnonzero(self._sparse & in_sites), _FEWEST):
            slab = slab.substituted(atom := int(np.argmax(clear_A)), species[element])
            apart_A = lengths_A(separations_A(slab.mobile_A, slab.mobile_A[atom], slab.cell_A))
            clear_A = np.minimum(clear_A, apart_A)
        return slab

    def fill(self, run: Alloying) -> bool:
        """With its interstitials, a few at a time, where they fit best."""
        counts, holes = run.counts, np.flatnonzero(self._mixture.between[:-1])
        for _ in range(_FILLING_SWEEPS):
            if np.all(run.counts[holes] >= self._counts[holes]):
                return True
            changes_eV = run.sweep(self._potentials_eV, self._limits(run.counts, 0)).changes_eV
            lacking = np.maximum(self._counts - run.counts, 0)
            for hole in holes:
                best_eV = np.sort(changes_eV[changes_eV[:, -1] == 0, hole])
                self._potentials_eV[hole] = best_eV[lacking[hole] // 8] if len(best_eV) else 0
            counts = np.where(self._mixture.between, self._counts, counts)
            run.sweep(
                self._potentials_eV, (self._limits(run.counts, 0)[0], self._limits(counts, 0)[1])
            )
        return False

    def measure(self, run: Alloying, sweeps: int) -> Balance:
        """The potentials follow the balance, so that the counts keep off their limits."""
        for part in np.array_split(np.arange(sweeps), 1 if self._rows else 3):
            slack = np.sqrt(self._counts).astype(int) * ~self._sparse * self._potentials_eV.any()
            for _ in part:
                self._keep(run, run.sweep(self._potentials_eV, self._limits(self._counts, slack)))
            _, before, _, changes_eV = map(np.concatenate, zip(*self._rows, strict=True))
            found = balanced(before, changes_eV, self._mixture.free, run.kT_eV, self._potentials_eV)
            self._potentials_eV = found.potentials_eV
        return found

    def at_the_wanted_composition(self, kT_eV: float) -> Array:
        """From that of the sample, as in an ideal solution."""
        mixture, free = self._mixture, self._mixture.free
        seen = np.bincount(
            np.concatenate([each.before for each in self._rows]), minlength=len(self._wanted)
        )
        hosts = np.where(mixture.between, self._sites, seen[mixture.host])
        wanted = mixture.per_site / np.where(mixture.between, 1, mixture.per_site[mixture.host])
        potentials_eV = self._potentials_eV.copy()
        potentials_eV[free] += kT_eV * np.log((wanted * hosts)[free] / seen[free])
        return potentials_eV

    def strain_at_the_wanted_composition(self, filled: Slab, strain: float) -> float:
        """Without the sparse elements' surplus."""
        if not self._sparse.any():
            return strain
        species, host = np.array(self._forces.material.species), self._mixture.host
        sparse = np.isin(filled.species.tolist(), species[self._sparse[:-1]])
        between = np.isin(filled.species.tolist(), species[self._mixture.between[:-1]])
        rest = filled.substituted(sparse, species[host]).only(~(sparse & between))
        without = strain_of(rest, self._perfect, self._forces)
        return without + (strain - without) * float(self._wanted[self._sparse].mean() / _FEWEST)

    def runs_away(self, run: Alloying, potentials_eV: Array, sweeps: int) -> bool:
        """Whether the crystal leaves its composition once nothing holds it."""
        dense = np.setdiff1d(self._mixture.free, np.flatnonzero(self._sparse))
        counts = []
        for _ in range(sweeps * bool(len(dense))):
            run.sweep(potentials_eV)
            counts.append(run.counts[dense])
        wanted = self._wanted[dense]
        limits = np.maximum(_RUNAWAY[0] * wanted, _RUNAWAY[1] * np.sqrt(wanted))
        return bool(counts) and bool(
            np.any(abs(np.mean(counts[sweeps // 2 :], axis=0) - wanted) > limits)
        )

    def _limits(self, counts: np.ndarray, slack: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
        """The host and the empty places take up the rest."""
        slack = np.broadcast_to(slack, counts.shape).copy()
        slack[[self._mixture.host, -1]] = UNLIMITED
        return counts - slack, counts + slack

    def _keep(self, run: Alloying, swept: Swept) -> None:
        """The trials that are as in the wanted crystal. Near a sparse atom, there would be none."""
        positions_A, elements = run.mobile

        def are_apart(points_A: Array) -> np.ndarray:
            kept = abs(points_A[:, 2]) < self._inner_A
            for each_A in positions_A[self._sparse[elements]]:
                apart_A = lengths_A(separations_A(points_A, each_A, run.cell_A))
                kept &= (apart_A > _APART * self._spacing_A) | (apart_A < 1e-6)
            return kept

        rows = are_apart(swept.points_A)
        self._rows.append(Swept(*(column[rows] for column in swept)))
        if self._mixture.has_interstitials:  # a share of the volume, since a cut may split a layer
            shares = self._rng.random((_PROBES, 3))
            probes_A = np.column_stack(
                [shares[:, :2] @ run.cell_A, self._inner_A * (2 * shares[:, 2] - 1)]
            )
            volume_A3 = 2 * self._inner_A * np.linalg.det(run.cell_A) * are_apart(probes_A).mean()
            self._sites += run.tried_share * volume_A3 / run.crystal.volume_A3_atom
