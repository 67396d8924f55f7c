"""The energy of one structure, in a slab thick enough not to matter, and whether to believe it."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
from ase import Atoms
from numpy.typing import NDArray

from gbirr.engines.engine import MJ_M2_PER_EV_A2, Engine, Reading
from gbirr.engines.forces import Forces
from gbirr.engines.stability import transforms
from gbirr.engines.targets.reference import MOST_STRESS_GPA
from gbirr.materials.material import Material
from gbirr.search.convergence import NEGATIVE_MJ_M2
from gbirr.search.minimum import DISTINCT_MJ_M2
from gbirr.search.thickness import GROWTH, measuring_half_a
from gbirr.structures.atoms import VACUUM_A, slab_atoms
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.boundary_position import boundary_height_A
from gbirr.structures.cutting import trimmed
from gbirr.structures.excess import excess_of
from gbirr.structures.grain import Array, Grain, basis_species
from gbirr.structures.nearby import lengths_A
from gbirr.structures.neighbourhoods import is_bulk
from gbirr.structures.periods import in_smallest_cell
from gbirr.structures.slab import Slab
from gbirr.support.errors import InputError, SimulationError
from gbirr.thermal.comparison import Comparison
from gbirr.thermal.harmonic import cap_for_vibrations_A

_MAX_FORCE_EV_A, _NOISE_EV_A = 1e-4, 1e-3
THICKNESS_TOLERANCE_MJ_M2 = 0.3
_MAX_GROWTH_STEPS = 4
_CLOSE_ENOUGH, _USELESS = (1.0, 0.003), (50.0, 0.1)  # in mJ/m², or as a share of γ
_LEAST_ORDER, _MOST_STRAIN = 0.7, 0.01
_CORE, _MOST_GAIN_MJ_M2, _OF_A_NOISY_SUM = 3.0, 10.0, 10


class _GrainLostError(SimulationError):
    pass


@dataclass(frozen=True, eq=False)
class Measurement:
    """`energies_eV` and `measured` are in the order of `slab.positions_A()`.

    A calculator's energies of atoms are `nominal`. Its `thickness_change_mJ_m2` is by how much γ
    moved when the cell was last thickened, and `unsettled_mJ_m2` what noise kept it from gaining.
    """

    slab: Slab
    energy_mJ_m2: float
    energies_eV: Array
    measured: NDArray[np.bool_]
    centre_A: float
    nominal: bool = False
    thickness_change_mJ_m2: float = 0.0
    unsettled_mJ_m2: float = 0.0
    max_force_eV_A: float = 0.0
    crystal_stress_GPa: float = 0.0

    @cached_property
    def half_thickness_A(self) -> float:
        """From the boundary to the nearer cap."""
        z_A = self.slab.mobile_A[:, 2]
        return float(min(self.centre_A - z_A.min(), z_A.max() - self.centre_A))

    def to_dict(self) -> dict[str, Any]:
        arrays = {"energies_eV": self.energies_eV.tolist(), "measured": self.measured.tolist()}
        own = {each.name: getattr(self, each.name) for each in fields(self)}
        return own | arrays | {"slab": self.slab.to_dict()}

    @classmethod
    def from_dict(cls, bicrystal: Bicrystal, saved: dict[str, Any]) -> Self:
        own: dict[str, Any] = {key: np.array(saved[key]) for key in ("energies_eV", "measured")}
        own["slab"] = Slab.from_dict(bicrystal, saved["slab"])
        return cls(**saved | own)

    def between_caps(self, cap_A: float, least_half_A: float = 0.0) -> Slab:
        """In the smallest cell, and only as thick as its strain field needs."""
        slab, cube_A = in_smallest_cell(self.slab), self.slab.crystal.cube_A
        period_a = float(np.linalg.norm(slab.shortest_edges_A, axis=1).max()) / cube_A
        half_A = min(measuring_half_a(period_a) * cube_A, self.half_thickness_A)
        half_A = max(half_A, least_half_A, measuring_half_a(0) * cube_A)
        return trimmed(slab, self.centre_A, half_A, cap_A)

    def for_vibrations(self, forces: Forces) -> Comparison:
        return Comparison.of(self.between_caps(cap_for_vibrations_A(forces)), forces)

    @property
    def is_negative(self) -> bool:
        """Beyond the noise, which a compound's long-range sum or calculator makes larger."""
        noisy = self.nominal and self.slab.crystal.is_compound
        return self.energy_mJ_m2 < NEGATIVE_MJ_M2 * (_OF_A_NOISY_SUM if noisy else 1)

    @property
    def is_thick_enough(self) -> bool:
        return abs(self.thickness_change_mJ_m2) < _within(_CLOSE_ENOUGH, self)

    def doubts(self) -> list[str]:
        unsettled = self.unsettled_mJ_m2 >= _within(_CLOSE_ENOUGH, self)
        strain = self.slab.bicrystal.strain
        return [
            *["γ still changes with the cell's thickness"] * (not self.is_thick_enough),
            *["noise in the forces kept the structure from settling"] * unsettled,
            *[f"the grains are strained by {strain:.1%} to fit"] * (strain > _MOST_STRAIN),
        ]

    def atoms(self, vacuum_A: float = VACUUM_A) -> Atoms:
        atoms = slab_atoms(self.slab, self.centre_A, vacuum_A)
        atoms.new_array("nominal_" * self.nominal + "energy_eV", self.energies_eV)
        atoms.new_array("measured", self.measured.astype(int))
        atoms.set_array("grain", atoms.arrays.pop("grain"))  # `read_atoms` counts the columns
        atoms.info["energy_mJ_m2"] = self.energy_mJ_m2
        return atoms

    def summary(self) -> dict[str, Any]:
        return {
            "energy_mJ_m2": self.energy_mJ_m2,
            "excess_volume_A": self.slab.excess_volume_A,
            "planar_fraction": self.slab.planar_fraction,
            "repeat": str(self.slab.repeat),
            "atoms": len(self.energies_eV),
            "half_thickness_A": self.half_thickness_A,
        }


