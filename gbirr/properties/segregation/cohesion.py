"""The work of separation of the pure boundary, on its weakest flat plane."""

from dataclasses import dataclass, replace

import numpy as np

from gbirr.engines.engine import MJ_M2_PER_EV_A2, Engine
from gbirr.engines.forces import Forces
from gbirr.materials.material import Material
from gbirr.properties.segregation.forces import judge_of
from gbirr.properties.segregation.sites import boundary_depth_A
from gbirr.properties.segregation.swap import relaxed
from gbirr.structures.cells import in_vacuum
from gbirr.structures.disorder import centre_of
from gbirr.structures.neighbourhoods import is_bulk
from gbirr.structures.slab import Slab

CLEAVAGE_METHOD = 2
# How many planes are opened rigidly, and how many of those are relaxed.
_ON_THE_CORE, _ROUGHLY, _ELSEWHERE = (40, 24), (40, 3), (4, 2)
_ROUGH_EV_A, _FINE_EV_A = 0.01, 1e-3  # the first is enough to rank them
_BOND, _SOFTENING, _LEAST_GAP = 1.45, 3.0, 3.0  # in neighbour distances
_ONE_LAYER_A = 0.02
_EQUALLY_WEAK_MJ_M2 = 1.0


@dataclass(frozen=True)
class Cohesion:
    """`cleavage_height_A` is that of the plane of the relaxed work, in the slab's frame."""

    work_of_separation_mJ_m2: float
    rigid_work_of_separation_mJ_m2: float
    cleavage_height_A: float

    @property
    def works(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if "work" in name}


def cohesion_of(slab: Slab, forces: Forces, *, roughly: bool = False) -> Cohesion:
    """It is found `roughly` for one of an alloy's many structures, which are large."""
    fast, material = forces.minimiser, forces.material
    reference = fast if roughly else judge_of(forces)
    opened, kept = (_ROUGHLY if roughly else _ON_THE_CORE) if forces.core else _ELSEWHERE
    heights_A = _planes_A(slab, centre_of(slab))[:opened]
    parted = {height_A: cleaved(slab, height_A, material) for height_A in heights_A}
    rigid_eV = {height_A: _energy_eV(fast, each) for height_A, each in parted.items()}
    heights_A.sort(key=rigid_eV.__getitem__)
    found = {
        height_A: relaxed(fast, parted[height_A], _ROUGH_EV_A) for height_A in heights_A[:kept]
    }
    # A thin, twinned layer heals once it is cleaved off, so several planes can end in the same two
    # surfaces, with a given atom at other depths. The crack takes the one that opens most easily.
    tie_eV = _EQUALLY_WEAK_MJ_M2 / MJ_M2_PER_EV_A2 * slab.area_A2
    lowest_eV = min(energy_eV for _, energy_eV in found.values())
    weakest_A = next(height_A for height_A in found if found[height_A][1] <= lowest_eV + tie_eV)
    apart, _ = relaxed(fast, found[weakest_A][0])
    energies_eV = (
        relaxed(reference, apart, _FINE_EV_A)[1],
        _energy_eV(reference, parted[heights_A[0]]),
    )
    works_mJ_m2 = (np.array(energies_eV) - _energy_eV(reference, slab)) / slab.area_A2
    work, rigid = (works_mJ_m2 * MJ_M2_PER_EV_A2).tolist()
    return Cohesion(work, rigid, weakest_A)


def cleaved(slab: Slab, height_A: float, material: Material, like: Slab | None = None) -> Slab:
    """With all above the height moved out of reach.

    If the slab was thickened from one `like` it, its atoms part as they would there.
    """
    z_A = slab.mobile_A[:, 2:].copy()
    if like:
        z_A[: len(like.mobile_A)] = like.mobile_A[:, 2:]
    gap_A = max(1.5 * material.cutoff_A, _LEAST_GAP * slab.crystal.neighbour_distance_A)
    step_A = np.array([0, 0, gap_A])
    mobile_A = slab.mobile_A + step_A * (z_A > height_A)
    return replace(slab, mobile_A=mobile_A, upper_shift_A=slab.upper_shift_A + step_A)


def _energy_eV(engine: Engine, slab: Slab) -> float:
    engine.load(slab)
    return float(engine.read().energies_eV.sum())


def _planes_A(slab: Slab, centre_A: float) -> list[float]:
    """Between the boundary's atoms, by the bonds that they cut. Of mirror images, one is kept."""
    spacing_A, z_A = slab.crystal.neighbour_distance_A, slab.mobile_A[:, 2]
    levels_A = np.sort(z_A)
    apart = np.diff(levels_A) > min(_ONE_LAYER_A, np.diff(levels_A).max() / 2)
    heights_A = (levels_A[1:] + levels_A[:-1])[apart] / 2
    depth_A = boundary_depth_A(slab, centre_A, is_bulk(slab)) + spacing_A
    heights_A = heights_A[abs(heights_A - centre_A) < depth_A]
    pairs = in_vacuum(slab.cell_A, slab.mobile_A, 2 * _BOND * spacing_A).pairs(_BOND * spacing_A)
    strengths = np.exp(-_SOFTENING * pairs.distances_A / spacing_A)
    cut = np.array(
        [strengths @ ((z_A[pairs.first] < h) & (z_A[pairs.second] > h)) for h in heights_A]
    )
    order = np.argsort(cut, kind="stable")
    return heights_A[order[np.diff(cut[order], prepend=-1) > 2e-5 * cut.min()]].tolist()
