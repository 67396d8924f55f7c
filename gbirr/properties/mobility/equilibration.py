"""Bringing a specimen to temperature, without losing its boundary."""

import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gbirr.engines.core.dynamics import Bath
from gbirr.geometry.crystal import Crystal
from gbirr.materials.material import Material
from gbirr.properties.mobility.data_files import (
    CAP,
    STATE,
    box_lines,
    read_box_lines,
    write_data,
)
from gbirr.properties.mobility.decks import (
    NOTE_CAP,
    ORIENTATION,
    RETURN_CAP,
    Deck,
    expansion_deck,
    layer,
    slab_opening,
)
from gbirr.properties.mobility.grain_order import grain_order
from gbirr.properties.mobility.on_the_core import equilibrated
from gbirr.properties.mobility.records import Equilibration
from gbirr.properties.mobility.runner import Runner
from gbirr.properties.mobility.settings import Protocol
from gbirr.properties.mobility.specimen import Specimen, towards_of
from gbirr.structures.slab import tiled
from gbirr.support.limits import MAX_ATOMS, refuse_above

RELEASE_PS = 1.5
LEAST_ORDER = 0.8
_VACUUM_A = 15.0
_BATH_PS = 0.3
_EXPANSION_DECK, _HOLDING_DECK = "crystal.lammps", "hold.lammps"


@dataclass(frozen=True)
class _Heat:
    temperature_K: float
    seed: int

    def run(self, group: str, steps: float) -> str:
        return f"""\
fix walls all wall/reflect zlo EDGE zhi EDGE
fix bath {group} langevin {self.temperature_K} {self.temperature_K} {_BATH_PS} {self.seed} zero yes
fix move all nve
{NOTE_CAP}
run {round(steps)} post no
{RETURN_CAP}"""


def equilibrate(
    specimen: Specimen,
    protocol: Protocol,
    runner: Runner,
    folder: Path,
    temperature_K: float,
    warm: Crystal,
    seed: int,
) -> Equilibration:
    """Leaves the state in `folder`."""
    material, layout, a_A = runner.material, specimen.layout, warm.a_A
    refuse_above(specimen.atoms, MAX_ATOMS, "atoms", "Lower mobility.min_size_a")
    walls_A = _write_start(specimen, a_A, material, folder)
    state = _heated(specimen, protocol, runner, folder, a_A, _Heat(temperature_K, seed), walls_A)
    _write_cap(specimen, a_A, material, folder)
    symmetric = runner.has_symmetric_force(protocol)
    order = grain_order(folder, protocol, a_A, material.crystal, symmetric=symmetric)
    state |= order.means
    travel_a = abs(specimen.step_a[2])
    band_a = towards_of(specimen.shrinking) * np.array([-layout.reach_a, layout.reach_a + travel_a])
    ordered = min(state["order_p"], -state["order_q"]) >= LEAST_ORDER
    return Equilibration(
        **state,
        seed=seed,
        atoms=specimen.atoms,
        lattice_constant_A=a_A,
        volume_A3_atom=warm.volume_A3_atom,
        c_over_a=warm.c_over_a,
        temperature_K=temperature_K,
        shrinking=specimen.shrinking,
        fault=order.boundary.fault,
        distinguishable=ordered and not order.boundary.fault,
        driving_force="symmetric" if symmetric else "eco",
        band_A=(min(a_A * band_a), max(a_A * band_a)),
        retreat_A=a_A * layout.retreat_a,
        behind_A=a_A * layout.behind_a,
        window_step_A=(a_A * specimen.step_a).tolist(),
        extra_thickness_a=protocol.extra_thickness_a,
    )


def expanded(
    runner: Runner, temperature_K: float, step_ps: float, folder: Path
) -> tuple[Crystal, float]:
    """The crystal in NPT, and the CPU time, which only the first to ask has to spend."""
    deck, outcome = expansion_deck(runner.material, temperature_K, step_ps), {"cpu_s": 0.0}
    runner.write(deck, folder, _EXPANSION_DECK)

    def run() -> Any:
        outcome.update(runner.run(deck, folder, _EXPANSION_DECK))
        a_A = outcome["lattice_constant_A"]
        return [a_A, outcome["c_over_a"]] if "c_over_a" in outcome else a_A

    key = [runner.material.key, deck.text([]), runner.launch.model_dump()]
    lengths = np.atleast_1d(runner.cache.get("thermal-expansion", key, run)).tolist()
    return runner.material.crystal.scaled(*lengths), outcome["cpu_s"]


