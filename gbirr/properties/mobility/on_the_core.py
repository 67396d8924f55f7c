"""What the decks do in LAMMPS, done by the core's own dynamics."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from gbirr.engines.core.dynamics import Bath, Dynamics, Eco, Snapshot
from gbirr.engines.core.engine import CoreEngine
from gbirr.engines.engine import Loaded, thermal_velocities_A_ps
from gbirr.materials.material import Material
from gbirr.properties.mobility.data_files import (
    CAP,
    STATE,
    read_cell_A,
    read_positions_A,
    read_species,
    read_velocities_A_ps,
    read_walls_A,
)
from gbirr.properties.mobility.drive_deck import DriveDecks
from gbirr.properties.mobility.specimen import Specimen, towards_of
from gbirr.structures.grain import Array, Species, types_of
from gbirr.structures.nearby import wrapped_A
from gbirr.structures.slab import tiled

_THERMOSTAT_PS = 0.02  # the heat that the force releases in this time stays in the slab


@dataclass(frozen=True, eq=False)
class Warm:
    """Moving atoms between two walls. A cap comes first, if there is one."""

    positions_A: Array
    species: Species
    velocities_A_ps: Array
    cell_A: Array
    walls_A: tuple[float, float]

    @classmethod
    def read(cls, path: Path, material: Material) -> Self:
        moving = read_positions_A(path), read_species(path, material), read_velocities_A_ps(path)
        return cls(*moving, read_cell_A(path), read_walls_A(path))

    def only(self, atoms: np.ndarray | slice) -> Self:
        return replace(
            self,
            positions_A=self.positions_A[atoms],
            species=self.species[atoms],
            velocities_A_ps=self.velocities_A_ps[atoms],
        )

    def launched(
        self,
        core: CoreEngine,
        caps: tuple[int, int],
        step_ps: float,
        bath: Bath,
        eco: Eco | None = None,
    ) -> Dynamics:
        atoms = Loaded(self.positions_A, self.species, self.cell_A, caps)
        return Dynamics(
            core,
            atoms,
            self.velocities_A_ps,
            step_ps,
            bath,
            walls_A=self.walls_A,
            eco=eco,
            weighed=True,
        )

    def at(self, end: Snapshot, cap_atom: int = 0) -> Self:
        """All moves so that the cap is at rest where it began."""
        positions_A = self.positions_A + end.moved_A - end.moved_A[cap_atom]
        velocities_A_ps = end.velocities_A_ps - end.velocities_A_ps[cap_atom]
        return replace(
            self, positions_A=wrapped_A(positions_A, self.cell_A), velocities_A_ps=velocities_A_ps
        )


def equilibrated(
    core: CoreEngine, specimen: Specimen, a_A: float, walls_A: tuple[float, float], bath: Bath,
    step_ps: float, steps: tuple[int, int],
) -> Warm:  # fmt: skip
    """For the first `steps` rigid crystal holds the boundary. Then the replicated slab is free."""
    rng, cap_atoms = np.random.default_rng(bath.seed), len(specimen.cap_a)
    mass_amu = core.material.mass_amu
    start_A = a_A * np.concatenate([specimen.cap_a, specimen.mobile_a])
    side = np.sign(start_A[:, 2]) * (np.abs(start_A[:, 2]) > specimen.layout.free_a * a_A)
    small = Warm(
        start_A,
        specimen.species,
        thermal_velocities_A_ps(side == 0, bath.temperature_K, mass_amu, rng),
        a_A * specimen.cell_a,
        walls_A,
    )
    order = np.concatenate([np.flatnonzero(side == each) for each in (-1, 1, 0)])
    rigid, back = (int(np.sum(side < 0)), int(np.sum(side > 0))), np.argsort(order)
    small = small.only(order)
    small = small.at(small.launched(core, rigid, step_ps, bath).after(steps[0]), back[0]).only(back)

    copies = specimen.copies[0] * specimen.copies[1]
    in_cap = np.tile(np.arange(len(side)) < cap_atoms, copies)
    held = np.tile(side != 0, copies)
    # Half of a perfect crystal's kinetic energy turns potential. Kicks make the copies independent.
    velocities_A_ps = np.tile(small.velocities_A_ps, (copies, 1)) * ~held[:, None]
    velocities_A_ps += thermal_velocities_A_ps(
        held & ~in_cap, 2 * bath.temperature_K, mass_amu, rng
    )
    velocities_A_ps[~in_cap] -= velocities_A_ps[~in_cap].mean(axis=0)
    positions_A = tiled(small.positions_A, small.cell_A, specimen.copies)
    wide = Warm(
        positions_A,
        np.tile(small.species, copies),
        velocities_A_ps,
        specimen.wide_cell_a * a_A,
        walls_A,
    )
    wide, caps = wide.only(np.argsort(~in_cap, kind="stable")), (cap_atoms * copies, 0)
    end = wide.launched(core, caps, step_ps, replace(bath, seed=bath.seed + 1)).after(steps[1])
    return wide.at(end).only(slice(caps[0], None))


class CoreLegs:
    """A driven run. `rows` has the columns of its trace, for each sample."""

    def __init__(self, core: CoreEngine, decks: DriveDecks, state_folder: Path) -> None:
        self._core, self._decks, self._state = core, decks, decks.state
        self.warm, self._cap_A = (
            Warm.read(state_folder / STATE, core.material),
            read_positions_A(state_folder / CAP),
        )
        self._cap_species = read_species(state_folder / CAP, core.material)
        self._rng, self._step_ps = (
            np.random.default_rng(decks.state.seed),
            decks.protocol.timestep_fs / 1000,
        )
        self.rows, self.window_moves, self.retreated = list[list[float]](), 0, False
        self._sample, self._so_far_A = 0, np.zeros(3)

    def go_on(self, until_sample: int) -> None:
        state, caps = self._state, len(self._cap_A)
        towards = towards_of(state.shrinking)
        while self._sample < until_sample and not self.retreated:
            warm, onward_A = self._stretch(until_sample)
            self.retreated = bool(onward_A < -state.retreat_A)
            if onward_A <= abs(state.window_step_A[2]):
                self.warm = warm.only(slice(caps, None))
                continue
            # The cap becomes warm crystal, and as much is cut off behind.
            in_cap = np.arange(len(warm.positions_A)) < caps
            hot_K, mass_amu = 2 * state.temperature_K, self._core.material.mass_amu
            kicks_A_ps = thermal_velocities_A_ps(in_cap, hot_K, mass_amu, self._rng)
            positions_A = wrapped_A(warm.positions_A + state.window_step_A, warm.cell_A)
            warm = replace(
                warm, positions_A=positions_A, velocities_A_ps=warm.velocities_A_ps + kicks_A_ps
            )
            self.warm = warm.only(-towards * positions_A[:, 2] < state.behind_A)
            self.window_moves += 1

    def _stretch(self, until_sample: int) -> tuple[Warm, float]:
        """With the cap, until the boundary has gone far. Also returns how far on it then is."""
        decks, state = self._decks, self._state
        velocities_A_ps = np.concatenate([0 * self._cap_A, self.warm.velocities_A_ps])
        species, material = (
            np.concatenate([self._cap_species, self.warm.species]),
            self._core.material,
        )
        masses_amu = np.array(material.masses_amu)[types_of(species, material.species)]
        warm = replace(
            self.warm,
            positions_A=np.concatenate([self._cap_A, self.warm.positions_A]),
            species=species,
            velocities_A_ps=velocities_A_ps - np.average(velocities_A_ps, 0, masses_amu),
        )
        bath = Bath(
            "rescaling", state.temperature_K, _THERMOSTAT_PS, int(self._rng.integers(2**31))
        )
        dynamics = warm.launched(self._core, (len(self._cap_A), 0), self._step_ps, bath, decks.eco)
        below, above = (
            warm.positions_A[:, 2] < state.band_A[0],
            warm.positions_A[:, 2] > state.band_A[1],
        )
        apart, end = above / max(1, above.sum()) - below / max(1, below.sum()), dynamics.after(0)
        start_A = self._so_far_A - (decks.height_A(end.order), 0, 0)
        while True:
            height_A = decks.height_A(end.order)
            self._so_far_A = start_A + np.append(height_A, (apart @ end.moved_A)[:2])
            if len(self.rows) == self._sample:
                added_eV = self._so_far_A[0] * decks.added_eV_A
                self.rows.append(
                    [self._sample * decks.sample_ps, *self._so_far_A, added_eV, end.temperature_K]
                )
            onward_A = towards_of(state.shrinking) * height_A
            inside = -state.retreat_A <= onward_A <= abs(state.window_step_A[2])
            if self._sample == until_sample or (not inside and end.moved_A.any()):
                return warm.at(end), onward_A
            end, self._sample = (
                dynamics.after(round(decks.sample_ps / self._step_ps)),
                self._sample + 1,
            )
