"""The user's own bicrystal, in any orientation and supercell, as a slab of the named boundary."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy
from ase import Atoms

from gbirr.geometry.crystal import CRYSTALS, Crystal
from gbirr.geometry.identity import identify
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.cells import PeriodicCell, in_vacuum
from gbirr.structures.grain import Array, Grain, all_of
from gbirr.structures.merging import image_tree
from gbirr.structures.recognition import FoundGrain, angle_between_deg, grains_in, symmetries_of
from gbirr.structures.slab import Slab, between_caps
from gbirr.structures.supercell import Supercell
from gbirr.support.errors import InputError

_MOST_MISFIT = 0.08  # of the lattice constant
_WHOLE, _MOST_MINGLED, _BINS = 0.2, 0.25, 24
_BAND, _ON_ITS_SITE, _GAP, _CLASH = 0.8, 0.3, 1.2, 0.3  # in neighbour distances


def slabs_in(atoms: Atoms, bicrystal: Bicrystal) -> list[Slab]:
    """One for each boundary among the atoms, with the half of each grain that is next to it."""
    crystal, edges_A = bicrystal.crystal, np.array(atoms.cell)
    if atoms.cell.rank < 2:
        raise InputError("it has no cell; save it with the two edges along which it is periodic")
    for lacking in np.flatnonzero(~edges_A.any(axis=1)):
        normal = atoms.cell.complete()[lacking]
        edges_A[lacking] = normal * (np.ptp(atoms.positions @ normal) + 3 * crystal.a_A)
    cell = PeriodicCell.turned(edges_A, atoms.positions, all_of(crystal.element, len(atoms)))
    grains = _two_grains(cell, crystal)
    axis = min(range(3), key=lambda each: _mingled(cell, grains, each))
    plane_A, found = np.delete(cell.edges_A, axis, axis=0), _in_words(cell, grains, axis, crystal)
    if _mingled(cell, grains, axis) > _MOST_MINGLED:
        raise InputError(
            f"it has two grains {angle_between_deg(*grains, crystal):.1f}° apart, but no face of "
            "its cell is parallel to their boundary; save a cell with two edges in the boundary"
        )
    slabs, named = [], False
    for below, above in (grains, grains[::-1]):
        if (between_A := _between(cell, below, above, axis, atoms.pbc[axis], crystal)) is None:
            continue
        up = np.linalg.inv(cell.edges_A)[:, axis]
        for lower, upper, normal in ((below, above, up), (above, below, -up)):
            if fit := _fit(plane_A, normal / np.linalg.norm(normal), lower, upper, bicrystal):
                (empty, to_box), named = fit, True
                with suppress(_ImperfectError):
                    middles_A = (between_A[0][:: 1 if lower is below else -1] @ to_box)[:, 2]
                    slabs.append(_between_caps(empty, between_A[1] @ to_box, middles_A))
                break
    if slabs:
        return slabs
    if named:
        raise InputError(
            f"it has {found}, but the middle of a grain is not perfect crystal; give thicker "
            "grains, without defects there"
        )
    raise InputError(
        f"it has {found}, which is not {identify(bicrystal.character).label}; name that "
        "boundary, or give another file"
    )


class _ImperfectError(Exception):
    pass


def _two_grains(cell: PeriodicCell, crystal: Crystal) -> tuple[FoundGrain, FoundGrain]:
    spacing_A = 1.2 * crystal.neighbour_distance_A
    grains = grains_in(cell, crystal, spacing_A)
    if len(grains) != 2:
        others = (name for name, each in CRYSTALS.items() if grains_in(cell, each, spacing_A))
        found = f"{len(grains)} grain(s) of {crystal.name}"
        if not grains:
            found = f"{next(others, 'no')} crystal among its {len(cell)} atoms"
        raise InputError(f"it has {found}; give a bicrystal of {crystal.name} {crystal.element}")
    if abs((scale := np.cbrt(abs(np.linalg.det(grains[0].axes)))) - 1) > _MOST_MISFIT:
        raise InputError(
            f"it has a = {scale * crystal.a_A:.3f}, but the potential has {crystal.a_A:.3f} Å; "
            "check the element, and that the file is in Å"
        )
    return grains[0], grains[1]


def _mingled(cell: PeriodicCell, grains: tuple[FoundGrain, FoundGrain], axis: int) -> float:
    """The share of the smaller grain that has the other beside it, along this edge."""
    one, other = (
        np.histogram(cell.fractions[each.atoms, axis] % 1, _BINS, (0, 1))[0] for each in grains
    )
    return float(np.minimum(one, other).sum() / min(one.sum(), other.sum()))


def _in_words(
    cell: PeriodicCell, grains: tuple[FoundGrain, FoundGrain], axis: int, crystal: Crystal
) -> str:
    def plane(grain: FoundGrain) -> str:
        edges_A = np.delete(cell.edges_A, axis, axis=0) @ np.linalg.inv(grain.axes)
        steps = edges_A @ np.linalg.inv(crystal.cartesian(np.eye(3))) / crystal.a_A
        indices = np.cross(*np.rint(2 * steps).astype(int))
        indices //= max(1, np.gcd.reduce(indices))
        tidy = indices if crystal.ratios else sorted(np.abs(indices), reverse=True)
        return "{{{} {} {}}}".format(*tidy)

    return (
        f"two grains {angle_between_deg(*grains, crystal):.1f}° apart, which meet on "
        f"{plane(grains[0])} and {plane(grains[1])}"
    )


def _between(
    cell: PeriodicCell,
    below: FoundGrain,
    above: FoundGrain,
    axis: int,
    periodic: bool,
    crystal: Crystal,
) -> tuple[Array, Array] | None:
    """The middles of the grains, and the atoms around them. None unless they meet this way up."""
    shares, edge_A = cell.fractions[:, axis], cell.edges_A[axis]
    low, high = (
        np.angle(np.exp(2j * np.pi * shares[each.atoms]).sum()) / (2 * np.pi)
        for each in (below, above)
    )
    high = low + (high - low) % 1
    turns = -np.floor(shares - (low + high) / 2 + 0.5)
    inside = (shares + turns > low) & (shares + turns < high)
    width_A = 1 / np.linalg.norm(np.linalg.inv(cell.edges_A)[:, axis])
    gap_A = width_A * np.diff(np.sort((shares + turns)[inside])).max()
    if gap_A > _GAP * crystal.neighbour_distance_A or (np.ptp(turns[inside]) and not periodic):
        return None
    return np.outer([low, high], edge_A), cell.positions_A + np.outer(turns, edge_A)


def _fit(
    plane_A: Array, normal: Array, lower: FoundGrain, upper: FoundGrain, bicrystal: Bicrystal
) -> tuple[Slab, Array] | None:
    """A slab without atoms, and the map into its box. Both grains must have the same supercell."""

    def placings(found: FoundGrain, grain: Grain) -> Iterator[tuple[bytes, float]]:
        in_crystal = np.vstack([plane_A, normal]) @ np.linalg.inv(found.axes)
        for rows in in_crystal @ symmetries_of(bicrystal.crystal) @ grain.crystal_to_box.T:
            steps = rows[:2, :2] @ np.linalg.inv(bicrystal.cell_A)
            misses = np.append(steps - steps.round(), rows[:2, 2] / bicrystal.crystal.a_A)
            if rows[2, 2] > 0 and np.abs(misses).max() < _WHOLE:
                yield steps.round().astype(int).tobytes(), rows[2, 2]

    of_lower, of_upper = (
        dict(placings(lower, bicrystal.lower)),
        dict(placings(upper, bicrystal.upper)),
    )
    for key in sorted(of_lower.keys() & of_upper.keys()):
        steps = np.frombuffer(key, int).reshape(2, 2)
        repeat = Supercell.spanned_by(steps)
        rise = (of_lower[key] + of_upper[key]) / 2
        wanted_A = scipy.linalg.block_diag(steps @ bicrystal.cell_A, rise)
        empty = between_caps(bicrystal, (0, 0), bicrystal.crystal.a_A, repeat)
        return empty, np.linalg.solve(np.vstack([plane_A, normal]), wanted_A)
    return None


def _between_caps(empty: Slab, atoms_A: Array, middles_A: Array) -> Slab:
    """Caps take the place of all that lies beyond the middles of the grains."""
    grains, spacing_A = empty.bicrystal, empty.crystal.neighbour_distance_A
    atoms_A, half_A = atoms_A - [0, 0, middles_A.mean()], np.ptp(middles_A) / 2
    atoms_A -= _offset_A(empty, grains.lower, atoms_A, -half_A)
    shift_A = _offset_A(empty, grains.upper, atoms_A, half_A)
    low, high = -grains.lower.height(half_A), grains.upper.height(half_A - shift_A[2])
    faces = (low - grains.lower.height(empty.cap_A), high + grains.upper.height(empty.cap_A))
    slab, atoms_A = replace(empty, faces=faces, upper_shift_A=shift_A), empty.wrapped(atoms_A)
    lower_A, upper_A = slab.caps_A()
    depth_A = _BAND * spacing_A
    floor_A, ceiling_A = lower_A[:, 2].max() - depth_A / 2, upper_A[:, 2].min() + depth_A / 2
    sites_A = np.concatenate([lower_A, upper_A])
    sites_A = sites_A[
        (sites_A[:, 2] > floor_A - depth_A / 2) & (sites_A[:, 2] < ceiling_A + depth_A / 2)
    ]
    apart_A, nearest = image_tree(atoms_A, slab.cell_A).query(slab.wrapped(sites_A))
    kept = (atoms_A[:, 2] > floor_A) & (atoms_A[:, 2] < ceiling_A)
    kept[nearest % len(atoms_A)] = False
    clashes = in_vacuum(slab.cell_A, atoms_A[kept], spacing_A).pairs(_CLASH * spacing_A).first
    if apart_A.max() > _ON_ITS_SITE * spacing_A or len(clashes):
        raise _ImperfectError
    return slab.with_added(atoms_A[kept])


def _offset_A(empty: Slab, grain: Grain, atoms_A: Array, height_A: float) -> Array:
    """From the grain's sites to the atoms near this height."""
    depth_A = _BAND * empty.crystal.neighbour_distance_A
    near_A = atoms_A[np.argsort(np.abs(atoms_A[:, 2] - height_A))]
    near_A = near_A[np.abs(near_A[:, 2] - near_A[0, 2]) < depth_A]
    heights = (round((height_A + side * 4 * depth_A) / grain.height_unit_A) for side in (-1, 1))
    sites_A = grain.sites(*heights)
    unit = between_caps(empty.bicrystal, (0, 0), empty.cap_A)
    tree, fits = image_tree(unit.wrapped(sites_A), unit.cell_A), []
    nearest = np.argsort(np.abs(sites_A[:, 2] - near_A[0, 2]))
    for site_A in sites_A[nearest[: 2 * len(empty.crystal.basis) * grain.atoms_per_layer]]:
        offset_A = near_A[0] - site_A
        for _ in range(2):
            places_A = unit.wrapped(near_A - offset_A)
            misses_A = places_A - tree.data[tree.query(places_A)[1]]
            offset_A = offset_A + misses_A.mean(axis=0)
        fits.append((round(float(misses_A.std(axis=0).sum()), 2), abs(offset_A[2]), offset_A))
    return np.asarray(min(fits, key=lambda fit: fit[:2])[2])
