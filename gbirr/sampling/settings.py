"""How many boundaries to pick, and by which size."""

from typing import Annotated, Any, Literal, Self

from pydantic import ValidatorFunctionWrapHandler, field_validator, model_validator

from gbirr.support.settings import AnyCase, NonNegative, Positive, Settings, Whole

AREA_COLUMN = {
    "primitive": "area",
    "conventional": "area_conventional",
    "orthogonal": "area_orthogonal",
}


class SelectionSettings(Settings):
    n_exam: Annotated[Whole | Literal["all"], AnyCase] | None = None
    threshold: NonNegative | None = None
    weight: NonNegative = 0.5
    size: Annotated[Literal["primitive", "conventional", "orthogonal"], AnyCase] = "primitive"
    per_sigma: bool | None = None
    spread: Annotated[Literal["coordinate", "distance"], AnyCase] | None = None
    budget_cpu_h: Positive | None = None

    @field_validator("n_exam", mode="wrap")
    @classmethod
    def _count_or_all(cls, given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        try:
            return validate(given)
        except ValueError:
            raise ValueError(f"'{given}' is not a count; give a whole number, or all") from None

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        if self.budget_cpu_h and self.n_exam is not None:
            raise ValueError("both limit the picks; give either n_exam or budget_cpu_h")
        if self.budget_cpu_h and self.spread == "coordinate":
            raise ValueError("budget_cpu_h needs spread: distance; or give n_exam in its place")
        return self

    def overridden_by(self, other: "SelectionSettings") -> "SelectionSettings":
        """A count and a budget are one setting, and a budget goes with one spread."""
        own = other.model_dump(exclude_unset=True)
        if other.budget_cpu_h:
            own |= {"n_exam": None, "spread": other.spread}
        elif other.n_exam is not None or other.spread == "coordinate":
            own["budget_cpu_h"] = None
        return self.model_copy(update=own)
