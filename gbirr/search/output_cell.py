"""A structure that a search found, in the cell that a user wants."""

from dataclasses import replace

import numpy as np
from ase import Atoms

from gbirr.alloying.random_filling import filled_and_relaxed
from gbirr.engines.engine import MJ_M2_PER_EV_A2
from gbirr.engines.forces import Forces
from gbirr.engines.periodic_cell import relax_periodic
from gbirr.engines.strained import strained
from gbirr.engines.targets.engine import energy_mJ_m2
from gbirr.engines.targets.target import Source
from gbirr.materials.formula import is_alloy
from gbirr.materials.material import Material
from gbirr.search.measurement import Measurement
from gbirr.search.thickness import measuring_half_a
from gbirr.structures.axes import Axes
from gbirr.structures.cutting import cut_to
from gbirr.structures.excess import excess_of
from gbirr.structures.formats import give_charges
from gbirr.structures.shapes import Shape
from gbirr.structures.slab import Slab
from gbirr.structures.terminations import stoichiometric_surfaces
from gbirr.support.child import isolated
from gbirr.support.errors import SimulationError
from gbirr.support.limits import MAX_ATOMS, refuse_above
from gbirr.support.notes import warn

_SLACK_A = 0.05  # shears a cell of 30 Å by less than 0.1 mJ/m²
_AGREEMENT, _AGREEMENT_MJ_M2 = 0.01, 0.3
_MOST_STEPS = 200
_MOST_SLIP = 0.3  # of the neighbour distance


def shaped(
    found: Measurement,
    material: Material,
    shape: Shape,
    calculator: Source | None = None,
    axes: Axes | None = None,
) -> Atoms:
    """A periodic cell is relaxed again, and has its own `energy_mJ_m2` in `info`."""
    axes = axes or Axes(found.slab.bicrystal, material.potential.name)
    shape.require_room(material.crystal)
    if is_alloy(material.element):
        return _of_an_alloy(found, material, shape.for_host(material.element), axes)
    if material.potential.charges:  # a slab's surfaces would be polar
        atoms = _as_measured(found, material, replace(shape, periodic=True), None)
        give_charges(atoms, material)
        return shape.widened(atoms, axes)
    if shape.thickness_A is None and not shape.periodic:
        atoms = found.atoms(shape.vacuum_A)
        compound = material.crystal.is_compound
        return shape.widened(
            stoichiometric_surfaces(atoms, found.slab) if compound else atoms, axes
        )
    if shape.periodic and material.has_calculator:
        return shape.widened(_as_measured(found, material, shape, calculator), axes)
    atoms = _stacked(found, shape)
    if shape.periodic:
        atoms = _relaxed(atoms, found, material, upright=shape.orthogonal)
    return shape.widened(atoms, axes)


def _stacked(found: Measurement, shape: Shape) -> Atoms:
    slab, a_A = found.slab, found.slab.crystal.cube_A
    period_a = max(np.linalg.norm(slab.cell_A, axis=1)) / a_A if shape.periodic else 0
    thickness_A = shape.thickness_A or 2 * measuring_half_a(float(period_a)) * a_A
    _refuse_too_thick(slab, thickness_A)
    # A periodic cell gets the other half of each grain from the inversion.
    cut = cut_to(slab, found.centre_A, thickness_A / (2 if shape.periodic else 1))
    atoms = shape.stacked(cut, found.centre_A, _SLACK_A)
    atoms.info["energy_mJ_m2"] = found.energy_mJ_m2
    return atoms


def _of_an_alloy(found: Measurement, material: Material, shape: Shape, axes: Axes) -> Atoms:
    """One filling, with the mean γ of many in its `info`."""
    wide = shape.widened(_stacked(found, shape), axes)

    def filled() -> Atoms:
        with Forces(material) as forces:
            return filled_and_relaxed(
                wide, forces, upright=shape.orthogonal and not wide.cell[2, :2].any()
            )

    return isolated(filled)


