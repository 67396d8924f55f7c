"""The report's section on free energies."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from gbirr.properties.free_energy.figures import draw_family, draw_phases
from gbirr.properties.free_energy.tables import FreeEnergies
from gbirr.report.chapter import Chapter, Plot, Section, picture_of
from gbirr.report.page.columns import Column
from gbirr.report.page.sources import cite


class FreeEnergyChapter(Chapter):
    shown = [
        Column("free_energy_mJ_m2", "γ when warm (mJ/m²)", 1,
            "The free energy of the lowest phase, at the highest temperature that was asked for."),
        Column("transition_K", "Transition (K)", 0,
            "The first temperature at which another phase becomes the lowest."),
    ]  # fmt: skip
    sources = {"adsorption": "T. Frolov and Y. Mishin, Phys. Rev. B 85 (2012) 224107."}

    def plots(self) -> Iterator[Plot]:
        energies = self.results.of(FreeEnergies)
        for family in self.plan.families if energies.wanted else ():
            ids = {row["id"] for row in self.plan.rows if row["family"] == family["name"]}
            own = [record for name, record in energies.found.items() if name in ids]
            draw, title = partial(draw_family, family["name"], own), f"{family['name']}: γ(T)"
            yield Plot(f"free_energy/{family['slug']}", title, draw, (7.5, 4.2))

    def draw_files(self) -> None:
        super().draw_files()
        self._pictures()

    def section(self) -> Section | None:
        if not (energies := self.results.of(FreeEnergies)).wanted:
            return None
        table = [
            {
                "Boundary": record["label"],
                "From phase": str(each["from_phase"]),
                "To phase": str(each["to_phase"]),
                "Temperature (K)": "{temperature_K:.0f} ± {temperature_err_K:.0f}".format(**each),
            }
            for record in energies.found.values()
            for each in record["transitions"]
        ]
        hint = "The lowest phase is the stable one. One that transforms or melts ends there."
        return Section("Free energies", hint, table, "Each boundary's phases", self._pictures())

    def methods(self) -> Iterator[str]:
        rows = [
            r
            for each in self.results.of(FreeEnergies).found.values()
            for r in each["free_energies"]
        ]
        if not rows:
            return
        yield (
            f"The vibrational free energy is {rows[0]['statistics']}. It came from the Hessians "
            "of the boundary and of both perfect crystals, at the same wave vectors."
        )
        if any(row["method"] == "dynamics" for row in rows):
            yield (
                "Its anharmonic part was found by molecular dynamics, by integrating the excess "
                "energy and the work of the boundary's stress from the harmonic limit, along the "
                f"crystal's thermal expansion{cite('adsorption')}."
            )
        else:
            yield "Thermal expansion was included in the quasi-harmonic approximation."

    def _pictures(self) -> list[tuple[str, Path]]:
        return [
            picture_of(
                Plot(
                    f"free_energy/boundaries/{name}",
                    each["label"],
                    partial(draw_phases, each),
                    (9, 3.6),
                ),
                self.results.root,
            )
            for name, each in self.results.of(FreeEnergies).found.items()
        ]


CHAPTER = FreeEnergyChapter
