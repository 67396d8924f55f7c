"""One boundary, from its character to its lowest-energy structure."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from ase import Atoms
from tqdm import tqdm

from gbirr import __version__
from gbirr.engines.bulk import relax_bulk
from gbirr.engines.targets.sources import calculator_source
from gbirr.geometry.cell import irreducible_cell
from gbirr.geometry.character import Character
from gbirr.guides.choice import GuideChoice, choose_guide
from gbirr.guides.guide import Guide
from gbirr.materials.calculator import Calculator, calculator_of
from gbirr.materials.potential import Potential
from gbirr.materials.settings import MaterialSettings
from gbirr.search.guided.result import GUIDED_METHOD
from gbirr.search.guided.strategy import Guidance
from gbirr.search.output_cell import shaped
from gbirr.search.result import SearchResult
from gbirr.search.searching import Searcher
from gbirr.search.settings import SearchSettings
from gbirr.search.strategy import SEARCH_METHOD
from gbirr.structures.atoms import VACUUM_A
from gbirr.structures.shapes import Shape
from gbirr.support.errors import InputError, SimulationError
from gbirr.support.files import digest, exclusive
from gbirr.support.isolation import isolated
from gbirr.support.notes import warn


@dataclass(frozen=True)
class Relaxed:
    """`details` holds what `gbirr relax --json` prints."""

    energy_mJ_m2: float
    atoms: Atoms
    details: dict[str, Any]
    metastable: list[Atoms] = field(default_factory=list)


def relax(
    character: Character,
    element: str,
    potential: str | os.PathLike[str] | None = None,
    *,
    lattice: str | None = None,
    lattice_constant_A: float | None = None,
    pair_style: str | None = None,
    pair_coeff: str | Sequence[str] | None = None,
    extra_files: Sequence[str | os.PathLike[str]] = (),
    calculator: Any = None,
    calculator_args: Mapping[str, Any] | None = None,
    guide: str | os.PathLike[str] | None = None,
    candidates: int | None = None,
    store: str | os.PathLike[str] | None = None,
    effort: str = "standard",
    seed: int = 1,
    engine: str = "auto",
    progress: bool = False,
    metastable: bool = False,
    periodic: bool = False,
    thickness_A: float | None = None,
    vacuum_A: float = VACUUM_A,
    repeat: tuple[int, int] = (1, 1),
    min_width_A: float = 0.0,
    orthogonal: bool = False,
) -> Relaxed:
    """Search for the lowest-energy structure. The same seed gives the same result.

    `calculator` takes the place of `potential`: an ASE calculator, or 'MODULE:CALLABLE'.
    `guide` is auto, none or a file. A `store` is a folder that keeps what the target has computed.
    The bulk relaxes to the minimum nearest to `lattice_constant_A`, or to the element's spacing.
    The keywords from `periodic` on shape the atoms as in `build`. The energy stays the slab's.
    """
    shape = Shape(periodic, thickness_A, vacuum_A, repeat, min_width_A, orthogonal)
    wanted = SearchSettings.checked(
        effort=effort, seed=seed, engine=engine, guide=guide and os.fspath(guide),
        candidates=candidates,
    )  # fmt: skip
    made = None if calculator is None or isinstance(calculator, str) else calculator_of(calculator)
    if made and (store or calculator_args):
        raise InputError("store and calculator_args need the calculator as 'MODULE:CALLABLE'")
    given = MaterialSettings.checked(
        element=element,
        potential=potential and os.fspath(potential),
        lattice=lattice,
        lattice_constant_A=lattice_constant_A,
        pair_style=pair_style,
        pair_coeff=pair_coeff,
        extra_files=[os.fspath(file) for file in extra_files],
        calculator="given:object" if made else calculator,
        calculator_args=calculator_args or None,
    )
    target, crystal = made or given.find_potential(), (given.element, given.lattice_name)
    choice = choose_guide(wanted.guide, target, *crystal)
    own_guide = choice.own_guide(*crystal) if choice.potential else None
    with ExitStack() as stack:
        folder = Path(store, digest(*crystal, target.identity)) if store else None
        source = None
        if isinstance(target, Calculator):
            source = stack.enter_context(closing(calculator_source(target, given.element)))
        material = relax_bulk(
            *crystal, target, given.lattice_constant_A, source, folder and folder / "bulk.jsonl"
        )
        for note in filter(None, [material.note, choice.note]):
            warn(note)
        shape.require_room(material.crystal)
        searcher = Searcher(material, source)
        result = _searched(character, searcher, wanted, choice, own_guide, folder, progress)
        try:
            atoms, *others = (
                shaped(each, material, shape, source)
                for each in result.structures[: None if metastable else 1]
            )
        except (InputError, SimulationError) as error:  # the search's result must not be lost
            found = f"the search found {result.best.energy_mJ_m2:.1f} mJ/m², but {error}"
            raise type(error)(found) from None
    details = result.summary() | {
        "lattice_constant_A": material.lattice_constant_A,
        "lattice_note": material.note,
        "seed": wanted.seed,
        "method_version": SEARCH_METHOD if choice.kind == "none" else GUIDED_METHOD,
        "gbirr_version": __version__,
        "lammps_version": result.lammps_version,
        "potential_sha256": list(target.sha256),
        **_calculator_details(target),
        "cpu_s": result.cpu_s,
    }
    if periodic:
        details |= {
            "periodic_energy_mJ_m2": atoms.info["energy_mJ_m2"],
            "periodic_atoms": len(atoms),
        }
    return Relaxed(result.best.energy_mJ_m2, atoms, details, others)


def _searched(
    character: Character,
    searcher: Searcher,
    wanted: SearchSettings,
    choice: GuideChoice,
    own_guide: Guide | None,
    folder: Path | None,
    progress: bool,
) -> SearchResult:
    material, most = searcher.material, None
    direct = wanted.resolved(material.potential)
    guidance = Guidance(wanted.effort, wanted.resolved(choice.potential), wanted.candidates)
    own = folder and folder / digest(character.p, character.q)
    checkpoint = own and own / f"checkpoint-{digest(direct.model_dump(), material.key)}.json"

    def guide() -> Guide:
        return own_guide or searcher.fitted_guide(folder and folder / "guide.jsonl")

    def work(tick: Callable[[], object], say: Callable[[str], object]) -> SearchResult:
        def directly() -> SearchResult:
            return searcher.direct(character, direct, checkpoint, on_trial=tick, on_note=say)

        if choice.kind == "none":
            return directly()
        journal, instead = own and own / "target.jsonl", directly if choice.optional else None
        found = searcher.guided(character, guide, guidance, journal, instead, tick, say)
        for note in filter(None, [found.engine_note, found.guide_note]):
            say(note)
        return found

    if choice.kind == "none":
        most = direct.for_area(irreducible_cell(character, material.crystal).area).max_trials
    title = "trials" if most else "candidates"
    with ExitStack() as stack:
        bar = stack.enter_context(
            tqdm(total=most, desc=title, disable=not progress, leave=False, mininterval=1)
        )
        if own:
            stack.enter_context(exclusive(own))
        if material.has_calculator:
            return work(bar.update, _say_once)
        return isolated(work, bar.update, _say_once)


def _calculator_details(target: Potential) -> dict[str, Any]:
    if not isinstance(target, Calculator):
        return {}
    return {
        "calculator": target.calculator,
        "calculator_args": target.arguments,
        "calculator_versions": target.versions,
    }


_say_once = cache(warn)