def _refuse_too_thick(slab: Slab, thickness_A: float) -> None:
    atoms = 2 * thickness_A * slab.area_A2 / slab.crystal.volume_A3_atom
    refuse_above(atoms, MAX_ATOMS, "atoms", "Lower the thickness")


def _as_measured(
    found: Measurement, material: Material, shape: Shape, calculator: Source | None
) -> Atoms:
    """The very cell that gave γ. One of another thickness has an energy only if it is relaxed."""
    slab, own_mJ_m2 = found.slab, found.energy_mJ_m2
    if shape.thickness_A:
        _refuse_too_thick(slab, shape.thickness_A)
        slab = cut_to(slab, found.centre_A, shape.thickness_A / 2)
    can_relax = calculator or not material.has_calculator
    if shape.thickness_A and can_relax:
        with Forces(material, calculator=calculator) as forces:
            engine = forces.periodic
            engine.load(slab)
            engine.minimise(engine.least_force_eV_A, _MOST_STEPS)
        slab, own_mJ_m2 = engine.loaded.point.slab, energy_mJ_m2(engine.loaded.point)
        _warn_if_apart(own_mJ_m2, found.energy_mJ_m2)
    atoms = shape.stacked(slab, found.centre_A, _SLACK_A)
    if can_relax or not shape.thickness_A:
        atoms.info["energy_mJ_m2"] = own_mJ_m2
    atoms.info["slab_energy_mJ_m2"] = found.energy_mJ_m2
    return atoms


def _relaxed(start: Atoms, found: Measurement, material: Material, *, upright: bool) -> Atoms:
    upright = upright and not start.cell[2, :2].any()
    atoms = isolated(lambda: relax_periodic(material, start, upright=upright))
    _require_two_grains(start, atoms, found.slab.crystal.neighbour_distance_A)
    bulk_eV = isolated(lambda: strained(material, found.slab.bicrystal).energy_eV_atom)
    excess_eV = float(np.sum(atoms.arrays["energy_eV"] - bulk_eV))
    if not found.slab.is_stoichiometric:  # its surplus is worth what it is in the slab
        each_eV, lacking_eV = excess_of(found.slab, found.energies_eV, material)
        slab_eV = found.energy_mJ_m2 * found.slab.area_A2 / MJ_M2_PER_EV_A2
        worth_eV = found.slab.repeat.cells * found.slab.bicrystal.surplus_eV
        excess_eV -= 2 * (each_eV[found.measured].sum() + lacking_eV + worth_eV - slab_eV)
    own, slabs = excess_eV / 2 / found.slab.area_A2 * MJ_M2_PER_EV_A2, found.energy_mJ_m2
    atoms.info |= {"energy_mJ_m2": own, "slab_energy_mJ_m2": slabs}
    _warn_if_apart(own, slabs)
    return atoms


def _warn_if_apart(own: float, slabs: float) -> None:
    if abs(own - slabs) > max(_AGREEMENT * abs(slabs), _AGREEMENT_MJ_M2):
        warn(
            f"the periodic cell's two boundaries feel each other, so its γ is {own - slabs:+.1f} "
            "mJ/m² from the slab's; raise the thickness to reduce that"
        )


def _require_two_grains(start: Atoms, end: Atoms, neighbour_A: float) -> None:
    """Most atoms of each grain must have moved as one. Close boundaries can annihilate."""
    moves = end.get_scaled_positions() - start.get_scaled_positions()
    moves_A = (moves - moves.round()) @ end.cell
    for grain in (1, 2):
        own_A = moves_A[start.arrays["grain"] == grain]
        slips_A = np.linalg.norm(own_A - np.median(own_A, axis=0), axis=1)
        if np.median(slips_A) > _MOST_SLIP * neighbour_A:
            raise SimulationError(
                "the periodic cell's two boundaries have moved, or consumed a grain; "
                "raise the thickness"
            )
