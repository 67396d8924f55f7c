"""The perfect crystal, as the potential has it."""

import dataclasses
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from ase import units

from gbirr.geometry.crystal import CRYSTALS, LATTICES, Crystal, crystal_named
from gbirr.geometry.sites import counts_in
from gbirr.materials.calculator import Calculator
from gbirr.materials.crystal_file import lattice_in, looks_like_a_file
from gbirr.materials.formula import element_named, fractions_in, host_named, is_alloy, mass_of
from gbirr.materials.potential import Potential
from gbirr.materials.spacing import known_crystal, natural_state
from gbirr.support.errors import InputError

_NOT_STORED = ("place", "instance")
PS = 1000 * units.fs
_LINDEMANN = 0.0024  # gives 1000 K for Al99, 1330 K for Mishin's Cu and 1750 K for Mendelev's Fe
_OF_IONS = 1.35  # gives 3100 K for Basak's UO2


@dataclass(frozen=True)
class Material:
    """An element or a formula on a lattice, with the bulk properties that its potential relaxes to.

    An atom that is `surface_depth_A` below an unrelaxed surface has the bulk's energy.
    `solutes` are the elements of the potential's further atom types.
    `note` is what the user should be told about the minimum.
    A calculator takes `atom_cpu_s` for one atom of one evaluation, and `memory_mb` for few atoms.
    `rival` is the lattice that the potential prefers, if that is another.
    A compound whose potential gives atoms their energies has `site_energies_eV`.
    """

    element: str
    lattice: str
    potential: Potential
    lattice_constant_A: float
    energy_eV_atom: float
    cutoff_A: float
    einstein_frequency_rad_ps: float
    surface_depth_A: float
    solutes: tuple[str, ...] = ()
    note: str | None = None
    atom_cpu_s: float | None = None
    memory_mb: int = 0
    c_over_a: float | None = None
    rival: str | None = None
    above_rival_eV_atom: float = 0.0
    site_energies_eV: tuple[float, ...] = ()

    @property
    def identity(self) -> list[object]:
        """What results are filed by. Unlike the `key`, it is the same on every processor."""
        return [*self.key[:-1], f"{self.lattice_constant_A:.3f}"]

    @property
    def key(self) -> list[object]:
        return [self.element, self.lattice, self.potential.identity, self.lattice_constant_A]

    @property
    def species(self) -> tuple[str, ...]:
        """In the order of the potential's atom types. An alloy's average atom is the first."""
        shares = fractions_in(self.element) if is_alloy(self.element) else ()
        return (*self.crystal.elements, *shares, *self.solutes)

    @property
    def mass_amu(self) -> float:
        return mass_of(self.element)

    @property
    def masses_amu(self) -> list[float]:
        """For each of the `species`. Solutes have the host's."""
        own = [*map(mass_of, self.crystal.elements)]
        return own + [self.mass_amu] * (len(self.species) - len(own))

    @cached_property
    def crystal(self) -> Crystal:
        crystal = crystal_named(self.lattice).of(self.element)
        return crystal.scaled(self.lattice_constant_A, self.c_over_a)

    @property
    def stiffness_eV_A2(self) -> float:
        """Of one atom against all others."""
        return self.mass_amu * (self.einstein_frequency_rad_ps / PS) ** 2

    @property
    def has_calculator(self) -> bool:
        return isinstance(self.potential, Calculator)

    @property
    def needs_periodic_cells(self) -> bool:
        """Its atoms have no energies of their own, or its forces no range."""
        return self.has_calculator or bool(self.potential.charges)

    @property
    def has_caps_that_cancel(self) -> bool:
        """So that vibrations and stresses can be set against those of the perfect grains."""
        crystal = self.crystal
        is_polar = crystal.is_ionic or self.potential.charges or not crystal.inversion
        return not (crystal.is_compound and is_polar)

    @property
    def melting_K(self) -> float:
        """Lindemann's estimate, which owes nothing to the potential's zero of energy."""
        share = _LINDEMANN * (0.9 if self.crystal.is_network else 1)
        share *= _OF_IONS if self.crystal.is_ionic else 1
        return share * self.stiffness_eV_A2 * self.crystal.neighbour_distance_A**2 / units.kB

    def to_dict(self) -> dict[str, Any]:
        """Records name the files and hold their checksums, but no path of one machine."""
        names = [Path(file).name for file in self.potential.files]
        potential = {k: v for k, v in _set_fields(self.potential).items() if k not in _NOT_STORED}
        return _set_fields(self) | {"potential": potential | {"files": names}}

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        potential: dict[str, Any] = {
            k: tuple(v) if isinstance(v, list) else v for k, v in fields["potential"].items()
        }
        source = (Calculator if "calculator" in potential else Potential)(**potential)
        own: dict[str, Any] = {
            "potential": source,
            **{key: tuple(fields.get(key, ())) for key in ("solutes", "site_energies_eV")},
        }
        return cls(**fields | own)


def _set_fields(record: Any) -> dict[str, Any]:
    values = ((field, getattr(record, field.name)) for field in dataclasses.fields(record))
    return {field.name: value for field, value in values if value != field.default}


def read_lattice(lattice: str) -> str:
    """From a name in any spelling, or from a file."""
    given = lattice_in(Path(lattice).expanduser()) if looks_like_a_file(lattice) else lattice
    return crystal_named(given).lattice


def host_on(name: str, lattice: str | None) -> str:
    """The one spelling of a symbol or a formula. Its lattice tells a compound from an alloy."""
    with suppress(InputError, KeyError):
        if not lattice and re.fullmatch(r"([A-Z][a-z]?[1-9₂₃]?){2}", name.strip()):
            lattice = natural_state(name).get("symmetry")
    if not lattice or not (crystal := crystal_named(lattice)).is_compound:
        return host_named(name)
    for symbol in counts_in(name):
        element_named(symbol)
    return crystal.of(name).element


def crystal_of_host(name: str | None, lattice: str | None) -> Crystal:
    """With a = 1, from what a user has typed of either or both."""
    lattice = lattice and read_lattice(lattice)
    if not name:
        return crystal_named(lattice or "fcc")
    host = host_on(name, lattice)
    return known_crystal(host, lattice_of(host, lattice))


def lattice_of(element: str, lattice: str | None) -> str:
    """The given lattice, or else the one that the element has in nature."""
    if lattice:
        return read_lattice(lattice)
    natural = natural_state(element).get("symmetry")
    if natural not in LATTICES:
        fault = (
            "has elements of several lattices" if is_alloy(element) else "is neither cubic nor hcp"
        )
        raise InputError(
            f"{element} {fault} in nature; set lattice to one of {', '.join(CRYSTALS)}"
        )
    return str(natural)
