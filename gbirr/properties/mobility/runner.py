"""What runs the dynamics: the core where it can, and else a LAMMPS executable."""

import os
import time
from collections.abc import Iterator
from contextlib import chdir, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gbirr.campaign.potentials import keep_potential, with_kept_potential
from gbirr.campaign.store import LOG
from gbirr.engines.core.engine import CoreEngine
from gbirr.engines.forces import Forces
from gbirr.engines.lammps_instance import lammps_errors, start_lammps
from gbirr.materials.material import Material
from gbirr.properties.mobility.decks import Deck
from gbirr.properties.mobility.launch import DECK, OUTCOME, run_executable
from gbirr.properties.mobility.settings import Launch, MobilitySettings, Protocol
from gbirr.support.cache import Cache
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
                + (
                    "set mobility to false"
                    if self.material.crystal.reflections
                    else "set it to auto"
                )
            )
        return self.core is not None and protocol.driving_force != "eco"

    def write(self, deck: Deck, folder: Path, name: str = DECK) -> None:
        """It names the one copy of the potential. Files that LAMMPS opens by name get links."""
        potential = self.material.potential
        paths = [way_to(Path(file), folder) for file in potential.files]
        for inner_name, path in zip(potential.inner_names[::-1], paths[::-1], strict=False):
            (folder / inner_name).parent.mkdir(parents=True, exist_ok=True)
            if not (folder / inner_name).is_symlink():
                (folder / inner_name).symlink_to(
                    way_to(folder / path, (folder / inner_name).parent)
                )
        write_text(folder / name, deck.text(potential.commands(paths)))

    def run(self, deck: Deck, folder: Path, name: str = DECK) -> dict[str, Any]:
        """In LAMMPS. Returns what the deck wrote to outcome.json as its last act."""
        (folder / OUTCOME).unlink(missing_ok=True)
        self.write(deck, folder, name)
        # Where the core does the rest, no program `lmp` is needed.
        cpu_s = _run_here(name, folder) if self.core else run_executable(name, folder, self.launch)
        outcome: dict[str, Any] = read_json(folder / OUTCOME)
        (folder / OUTCOME).unlink()
        return self.outcome(cpu_s) | outcome

    def outcome(self, cpu_s: float) -> dict[str, Any]:
        """What ran the dynamics."""
        return {
            "cpu_s": cpu_s,
            "ranks": self.launch.ranks,
            "engine": "core" if self.core else "lammps",
            "engine_note": self.note,
            "lammps_version": None,
        }


def way_to(path: Path, folder: Path) -> str:
    """Relative, so that it holds wherever the results are moved, and has no user's word in it."""
    return os.path.relpath(path.resolve(), folder.resolve())


@contextmanager
def runner_for(material: Material, settings: MobilitySettings, root: Path) -> Iterator[Runner]:
    """For runs in folders below the `root`, which keeps the potential and what they share."""
    keep_potential(material.potential, root)
    material, cache = with_kept_potential(material, root), Cache(root / "cache")
    with Forces(material, settings.driving_engine, cache=cache) as forces:
        yield Runner(material, settings.lammps, forces.core, forces.note, cache)


def _run_here(name: str, folder: Path) -> float:
    began_s = time.process_time()
    with chdir(folder), lammps_errors(), closing(start_lammps(Path(LOG))) as lmp:
        lmp.file(name)
    return time.process_time() - began_s
