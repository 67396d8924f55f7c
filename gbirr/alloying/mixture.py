"""What an alloy is made of, and where each of its elements sits."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gbirr.engines.forces import Forces
from gbirr.materials.formula import fractions_in
from gbirr.structures.atoms import shuffled
from gbirr.structures.grain import Array, all_of
from gbirr.structures.nearby import lengths_A
from gbirr.structures.neighbourhoods import voronoi_corners_A
from gbirr.structures.slab import Slab, perfect_slab
from gbirr.thermal.comparison import widened

_WIDTH, _HALF = 4.0, 3.0  # of a trial cell, in neighbour distances
_OFF_A_SADDLE_A = np.array([0.04, 0.06, 0.03])
_ROUGH_EV_A, _MOST_STEPS = 0.01, 200


@dataclass(frozen=True, eq=False)
class Mixture:
    """Each array has a value for each of the material's species, and a last for an empty place.

    `per_site` is how many atoms the crystal has for each lattice site. The `host` has the most.
    """

    per_site: Array
    between: np.ndarray
    host: int

    @classmethod
    def of(cls, concentrations: dict[str, float], forces: Forces) -> Self:
        """From the solutes' atomic fractions. The rest is the material's element or formula."""
        material, rest = forces.material, 1 - sum(concentrations.values())
        fractions = {name: rest * x for name, x in fractions_in(material.element).items()}
        shares = np.array(
            [(fractions | concentrations).get(name, 0.0) for name in (*material.species, "")]
        )
        between = [
            name in concentrations and _sits_between(name, forces) for name in material.species
        ]
        in_sites = shares * ~np.append(between, True)
        return cls(shares / in_sites.sum(), np.append(between, True), int(in_sites.argmax()))

    @property
    def takes_part(self) -> np.ndarray:
        return np.append(self.per_site[:-1] > 0, self.has_interstitials)

    @property
    def has_interstitials(self) -> bool:
        return bool(self.between[:-1].any())

    @property
    def free(self) -> np.ndarray:
        """The numbers of the elements that have a chemical potential of their own."""
        return np.flatnonzero((self.per_site > 0) & (np.arange(len(self.per_site)) != self.host))

    def filled(
        self,
        slab: Slab,
        species: tuple[str, ...],
        rng: np.random.Generator,
        counts: Array | None = None,
    ) -> Slab:
        """Its lattice sites at random, by default in the crystal's shares."""
        shares = self.per_site * ~self.between if counts is None else counts
        return slab.substituted(
            slice(None), np.array(species)[shuffled(shares, len(slab.mobile_A), rng)]
        )


def _sits_between(solute: str, forces: Forces) -> bool:
    """Whether it is lower in the crystal's largest hole than in the place of an atom."""
    material, engine = forces.material, forces.minimiser
    crystal = material.crystal
    perfect = perfect_slab(crystal, (1, 0, 0), _HALF * crystal.neighbour_distance_a)
    perfect = widened(perfect, _WIDTH * crystal.neighbour_distance_A)
    atom = int(np.argmin(abs(perfect.mobile_A[:, 2])))
    around_A = voronoi_corners_A(perfect)(atom)
    hole_A = perfect.mobile_A[atom] + around_A[np.argmax(lengths_A(around_A))] + _OFF_A_SADDLE_A

    def energy_eV(slab: Slab) -> float:
        engine.load(slab)
        engine.minimise(_ROUGH_EV_A, _MOST_STEPS)
        return float(engine.read().energies_eV.sum() - len(slab.mobile_A) * material.energy_eV_atom)

    in_place_eV = energy_eV(perfect.substituted(atom, solute))
    return energy_eV(perfect.with_added(hole_A[None], all_of(solute, 1))) < in_place_eV
