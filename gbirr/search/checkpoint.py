"""How far a search has come. This is what a checkpoint holds."""

from dataclasses import dataclass, field
from math import inf
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from gbirr.search.lineages import Lineage, admit
from gbirr.search.minimum import DISTINCT_MJ_M2, Minimum
from gbirr.structures.bicrystal import Bicrystal
from gbirr.support.files import read_json, write_json


class Trial(NamedTuple):
    """A trial that was discarded has only its move and its `heat`, a factor on its temperatures."""

    move: str
    score_mJ_m2: float | None = None
    repeat: str | None = None
    left_over: int | None = None
    planar_fraction: float | None = None
    heat: float | None = None

    @classmethod
    def of(cls, move: str, heat: float, found: Minimum | None) -> "Trial":
        if found is None:
            return cls(move, heat=heat)
        (repeat, left_over), fraction = found.kind, found.slab.planar_fraction
        return cls(move, found.score_mJ_m2, str(repeat), left_over, fraction, heat)


@dataclass(frozen=True)
class Finalist:
    """One of a round's best structures, with its γ in a thick slab."""

    minimum: Minimum
    energy_mJ_m2: float


@dataclass(eq=False)
class Round:
    """All that its next trial depends on, apart from the random numbers that their numbers seed.

    Only an independent round is evidence. A joint one goes on from the best structures of those,
    its `donors`, and a scouting one tries them in supercells that the result may not have.
    Both learn from the `known_starts` how hot to anneal.
    """

    number: int
    kind: Literal["independent", "joint", "scouting"] = "independent"
    most_trials: int = 0
    trials: list[Trial] = field(default_factory=list)
    lines: list[Lineage] = field(default_factory=list)
    walker: Minimum | None = None
    donors: list[Minimum] = field(default_factory=list)
    known_starts: list[Trial] = field(default_factory=list)
    starts: int = 0
    steps_walked: int = 0
    fruitless_hops: int = 0
    borrowings: int = 0
    fruitless_borrowings: int = 0
    ended: bool = False
    finalists: list[Finalist] = field(default_factory=list)
    energy_mJ_m2: float | None = None
    measurements: int = 0
    force_evaluations: int = 0
    atoms_evaluated: int = 0

    @property
    def lowest_mJ_m2(self) -> float:
        return self.lines[0].best.score_mJ_m2 if self.lines else inf

    def note(
        self, move: str, heat: float, found: Minimum | None, parent: Lineage | None = None
    ) -> Minimum | None:
        self.trials.append(Trial.of(move, heat, found))
        if found:
            if found.score_mJ_m2 < self.lowest_mJ_m2 - DISTINCT_MJ_M2:
                self.fruitless_hops = self.fruitless_borrowings = 0
            admit(self.lines, found, parent)
        return found

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "lines": [vars(line) | {"best": line.best.to_dict()} for line in self.lines],
            "walker": self.walker and self.walker.to_dict(),
            "donors": [each.to_dict() for each in self.donors],
            "finalists": [vars(f) | {"minimum": f.minimum.to_dict()} for f in self.finalists],
        }

    @classmethod
    def from_dict(cls, bicrystal: Bicrystal, saved: dict[str, Any]) -> Self:
        def revived(fields: dict[str, Any], key: str) -> dict[str, Any]:
            return fields | {key: fields[key] and Minimum.from_dict(bicrystal, fields[key])}

        fields = revived(vars(cls(0)) | saved, "walker")
        fields |= {key: [Trial(*t) for t in fields[key]] for key in ("trials", "known_starts")}
        fields["lines"] = [Lineage(**revived(line, "best")) for line in fields["lines"]]
        fields["donors"] = [Minimum.from_dict(bicrystal, each) for each in fields["donors"]]
        fields["finalists"] = [Finalist(**revived(f, "minimum")) for f in fields["finalists"]]
        return cls(**fields)


@dataclass
class Progress:
    """The first `counted` rounds are final. Later independent ones may turn out not to be needed.

    The independent rounds are `generation` 0.
    """

    rounds: list[Round] = field(default_factory=list)
    counted: int = 0
    generation: int = 0
    engines: list[str] = field(default_factory=list)
    cpu_s: float = 0.0

    def save(self, path: Path) -> None:
        write_json(path, vars(self) | {"rounds": [each.to_dict() for each in self.rounds]})

    @classmethod
    def load(cls, path: Path, bicrystal: Bicrystal) -> Self:
        saved = read_json(path)
        saved = saved if "rounds" in saved else _in_rounds(saved)
        return cls(**saved | {"rounds": [Round.from_dict(bicrystal, r) for r in saved["rounds"]]})


def _in_rounds(saved: dict[str, Any]) -> dict[str, Any]:
    """Before 0.9, a checkpoint pooled the rounds that had ended. The first now holds that pool."""
    energies_mJ_m2 = saved["round_energies_mJ_m2"]
    rounds: list[dict[str, Any]] = [{"ended": True, "energy_mJ_m2": e} for e in energies_mJ_m2]
    if not saved.get("last_round"):
        rounds.append({key: saved[key] for key in ("lines", "starts", "fruitless_hops")})
    pooled = ("trials", "finalists", "measurements", "force_evaluations", "atoms_evaluated")
    rounds[0] |= {key: saved[key] for key in pooled if key in saved}
    return {
        "rounds": [each | {"number": number} for number, each in enumerate(rounds)],
        "counted": max(0, len(energies_mJ_m2) - 1),
        "engines": saved.get("engines", []),
        "cpu_s": saved["cpu_s"],
    }
