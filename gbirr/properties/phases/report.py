"""The report's section on phases."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from gbirr.campaign.stage import Record
from gbirr.campaign.store import DamagedError
from gbirr.campaign.structures import PHASE, read_atoms
from gbirr.properties.phases.figures import draw_phases, size_in
from gbirr.properties.phases.tables import PhaseFindings
from gbirr.report.chapter import Chapter, Plot, Section, picture_of
from gbirr.report.page.columns import Column
from gbirr.report.page.sources import cite
from gbirr.search.grouping import WINDOW


class PhaseChapter(Chapter):
    shown = [Column("phases", "Phases", 0, "How many distinct patterns its low structures have.")]
    on_sheet = [Column("phase", "Phase", 0, "The phase that the other properties started from.")]
    sources = {
        "order": "P. J. Steinhardt, D. R. Nelson and M. Ronchetti, Phys. Rev. B 28 (1983) 784."
    }

    def draw_files(self) -> None:
        self._pictures()

    def section(self) -> Section | None:
        if not self.results.of(PhaseFindings).found:
            return None
        hint = "Each phase is the lowest structure of one pattern. phases.csv has their properties."
        return Section("Phases", hint, [], "The phases of each boundary", self._pictures())

    def methods(self) -> Iterator[str]:
        if self.results.of(PhaseFindings).found:
            yield (
                f"Minima up to {WINDOW:.0%} above the lowest were grouped into phases by their "
                f"atoms' bond orders{cite('order')} and neighbour distances, and by their excess "
                "properties. The lowest of each phase was kept."
            )
        if any(
            "chemical_potential" in each for each in self.results.of(PhaseFindings).found.values()
        ):
            yield (
                "Structures with an excess of either element were searched for separately. The "
                "chemical potentials were bounded by the pure elements, by the simple cubic "
                "compounds of both, and by the crystal's own vacancies and antisites."
            )

    def _pictures(self) -> list[tuple[str, Path]]:
        found = []
        for name, each in self.results.of(PhaseFindings).found.items():
            size, draw = size_in(len(each["phases"])), partial(self._draw, each)
            with suppress(DamagedError):
                found.append(
                    picture_of(Plot(f"phases/{name}", each["label"], draw, size), self.results.root)
                )
        return found

    def _draw(self, record: Record, figure: Figure) -> None:
        folder = self.results.root / record["folder"]
        atoms = [read_atoms(folder / PHASE.format(each["phase"])) for each in record["phases"]]
        draw_phases(record, atoms, self.plan.material, figure)


CHAPTER = PhaseChapter
