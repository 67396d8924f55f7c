"""Running decks: on the core's forces where it can, and else in a LAMMPS executable."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import chdir, closing, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gbirr.engines.choice import usable_core
from gbirr.engines.core.coupling import supply_forces
from gbirr.engines.core.engine import CoreEngine
from gbirr.engines.lammps_instance import lammps_errors, start_lammps
from gbirr.materials.material import Material
from gbirr.mobility.decks import Deck
from gbirr.mobility.launch import DECK, LOG, OUTCOME, run_executable
from gbirr.mobility.settings import Launch, MobilitySettings, Protocol
from gbirr.support.cache import NO_CACHE, Cache
from gbirr.support.errors import InputError
from gbirr.support.files import read_json, write_text


@dataclass(frozen=True)
class Runner:
    """`note` says why the core is not used for a potential that it should take."""

    material: Material
    launch: Launch
    core: CoreEngine | None
    note: str | None
    cache: Cache

    def has_symmetric_force(self, protocol: Protocol) -> bool:
        if protocol.driving_force == "symmetric" and not self.core:
            raise InputError(
                f"mobility.driving_force: symmetric needs gbirr's core, but {self.note}; "
                + ("set mobility to false" if self.material.c_over_a else "set it to auto")
            )
        return self.core is not None and protocol.driving_force != "eco"

    def write(self, deck: Deck, folder: Path, name: str = DECK) -> None:
        write_text(folder / name, deck.text(self.material))

    def run(self, deck: Deck, folder: Path, name: str = DECK) -> dict[str, Any]:
        """Returns what the deck wrote to outcome.json as its last act, and what ran it."""
        (folder / OUTCOME).unlink(missing_ok=True)
        self.write(deck, folder, name)
        if self.core:
            cpu_s = _run_here(self.core, deck, folder, name)
        else:
            cpu_s = run_executable(name, folder, self.launch)
        return read_json(folder / OUTCOME) | {
            "cpu_s": cpu_s,
            "ranks": self.launch.ranks,
            "engine": "core" if self.core else "lammps",
            "engine_note": self.note,
        }


@contextmanager
def runner_for(
    material: Material, settings: MobilitySettings, cache: Cache = NO_CACHE
) -> Iterator[Runner]:
    core, note = usable_core(material, settings.driving_engine, cache)
    with closing(core) if core else nullcontext():
        yield Runner(material, settings.lammps, core, note, cache)


def _run_here(core: CoreEngine, deck: Deck, folder: Path, name: str) -> float:
    began_s = time.process_time()
    with chdir(folder), lammps_errors(), closing(start_lammps(Path(LOG))) as lmp:
        if deck.needs_pressure:
            lmp.file(name)
        else:
            # Only a file can hold a loop.
            with tempfile.TemporaryDirectory() as scratch:
                opening, body = Path(scratch, "opening"), Path(scratch, "body")
                opening.write_text(deck.opening + "\n")
                body.write_text(deck.for_core())
                lmp.file(str(opening))
                supply_forces(core, lmp, deck.eco)
                lmp.file(str(body))
            core.call("coupled")
    return time.process_time() - began_s
