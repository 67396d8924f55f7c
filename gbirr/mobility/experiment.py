"""The two stages for one boundary. Each tries again with more room if a grain is lost."""

from dataclasses import dataclass, replace
from pathlib import Path

from gbirr.mobility.driving import drive
from gbirr.mobility.equilibration import equilibrate
from gbirr.mobility.records import DrivenRun, Equilibration
from gbirr.mobility.runner import Runner
from gbirr.mobility.settings import Protocol
from gbirr.mobility.specimen import Shrinking, make_specimen
from gbirr.structures.slab import Slab

MOBILITY_METHOD = 2
_MORE_ROOM_a = 4.0


@dataclass(frozen=True)
class Experiment:
    slab: Slab
    centre_A: float
    shrinking: Shrinking
    temperature_K: float
    seed: int
    protocol: Protocol
    runner: Runner

    def equilibrate(self, folder: Path) -> Equilibration:
        state = self._equilibrate(self.protocol, folder)
        if not state.fault:
            return state
        again = self._equilibrate(self._roomier(), folder)
        return replace(again, cpu_s=state.cpu_s + again.cpu_s)

    def drive(
        self, state: Equilibration, state_folder: Path, folder: Path, force_eV_atom: float
    ) -> DrivenRun:
        run = drive(state, state_folder, self.protocol, self.runner, folder, force_eV_atom)
        if not run.fault or state.extra_thickness_a > self.protocol.extra_thickness_a:
            return run
        state = self._equilibrate(self._roomier(), folder / "roomier")
        spent_s = run.cpu_s + state.cpu_s
        if not state.distinguishable:
            return replace(run, cpu_s=spent_s)
        run = drive(state, folder / "roomier", self.protocol, self.runner, folder, force_eV_atom)
        spent_s += run.cpu_s
        return replace(
            run, cpu_s=spent_s, atoms=state.atoms, extra_thickness_a=state.extra_thickness_a
        )

    def _roomier(self) -> Protocol:
        extra_a = self.protocol.extra_thickness_a + _MORE_ROOM_a
        return self.protocol.model_copy(update={"extra_thickness_a": extra_a})

    def _equilibrate(self, protocol: Protocol, folder: Path) -> Equilibration:
        of_melting = self.temperature_K / self.runner.material.melting_K
        specimen = make_specimen(self.slab, self.centre_A, self.shrinking, protocol, of_melting)
        folder.mkdir(parents=True, exist_ok=True)
        return equilibrate(specimen, protocol, self.runner, folder, self.temperature_K, self.seed)
