"""The two stages for one boundary. Each tries again with more room if a grain is lost."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from gbirr.geometry.crystal import Crystal
from gbirr.geometry.symmetry import has_alike_sides
from gbirr.properties.mobility.doping import Doping
from gbirr.properties.mobility.driving import drive, probe
from gbirr.properties.mobility.eco_vectors import shuffled_choices_a
from gbirr.properties.mobility.equilibration import equilibrate, expanded
from gbirr.properties.mobility.ladder import Ladder
from gbirr.properties.mobility.records import DrivenRun, Equilibration, force_folder, repeat_folder
from gbirr.properties.mobility.runner import Runner
from gbirr.properties.mobility.settings import AUTO, Protocol
from gbirr.properties.mobility.specimen import Shrinking, Specimen, make_specimen
from gbirr.properties.mobility.swept_order import ORDER_LOST
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.disorder import centre_of
from gbirr.structures.slab import Slab
from gbirr.support.journal import Journal

MOBILITY_METHOD = 4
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
    doping: Doping | None = None

    @classmethod
    def of(cls, slab: Slab, centre_A: float, given: dict[str, Any], runner: Runner) -> Self:
        """From a task's settings."""
        conditions = (given["shrinking"], given["temperature_K"], given["seed"])
        return cls(slab, centre_A, *conditions, Protocol(**given["protocol"]), runner)

    def record_of_equilibrating(self, folder: Path) -> dict[str, Any]:
        return asdict(self.equilibrate(folder))

    def record_of_driving(self, state: Equilibration, folder: Path, force: Any) -> dict[str, Any]:
        """With this force, or with those that it chooses. The folder lies in the state's."""
        made = {"seed": state.seed, "cpu_s": 0.0, "lammps_version": state.lammps_version}
        if not state.distinguishable:
            return made
        if force != AUTO:
            return vars(self.drive(state, folder.parent, folder, force))
        runs, cpu_s = self.drive_with_chosen_forces(state, folder.parent, folder)
        made |= {"cpu_s": cpu_s, "lammps_version": runs[0].lammps_version}
        return made | {"runs": [*map(vars, runs)]}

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
        if (
            run.fault in (None, ORDER_LOST)
            or state.extra_thickness_a > self.protocol.extra_thickness_a
        ):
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

    def drive_with_chosen_forces(
        self, state: Equilibration, state_folder: Path, folder: Path
    ) -> tuple[list[DrivenRun], float]:
        """The runs that count, and the CPU time of all. It resumes after the last whole one."""
        journal, spent_s = Journal(folder / "forces.jsonl"), list[float]()

        def probed(force: float) -> float:
            conditions = (state, state_folder, self.protocol, self.runner, folder / "probe", force)
            speed_A_ps, cpu_s = journal.get(f"probe {force}", lambda: probe(*conditions))
            spent_s.append(cpu_s)
            return float(speed_A_ps)

        def measured(force: float, max_time_ps: float) -> DrivenRun:
            own = replace(
                self, protocol=self.protocol.model_copy(update={"max_time_ps": max_time_ps})
            )
            place = force_folder(folder, force)
            fields = journal.get(
                f"{force}", lambda: vars(own.drive(state, state_folder, place, force))
            )
            spent_s.append(fields["cpu_s"])
            return replace(DrivenRun.from_dict(fields), chosen=True)

        ladder = Ladder(state, self.protocol, self.runner.material)
        runs = ladder.descended(probed, measured)
        journal.clear()
        return runs, sum(spent_s)

    def _roomier(self) -> Protocol:
        extra_a = self.protocol.extra_thickness_a + _MORE_ROOM_a
        return self.protocol.model_copy(update={"extra_thickness_a": extra_a})

    def _equilibrate(self, protocol: Protocol, folder: Path) -> Equilibration:
        """All repeats, or as far as the first that is of no use."""
        runner, heat_K, states = self.runner, self.temperature_K, []
        folder.mkdir(parents=True, exist_ok=True)
        warm, expansion_s = expanded(runner, heat_K, protocol.timestep_fs / 1000, folder)
        warm = warm.scaled(warm.a_A * (1 + (self.doping.strain if self.doping else 0)))
        for index, (specimen, seed) in enumerate(self._repeats(protocol, warm)):
            own = repeat_folder(folder, index)
            own.mkdir(parents=True, exist_ok=True)
            states.append(equilibrate(specimen, protocol, runner, own, heat_K, warm, seed))
            if not states[-1].distinguishable:
                break
        return replace(
            states[0],
            other_repeats=tuple(states[1:]),
            cpu_s=expansion_s + sum(each.cpu_s for each in states),
            fault=states[-1].fault,
            distinguishable=states[-1].distinguishable,
        )

    def _repeats(self, protocol: Protocol, warm: Crystal) -> Iterator[tuple[Specimen, int]]:
        """Where a symmetry swaps the grains, a structure may lack it. Its image is then as low,
        and moves one way as the structure does the other. So the repeats go each way in turn."""
        slabs, centre_A = (self.doping.structures if self.doping else [self.slab]), self.centre_A
        bicrystal, rng = slabs[0].bicrystal, np.random.default_rng([self.seed, 1])
        if warm.ratios:  # a specimen scales with a, but c expands at its own rate
            crystal = bicrystal.crystal.scaled(bicrystal.crystal.a_A, warm.c_over_a)
            bicrystal = Bicrystal(bicrystal.character, crystal)
            slabs = [each.rescaled(bicrystal, each.cap_A) for each in slabs]
        other: Shrinking = "Q" if self.shrinking == "P" else "P"
        grains = [self.shrinking, *[other] * has_alike_sides(bicrystal.character)]
        choices_a = {grain: shuffled_choices_a(bicrystal, grain, self.seed) for grain in grains}
        of_melting = self.temperature_K / self.runner.material.melting_K
        seeds = np.random.default_rng(self.seed).integers(10**8, 8 * 10**8, protocol.repeats - 1)
        for index, seed in enumerate([self.seed, *seeds.tolist()]):
            grain = grains[index % len(grains)]
            vectors_a = choices_a[grain][index % len(choices_a[grain])]
            slab = slabs[index % len(slabs)]
            if self.doping:
                slab = self.doping.thickened(slab, centre_A := centre_of(slab), rng)
            specimen = make_specimen(slab, centre_A, grain, vectors_a, protocol, of_melting)
            yield self.doping.with_a_filled_cap(specimen, rng) if self.doping else specimen, seed
