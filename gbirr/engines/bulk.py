"""Relaxing the perfect crystal in LAMMPS."""

import re
from contextlib import closing, nullcontext
from dataclasses import replace
from math import ceil, sqrt
from pathlib import Path
from typing import Any

import numpy as np
from ase.data import atomic_masses, atomic_numbers

from gbirr.engines.axial_ratio import relaxed_ratio
from gbirr.engines.energy_wells import Well, find_wells
from gbirr.engines.lammps_engine import LammpsEngine
from gbirr.engines.lammps_instance import (
    cell_edges_a,
    lammps_errors,
    lattice_command,
    load_potential,
    start_lammps,
)
from gbirr.engines.stability import with_rival
from gbirr.engines.targets.bulk import relax_calculator_bulk
from gbirr.engines.targets.lammps_source import LammpsSource
from gbirr.engines.targets.sources import calculator_source
from gbirr.engines.targets.target import Source, Target
from gbirr.geometry.crystal import Crystal
from gbirr.materials import spacing
from gbirr.materials.calculator import Calculator
from gbirr.materials.eam_file import eam_style
from gbirr.materials.faults import likely_fault
from gbirr.materials.material import PS, Material
from gbirr.materials.potential import Potential
from gbirr.structures.slab import perfect_slab
from gbirr.support.errors import InputError, KilledError, SimulationError, TransformsError
from gbirr.support.isolation import isolated
from gbirr.support.journal import Journal

_CELLS = 3
_NUDGE_A = 0.01
_TRIAL_PLANES = ((3, 3, 1), (7, 4, 2))
_FELT_EV = 1e-7
_OTHER_WELL = "--lattice-constant (material.lattice_constant_A)"


def relax_bulk(
    element: str,
    lattice: str,
    potential: Potential,
    start_A: float | None = None,
    loaded: Source | None = None,
    journal: Path | None = None,
) -> Material:
    """In the stable minimum of E(a) that is nearest to the start, or to the known spacing.

    The last two are for a calculator.
    """
    if isinstance(potential, Calculator):
        with (
            nullcontext(loaded) if loaded else closing(calculator_source(potential, element)) as own
        ):
            target = Target(own, Journal(journal))
            return relax_calculator_bulk(element, lattice, potential, target, start_A)
    import scipy.optimize  # noqa: F401  (slow, so not at start-up, and not again in each child)

    def relaxed() -> Material:
        with closing(start_lammps()) as lmp, lammps_errors():
            material = _relax_bulk(lmp, element, lattice, potential, start_A)
        with closing(LammpsSource(material)) as source:
            material = with_rival(material, Target(source).per_atom_eV)
        return replace(material, surface_depth_A=_surface_depth_A(material))

    try:
        return isolated(relaxed)
    except (KilledError, TransformsError):
        raise
    except SimulationError as error:
        if package := re.search(r"part of the (\S+) package which is not enabled", str(error)):
            raise InputError(
                f"{potential.name} needs LAMMPS's package {package[1]}, which this build lacks; "
                "install a LAMMPS with it and its Python module, or give an ASE calculator"
            ) from None
        fault = likely_fault(potential, str(error))
        raise InputError(
            f"{potential.name} does not work for {lattice} {element} with pair_style "
            f"{potential.style} ({error})"
            + (f": {fault}" if fault else ". Check the element, the lattice and the pair style")
        ) from None


def _relax_bulk(
    lmp: Any, element: str, lattice: str, potential: Potential, start_A: float | None
) -> Material:
    from scipy.optimize import brentq

    mass_amu = atomic_masses[atomic_numbers[element]]
    guess_A = spacing.covalent_lattice_constant_A(element, lattice)
    known = spacing.known_crystal(element, lattice)
    lmp.commands_string(f"""
        units metal
        atom_modify map array sort 0 0
        {lattice_command(known.scaled(guess_A))}
        region box block 0 {_CELLS} 0 {_CELLS} 0 {_CELLS}
        create_box {potential.types} box
        create_atoms 1 box
        mass * {mass_amu}
        thermo_style custom pe press pzz
    """)
    load_potential(lmp, potential)

    def crystal_at(size_A: float, ratio: float | None) -> Crystal:
        """The size is a, at the known c/a. Another ratio keeps the volume."""
        narrower = (known.c_over_a / ratio) ** (1 / 3) if ratio and known.c_over_a else 1
        return known.scaled(size_A * narrower, ratio)

    def thermo_at(size_A: float, quantity: str, ratio: float | None = None) -> float:
        crystal = crystal_at(size_A, ratio)
        edges = zip("xyz", cell_edges_a(crystal), strict=True)
        box = " ".join(f"{axis} final 0 {_CELLS * crystal.a_A * a:.17g}" for axis, a in edges)
        lmp.commands_list([f"change_box all {box} remap units box", "run 0 post no"])
        return float(lmp.get_thermo(quantity))

    def floor_A(ratio: float | None) -> float:
        low_A, high_A = well.bracket_A
        if ratio:  # the floor moves a little with it
            low_A, high_A = 0.99 * low_A, 1.01 * high_A
        if not thermo_at(low_A, "press", ratio) > 0 > thermo_at(high_A, "press", ratio):
            raise SimulationError("the energy has no minimum at a plausible c/a")
        return float(brentq(thermo_at, low_A, high_A, args=("press", ratio), xtol=1e-13))

    # A scan finds the wells; the zero of the pressure then gives a floor exactly.
    wanted_A = start_A or spacing.known_lattice_constant_A(element, lattice)
    wells = find_wells(lambda a_A: thermo_at(a_A, "pe") / lmp.get_natoms(), guess_A, wanted_A)
    unstable_A = []
    for well in wells:
        if not thermo_at(well.bracket_A[0], "press") > 0 > thermo_at(well.bracket_A[1], "press"):
            continue
        ratio = known.c_over_a and relaxed_ratio(
            lambda each: -thermo_at(floor_A(each), "pzz", each), known.c_over_a
        )
        size_A = floor_A(ratio)
        a_A, energy_eV = crystal_at(size_A, ratio).a_A, thermo_at(size_A, "pe", ratio)
        energy_eV /= lmp.get_natoms()
        if (stiffness_eV_A2 := _stiffness_eV_A2(lmp)) <= 0:
            unstable_A.append(a_A)
            continue
        frequency_rad_ps, reach_A = sqrt(stiffness_eV_A2 / mass_amu) * PS, _reach_A(lmp, a_A)
        material = Material(
            element, lattice, potential, a_A, energy_eV, reach_A, frequency_rad_ps, reach_A,
            deepest_well=well.deepest, c_over_a=ratio,
        )  # fmt: skip
        others = [other for other in wells if other is not well]
        return replace(material, note=_note(material, others, unstable_A, start_A))
    if unstable_A:
        raise SimulationError("the lattice is unstable")
    raise SimulationError("the energy has no minimum at a plausible lattice constant")


