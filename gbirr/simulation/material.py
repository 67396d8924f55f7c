"""The perfect crystal, as the potential has it."""

from contextlib import closing
from dataclasses import dataclass
from math import sqrt
from typing import Any, Self

import numpy as np
from ase import units
from ase.data import atomic_masses, atomic_numbers, covalent_radii, reference_states

from gbirr.errors import InputError, SimulationError
from gbirr.geometry.lattices import LATTICES, lattice_named
from gbirr.simulation.library import lammps_errors, load_potential, start_lammps
from gbirr.simulation.potential import Potential

_PS = 1000 * units.fs


@dataclass(frozen=True)
class Material:
    """An element on a lattice, with the bulk properties that its potential relaxes to."""

    element: str
    lattice: str
    potential: Potential
    lattice_constant_A: float
    energy_eV_atom: float
    cutoff_A: float
    einstein_frequency_rad_ps: float

    @property
    def mass_amu(self) -> float:
        return float(atomic_masses[atomic_numbers[self.element]])

    @property
    def volume_A3_atom(self) -> float:
        return self.lattice_constant_A**3 / LATTICES[self.lattice].atoms_per_a3

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        potential: dict[str, Any] = {
            k: tuple(v) if isinstance(v, list) else v for k, v in fields["potential"].items()
        }
        return cls(**{**fields, "potential": Potential(**potential)})


def element_named(name: str) -> str:
    symbol = name.strip().capitalize()
    if not atomic_numbers.get(symbol):
        raise InputError(f"'{name}' is not a chemical symbol; write it as Al, Cu or Fe")
    return symbol


def lattice_of(element: str, lattice: str | None) -> str:
    """The given lattice, or else the one that the element has in nature."""
    if lattice:
        return lattice_named(lattice).name
    natural = (reference_states[atomic_numbers[element]] or {}).get("symmetry")
    if natural not in LATTICES:
        raise InputError(f"{element} is not cubic in nature; set lattice to {', '.join(LATTICES)}")
    return str(natural)


def relax_bulk(element: str, lattice: str, potential: Potential) -> Material:
    try:
        with closing(start_lammps()) as lmp, lammps_errors():
            return _relax_bulk(lmp, element, lattice, potential)
    except SimulationError as error:
        raise InputError(
            f"{potential.files[0]} does not work for {lattice} {element} with pair_style "
            f"{potential.pair_style} ({error}). Check the element, the lattice and the pair style"
        ) from None


def _relax_bulk(lmp: Any, element: str, lattice: str, potential: Potential) -> Material:
    cells = 3
    mass_amu = atomic_masses[atomic_numbers[element]]
    guess_A = 2 * covalent_radii[atomic_numbers[element]] / LATTICES[lattice].neighbour_distance_a
    lmp.commands_string(f"""
        units metal
        atom_modify map array sort 0 0
        lattice {lattice} {guess_A}
        region box block 0 {cells} 0 {cells} 0 {cells}
        create_box 1 box
        create_atoms 1 box
        mass 1 {mass_amu}
        thermo_style custom pe press
    """)
    load_potential(lmp, potential)

    def thermo_at(a_A: float, quantity: str) -> float:
        box = " ".join(f"{axis} final 0 {cells * a_A:.17g}" for axis in "xyz")
        lmp.commands_list([f"change_box all {box} remap units box", "run 0 post no"])
        return float(lmp.get_thermo(quantity))

    # A scan finds the deepest well; the zero of the pressure then gives its floor exactly.
    scan_A = guess_A * np.linspace(0.8, 1.5, 36)
    lowest = int(np.argmin([thermo_at(a_A, "pe") for a_A in scan_A]))
    bracket = scan_A[max(lowest - 1, 0) : lowest + 2]
    if not thermo_at(bracket[0], "press") > 0 > thermo_at(bracket[-1], "press"):
        raise SimulationError("the energy has no minimum at a plausible lattice constant")
    from scipy.optimize import brentq  # slow to import, and needed once a campaign

    a_A = float(brentq(thermo_at, bracket[0], bracket[-1], args=("press",), xtol=1e-13))
    energy_eV_atom = thermo_at(a_A, "pe") / lmp.get_natoms()

    nudge_A = 0.01
    lmp.numpy.extract_atom("x")[0, 0] += nudge_A
    lmp.command("run 0 post no")
    stiffness_eV_A2 = -lmp.numpy.extract_atom("f")[0, 0] / nudge_A
    if stiffness_eV_A2 <= 0:
        raise SimulationError("the lattice is unstable")
    frequency_rad_ps = sqrt(stiffness_eV_A2 / mass_amu) * _PS
    return Material(
        element, lattice, potential, a_A, energy_eV_atom, _reach_A(lmp, a_A), frequency_rad_ps
    )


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
