"""The smallest exact cell near any boundary.

Its edges are lattice vectors that nearly lie in the plane, and are equally long and nearly parallel
in the two grains. Those are listed in thin boxes, for an area that doubles until a cell is found.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

import numpy as np

from gbirr.descriptions.frames import Floats, Frames, disorientation_deg, unit
from gbirr.geometry.arrays import Integers, between_edges
from gbirr.geometry.character import Character
from gbirr.geometry.crystal import Crystal
from gbirr.support.errors import InputError
from gbirr.support.limits import MAX_SIGMA, MAX_SNAPPED_AREA_a2

_SLACK = 1 + 1e-9


def snapped(frames: Frames, tolerance_deg: float, crystal: Crystal) -> Character:
    """The misorientation, and the normal in each grain, are each within the tolerance."""
    angle_deg = disorientation_deg(frames[None])[0]
    if angle_deg <= tolerance_deg * _SLACK:
        raise InputError(
            f"the grains are only {angle_deg:.2g}° apart, so within {tolerance_deg:g}° there is "
            "no boundary at all; " + ("lower the tolerance" if angle_deg > 0.01 else "mend them")
        )
    basis = np.array(crystal.translations)
    for area_a2 in MAX_SNAPPED_AREA_a2 / 2.0 ** np.arange(9, -1, -1):
        cells = [
            *_cells(frames, basis, area_a2 * crystal.products_per_a2, np.radians(tolerance_deg))
        ]
        edges = np.concatenate([np.empty((0, 4, 3), np.int64), *cells])
        found = between_edges(edges)
        turns = found.to_q / found.sigma[:, None, None]
        turn_deg = _turn_deg(turns - frames[1].T @ frames[0])
        normals = unit(found.normal)
        normals_q = np.einsum("nij,nj->ni", turns, normals)
        plane_deg = np.maximum(
            _apart_deg(normals, frames[0, 2]), _apart_deg(normals_q, frames[1, 2])
        )
        near = np.flatnonzero(np.maximum(turn_deg, plane_deg) <= tolerance_deg * _SLACK)
        if len(near):
            areas2 = (np.cross(edges[near, 0], edges[near, 1]) ** 2).sum(axis=1)
            best = near[np.lexsort((np.hypot(turn_deg, plane_deg)[near], areas2))[0]]
            if found.sigma[best] > MAX_SIGMA:
                break
            return replace(
                found[[best]].characters()[0],
                misorientation_off_deg=float(turn_deg[best]),
                plane_off_deg=float(plane_deg[best]),
            )
    raise InputError(
        f"no exact cell of up to {MAX_SNAPPED_AREA_a2} a² and Σ{MAX_SIGMA:,} is within "
        f"{tolerance_deg:g}°; raise the tolerance"
    )


def _cells(frames: Frames, basis: Integers, area: float, tolerance: float) -> Iterator[Integers]:
    """Reduced edges w and v in grain P, and then in grain Q. Lengths are in lattice units."""
    longest = np.sqrt(area * 2 / np.sqrt(3))
    reach = np.array([longest, longest, longest * np.sin(tolerance)])
    ends = [_in_box(basis, box, -reach, reach) for box in frames]
    # Of w and -w, one will do.
    ends[0] = ends[0][np.sign(ends[0]) @ (4, 2, 1) > 0]
    ends = [u[(u**2).sum(axis=1) <= longest**2 * _SLACK] for u in ends]
    for w_p, w_q in _matched(frames, ends, [(u**2).sum(axis=1) for u in ends], tolerance):
        w2 = w_p @ w_p
        seconds, keys = [], []
        for w, box in ((w_p, frames[0]), (w_q, frames[1])):
            x, y = unit(w), unit(np.cross(box[2], w))
            half, height = np.sqrt(w2) / 2, area / np.sqrt(w2)
            lean = height * np.sin(tolerance)
            axes = np.array([x, y, np.cross(x, y)])
            v = _in_box(basis, axes, np.array([-half, 0, -lean]), np.array([half, height, lean]))
            v2, wv = (v**2).sum(axis=1), v @ w
            kept = (v2 >= w2) & (2 * np.abs(wv) <= w2) & (w2 * v2 - wv**2 <= area**2 * _SLACK)
            seconds.append(v[kept])
            keys.append((v2 * (w2 + 1) + wv)[kept])
        pairs = _matched(frames, seconds, keys, tolerance)
        firsts = np.broadcast_to([w_p, w_q], pairs.shape)
        yield np.stack([firsts, pairs], axis=2).reshape(-1, 4, 3)


def _matched(
    frames: Frames, vectors: list[Integers], keys: list[Integers], tolerance: float
) -> Integers:
    """Pairs of a vector of P and one of Q, with equal keys, that point the same way."""
    flat_p, flat_q = (
        np.abs(unit(u) @ box[2]) <= np.sin(tolerance) * _SLACK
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
    apart_deg = _apart_deg(unit(pairs[:, 0]) @ frames[0].T, unit(pairs[:, 1]) @ frames[1].T)
    return pairs[apart_deg <= np.degrees(tolerance) * _SLACK]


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