def _stiffness_eV_A2(lmp: Any) -> float:
    """Of one atom against all others."""
    lmp.numpy.extract_atom("x")[0, 0] += _NUDGE_A
    lmp.command("run 0 post no")
    lmp.numpy.extract_atom("x")[0, 0] -= _NUDGE_A
    return float(-lmp.numpy.extract_atom("f")[0, 0] / _NUDGE_A)


def _note(
    material: Material, others: list[Well], unstable_A: list[float], start_A: float | None
) -> str | None:
    element, lattice, a_A = material.element, material.lattice, material.lattice_constant_A
    remarks = [f"the nearer one at {each_A:.2f} Å is unstable" for each_A in unstable_A]
    if spacing.is_far_from_nature(element, lattice, a_A):
        known_A = spacing.known_lattice_constant_A(element, lattice)
        remarks.append(
            f"that is far from the {known_A:.2f} Å of real {element}, so check the potential"
        )
    elif start_A and abs(a_A / start_A - 1) > 0.1:
        remarks.append(f"there is no stable one nearer to {start_A:g} Å")
    deeper = min(others, key=lambda well: well.energy_eV, default=None)
    if deeper and (depth_eV := material.energy_eV_atom - deeper.energy_eV) > 0:
        remarks.append(
            f"there is a deeper minimum near {deeper.a_A:.2f} Å, at least {depth_eV:.2g} eV/atom "
            f"lower, which {_OTHER_WELL} can choose"
        )
    taken = f"{material.potential.name}: {lattice} {element} is in the minimum at a = {a_A:.4f} Å"
    return "; ".join([taken, *remarks]) if remarks else None


def _surface_depth_A(material: Material) -> float:
    """In whole cutoffs, with a margin. Many-body styles share energy among neighbours."""
    if eam_style(material.potential):
        return material.cutoff_A
    cutoff_A, a_A, deepest_A = material.cutoff_A, material.lattice_constant_A, 0.0
    with closing(LammpsEngine(material)) as engine:
        for plane in _TRIAL_PLANES:
            engine.load(perfect_slab(material.crystal, plane, 3.5 * cutoff_A / a_A))
            found = engine.read()
            z_A = found.slab.positions_A()[:, 2]
            depths_A = np.minimum(z_A - z_A.min(), z_A.max() - z_A)
            felt = np.abs(found.energies_eV - material.energy_eV_atom) > _FELT_EV
            deepest_A = max(deepest_A, depths_A[felt].max(initial=0))
    if deepest_A > 3 * cutoff_A:
        raise SimulationError("the atoms deep inside a slab do not have the bulk's energy")
    return cutoff_A * max(2, ceil(deepest_A / cutoff_A + 0.5))


def _reach_A(lmp: Any, a_A: float) -> float:
    """The range of the potential, measured on a dimer so that it holds for any pair style."""
    box = " ".join(f"{axis} final 0 {10 * a_A}" for axis in "xyz")
    lmp.commands_list(["delete_atoms group all", f"change_box all {box} units box"])
    lmp.create_atoms(2, [1, 2], [1, 1], [1.0, 1.0, 1.0, 1.0 + a_A, 1.0, 1.0])
    step_A = 0.05 * a_A
    for distance_A in np.arange(4 * a_A, 0.4 * a_A, -step_A):
        lmp.numpy.extract_atom("x")[1, 0] = 1.0 + distance_A
        lmp.command("run 0 post no")
        if lmp.numpy.extract_atom("f")[0, 0]:
            return float(distance_A + step_A)
    raise SimulationError("two atoms exert no force on each other")
