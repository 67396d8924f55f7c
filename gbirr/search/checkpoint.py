"""How far a search has come. This is what a checkpoint holds."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

from gbirr.search.lineages import Lineage
from gbirr.search.minimum import Minimum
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


@dataclass(frozen=True)
class Finalist:
    """One of a round's best structures, with its γ in a thick slab."""

    minimum: Minimum
    energy_mJ_m2: float


@dataclass
class Progress:
    """All that the next trial depends on, apart from the random numbers that its index seeds.

    In the `last_round` the earlier rounds' best structures go on together, so it confirms nothing.
    """

    trials: list[Trial] = field(default_factory=list)
    lines: list[Lineage] = field(default_factory=list)
    finalists: list[Finalist] = field(default_factory=list)
    round_energies_mJ_m2: list[float] = field(default_factory=list)
    starts: int = 0
    fruitless_hops: int = 0
    last_round: bool = False
    measurements: int = 0
    engines: list[str] = field(default_factory=list)
    force_evaluations: int = 0
    atoms_evaluated: int = 0
    cpu_s: float = 0.0

    def save(self, path: Path) -> None:
        lines = [vars(line) | {"best": line.best.to_dict()} for line in self.lines]
        finalists = [vars(each) | {"minimum": each.minimum.to_dict()} for each in self.finalists]
        write_json(path, vars(self) | {"lines": lines, "finalists": finalists})

    @classmethod
    def load(cls, path: Path, bicrystal: Bicrystal) -> Self:
        def revived(fields: dict[str, Any], key: str) -> dict[str, Any]:
            return fields | {key: Minimum.from_dict(bicrystal, fields[key])}

        saved = read_json(path)
        saved["trials"] = [Trial(*trial) for trial in saved["trials"]]
        saved["lines"] = [Lineage(**revived(line, "best")) for line in saved["lines"]]
        saved["finalists"] = [Finalist(**revived(each, "minimum")) for each in saved["finalists"]]
        return cls(**saved)