def measure_as_is(reading: Reading, material: Material) -> Measurement:
    """Sum the excess energy of the atoms that cannot feel a surface."""
    slab, depth_A = reading.slab, material.surface_depth_A
    z_A = slab.positions_A()[:, 2]
    measured = (z_A > z_A.min() + depth_A) & (z_A < z_A.max() - depth_A)
    excess_eV, lacking_eV = excess_of(slab, reading.energies_eV, material)
    energy_mJ_m2 = (float(excess_eV[measured].sum()) + lacking_eV) / slab.area_A2 * MJ_M2_PER_EV_A2
    centre_A = boundary_height_A(z_A[measured], excess_eV[measured])
    return Measurement(
        slab, energy_mJ_m2, reading.energies_eV, measured, centre_A, material.needs_periodic_cells,
        unsettled_mJ_m2=reading.unsettled_mJ_m2, crystal_stress_GPa=reading.crystal_stress_GPa,
        max_force_eV_A=float(np.abs(reading.forces_eV_A).max(initial=0)),
    )  # fmt: skip


def measure(
    engine: Engine,
    slab: Slab,
    half_thickness_A: float,
    centre_A: float = 0.0,
    *,
    first: Engine | None = None,
    settled: bool = False,
) -> Measurement:
    """Relax fully in a thick slab. A faster engine may go `first`, and leave little to do.

    If such an engine has `settled` it already, only the noise of its forces is left, and may stay.
    """
    material = engine.material
    # With caps of twice that depth, no mobile atom has a neighbour that feels a surface.
    slab = slab.thickened_around(centre_A, half_thickness_A, 2 * material.surface_depth_A)
    for each in (first, engine) if first else (engine,):
        each.load(slab)
        if material.needs_periodic_cells and not slab.bicrystal.strain:
            _require_unstressed(each.read(), material)
        each.approach_the_minimum()
        each.minimise(max(_NOISE_EV_A if settled else _MAX_FORCE_EV_A, each.least_force_eV_A), 5000)
        reading = each.read()
        slab = reading.slab
    if not slab.is_balanced:
        raise SimulationError("the boundary has lost its composition")
    found = measure_as_is(reading, material)
    require_intact_grains(found.slab, found.centre_A)
    return found


def _require_unstressed(reading: Reading, material: Material) -> None:
    """Or the plane keeps a wrong spacing. It is a mistake, so that no other structure is tried."""
    if reading.crystal_stress_GPa > MOST_STRESS_GPA:
        raise InputError(
            f"{material.potential.name} stresses the perfect crystal by "
            f"{reading.crystal_stress_GPa:.2g} GPa in this boundary's cell, so γ would be wrong; "
            f"raise its density of k-points or its cutoff until that is below {MOST_STRESS_GPA:g}"
        )


def measure_with_room(
    engine: Engine, slab: Slab, half_thickness_A: float, centre_A: float
) -> Measurement:
    """A wide boundary gets a second try, in a thicker slab."""
    try:
        return measure(engine, slab, half_thickness_A, centre_A)
    except SimulationError:
        return measure(engine, slab, GROWTH**2 * half_thickness_A, centre_A)


def measure_converged(
    engine: Engine, thin: Measurement, *, first: Engine | None = None
) -> tuple[Measurement, int]:
    """Thicken the slab until the energy stays put. Also returns the minimisations spent."""
    for step in range(1, _MAX_GROWTH_STEPS + 1):
        thick = _thicker(engine, thin, first)
        if abs(thick.energy_mJ_m2 - thin.energy_mJ_m2) < THICKNESS_TOLERANCE_MJ_M2:
            return thick, step
        thin = thick
    raise SimulationError(
        "the energy keeps changing with the slab's thickness: a grain is unstable"
    )


