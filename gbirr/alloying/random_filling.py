"""The mean γ of a random alloy, from many fillings of the structure that its average atom has."""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from ase import Atoms
from numpy.random import Generator

from gbirr.alloying.lattice import crystal_slab, strain_of, stretched, wide_enough
from gbirr.alloying.mixture import Mixture
from gbirr.engines.engine import MJ_M2_PER_EV_A2, Loaded
from gbirr.engines.exchange import Rules, Trials
from gbirr.engines.forces import Forces
from gbirr.engines.periodic_cell import relax_periodic
from gbirr.structures.atoms import refilled
from gbirr.structures.grain import Array, types_of
from gbirr.structures.nearby import wrapped_A
from gbirr.structures.slab import Slab
from gbirr.thermal.comparison import Comparison, relaxed

_WIDTH, _CRYSTAL_HALF = 8.0, 7.0  # in neighbour distances
_FILLINGS_FOR_THE_LATTICE, LEAST_FILLINGS, MOST_FILLINGS = 3, 24, 400
_WANTED_ERROR_MJ_M2, _WANTED_ERROR = 1.0, 0.003
_RELAXED_EV_A = 2e-3
FILLING_ATOM_STEPS = 2e7  # typical of all fillings. A larger cell needs fewer


@dataclass(frozen=True)
class RandomAlloy:
    """The error is that of the mean. The lattice constant is not quite the average atom's."""

    energy_mJ_m2: float
    energy_err_mJ_m2: float
    average_atom_energy_mJ_m2: float
    fillings: int
    alloy_lattice_constant_A: float


def random_alloy(slab: Slab, average_mJ_m2: float, forces: Forces, seed: int) -> RandomAlloy:
    """Each filling of the boundary is set against one of each perfect grain, in the same cell."""
    mixture, rng, strain = Mixture.of({}, forces), np.random.default_rng(seed), alloy_strain(forces)
    average = Comparison.of(wide_enough(slab, forces, _WIDTH), forces)
    fillings = [
        _Fillings(each, stretched(each, slab.crystal, strain, slab.bicrystal), mixture, forces)
        for each in average
    ]
    atoms, changes_mJ_m2 = [len(each.mobile_A) for each in average], list[float]()
    wanted_mJ_m2, error_mJ_m2 = max(_WANTED_ERROR_MJ_M2, _WANTED_ERROR * average_mJ_m2), np.inf
    while error_mJ_m2 > wanted_mJ_m2 and len(changes_mJ_m2) < MOST_FILLINGS:
        for _ in range(LEAST_FILLINGS):
            own_eV, *grains_eV = (each.next_change_eV(rng) for each in fillings)
            excess_eV = own_eV - sum(grains_eV) * atoms[0] / sum(atoms[1:])
            changes_mJ_m2.append(excess_eV / average.boundary.area_A2 * MJ_M2_PER_EV_A2)
        error_mJ_m2 = float(np.std(changes_mJ_m2, ddof=1)) / sqrt(len(changes_mJ_m2))
    mean_mJ_m2 = (average_mJ_m2 + float(np.mean(changes_mJ_m2))) / (1 + strain) ** 2
    a_A = forces.material.lattice_constant_A * (1 + strain)
    return RandomAlloy(mean_mJ_m2, error_mJ_m2, average_mJ_m2, len(changes_mJ_m2), a_A)


def alloy_strain(forces: Forces) -> float:
    mixture, rng = Mixture.of({}, forces), np.random.default_rng(0)
    perfect, species = crystal_slab(forces, _CRYSTAL_HALF, _WIDTH), forces.material.species
    fillings = (mixture.filled(perfect, species, rng) for _ in range(_FILLINGS_FOR_THE_LATTICE))
    return float(np.mean([strain_of(each, perfect, forces) for each in fillings]))


def filled_and_relaxed(atoms: Atoms, forces: Forces, *, upright: bool) -> Atoms:
    """From a structure of average atoms. The outermost layers of a slab stay rigid."""
    material, atoms = forces.material, refilled(atoms.copy(), forces.material.element)
    atoms.set_cell(atoms.cell * (1 + alloy_strain(forces)), scale_atoms=True)
    if atoms.pbc.all():
        return relax_periodic(material, atoms, upright=upright)
    z_A, depth_A = atoms.positions[:, 2], material.cutoff_A
    side = (z_A > z_A.max() - depth_A).astype(int) - (z_A < z_A.min() + depth_A)
    lower, upper, _ = parts = [np.flatnonzero(side == each) for each in (-1, 1, 0)]
    order, cell_A = np.concatenate(parts), atoms.cell[:2, :2]
    species = np.array(atoms.get_chemical_symbols())[order]
    loaded = Loaded(
        wrapped_A(atoms.positions[order], cell_A), species, cell_A, (len(lower), len(upper))
    )
    positions_A, energies_eV = (forces.core or forces.reference).minimised(
        loaded, _RELAXED_EV_A / 2
    )
    atoms.positions[order] = wrapped_A(positions_A, cell_A)
    atoms.set_array("energy_eV", energies_eV[np.argsort(order)])
    return atoms


class _Fillings:
    """Most of their noise is the sum of what each atom would cost alone, whose mean is known."""

    def __init__(self, average: Slab, to_fill: Slab, mixture: Mixture, forces: Forces) -> None:
        self._mixture, self._forces, self._engine = mixture, forces, forces.core or forces.reference
        self._average_eV = self._energy_eV(average)
        self._slab = relaxed(to_fill, forces)
        count, caps, none = len(average.mobile_A), sum(average.cap_counts), 0 * mixture.per_site
        rules = Rules(1.0, none, mixture.takes_part, mixture.between, 0.0, none, none)
        loaded = Loaded.of(self._slab)
        trials = Trials(caps + np.arange(count), loaded.positions_A[caps:], np.zeros(count))
        alone_eV = np.where(mixture.takes_part, forces.sweep(loaded, rules, trials)[1], 0)
        self._alone_eV: Array = alone_eV - (alone_eV @ mixture.per_site)[:, None]

    def next_change_eV(self, rng: Generator) -> float:
        species = self._forces.material.species
        filled = self._mixture.filled(self._slab, species, rng)
        luck_eV = np.take_along_axis(self._alone_eV, types_of(filled.species, species)[:, None], 1)
        return self._energy_eV(filled) - self._average_eV - float(luck_eV.sum())

    def _energy_eV(self, slab: Slab) -> float:
        return float(self._engine.minimised(Loaded.of(slab), _RELAXED_EV_A)[1].sum())
