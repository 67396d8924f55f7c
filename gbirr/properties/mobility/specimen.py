"""The free-standing bicrystal in which a boundary is driven."""

from dataclasses import dataclass
from math import cbrt, ceil, floor
from typing import Literal, Self

import numpy as np

from gbirr.geometry.crystal import Crystal
from gbirr.materials.material import Material
from gbirr.properties.mobility.settings import Protocol
from gbirr.structures.grain import Array, Species
from gbirr.structures.merging import image_tree
from gbirr.structures.slab import Slab

Shrinking = Literal["P", "Q"]
_SMALL_CELL_a = 2.5
_CAP_a = 1.25
_HOT = (0.4, 0.8)  # of the melting point, which Lindemann may put 10% too high


@dataclass(frozen=True)
class Layout:
    """Distances from the boundary's start, in lattice constants.

    It travels `ahead`. Equilibration keeps it `free` within a distance. The driving force must
    `reach` so far beyond its travel, and it may `retreat` so far.
    """

    behind_a: float
    ahead_a: float
    free_a: float
    reach_a: float
    retreat_a: float

    @classmethod
    def of(cls, period_a: float, crystal: Crystal, of_melting: float, protocol: Protocol) -> Self:
        # The distances are for fcc. bcc and hcp have a shorter a, and as many atoms must lie
        # between the boundary and the slab's ends: nearer, their pull rivals a weak force.
        unit_a = max(1.0, cbrt(4 / crystal.atoms_per_a3))
        clear_a = max(3.0 * unit_a, 0.2 * period_a)  # long periods strain deeper
        # A hot boundary is wide and rough, and it wanders.
        reach_a = clear_a + unit_a * float(np.interp(of_melting, _HOT, (0, 1)))
        behind_a = reach_a + 1.5 * unit_a + protocol.extra_thickness_a
        return cls(behind_a, behind_a + _CAP_a, clear_a - 0.75, reach_a, reach_a - 1)


@dataclass(frozen=True, eq=False)
class Specimen:
    """The cell that is equilibrated, with the boundary at z = 0. It is then replicated `copies`.

    Lengths are in lattice constants. The shrinking grain ends in a `cap` of perfect crystal,
    and the lattice translation `step` takes that cap onto the crystal next to it.
    """

    mobile_a: Array
    cap_a: Array
    step_a: Array
    cell_a: Array
    copies: tuple[int, int]
    translations_a: Array
    shrinking: Shrinking
    layout: Layout
    species: Species  # of the cap, and then of the others

    @property
    def wide_cell_a(self) -> Array:
        """Of all copies, with the least tilt."""
        w, v = np.array(self.copies)[:, None] * self.cell_a
        return np.array([w, v - round(v[0] / w[0]) * w])

    @property
    def atoms(self) -> int:
        return (len(self.mobile_a) + len(self.cap_a)) * self.copies[0] * self.copies[1]


def towards_of(shrinking: Shrinking) -> int:
    """The sign along z in which the boundary travels."""
    return -1 if shrinking == "P" else 1


def make_specimen(
    slab: Slab,
    centre_A: float,
    shrinking: Shrinking,
    translations_a: Array,
    protocol: Protocol,
    of_melting: float,
) -> Specimen:
    bicrystal, towards = slab.bicrystal, towards_of(shrinking)
    a_A, period_a = bicrystal.crystal.a_A, bicrystal.period_a * bicrystal.crystal.cube_a
    layout = Layout.of(period_a, bicrystal.crystal, of_melting, protocol)
    widths_a = np.diag(slab.cell_A) / a_A
    small, copies = zip(*(_replication(width, protocol) for width in widths_a), strict=True)
    half_A = (layout.ahead_a + 1) * a_A
    thick = slab.thickened_around(centre_A, half_A, a_A).repeated(*small)

    mobile_A = thick.positions_A()
    onward_a = towards * (mobile_A[:, 2] - centre_A) / a_A
    kept = onward_a > _gap_near(onward_a, -layout.behind_a)
    face_A = centre_A + towards * (layout.ahead_a - _CAP_a) * a_A
    cap_A, inside_A, cap_species = _slices_about(thick, face_A, towards)
    to_cap_A, to_inside_A = (
        image_tree(sites_A, thick.cell_A).query(mobile_A)[0] for sites_A in (cap_A, inside_A)
    )
    kept &= (to_inside_A < to_cap_A) | (onward_a < layout.ahead_a - 1.5 * _CAP_a)
    return Specimen(
        (mobile_A[kept] - (0, 0, centre_A)) / a_A,
        (cap_A - (0, 0, centre_A)) / a_A,
        (inside_A[0] - cap_A[0]) / a_A,
        thick.cell_A / a_A,
        (copies[0], copies[1]),
        translations_a,
        shrinking,
        layout,
        np.concatenate([cap_species, thick.all_species()[kept]]),
    )


def estimated_atoms(
    area_a2: float, period_a: float, material: Material, temperature_K: float, protocol: Protocol
) -> tuple[int, int]:
    """Atoms in the equilibrated cell and in the driven one, from the primitive cell alone."""
    layout = Layout.of(period_a, material.crystal, temperature_K / material.melting_K, protocol)
    (small_x, copies_x), (small_y, copies_y) = (
        _replication(width_a, protocol) for width_a in (area_a2 / period_a, period_a)
    )
    volume_a3 = small_x * small_y * area_a2 * (layout.behind_a + layout.ahead_a)
    small = round(volume_a3 * material.crystal.atoms_per_a3)
    return small, small * copies_x * copies_y


def _slices_about(slab: Slab, face_A: float, towards: int) -> tuple[Array, Array, Species]:
    """The shrinking grain's sites in a cap's thickness beyond a height, and in that before it.

    Both have the same species.
    """
    bicrystal = slab.bicrystal
    grain, sites, shift_A = (
        (bicrystal.lower, slab.lower_sites, 0.0)
        if towards < 0
        else (bicrystal.upper, slab.upper_sites, slab.upper_shift_A[2])
    )
    face, step = (
        round((face_A - shift_A) / grain.height_unit_A),
        grain.height(_CAP_a * bicrystal.crystal.a_A),
    )
    below_A, above_A = (
        slab.wrapped(sites(face - step, face)),
        slab.wrapped(sites(face, face + step)),
    )
    species = slab.species_in(grain, face, face + step)
    return (below_A, above_A, species) if towards < 0 else (above_A, below_A, species)


def _replication(width_a: float, protocol: Protocol) -> tuple[int, int]:
    """Repeats before and after equilibration, for the least width above the minimum."""
    needed = floor(protocol.min_size_a / width_a + 1e-9) + 1
    least = min(needed, ceil(_SMALL_CELL_a / width_a))
    small = min(range(least, 2 * least + 1), key=lambda n: n * ceil(needed / n))
    copies = ceil(needed / small)
    return (small, copies) if protocol.equilibrate_small else (small * copies, 1)


def _gap_near(heights_a: Array, wanted_a: float) -> float:
    """The middle of the widest gap between layers, so that a cut leaves whole layers."""
    within_a = 0.3
    near_a = np.sort(heights_a[np.abs(heights_a - wanted_a) < within_a + 1e-6])
    edges_a = np.concatenate([[wanted_a - within_a], near_a, [wanted_a + within_a]])
    widest = int(np.argmax(np.diff(edges_a)))
    return float(edges_a[widest : widest + 2].mean())
