"""What the runs of a mobility will cost."""

from dataclasses import dataclass
from math import sqrt

from gbirr.campaign.cost import EXACT_OVER_TIERS, step_s
from gbirr.engines.forces import Forces
from gbirr.materials.material import Material
from gbirr.properties.mobility.driving import FIRST_LEG_PS
from gbirr.properties.mobility.equilibration import RELEASE_PS
from gbirr.properties.mobility.settings import Protocol
from gbirr.support.errors import concerning

# In units of one evaluation of the forces
_FIXED_ATOMS = 110  # ghosts and bookkeeping
_ECO_OVER_FORCES = 2.2
_ECO_OVER_CORE = 0.9
_EXPANSION_ATOM_STEPS = 4e5  # counted for each equilibration, since any of them may be the first
_CHOSEN_FORCES = 4.75
_START_UP_S = 0.6


@dataclass(frozen=True)
class RunCosts:
    """The times are for one atom's share of one step. Without the core, it has none."""

    protocol: Protocol
    lammps_step_s: float
    core_step_s: float | None

    def equilibration_s(self, small_atoms: int, atoms: int) -> float:
        atom_ps = (small_atoms + _FIXED_ATOMS) * self.protocol.equilibration_ps + atoms * RELEASE_PS
        return _EXPANSION_ATOM_STEPS * self.lammps_step_s + self._md_s(atom_ps, 0)

    def drive_s(self, atoms: int, *, chosen: bool) -> float:
        """Of one force, or of all that are `chosen` for the boundary."""
        most_ps = self.protocol.max_time_ps
        time_ps = sqrt(min(most_ps, FIRST_LEG_PS) * most_ps) * (_CHOSEN_FORCES if chosen else 1)
        return self._md_s(atoms * time_ps, 1 / self.protocol.eco_every)

    def _md_s(self, atom_ps: float, driven_share: float) -> float:
        step_s = self.lammps_step_s * (1 + _ECO_OVER_FORCES * driven_share)
        if self.core_step_s:
            step_s = self.core_step_s * (EXACT_OVER_TIERS + _ECO_OVER_CORE * driven_share)
        steps = self.protocol.repeats * atom_ps * 1000 / self.protocol.timestep_fs
        return _START_UP_S + steps * step_s


def core_step_s(material: Material, engine: str) -> float:
    """Zero if the core does not give the forces."""
    with concerning("mobility"), Forces(material, engine) as forces:
        return step_s(forces.core, 0.7) if forces.core else 0.0
