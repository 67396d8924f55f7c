"""One boundary's search, direct or guided, from its settings. Commands and campaigns come here."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from gbirr.engines.targets.sources import source_for
from gbirr.engines.targets.target import Source, Target
from gbirr.geometry.character import Character
from gbirr.guides.choice import searching_directly
from gbirr.guides.guide import WAY_OUT, FittedGuide, Guide, NoGuideError
from gbirr.materials.material import Material
from gbirr.search.guided.strategy import Guidance, guided_search
from gbirr.search.guided.training import fit_guide
from gbirr.search.result import SearchResult
from gbirr.search.settings import Budget
from gbirr.search.strategy import search
from gbirr.support.errors import SimulationError
from gbirr.support.files import exclusive
from gbirr.support.journal import Journal


@dataclass(frozen=True)
class Searcher:
    """A calculator that is `loaded` serves search after search."""

    material: Material
    loaded: Source | None = None

    def fitted_guide(self, journal: Path | None) -> FittedGuide:
        """A search that shares the journal waits, and then finds all that it needs there."""
        lock = exclusive(journal.with_suffix("")) if journal else nullcontext()
        with lock, source_for(self.material, self.loaded) as source:
            return fit_guide(self.material, Target(source, Journal(journal)))

    def guided(
        self,
        character: Character,
        guide: Callable[[], Guide],
        guidance: Guidance,
        journal: Path | None,
        instead: Callable[[], SearchResult] | None,
        on_candidate: Callable[[], object] = lambda: None,
        on_note: Callable[[str], object] = lambda _: None,
    ) -> SearchResult:
        """If no EAM can guide, the search `instead` runs, and says so. Without one it fails."""
        try:
            found = guide()
        except NoGuideError as error:
            if instead is None:
                raise SimulationError(f"{error}; {WAY_OUT}") from None
            on_note(note := searching_directly(str(error)))
            return replace(instead(), guide_note=note)
        with source_for(self.material, self.loaded) as source:
            target = Target(source, Journal(journal))
            return guided_search(character, self.material, found, guidance, target, on_candidate)

    def direct(
        self, character: Character, budget: Budget, checkpoint: Path | None, **options: Any
    ) -> SearchResult:
        searched = partial(
            search, character, self.material, budget, checkpoint=checkpoint, **options
        )
        if not self.material.has_calculator:
            return searched()
        with source_for(self.material, self.loaded) as source:
            target = Target(source, Journal(checkpoint and checkpoint.with_suffix(".jsonl")))
            with target.in_use():
                found = searched(target=target)
        target.journal.clear()
        return found