def measure_periodic_converged(
    engine: Engine, found: Measurement, thinner_mJ_m2: float | None = None, most_steps: int = 2
) -> tuple[Measurement, int]:
    """For a calculator, which may be costly and noisy: what is left after the steps is reported."""
    step = 0
    while True:
        if thinner_mJ_m2 is not None:
            found = replace(found, thickness_change_mJ_m2=found.energy_mJ_m2 - thinner_mJ_m2)
            if found.is_thick_enough or step == most_steps:
                break
        found, thinner_mJ_m2, step = _thicker(engine, found), found.energy_mJ_m2, step + 1
    if abs(found.thickness_change_mJ_m2) > _within(_USELESS, found):
        raise SimulationError(
            f"γ went from {thinner_mJ_m2:.0f} to {found.energy_mJ_m2:.0f} mJ/m² as the cell was "
            "thickened: a grain is unstable with this calculator, or it has too few k-points"
        )
    return found, step


def _thicker(engine: Engine, thin: Measurement, first: Engine | None = None) -> Measurement:
    half_A = GROWTH * float(np.ptp(thin.slab.mobile_A[:, 2])) / 2
    return measure(engine, thin.slab, half_A, thin.centre_A, first=first)


def _within(limits: tuple[float, float], found: Measurement) -> float:
    return max(limits[0], limits[1] * abs(found.energy_mJ_m2))


def distinct_after_the_first(rising: list[Measurement]) -> list[Measurement]:
    return [b for a, b in pairwise(rising) if b.energy_mJ_m2 > a.energy_mJ_m2 + DISTINCT_MJ_M2]


def unreportable(material: Material, error: SimulationError) -> SimulationError:
    if material.rival and isinstance(error, _GrainLostError):
        return transforms(material, str(error))
    return SimulationError(f"the lowest structure found cannot be reported: {error}")


def require_untransformed(best: Measurement, material: Material) -> None:
    """What another crystal gains would be taken off γ, and would grow with the slab."""
    if material.rival:
        # A boundary's own core is up to three neighbour distances thick.
        slab, crystal = best.slab, best.slab.crystal
        core = _CORE * crystal.neighbour_distance_A * slab.area_A2 / crystal.volume_A3_atom
        gain_eV = (np.sum(~is_bulk(slab)) - core) * material.above_rival_eV_atom
        if gain_eV / slab.area_A2 * MJ_M2_PER_EV_A2 > _MOST_GAIN_MJ_M2:
            raise transforms(material, "a layer of it grows out of this boundary")
    if best.is_negative:
        lowest = f"the lowest structure found has {best.energy_mJ_m2:.1f} mJ/m²"
        if material.rival:
            raise transforms(material, lowest)
        raise SimulationError(
            f"{lowest}, so the potential prefers another phase to {material.crystal.name} "
            f"{material.element}; check the lattice"
        )


def require_intact_grains(slab: Slab, centre_A: float = 0.0) -> None:
    """The outer quarter of each grain must diffract as its cap does.

    That fails if the boundary has wandered there, or if the grain has melted or transformed.
    """
    z_A = slab.mobile_A[:, 2] - centre_A
    outer = (z_A < 0.75 * z_A.min(), z_A > 0.75 * z_A.max())
    grains = (slab.bicrystal.lower, slab.bicrystal.upper)
    for name, grain, cap_A, zone in zip("PQ", grains, slab.caps_A(), outer, strict=True):
        reciprocal = 2 * np.pi * np.linalg.inv(grain.translations_a() * slab.crystal.a_A)
        reciprocal = reciprocal @ np.transpose(slab.crystal.reflections or np.eye(3))
        found, ideal = (
            np.abs(np.exp(1j * r_A @ reciprocal).mean(axis=0))
            for r_A in (slab.mobile_A[zone], cap_A)
        )
        if np.any(found < _LEAST_ORDER * ideal):
            raise _GrainLostError(f"grain {name} changed phase, or the boundary left the centre")
        if slab.crystal.is_compound and _order(slab, grain, zone) < _LEAST_ORDER:
            raise _GrainLostError(f"grain {name} lost its order, or has an antiphase boundary")


def _order(slab: Slab, grain: Grain, zone: np.ndarray) -> float:
    """The share of these atoms whose nearest site of the cap's crystal is their own element's."""
    crystal, atoms_A = slab.crystal, slab.mobile_A[zone]
    if np.mean(atoms_A[:, 2]) > np.median(slab.mobile_A[:, 2]):
        atoms_A = atoms_A - slab.upper_shift_A
    edges_A = grain.translations_a() * crystal.a_A
    steps = (atoms_A[:, None] - grain.in_box_a(crystal.basis) * crystal.a_A) @ np.linalg.inv(
        edges_A
    )
    nearest = lengths_A((steps - steps.round()) @ edges_A).argmin(axis=1)
    return float(np.mean(basis_species(crystal)[nearest] == slab.species[zone]))