def _heated(
    specimen: Specimen, protocol: Protocol, runner: Runner, folder: Path, a_A: float, heat: _Heat,
    walls_A: tuple[float, float],
) -> dict[str, Any]:  # fmt: skip
    holding, release = (
        deck(specimen, protocol, a_A, heat) for deck in (_holding_deck, _release_deck)
    )
    if not runner.core:
        held_s, state = (
            runner.run(holding, folder, _HOLDING_DECK)["cpu_s"],
            runner.run(release, folder),
        )
        (folder / "small.data").unlink()
        return state | {"cpu_s": state["cpu_s"] + held_s}
    runner.write(holding, folder, _HOLDING_DECK)
    runner.write(release, folder)
    began_s, step_ps = time.process_time(), holding.step_ps
    bath = Bath("langevin", heat.temperature_K, _BATH_PS, heat.seed)
    steps = round(protocol.equilibration_ps / step_ps), round(RELEASE_PS / step_ps)
    warm = equilibrated(runner.core, specimen, a_A, walls_A, bath, step_ps, steps)
    box = box_lines(warm.cell_A, walls_A)
    write_data(
        folder / STATE, warm.positions_A, warm.species, box, runner.material, warm.velocities_A_ps
    )
    area_A2 = float(np.prod(warm.cell_A.diagonal()))
    return runner.outcome(time.process_time() - began_s) | {"area_A2": area_A2}


def _write_start(
    specimen: Specimen, a_A: float, material: Material, folder: Path
) -> tuple[float, float]:
    """Returns the heights of the walls."""
    start_A = a_A * np.concatenate([specimen.cap_a, specimen.mobile_a])
    walls_A = start_A[:, 2].min() - _VACUUM_A, start_A[:, 2].max() + _VACUUM_A
    write_data(
        folder / "start.data",
        start_A,
        specimen.species,
        box_lines(a_A * specimen.cell_a, walls_A),
        material,
    )
    np.savetxt(folder / ORIENTATION, a_A * specimen.translations_a, "%.12f")
    return walls_A


def _write_cap(specimen: Specimen, a_A: float, material: Material, folder: Path) -> None:
    """LAMMPS adds atoms only from a file whose tilt is the state's to the last bit."""
    cap_A = a_A * tiled(specimen.cap_a, specimen.cell_a, specimen.copies)
    species = np.resize(specimen.species[: len(specimen.cap_a)].tolist(), len(cap_A))
    write_data(folder / CAP, cap_A, species, read_box_lines(folder / STATE), material)


def _holding_deck(specimen: Specimen, protocol: Protocol, a_A: float, heat: _Heat) -> Deck:
    step_ps = protocol.timestep_fs / 1000
    body = f"""\
# A hot boundary would wander out of so small a cell. Rigid, floating crystal keeps it in.
fix below below aveforce 0 0 0
fix above above aveforce 0 0 0
velocity free create {heat.temperature_K} {heat.seed} mom yes dist gaussian loop geom
{heat.run("free", protocol.equilibration_ps / step_ps)}
write_data small.data nocoeff
print '{{"lammps_version": $(version)}}' file outcome.json"""
    return Deck(slab_opening("read_data start.data", _groups(specimen, a_A)), body, step_ps)


def _release_deck(specimen: Specimen, protocol: Protocol, a_A: float, heat: _Heat) -> Deck:
    step_ps = protocol.timestep_fs / 1000
    opening = slab_opening(
        "read_data small.data",
        _groups(specimen, a_A),
        "replicate {} {} 1".format(*specimen.copies),
    )
    body = f"""\
# Half of a perfect crystal's kinetic energy turns potential. Kicks make the copies independent.
velocity held create {2 * heat.temperature_K} {heat.seed} mom yes dist gaussian loop geom
velocity cap set 0 0 0
group mobile subtract all cap
velocity mobile zero linear
fix cap cap aveforce 0 0 0
{replace(heat, seed=heat.seed + 1).run("mobile", RELEASE_PS / step_ps)}
delete_atoms group cap
write_data {STATE} nocoeff
print '{{"lammps_version": $(version), "area_A2": $(lx*ly)}}' file outcome.json"""
    return Deck(opening, body, step_ps)


def _groups(specimen: Specimen, a_A: float) -> str:
    free_A = specimen.layout.free_a * a_A
    return f"""\
group cap id <= {len(specimen.cap_a)}
{layer("below", "INF", f"{-free_A:.4f}")}
{layer("above", f"{free_A:.4f}", "INF")}
group held union below above
group free subtract all held"""
