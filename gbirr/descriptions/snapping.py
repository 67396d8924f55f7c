"""The smallest exact cell near any boundary.

Its edges are lattice vectors that nearly lie in the plane, and are equally long and nearly parallel
in the two grains. Those are listed in thin boxes, for an area that doubles until a cell is found.
In a hexagonal crystal, angles are the true ones, and lengths are equal at some rational (c/a)².
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import permutations
from typing import NamedTuple

import numpy as np

from gbirr.descriptions.frames import Floats, Frames, disorientation_deg, unit
from gbirr.descriptions.hcp.frames import true_frames
from gbirr.geometry.arrays import Integers, between_edges
from gbirr.geometry.character import Character
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.hexagonal import near_systems
from gbirr.geometry.system import CrystalSystem, hexagonal
from gbirr.support.errors import InputError
from gbirr.support.limits import MAX_SIGMA, MAX_SNAPPED_AREA_a2

_SLACK = 1 + 1e-9


class _Cell(NamedTuple):
    area: float
    miss_deg: float
    character: Character


@dataclass(frozen=True, eq=False)
class _Lattice:
    """`axes` are true, with a = 1. The system's lengths and angles may be off by `strain`."""

    system: CrystalSystem
    basis: Integers
    axes: Floats
    strain: float

    def product(self, u: Integers, v: Integers) -> Integers:
        return (u @ np.array(self.system.gram) * v).sum(axis=-1)

    def in_box(self, box: Floats, low: Floats, high: Floats) -> Integers:
        room = self.strain * np.abs([low, high]).max() * np.array([1, 1, 0])
        grown = 1 + self.strain
        return _in_box(self.basis, box @ self.axes.T, grown * low - room, grown * high + room)


def snapped(
    frames: Frames, tolerance_deg: float, crystal: Crystal, ca_squared: Fraction | None = None
) -> Character:
    """The misorientation, and the normal in each grain, are each within the tolerance."""
    axes = crystal.cartesian(np.eye(3))
    symmetries = axes.T @ np.array(crystal.system.point_group) @ np.linalg.inv(axes.T)
    angle_deg = disorientation_deg(frames[None], symmetries)[0]
    if angle_deg <= tolerance_deg * _SLACK:
        raise InputError(
            f"the grains are only {angle_deg:.2g}° apart, so within {tolerance_deg:g}° there is "
            "no boundary at all; "
            + ("lower the tolerance" if angle_deg > 0.01 else "check the orientations")
        )
    lattices = [_Lattice(crystal.system, np.array(crystal.translations), axes, 0.0)]
    if c_over_a := crystal.c_over_a:
        lattices = [
            replace(lattices[0], system=each, strain=2 * abs(each.ca_squared**0.5 / c_over_a - 1))
            for each in ([hexagonal(ca_squared)] if ca_squared else near_systems(c_over_a))
        ]
    for area_a2 in MAX_SNAPPED_AREA_a2 / 2.0 ** np.arange(9, -1, -1):
        area = area_a2 * crystal.divisions**2
        found = (_least_cell(frames, each, area, tolerance_deg, crystal) for each in lattices)
        if cells := [*filter(None, found)]:
            best = min(cells, key=lambda cell: cell[:2]).character
            if best.rotation.sigma > MAX_SIGMA:
                break
            return best
    raise InputError(
        f"no exact cell of up to {MAX_SNAPPED_AREA_a2} a² and Σ{MAX_SIGMA:,} is within "
        f"{tolerance_deg:g}°; raise the tolerance"
    )


def _least_cell(
    frames: Frames, lattice: _Lattice, area: float, tolerance_deg: float, crystal: Crystal
) -> _Cell | None:
    cells = _cells(frames, lattice, area, np.radians(tolerance_deg))
    edges = np.concatenate([np.empty((0, 4, 3), np.int64), *cells])
    found = between_edges(edges, lattice.system)
    if crystal.c_over_a:
        p, q = (true_frames(each, crystal) for each in np.split(edges, 2, axis=1))
        turns, normals = _without_strain(edges @ lattice.axes, p, q), p[:, 2]
    else:
        turns, normals = found.to_q / found.sigma[:, None, None], unit(found.normal)
    turn_deg = _turn_deg(turns - frames[1].T @ frames[0])
    normals_q = np.einsum("nij,nj->ni", turns, normals)
    plane_deg = np.maximum(_apart_deg(normals, frames[0, 2]), _apart_deg(normals_q, frames[1, 2]))
    near = np.flatnonzero(np.maximum(turn_deg, plane_deg) <= tolerance_deg * _SLACK)
    if not len(near):
        return None
    w, v = np.moveaxis(edges[near, :2] @ lattice.axes, 1, 0)
    areas, misses_deg = (
        np.linalg.norm(np.cross(w, v), axis=1).round(7),
        np.hypot(turn_deg, plane_deg),
    )
    first = np.lexsort((misses_deg[near], areas))[0]
    best = near[first]
    character = replace(
        found[[best]].characters(lattice.system)[0],
        misorientation_off_deg=float(turn_deg[best]),
        plane_off_deg=float(plane_deg[best]),
    )
    return _Cell(areas[first], misses_deg[best], character)


