"""Relaxing the perfect crystal. Only the way to the floor of its well depends on the forces."""

import re
from contextlib import nullcontext
from dataclasses import replace
from math import ceil, sqrt
from pathlib import Path
from typing import Any

import numpy as np

from gbirr.engines.bulk.compound import compound_floor
from gbirr.engines.bulk.exact import exact_floor
from gbirr.engines.bulk.fitted import fitted_floor
from gbirr.engines.bulk.wells import Floor
from gbirr.engines.forces import Forces, apart
from gbirr.engines.stability import with_rival
from gbirr.engines.targets.calculator_source import loaded
from gbirr.engines.targets.target import Source, Target
from gbirr.geometry.crystal import Crystal
from gbirr.materials.calculator import Calculator
from gbirr.materials.eam_file import eam_style
from gbirr.materials.faults import likely_fault
from gbirr.materials.formula import mass_of
from gbirr.materials.material import PS, Material
from gbirr.materials.potential import Potential
from gbirr.materials.spacing import is_far_from_nature, known_crystal, known_lattice_constant_A
from gbirr.structures.excess import excess_of
from gbirr.structures.slab import perfect_slab
from gbirr.support.errors import InputError, KilledError, SimulationError, TransformsError
from gbirr.support.journal import Journal

_TRIAL_PLANES = ((3, 3, 1), (7, 4, 2))
_FELT_EV = 1e-7


def relax_bulk(
    element: str,
    lattice: str,
    potential: Potential,
    start_A: float | None = None,
    calculator: Source | None = None,
    journal: Path | None = None,
) -> Material:
    """In the stable minimum of E(a) that is nearest to the start, or to the known spacing.

    A calculator may be loaded already, and its answers go to the `journal`.
    """
    known = known_crystal(element, lattice)
    near_A = start_A or known_lattice_constant_A(element, lattice)

    def relaxed(source: Source | None) -> Material:
        kept = Journal(journal if source else None)
        if known.is_compound:
            rough = Material(element, lattice, potential, near_A, 0, 0, 0, 0)
            with Forces(rough, calculator=source, journal=kept) as forces:
                floor = compound_floor(rough, forces.target)
        elif source:
            with Target(source, element, kept).in_use() as target:
                floor = fitted_floor(known, target, near_A)
        else:
            floor = exact_floor(known, potential, near_A)
        material = _material_on(floor, potential, start_A)
        with Forces(material, calculator=source, journal=kept) as forces:
            if not known.is_compound:
                material = with_rival(material, forces.target.per_atom_eV)
            return replace(material, surface_depth_A=_surface_depth_A(forces))

    try:
        with nullcontext(calculator) if calculator else loaded(potential) as source:
            return apart(potential, lambda: relaxed(source))
    except (KilledError, TransformsError):
        raise
    except SimulationError as error:
        raise InputError(_why_it_fails(potential, known, str(error))) from None


def _material_on(floor: Floor, potential: Potential, start_A: float | None) -> Material:
    crystal, remarks = floor.crystal, list(floor.remarks)
    element, lattice, a_A = crystal.element, crystal.name, crystal.a_A
    if is_far_from_nature(element, lattice, a_A):
        known_A = known_lattice_constant_A(element, lattice)
        remarks.append(f"that is far from the {known_A:.2f} Å of real {element}, so check it")
    elif start_A and abs(a_A / start_A - 1) > 0.1:
        remarks.append(f"there is no stable one nearer to {start_A:g} Å")
    taken = f"{potential.name}: {lattice} {element} is in the minimum at a = {a_A:.4f} Å"
    facts: dict[str, Any] = floor.facts | crystal.ratios
    frequency_rad_ps = sqrt(floor.stiffness_eV_A2 / mass_of(element)) * PS
    return Material(
        element, crystal.lattice, potential, a_A, floor.energy_eV_atom,
        einstein_frequency_rad_ps=frequency_rad_ps, **facts,
        note="; ".join([taken, *remarks]) if remarks else None,
    )  # fmt: skip


def _why_it_fails(potential: Potential, crystal: Crystal, error: str) -> str:
    failing = f"{potential.name} does not work for {crystal.name} {crystal.element}"
    if isinstance(potential, Calculator):
        return f"{failing}: {error}. Check the element, the lattice and the calculator's arguments"
    if package := re.search(r"part of the (\S+) package which is not enabled", error):
        return (
            f"{potential.name} needs LAMMPS's package {package[1]}, which this build lacks; "
            "install a LAMMPS with it and its Python module, or give an ASE calculator"
        )
    fault = likely_fault(potential, error)
    advice = f": {fault}" if fault else ". Check the element, the lattice and the pair style"
    return f"{failing} with pair_style {potential.style} ({error}){advice}"


def _surface_depth_A(forces: Forces) -> float:
    """In whole cutoffs, with a margin. Many-body styles share energy among neighbours."""
    material, deepest_A = forces.material, 0.0
    if eam_style(material.potential) or not forces.has_atom_energies:
        return material.surface_depth_A
    cutoff_A, a_A = material.cutoff_A, material.lattice_constant_A
    for plane in _TRIAL_PLANES:
        forces.reference.load(perfect_slab(material.crystal, plane, 3.5 * cutoff_A / a_A))
        found = forces.reference.read()
        z_A = found.slab.positions_A()[:, 2]
        depths_A = np.minimum(z_A - z_A.min(), z_A.max() - z_A)
        felt = np.abs(excess_of(found.slab, found.energies_eV, material)[0]) > _FELT_EV
        deepest_A = max(deepest_A, depths_A[felt].max(initial=0))
    if deepest_A > 3 * cutoff_A:
        raise SimulationError("the atoms deep inside a slab do not have the bulk's energy")
    return cutoff_A * max(2, ceil(deepest_A / cutoff_A + 0.5))
