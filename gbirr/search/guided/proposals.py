"""The distinct minima that a search with the guide finds."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

from gbirr.engines.forces import Forces
from gbirr.guides.guide import Guide
from gbirr.guides.samples import Sample
from gbirr.materials.material import Material
from gbirr.search.checkpoint import Trial
from gbirr.search.minimum import Minimum
from gbirr.search.settings import Budget
from gbirr.search.strategy import explore
from gbirr.search.thickness import screening_cap_a, screening_half_a
from gbirr.search.trials import Trials
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.cutting import cut_to
from gbirr.structures.disorder import Fingerprint
from gbirr.structures.slab import Slab
from gbirr.support.child import isolated
from gbirr.support.errors import SimulationError
from gbirr.support.files import digest

_CAP_a, _THINNER_a = 0.4, 0.3  # a rigid core keeps each grain of a thin periodic cell a crystal
_HOPELESS, _HOPELESS_MJ_M2 = 1.6, 20.0  # times the lowest energy, and on top of that


@dataclass(frozen=True)
class Proposals:
    """The `slabs` are at the target's lattice constant. The energies are the guide's."""

    slabs: list[Slab]
    energies_mJ_m2: list[float]
    trials: list[Trial]
    round_energies_mJ_m2: list[float]
    engine: str
    engine_note: str | None
    scouts: list[Trial] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"slabs": [slab.to_dict() for slab in self.slabs]}

    @classmethod
    def from_dict(cls, bicrystal: Bicrystal, fields: dict[str, Any]) -> Self:
        slabs = [Slab.from_dict(bicrystal, slab) for slab in fields["slabs"]]
        saved = cls(**fields)
        trials, scouts = ([Trial(*t) for t in own] for own in (saved.trials, saved.scouts))
        return replace(saved, slabs=slabs, trials=trials, scouts=scouts)


def proposals_of(
    bicrystal: Bicrystal,
    guide: Guide,
    forces: Forces,
    budget: Budget,
    count: int,
    *,
    samples: Sequence[Sample] = (),
    variant: int = 0,
    starts: Sequence[Slab] = (),
    ends: Sequence[Slab] = (),
) -> Proposals:
    """The lowest that are unlike the `starts` and the `ends` of the target's earlier descents.

    They go into the target's journal, since another kind of processor would find others.
    """

    def searched() -> dict[str, Any]:
        with guide.taught(forces.material, samples, variant) as potential:
            return _proposals(bicrystal, potential, budget, count, starts, ends).to_dict()

    character, known = bicrystal.character.to_dict(), [round(each.excess_eV, 4) for each in samples]
    limits = budget.model_dump(exclude={"structures_kept"})
    key = digest(*character.values(), guide.key, limits, count, known, len(starts), variant)
    # A calculator's caller is the user's own process, which LAMMPS must not take down.
    work = partial(isolated, searched) if forces.material.has_calculator else searched
    return Proposals.from_dict(bicrystal, forces.journal.get(f"proposals-{key}", work))


def _proposals(
    bicrystal: Bicrystal,
    guide: Material,
    budget: Budget,
    count: int,
    starts: Sequence[Slab],
    ends: Sequence[Slab],
) -> Proposals:
    own, budget = Bicrystal(bicrystal.character, guide.crystal), budget.for_area(bicrystal.area_a2)
    half_A = budget.thickness_factor * screening_half_a(own.period_a) * guide.crystal.cube_A
    # Only the target's cells may be thinner than usual.
    budget = budget.model_copy(update={"thickness_factor": max(1.0, budget.thickness_factor)})
    if guide.crystal.is_ionic and own.area_a2 <= budget.max_repeat_area_a2 < 2 * own.area_a2:
        # Rows of ions are often only half filled.
        budget = budget.model_copy(update={"max_repeat_area_a2": 2.01 * own.area_a2})
    with Forces(guide, budget.engine) as forces:
        minima, course = explore(forces, own, budget)
        trials = Trials(forces.trials, own, budget)

        def polished(slab: Slab) -> Minimum | None:
            with suppress(SimulationError):
                return trials.minimised(
                    slab.rescaled(own, screening_cap_a(guide) * own.crystal.cube_A)
                )
            return None

        known = [*map(polished, ends)]
        seen = [*map(Fingerprint.of, [*starts, *ends, *(each.slab for each in known if each)])]
        chosen: list[Minimum] = []
        highest_mJ_m2 = _HOPELESS * abs(minima[0].score_mJ_m2) + _HOPELESS_MJ_M2
        hopeful = (polished(rough.slab) for rough in minima if rough.score_mJ_m2 < highest_mJ_m2)
        for found in filter(None, hopeful):
            if not any(map((fingerprint := Fingerprint.of(found.slab)).matches, seen)):
                seen.append(fingerprint)
                chosen.append(found)
            if len(chosen) == count:
                break
    chosen.sort(key=lambda each: each.score_mJ_m2)
    cap_A, half_A = _CAP_a * bicrystal.crystal.cube_A, half_A - _THINNER_a * guide.crystal.cube_A
    return Proposals(
        [cut_to(each.slab, each.centre_A, half_A).rescaled(bicrystal, cap_A) for each in chosen],
        [each.score_mJ_m2 for each in chosen],
        course.trials,
        course.round_energies_mJ_m2 or [minima[0].score_mJ_m2],
        forces.trials.name,
        forces.note,
        course.scouts,
    )