def _without_strain(edges: Floats, p: Frames, q: Frames) -> Floats:
    """The rotations that come nearest to laying P's edges on Q's, which differ by a strain."""
    in_p, in_q = edges[:, :2] @ p[:, :2].swapaxes(1, 2), edges[:, 2:] @ q[:, :2].swapaxes(1, 2)
    left, _, right = np.linalg.svd(np.linalg.solve(in_p, in_q))
    turned = np.concatenate([left @ right @ q[:, :2], q[:, 2:]], axis=1)
    return turned.swapaxes(1, 2) @ p


def _cells(frames: Frames, lattice: _Lattice, area: float, tolerance: float) -> Iterator[Integers]:
    """Reduced edges w and v in grain P, and then in grain Q. Lengths are in lattice units."""
    longest, product, unit2 = (
        np.sqrt(area * 2 / np.sqrt(3)),
        lattice.product,
        lattice.system.gram[0][0],
    )
    reach = np.array([longest, longest, longest * np.sin(tolerance)])
    ends = [lattice.in_box(box, -reach, reach) for box in frames]
    # Of w and -w, one will do.
    ends[0] = ends[0][np.sign(ends[0]) @ (4, 2, 1) > 0]
    ends = [u[product(u, u) <= unit2 * longest**2 * _SLACK] for u in ends]
    for w_p, w_q in _matched(frames, lattice, ends, [product(u, u) for u in ends], tolerance):
        w2 = product(w_p, w_p)
        seconds, keys = [], []
        for w, box in ((w_p, frames[0]), (w_q, frames[1])):
            x = unit(w @ lattice.axes)
            y = unit(np.cross(box[2], x))
            half, height = np.sqrt(w2 / unit2) / 2, area / np.sqrt(w2 / unit2)
            lean = height * np.sin(tolerance)
            axes = np.array([x, y, np.cross(x, y)])
            v = lattice.in_box(axes, np.array([-half, 0, -lean]), np.array([half, height, lean]))
            v2, wv = product(v, v), product(v, w)
            kept = (v2 >= w2) & (2 * np.abs(wv) <= w2) & (v @ lattice.axes @ y > 0)
            kept &= w2 * v2 - wv**2 <= (unit2 * area) ** 2 * _SLACK
            seconds.append(v[kept])
            keys.append((v2 * (w2 + 1) + wv)[kept])
        pairs = _matched(frames, lattice, seconds, keys, tolerance)
        firsts = np.broadcast_to([w_p, w_q], pairs.shape)
        yield np.stack([firsts, pairs], axis=2).reshape(-1, 4, 3)


def _matched(
    frames: Frames,
    lattice: _Lattice,
    vectors: list[Integers],
    keys: list[Integers],
    tolerance: float,
) -> Integers:
    """Pairs of a vector of P and one of Q, with equal keys, that point the same way."""
    flat_p, flat_q = (
        np.abs(unit(u @ lattice.axes) @ box[2]) <= np.sin(tolerance) * _SLACK
        for u, box in zip(vectors, frames, strict=True)
    )
    of_p, key_p, of_q, key_q = (
        vectors[0][flat_p],
        keys[0][flat_p],
        vectors[1][flat_q],
        keys[1][flat_q],
    )
    order = np.argsort(key_q)
    first, last = (np.searchsorted(key_q[order], key_p, side) for side in ("left", "right"))
    rows = np.repeat(np.arange(len(key_p)), last - first)
    partners = order[np.arange(len(rows)) - np.repeat(np.cumsum(last - first) - last, last - first)]
    pairs = np.stack([of_p[rows], of_q[partners]], axis=1)
    along = unit(pairs @ lattice.axes)
    apart_deg = _apart_deg(along[:, 0] @ frames[0].T, along[:, 1] @ frames[1].T)
    return pairs[apart_deg <= np.degrees(tolerance + lattice.strain) * _SLACK]


def _in_box(basis: Integers, axes: Floats, low: Floats, high: Floats) -> Integers:
    """The lattice's points but 0. A basis that is short in the box's measure wastes few trials."""
    half = (high - low) / 2 + 1e-3
    measure, basis, changed = axes.T / half, basis.copy(), True
    while changed:
        changed = False
        for i, j in permutations(range(3), 2):
            one, other = basis[i] @ measure, basis[j] @ measure
            if abs(share := one @ other / (other @ other)) > 0.51:
                basis[i] -= round(share) * basis[j]
                changed = True
    dual = np.linalg.inv(basis @ measure)
    centre = (high + low) / 2 / half
    spans = zip(centre @ dual, np.abs(dual).sum(axis=0), strict=True)
    steps = [np.arange(np.ceil(middle - most), middle + most, dtype=int) for middle, most in spans]
    points = np.stack(np.meshgrid(*steps), axis=-1).reshape(-1, 3) @ basis
    return points[(np.abs(points @ measure - centre) <= 1).all(axis=1) & points.any(axis=1)]


def _apart_deg(one: Floats, other: Floats) -> Floats:
    return np.degrees(2 * np.arcsin((np.linalg.norm(one - other, axis=-1) / 2).clip(max=1)))


def _turn_deg(differences: Floats) -> Floats:
    """The angle between two rotations, from the difference of their matrices."""
    return np.degrees(
        2 * np.arcsin((np.linalg.norm(differences, axis=(1, 2)) / 8**0.5).clip(max=1))
    )
