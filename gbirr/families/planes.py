"""Planes of one misorientation up to an area: its asymmetric tilts, or all of them."""

from collections.abc import Sequence
from math import pi, sqrt

import numpy as np
import pandas as pd

from gbirr.descriptions.frames import unit
from gbirr.families.characters import character_table, zone_table
from gbirr.geometry.arrays import Integers, reduced
from gbirr.geometry.cell import coincidence_lattice, on_plane
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.integers import (
    Vector,
    combine,
    cross,
    dot,
    gauss_reduce,
    pairwise_reduce,
    red,
    split_off,
)
from gbirr.geometry.rotation import Rotation
from gbirr.geometry.symmetry import disorientation, equivalent_normals
from gbirr.geometry.system import CUBIC
from gbirr.geometry.tilts import median_plane, symmetric_normal
from gbirr.support.errors import InputError
from gbirr.support.limits import MAX_ENUMERATED_CANDIDATES, refuse_above


def inclination_span_deg(axis: Vector) -> float:
    return {4: 45.0, 3: 30.0}.get(CUBIC.axis_order(axis), 90.0)


def asymmetric_tilts(rotation: Rotation, max_area_a2: float, crystal: Crystal) -> pd.DataFrame:
    """From one symmetric tilt to the next, which are the references."""
    axis = rotation.axis
    first = symmetric_normal(rotation, median_plane(axis))
    side = cross(axis, first)
    last = red(combine({4: 1, 3: 3}.get(CUBIC.axis_order(axis), 0), first, 1, side))
    in_zone, _ = split_off(area_vectors(rotation, crystal), axis)
    normals = reduced(areas_within(gauss_reduce(*in_zone), max_area_a2, crystal))
    between = (np.cross(first, normals) @ axis > 0) & (np.cross(normals, last) @ axis > 0)
    normals = np.vstack([first, normals[between], last])
    angle_deg = np.degrees(np.arctan2(normals @ unit(side), normals @ unit(first))).round(10)
    order = np.argsort(angle_deg)
    ends = np.isin(order, (0, len(order) - 1))
    return zone_table(
        rotation, axis, normals[order], np.abs(angle_deg[order]), phi_deg=90.0, reference=ends
    )


def plane_map(rotation: Rotation, max_area_a2: float, crystal: Crystal) -> pd.DataFrame:
    """Each distinct plane once, in the frame of the disorientation, by φ."""
    standard = disorientation(rotation)
    seen: set[Vector] = set()
    normals = []
    for found in reduced(
        areas_within(area_vectors(standard, crystal), max_area_a2, crystal)
    ).tolist():
        if tuple(found) not in seen:
            equivalents = equivalent_normals(standard, tuple(found))
            seen |= equivalents
            normals.append(
                max(equivalents, key=lambda n: (dot(n, standard.axis) / sqrt(dot(n, n)), n))
            )
    if not normals:
        raise InputError(
            f"no plane of Σ{standard.sigma} has a cell of {max_area_a2:g} a² or less; raise "
            "max_area_a2"
        )
    cosines = np.array([unit(normal) @ unit(standard.axis) for normal in normals])
    phi_deg = np.degrees(np.arccos(np.minimum(cosines.round(14), 1)))
    order = np.argsort(phi_deg, kind="stable")
    characters = [on_plane(standard, normals[i]) for i in order]
    return character_table(characters, phi_deg[order], phi_deg=phi_deg[order])


def area_vectors(rotation: Rotation, crystal: Crystal) -> list[Vector]:
    """A basis of the lattice of all w × v. Each primitive vector is a plane, and its area."""
    a, b, c = coincidence_lattice(rotation, crystal)
    return pairwise_reduce([cross(b, c), cross(c, a), cross(a, b)])


def areas_within(
    basis: Sequence[Vector], max_area_a2: float, crystal: Crystal, *, checked: bool = True
) -> Integers:
    """The primitive vectors of a lattice of areas, up to this length."""
    vectors, radius = np.array(basis), max_area_a2 * crystal.products_per_a2 * (1 + 1e-12)
    gram = vectors.astype(float) @ vectors.T
    if checked:
        ball = pi * radius**2 if len(basis) == 2 else 4 / 3 * pi * radius**3
        estimate = ball / sqrt(np.linalg.det(gram))
        refuse_above(estimate, MAX_ENUMERATED_CANDIDATES, "candidates", "Lower max_area_a2")
    reach = (radius * np.sqrt(np.diag(np.linalg.inv(gram)))).astype(int)
    steps = np.indices(2 * reach + 1).reshape(len(basis), -1).T - reach
    found = steps[np.gcd.reduce(steps, axis=1) == 1] @ vectors
    return found[np.linalg.norm(found, axis=1) <= radius]
