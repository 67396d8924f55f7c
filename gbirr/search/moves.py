"""Ways to make a starting structure, and to change one."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from gbirr.search.facets import Facets
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.grain import Array, Species, all_of
from gbirr.structures.merging import without_clashes
from gbirr.structures.nearby import lengths_A, separations_A
from gbirr.structures.neighbourhoods import closest_A
from gbirr.structures.slab import Slab, join_grains, tiled
from gbirr.structures.stoichiometry import changes_for, formula_in
from gbirr.structures.supercell import Supercell
from gbirr.support.errors import SimulationError

_POINTS = 60


def random_start(
    bicrystal: Bicrystal, half_A: float, cap_A: float, rng: Generator, facets: Facets | None = None
) -> Slab:
    """Cut each grain at a random height, shift one in the plane and merge the atoms that clash."""
    spacing_A = bicrystal.crystal.neighbour_distance_A
    periods_A = bicrystal.crystal.is_compound * np.array(
        [bicrystal.lower.period_A, bicrystal.upper.period_A]
    )
    cut_p, cut_q = rng.uniform(-0.5, 0.5, 2) * np.maximum(spacing_A, periods_A)
    x, y = rng.random(2) @ bicrystal.cell_A
    gap_A = rng.uniform(-0.15, 0.15) * spacing_A
    slab = join_grains(bicrystal, half_A, cap_A, cuts_A=(cut_p, cut_q), shift_A=(x, y), gap_A=gap_A)
    if facets:
        slab = facets.cut(slab, cut_p, cut_q)
    return balanced(without_clashes(slab, rng.uniform(0.33, 0.85)), 0.0, rng)


def balanced(slab: Slab, centre_A: float, rng: Generator) -> Slab:
    """A compound gets the composition that is wanted, by a few changes at this height."""
    if slab.is_balanced:
        return slab
    formula, changes = formula_in(slab.crystal), changes_for(slab.lacking, slab.crystal)
    assert changes is not None
    units = changes.sum() / formula.sum()
    if slab.crystal.is_ionic:  # the sparsest ions are the frame, and the others find their places
        units = (changes / formula)[np.argmax(closest_A(slab.crystal).diagonal())]
    changes -= formula * round(units + rng.uniform(-0.5, 0.5))
    return _with_changes(slab, changes, about(slab, centre_A), rng)


def about(slab: Slab, centre_A: float) -> Array:
    """Weights for the atoms near a height."""
    heights = (slab.mobile_A[:, 2] - centre_A) / (0.5 * slab.crystal.neighbour_distance_A)
    return np.exp(-(heights**2))


def with_count_changed(slab: Slab, change: int, weights: Array, rng: Generator) -> Slab:
    """Insert or remove atoms or formulas, near the atoms that have the most weight."""
    odds = (weights + 1e-12) / (weights + 1e-12).sum()
    if slab.crystal.is_compound:
        anchor_A = slab.mobile_A[rng.choice(len(odds), p=odds)]
        away = (
            lengths_A(separations_A(slab.mobile_A, anchor_A, slab.cell_A))
            / slab.crystal.neighbour_distance_A
        )
        near = odds * np.exp(-(away**2) / abs(change))
        return _with_changes(slab, change * formula_in(slab.crystal), near, rng)
    if change > 0:
        return _with_atoms_inserted(slab, all_of(slab.crystal.element, change), odds, rng)
    doomed = rng.choice(len(odds), -change, replace=False, p=odds)
    return slab.without(doomed)


def with_antisites(slab: Slab, weights: Array, rng: Generator) -> Slab:
    """Two unlike atoms change places."""
    odds = weights + 1e-12
    first = rng.choice(len(odds), p=odds / odds.sum())
    odds = odds * (slab.species != slab.species[first])
    if not odds.any():
        return slab
    pair = [first, rng.choice(len(odds), p=odds / odds.sum())]
    return slab.substituted(pair, slab.species[pair[::-1]])


def recut(slab: Slab, repeat: Supercell, centre_A: float, rng: Generator) -> Slab:
    """The same pattern in another supercell: longer, shorter or sheared, with a seam where it
    does not fit. Both grains stay perfect, since they have the primitive cell's period."""
    primitive_A, old = slab.bicrystal.cell_A, slab.repeat
    # Each atom is a whole number of primitive cells from one window, which starts anywhere.
    places = slab.mobile_A[:, :2] @ np.linalg.inv(primitive_A) - rng.random(2)
    homes = np.floor(places).astype(int)
    wanted = np.indices(repeat[:2]).reshape(2, -1).T + rng.integers(old.cells, size=2)
    cells, atoms = np.nonzero(old.cell_index(wanted)[:, None] == old.cell_index(homes))
    mobile_A = slab.mobile_A[atoms]
    mobile_A[:, :2] += (wanted[cells] - homes[atoms]) @ primitive_A
    cut = replace(slab, mobile_A=mobile_A, species=slab.species[atoms], repeat=repeat)
    return balanced(without_clashes(cut, 0.5), centre_A, rng)


