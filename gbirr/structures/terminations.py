"""The layers on which a compound's grains can end, and outer surfaces that keep its formula."""

from collections import Counter
from dataclasses import dataclass
from itertools import count, product

import numpy as np
from ase import Atoms

from gbirr.geometry.sites import formula_of
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.grain import JUST_ABOVE, Array, Grain, basis_species, types_of
from gbirr.structures.merging import image_tree
from gbirr.structures.slab import Slab, join_grains
from gbirr.structures.stoichiometry import by_element, formula_in, removals_for, surplus_in

_GOLDEN = 0.618034


@dataclass(frozen=True)
class Termination:
    """The formulas of the layers that meet. The excess is that of the first element."""

    layer_p: str
    layer_q: str
    excess_per_nm2: float
    cuts_A: tuple[float, float]


def terminations_of(bicrystal: Bicrystal) -> list[Termination]:
    """The stoichiometric ones come first."""
    found = []
    for (layer_p, p_A), (layer_q, q_A) in product(
        _cuts_A(bicrystal.lower, bicrystal, -1), _cuts_A(bicrystal.upper, bicrystal, 0)
    ):
        slab = join_grains(bicrystal, *[2 * bicrystal.crystal.a_A] * 2, cuts_A=(p_A, q_A))
        found.append(Termination(layer_p, layer_q, excess_per_nm2(slab), (p_A, q_A)))
    return sorted(found, key=lambda each: (abs(each.excess_per_nm2), -each.excess_per_nm2))


def excess_per_nm2(slab: Slab) -> float:
    """Gibbs's: the first element's atoms beyond those that the others' would need."""
    others = 1 - formula_in(slab.crystal)[0] / slab.crystal.formula_atoms
    return round(float(100 * slab.surplus[0] / (others or 1) / slab.area_A2), 6) + 0.0


def with_fewer_atoms(slab: Slab, centre_A: float) -> Slab:
    """So that it is balanced. The most crowded at the boundary go."""
    crystal = slab.crystal
    removals = removals_for(slab.lacking, crystal)
    assert removals is not None
    for element in np.repeat(crystal.elements, removals):
        inside_A = slab.wrapped(slab.mobile_A)
        room_A = image_tree(inside_A, slab.cell_A).query(inside_A, 4)[0][:, 1:].mean(axis=1)
        away_A = room_A + 0.2 * abs(inside_A[:, 2] - centre_A)
        slab = slab.without(np.argmin(np.where(slab.species == element, away_A, np.inf)))
    return slab


def without_a_dipole(slab: Slab) -> Slab:
    """Repeated until each of its surfaces can be neutral by itself."""
    faces = _surfaces(slab)
    cells = next(
        n
        for n in count(1)
        if all(removals_for(-n * each, slab.crystal) is not None for each in faces)
    )
    across = 2 if cells % 4 == 0 else 1
    return slab.repeated(cells // across, across)


def stoichiometric_surfaces(atoms: Atoms, slab: Slab) -> Atoms:
    """The slab's `atoms`, without the outermost that are too many.

    Each surface then has the formula, or else both together have it.
    """
    crystal, (lower, upper) = slab.crystal, _surfaces(slab)
    types, z_A = types_of(slab.all_species(), crystal.elements), atoms.positions[:, 2]
    each = [removals_for(-own, crystal) for own in (lower, upper)]
    removals = [removals_for(-lower - upper, crystal)] if any(x is None for x in each) else each
    # The golden ratio spreads the vacancies of a layer that loses only some of its atoms.
    scattered_A = 1e-3 * (np.arange(len(atoms)) * _GOLDEN % 1)

    def kept(more_above: int) -> Array:
        left = np.ones(len(atoms), bool)
        for own, more, depths_A in zip(removals, (0, more_above), (z_A, -z_A), strict=False):
            for element, many in enumerate([] if own is None else own + more * formula_in(crystal)):
                order = np.argsort(np.where(types == element, depths_A + scattered_A, np.inf))
                left[order[:many]] = False
        return left

    def dipole_A(left: Array) -> float:
        centres_A = [z_A[left & (types == each)].mean() for each in np.unique(types)]
        return round(float(np.ptp(centres_A) * left.sum()), 3)

    # Neutral surfaces leave no field inside, but a step of the potential unless they end alike.
    choices = range(slab.repeat.cells + 1 if crystal.is_ionic else 1)
    return atoms[min(map(kept, choices), key=dipole_A)]


def _surfaces(slab: Slab) -> tuple[Array, Array]:
    """The surplus of the lower one, and of the upper one."""
    both, crystal = slab.bicrystal, slab.crystal
    sites = -both.lower.sites_up_to(slab.faces[0]), both.upper.sites_up_to(slab.faces[1])
    lower, upper = (
        surplus_in(by_element(slab.repeat.cells * each, crystal), crystal) for each in sites
    )
    return lower, upper


def _cuts_A(grain: Grain, bicrystal: Bicrystal, side: int) -> list[tuple[str, float]]:
    """Just below each layer of one period, with the formula of the layer on one `side` of it."""
    step, crystal = grain.layer_step, bicrystal.crystal
    heights = (grain.sites(0, step)[:, 2] / grain.height_unit_A).round(5)
    species, levels = basis_species(crystal)[grain.sublattices(0, step)], np.unique(heights)
    counts = (Counter(species[heights == each].tolist()) for each in levels)
    layers = [formula_of({e: own[e] for e in crystal.elements if own[e]}) for own in counts]
    return [
        (layers[n + side], float(each - JUST_ABOVE) * grain.height_unit_A)
        for n, each in enumerate(levels)
    ]
