"""A boundary beside its two perfect crystals, each in the same cell and between the same caps.

What the caps add to any quantity, and what a small cell gets wrong in the grains, then cancels.
"""

from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from gbirr.engines.forces import Forces
from gbirr.geometry.crystal import Crystal
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.grain import JUST_ABOVE, Grain
from gbirr.structures.slab import Slab, between_caps
from gbirr.structures.supercell import Supercell

_RELAXED_EV_A, _MOST_STEPS = 1e-4, 3000


class Comparison(NamedTuple):
    boundary: Slab
    of_p: Slab
    of_q: Slab

    @classmethod
    def of(cls, slab: Slab, forces: Forces) -> Self:
        """`slab` has the wanted thickness and caps already."""
        grains = (slab.bicrystal.lower, slab.bicrystal.upper)
        crystals = [perfect_like(slab, grain) for grain in grains]
        if slab.bicrystal.strain:
            crystals = [relaxed(each, forces) for each in crystals]
        return cls(relaxed(slab, forces), *crystals)

    def excess(self, values: Any, of_an_atom: Any = 0.0) -> Any:
        """For each Å². There is a value for each of the three, and one for an atom of the bulk."""
        own, of_p, of_q = (
            value - len(slab.mobile_A) * of_an_atom
            for value, slab in zip(values, self, strict=True)
        )
        return (own - (of_p + of_q) / 2) / self.boundary.area_A2


def perfect_like(slab: Slab, grain: Grain, thickness_factor: float = 1.0) -> Slab:
    """One grain in the place of both."""
    in_a_layer = grain.atoms_per_layer * slab.repeat.cells * len(slab.crystal.basis)
    layers = round(thickness_factor * len(slab.mobile_A) / in_a_layer)
    low, cap = -(layers // 2) * grain.layer_step, grain.height(slab.cap_A)
    high, single = low + layers * grain.layer_step, slab.bicrystal.of_one_grain(grain)
    if slab.crystal.is_compound:  # both caps must end on the layer that the boundary's own does
        if grain is slab.bicrystal.lower:
            high = grain.inversion_height(0, -1) + high + JUST_ABOVE
        else:
            low = grain.inversion_height(0, 1) + low + JUST_ABOVE
    empty = between_caps(single, (low - cap, high + cap), slab.cap_A, slab.repeat)
    return empty.with_sites((low, high))


def relaxed(slab: Slab, forces: Forces) -> Slab:
    """With floating caps."""
    engine = forces.core or forces.reference
    engine.load(slab)
    engine.minimise(max(_RELAXED_EV_A, engine.least_force_eV_A), _MOST_STEPS)
    return engine.read().slab


def expanded(slab: Slab, crystal: Crystal, cold: Bicrystal) -> Slab:
    """At other lattice constants. The slab is of the `cold` bicrystal, or of one of its grains."""
    own, warm = slab.bicrystal, Bicrystal(cold.character, crystal)
    if own.lower is own.upper:
        warm = warm.of_one_grain(warm.lower if own.lower is cold.lower else warm.upper)
    return slab.rescaled(warm, slab.cap_A * crystal.a_A / slab.crystal.a_A)


def widened(slab: Slab, width_A: float) -> Slab:
    """Repeated to about this width, or more."""
    edges_A = slab.shortest_edges_A
    counts = np.maximum(1, np.rint(width_A / np.linalg.norm(edges_A, axis=1) + 0.3))
    steps = counts[:, None] * edges_A @ np.linalg.inv(slab.repeat.matrix @ slab.bicrystal.cell_A)
    wide = slab.repeated(*Supercell.spanned_by(np.rint(steps).astype(int)))
    return replace(wide, mobile_A=wide.wrapped(wide.mobile_A))