def rattled(slab: Slab, amplitude_A: float, rng: Generator) -> Slab:
    """Break exact symmetry, on which a minimiser would rest at a saddle point."""
    return replace(slab, mobile_A=slab.mobile_A + rng.normal(0, amplitude_A, slab.mobile_A.shape))


def roomiest_A(anchor_A: Array, atoms_A: Array, slab: Slab, rng: Generator) -> Array:
    """Of some random points around an atom, the furthest from all."""
    spacing_A = slab.crystal.neighbour_distance_A
    steps_A = rng.normal(size=(_POINTS, 3))
    steps_A *= 0.75 * spacing_A / lengths_A(steps_A)[:, None]
    near_A = atoms_A[np.abs(atoms_A[:, 2] - anchor_A[2]) < 1.6 * spacing_A]
    near_A = separations_A(near_A, anchor_A, slab.cell_A)
    near_A = near_A[lengths_A(near_A) < 1.6 * spacing_A]
    if min(slab.cell_A.diagonal()) < 3.2 * spacing_A:  # an atom may be near in several images
        near_A = tiled(near_A, slab.cell_A, (3, 3)) - np.append(slab.cell_A.sum(axis=0), 0)
    rooms_A = lengths_A(steps_A[:, None] - near_A).min(axis=1, initial=np.inf)
    return np.asarray(anchor_A + steps_A[np.argmax(rooms_A)])


def _with_changes(slab: Slab, changes: np.ndarray, weights: Array, rng: Generator) -> Slab:
    """In the count of each element. But for ions, an atom that comes replaces one that goes."""
    odds, doomed = weights + 1e-12, list[int]()
    for element, change in zip(slab.crystal.elements, changes, strict=True):
        own = odds * (slab.species == element)
        if np.count_nonzero(own) <= -change:
            raise SimulationError(f"the slab has too little {element}")
        doomed += rng.choice(len(own), max(0, -change), replace=False, p=own / own.sum()).tolist()
    added = rng.permutation(np.repeat(slab.crystal.elements, changes.clip(0)))
    doomed, kept = rng.permutation(doomed).astype(int).tolist(), min(len(added), len(doomed))
    kept *= not slab.crystal.is_ionic
    slab = slab.substituted(doomed[:kept], added[:kept])
    return _with_atoms_inserted(slab, added[kept:], odds / odds.sum(), rng).without(doomed[kept:])


def _with_atoms_inserted(slab: Slab, species: Species, odds: Array, rng: Generator) -> Slab:
    anchors_A = slab.mobile_A[rng.choice(len(odds), len(species), p=odds)]
    for anchor_A, element in zip(anchors_A, species.reshape(-1, 1), strict=True):
        # An ion needs most room from its own kind.
        rivals = slab.species == element if slab.crystal.is_ionic else slice(None)
        place_A = roomiest_A(anchor_A, slab.mobile_A[rivals], slab, rng)
        slab = slab.with_added(slab.wrapped(place_A[None]), element)
    return slab
