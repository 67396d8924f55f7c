"""How thick a slab must be. A boundary's strain field dies away as exp(−2πz / period).

Here, as in all of the search, a is `Crystal.cube_A`.
"""

from gbirr.materials.material import Material

GROWTH = 1.5


def screening_cap_a(material: Material) -> float:
    """Enough to hide most of a surface from the mobile atoms."""
    share = 1.0 if material.crystal.is_ionic else 0.64  # a polar surface is felt all the way
    return max(1.0, share * material.cutoff_A / material.crystal.cube_A)


def screening_half_a(period_a: float) -> float:
    """Thin, yet enough to rank structures as a thick slab does."""
    return max(2.5, 0.25 * period_a)


def measuring_half_a(period_a: float) -> float:
    """The first of the slabs, each `GROWTH` times thicker, in which the energy is measured."""
    return max(4.0, 0.55 * period_a)


def screening_atoms(area_a2: float, period_a: float, material: Material) -> int:
    half_a = screening_half_a(period_a) + screening_cap_a(material)
    return round(2 * half_a * area_a2 * material.crystal.atoms_per_cube)


def final_atoms(area_a2: float, period_a: float, material: Material) -> int:
    """An estimate for the slab that gives the reported energy, before any repeat."""
    cap_a = 2 * material.surface_depth_A / material.crystal.cube_A
    half_a = GROWTH * measuring_half_a(period_a) + cap_a
    return round(2 * half_a * area_a2 * material.crystal.atoms_per_cube)


def heated_atoms(area_a2: float, period_a: float, material: Material, width: float) -> int:
    """An estimate for a slab that is repeated to so many neighbour distances, if it is narrower.

    As an exception, these sizes are in units of the lattice constant.
    """
    crystal = material.crystal
    wide_a2 = max(area_a2, (1.1 * width * crystal.neighbour_distance_a) ** 2)
    half_a = measuring_half_a(period_a / crystal.cube_a) * crystal.cube_a
    return round(2 * (half_a + material.cutoff_A / crystal.a_A) * wide_a2 * crystal.atoms_per_a3)
