"""One of the independent runs at a force, which is made longer leg by leg."""

import time
from pathlib import Path
from typing import Any

import numpy as np

from gbirr.engines.core.dynamics import Eco
from gbirr.properties.mobility.data_files import read_positions_A
from gbirr.properties.mobility.drive_deck import CARRIED, LATEST, TRACE, TRACE_COLUMNS, DriveDecks
from gbirr.properties.mobility.grain_order import grain_order
from gbirr.properties.mobility.on_the_core import CoreLegs
from gbirr.properties.mobility.records import Equilibration
from gbirr.properties.mobility.runner import Runner, way_to
from gbirr.properties.mobility.settings import Protocol
from gbirr.properties.mobility.specimen import towards_of
from gbirr.properties.mobility.swept_order import swept_order
from gbirr.properties.mobility.velocity import Trace
from gbirr.structures.grain import Array
from gbirr.support.errors import SimulationError
from gbirr.thermal.diffraction import LOST, locate_boundary

_AGREEMENT_a, _AGREEMENT = 1.0, 0.15  # between χ and the structure: whichever is more
_LEAST_SAMPLES = 8


class SingleRun:
    """Travel counts as positive into the shrinking grain. `outcome` is that of the last leg."""

    outcome: dict[str, Any]
    columns: dict[str, Array]
    order: float | None = None  # of a compound, where the boundary has passed

    def __init__(
        self,
        state: Equilibration,
        folders: tuple[Path, Path],
        protocol: Protocol,
        runner: Runner,
        force_eV_atom: float,
    ) -> None:
        """`folders` are the state's and the run's."""
        self._folder, self._runner, self._towards = folders[1], runner, towards_of(state.shrinking)
        self._ends: list[int] = []
        self.cpu_s, a_A = 0.0, state.lattice_constant_A
        self._folder.mkdir(parents=True, exist_ok=True)
        self._crystal = runner.material.crystal
        symmetric = state.driving_force == "symmetric"
        if symmetric and not runner.core:
            raise SimulationError(
                "this state was made for the symmetric force of gbirr's core, which does not run "
                "here; set mobility.driving_force to eco"
            )
        self._start = grain_order(folders[0], protocol, a_A, self._crystal, symmetric=symmetric)
        u0_eV = -self._towards * force_eV_atom / self._start.saturation or 0.0
        eco = Eco(u0_eV, self._start.parameter, state.band_A, protocol.eco_every)
        self.decks = DriveDecks(state, protocol, eco, self._start.saturation, way_to(*folders))
        self._legs = runner.core and CoreLegs(runner.core, self.decks, folders[0])

    def go_on(self, until_sample: int) -> None:
        """Unless the boundary has gone too far backwards."""
        if self._ends and self.outcome["retreated"]:
            return
        self._ends.append(until_sample)
        if legs := self._legs:
            began_s = time.process_time()
            self._write_trace(legs.rows)  # so that a run under way can be told by its file
            legs.go_on(until_sample)
            self._write_trace(legs.rows)
            ended = {"window_moves": legs.window_moves, "retreated": legs.retreated}
            self.outcome = self._runner.outcome(time.process_time() - began_s) | ended
            rows = np.array(legs.rows)
        else:
            deck = self.decks.deck([until_sample], len(self._ends))
            self.outcome, rows = (
                self._runner.run(deck, self._folder),
                _read_trace(self._folder / TRACE),
            )
        if len(rows) < _LEAST_SAMPLES:
            raise SimulationError("the run ended at once, so a grain is unstable; lower the force")
        self.cpu_s += self.outcome["cpu_s"]
        self.columns = dict(zip(TRACE_COLUMNS, rows.T, strict=True))

    @property
    def trace(self) -> Trace:
        return Trace(
            self.columns["time_ps"],
            self._towards * self.columns["position_A"],
            np.column_stack([self.columns["slide_x_A"], self.columns["slide_y_A"]]),
        )

    def finish(self) -> tuple[str | None, float, bool]:
        """How the boundary was lost, how far the structure says it went, and whether χ agrees."""
        state, travel_A = self.decks.state, self.trace.travel_A[-1]
        a_A, translations_A = state.lattice_constant_A, self._start.parameter.translations_A
        after = locate_boundary(self._last_positions_A(), translations_A, a_A, self._crystal)
        self._runner.write(self.decks.deck(self._ends), self._folder)
        window_A = self.outcome["window_moves"] * abs(state.window_step_A[2])
        structural_A = self._towards * (after.height_A - self._start.boundary.height_A) + window_A
        slack_A = max(_AGREEMENT_a * a_A, _AGREEMENT * abs(travel_A))
        agrees = bool(abs(structural_A - travel_A) <= slack_A)
        fault = after.fault or (None if agrees else LOST)
        if self._legs and len(self._crystal.elements) > 1 and not fault:
            warm, crystal = self._legs.warm, self._crystal.scaled(a_A)
            self.order = swept_order(
                warm.positions_A,
                warm.species,
                translations_A,
                crystal,
                after.height_A,
                self._towards * structural_A,
            )
        return fault, structural_A, agrees

    def _write_trace(self, rows: list[list[float]]) -> None:
        steps_ps = 1000 / self.decks.protocol.timestep_fs
        lines = [[round(row[0] * steps_ps), *row] for row in rows]
        np.savetxt(self._folder / TRACE, lines, "%.7g", header=" ".join(["step", *TRACE_COLUMNS]))

    def _last_positions_A(self) -> Array:
        if self._legs:
            return self._legs.warm.positions_A
        positions_A = read_positions_A(self._folder / LATEST)
        for scaffolding in (LATEST, CARRIED):
            (self._folder / scaffolding).unlink()
        return positions_A


def _read_trace(path: Path) -> Array:
    rows = np.loadtxt(path, ndmin=2)[:, 1:]
    return rows[np.unique(rows[:, 0], return_index=True)[1]]  # each stretch repeats a row
