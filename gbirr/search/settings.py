"""How hard to look for the lowest-energy structure."""

from math import ceil, sqrt
from typing import Annotated, Literal

from pydantic import Field

from gbirr.materials.eam_file import eam_style
from gbirr.materials.potential import SCREENED, Potential
from gbirr.support.settings import AnyCase, Count, NonNegative, Positive, Settings, Text, Whole

EngineName = Literal["auto", "core", "lammps"]
LARGE_a2 = 15.0
_FULL_BUDGET_a2, _LEAST_SHARE = 8.0, 0.42
LEAST_RECURRENCES = 3  # for a search to count as converged
_LEAST_STARTS, _BRIEF = 3, 0.55
EFFORT_KEYS = (
    "max_trials", "starts_per_round", "patience", "recurrences", "anneal_steps",
    "max_repeat_area_a2", "structures_kept",
)  # fmt: skip
GUIDE_KEYS = ("guide", "candidates")
# Stored results are filed under these, so a change makes every campaign search again.
_EAM_EFFORTS = {
    "quick": (110, 8, 16, 3, 200, 0.0, 2),
    "standard": (1000, 16, 40, 4, 280, 20.0, 3),
    "thorough": (5000, 48, 400, 8, 400, 80.0, 5),
}
# A step of another style costs ten times more. Directional bonds also make boundaries glassy, and
# then many fresh starts pay better than long lines of hops.
_OTHER_EFFORTS = {
    "quick": (50, 8, 8, 3, 100, 0.0, 2),
    "standard": (300, 40, 25, 4, 150, 5.0, 3),
    "thorough": (4000, 400, 60, 6, 200, 10.0, 5),
}
# The guide of an ionic potential is searched several times, and has three times the neighbours.
_SCREENED_EFFORTS = {
    "quick": (30, 6, 8, 3, 150, 0.0, 1),
    "standard": (160, 5, 14, 3, 125, 10.1, 1),
    "thorough": (1000, 16, 50, 6, 300, 20.1, 3),
}


class SearchSettings(Settings):
    """A key that is not given takes its value from `effort`."""

    effort: Annotated[Literal["quick", "standard", "thorough"], AnyCase] = "standard"
    seed: Whole = 1
    engine: Annotated[EngineName, AnyCase] = "auto"
    max_trials: Count | None = None
    starts_per_round: Count | None = None
    patience: Whole | None = None
    recurrences: Count | None = None
    anneal_steps: Whole | None = None
    max_repeat_area_a2: NonNegative | None = None
    structures_kept: Count | None = None
    thickness_factor: Annotated[Positive, Field(ge=0.6, le=20)] = 1.0
    guide: Annotated[Text, Field(min_length=1)] | None = None
    candidates: Count | None = None

    def resolved(self, potential: Potential | None) -> "Budget":
        """For the potential that runs the trials. None stands for a fitted guide."""
        given = self.model_dump(exclude={"effort", *GUIDE_KEYS}, exclude_none=True)
        return Budget.model_validate(presets(self.effort, potential) | given)


def presets(effort: str, potential: Potential | None) -> dict[str, float]:
    efforts = _EAM_EFFORTS if potential is None or eam_style(potential) else _OTHER_EFFORTS
    if potential and potential.name.endswith(SCREENED):
        efforts = _SCREENED_EFFORTS
    return dict(zip(EFFORT_KEYS, efforts[effort], strict=True))


class Budget(Settings):
    """Everything that a search depends on. All limits are counts, so a seed fixes the result."""

    seed: int
    engine: EngineName
    max_trials: int
    starts_per_round: int
    patience: int
    recurrences: int
    anneal_steps: int
    max_repeat_area_a2: float
    structures_kept: int
    thickness_factor: float

    def for_area(self, area_a2: float) -> "Budget":
        """A larger cell needs fewer trials, and far fewer starts: its shifts are all alike, and one
        anneal works on many places at once. The counts hold up to `_FULL_BUDGET_a2`."""
        share = min(1.0, max(_LEAST_SHARE, sqrt(_FULL_BUDGET_a2 / area_a2)))
        starts = ceil(share**2 * self.starts_per_round)
        counts = {
            "max_trials": ceil(share * self.max_trials),
            "starts_per_round": max(starts, min(_LEAST_STARTS, self.starts_per_round)),
        }
        if area_a2 > LARGE_a2:  # it has many local defects, and brief anneals heal them as well
            counts |= {
                "max_trials": self.max_trials,
                "starts_per_round": max(
                    ceil(self.starts_per_round / 6), min(_LEAST_STARTS, self.starts_per_round)
                ),
                "anneal_steps": ceil(_BRIEF * self.anneal_steps),
                "recurrences": min(self.recurrences, max(LEAST_RECURRENCES, self.recurrences - 1)),
            }
        return self.model_copy(update=counts)

    def most_cells(self, area_a2: float) -> int:
        return max(1, int(self.max_repeat_area_a2 / area_a2))
