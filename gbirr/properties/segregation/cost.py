"""What the stages of solutes will cost."""

from dataclasses import dataclass

from gbirr.campaign.cost import DESCENT_STEP_S, Costs
from gbirr.properties.segregation.forces import Asked
from gbirr.properties.segregation.records import INTERSTITIAL
from gbirr.properties.segregation.spheres import FREE_ATOMS

_START_UP_S = 0.5
# The thickness whose distinct sites are relaxed, and that of a slab beside its width
_SURVEYED_a, _SURVEYED_IN_CELLS_a, _SLAB_a = 6.0, 3.5, 3.0
_FURTHER_SITES = 6  # for the bulk and the cleaved boundary
# Typical counts of evaluations: of atoms on the core, and else of a whole cell
_ATOMS_PER_SITE, _CLEAVAGE_ON_THE_CORE = 8e4, 900
_PER_SITE, _PER_HESSIAN, _PER_CLEAVAGE, _PER_MINIMISATION = 12, 100, 35, 90
_HOLES_EACH = 2.0  # the work on them, beside that on the atoms


@dataclass(frozen=True)
class SoluteCosts:
    costs: Costs
    on_the_core: bool
    kinds: dict[str, list[str]]  # of each solute's sites

    def cleavage_s(self, atoms: int) -> float:
        if self.on_the_core:
            core_s = _CLEAVAGE_ON_THE_CORE * self.costs.trial_step_s
            return _START_UP_S + atoms * (core_s + _PER_CLEAVAGE * self.costs.lammps_step_s)
        return _START_UP_S + atoms * _PER_CLEAVAGE * self._descent_step_s

    def survey(self, area_a2: float, slab_atoms: int, asked: Asked) -> tuple[int, float]:
        """Its most atoms at once, and its CPU-seconds."""
        depth_a = _SURVEYED_a if self.on_the_core else _SURVEYED_IN_CELLS_a
        atoms = area_a2 * depth_a * self.costs.material.crystal.atoms_per_a3
        sites = _FURTHER_SITES + atoms * sum(
            _HOLES_EACH if k == INTERSTITIAL else 1 for k in self.kinds[asked.solute]
        )
        if self.on_the_core:
            site_s = _ATOMS_PER_SITE * self.costs.trial_step_s
            return slab_atoms + FREE_ATOMS[-1], _START_UP_S + sites * site_s
        wide, calculated = (
            self._wide_atoms(area_a2, asked.width_A),
            self.costs.material.has_calculator,
        )
        steps = _PER_SITE + asked.vibrations * (_PER_HESSIAN if calculated else _PER_SITE)
        return wide, _START_UP_S + sites * steps * wide * self._descent_step_s

    def check(self, area_a2: float, count: int, width_A: float) -> tuple[int, float]:
        atoms = self._wide_atoms(area_a2, width_A)
        return atoms, (count + 1) * _PER_MINIMISATION * atoms * self.costs.lammps_step_s

    @property
    def _descent_step_s(self) -> float:
        """A calculator's cell holds two boundaries."""
        return self.costs.lammps_step_s * (1 + self.costs.material.has_calculator) + DESCENT_STEP_S

    def _wide_atoms(self, area_a2: float, width_A: float) -> int:
        material = self.costs.material
        a_A, edge_a = material.lattice_constant_A, area_a2**0.5
        thick_a = _SLAB_a + (width_A + 4 * material.surface_depth_A) / a_A
        wide_a = max(edge_a, width_A / a_A + edge_a / 2)
        return round(wide_a**2 * thick_a * material.crystal.atoms_per_a3)
