"""The paper's family: from a twist to a tilt boundary of one misorientation."""

from dataclasses import dataclass
from math import pi, sqrt
from typing import Self

import numpy as np
import pandas as pd

from gbirr.families.characters import zone_table
from gbirr.geometry.arrays import Integers, reduced
from gbirr.geometry.character import from_matrices
from gbirr.geometry.crystal import CRYSTALS, Crystal
from gbirr.geometry.integers import Vector, apply, dot, red
from gbirr.geometry.miller import format_vector
from gbirr.geometry.rotation import Rotation
from gbirr.geometry.tilts import median_plane, symmetric_normal
from gbirr.support.errors import InputError
from gbirr.support.limits import MAX_INTERPOLATED_CANDIDATES, refuse_above


@dataclass(frozen=True)
class ReferencePair:
    """The twist boundary with normal z and the tilt boundary with normal y (Eq. A1)."""

    rotation: Rotation
    x_p: Vector
    y_p: Vector
    z: Vector

    @classmethod
    def from_vectors(cls, x_p: Vector, y_p: Vector, x_q: Vector, y_q: Vector, z: Vector) -> Self:
        names = ("(x_p, y_p, z)", "(x_q, y_q, z)")
        return cls(from_matrices((x_p, y_p, z), (x_q, y_q, z), names=names).rotation, x_p, y_p, z)

    @classmethod
    def about(cls, rotation: Rotation, tilt_plane: Vector | None = None) -> Self:
        """By default the tilt reference is a symmetric one, where the axis allows that."""
        z, system = rotation.axis, rotation.system
        y_p = tilt_plane or symmetric_normal(
            rotation, median_plane(z, like_axis=True, system=system)
        )
        if system.dot(y_p, z):
            axis = format_vector(system.direction_indices(z))
            raise InputError(
                f"tilt_plane must contain the axis [{axis}]; choose one of the planes that `gbirr "
                f"list --axis '{axis}'` shows, or leave it out"
            )
        return cls(rotation, red(system.cross(y_p, z)), y_p, z)


def require_few_ratios(max_f_r: int, max_f_s: int) -> None:
    estimate = 6 / pi**2 * max_f_r * max_f_s  # the share of pairs that are coprime
    refuse_above(estimate, MAX_INTERPOLATED_CANDIDATES, "candidates", "Lower max_f_r or max_f_s")


def all_ratios(max_f_r: int, max_f_s: int) -> Integers:
    """Every f_r/f_s in lowest terms up to these bounds, as rows."""
    require_few_ratios(max_f_r, max_f_s)
    return np.argwhere(np.gcd.outer(np.arange(1, max_f_r + 1), np.arange(1, max_f_s + 1)) == 1) + 1


def interpolate(
    pair: ReferencePair, ratios: Integers, crystal: Crystal = CRYSTALS["fcc"]
) -> pd.DataFrame:
    """The two references and the mixed boundaries between them (Eqs. A2 and A4), by φ.

    It is the planes' Miller indices that are added up, which in a cubic crystal are their normals.
    """
    system = pair.rotation.system
    y, z = (red(system.miller(u)) if system.is_hexagonal else u for u in (pair.y_p, pair.z))
    mixed = reduced(ratios[np.all(ratios > 0, axis=1)])
    keys = np.unique(mixed[:, 0] << 31 | mixed[:, 1])
    f_r, f_s = np.append([0, 1], keys >> 31), np.append([1, 0], keys & (2**31 - 1))
    y_length, z_length = (sqrt(dot(u, apply(crystal.reciprocal_metric, u))) for u in (y, z))
    phi_deg = np.degrees(np.arctan2(f_r * y_length, f_s * z_length))
    order = np.argsort(phi_deg, kind="stable")
    f_r, f_s = f_r[order], f_s[order]
    normals = (np.outer(f_s, z) + np.outer(f_r, y)) @ np.array(system.reciprocal_gram)
    places = {"phi_deg": phi_deg[order], "f_r": f_r, "f_s": f_s, "reference": f_r * f_s == 0}
    return zone_table(pair.rotation, pair.x_p, normals, phi_deg[order], **places)
