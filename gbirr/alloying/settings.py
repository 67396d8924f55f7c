"""What a user asks of an alloy's equilibrium."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

from gbirr.materials.alloy import VACANCY, solute_named
from gbirr.support.errors import InputError
from gbirr.support.settings import Count, Positive, Settings, Text, Whole

Concentration = Annotated[Positive, Field(lt=1)]
_MOST_SOLUTES = 5


def _leaves_a_host(concentrations: dict[str, float]) -> dict[str, float]:
    if VACANCY in concentrations:
        raise ValueError("vacancies have no concentration of their own choosing; name an element")
    if (total := sum(concentrations.values())) >= 0.5:
        raise ValueError(
            f"the solutes make up {total:.0%}, and are no minority; give the whole alloy as the "
            "element, as in Cu0.5Ni0.5"
        )
    return dict(sorted(concentrations.items()))


Concentrations = Annotated[
    dict[Annotated[Text, AfterValidator(solute_named)], Concentration],
    Field(max_length=_MOST_SOLUTES),
    AfterValidator(_leaves_a_host),
]


class Effort(Settings):
    """The runs grow until the excess has the `relative_error`, or they have `max_sweeps` each."""

    relative_error: Annotated[Positive, Field(lt=1)] = 0.05
    max_sweeps: Annotated[Count, Field(ge=24)] | None = None
    seed: Whole = 1


class State(Effort):
    concentrations: Concentrations = {}
    temperature_K: Positive


def concentrations_in(solute: Any, concentration: Any) -> dict[Any, Any]:
    """From one of each, from as many of each, or from a mapping of the one to the other."""
    if isinstance(concentration, Mapping) and not solute:
        return dict(concentration)
    solutes, fractions = (
        np.ravel([] if each is None else each).tolist() for each in (solute, concentration)
    )
    if len({*solutes}) != len(fractions) or len(solutes) != len(fractions):
        raise InputError(
            f"there are {len({*solutes})} solute(s) and {len(fractions)} concentration(s); give "
            "one concentration for each solute"
        )
    return dict(zip(solutes, fractions, strict=True))


def state_of(concentrations: dict[Any, Any], temperature_K: Any, **effort: Any) -> State:
    if (
        len(temperatures_K := np.ravel([] if temperature_K is None else temperature_K).tolist())
        != 1
    ):
        raise InputError(
            "an alloy's equilibrium needs one temperature; give it, as in --temperature 800"
        )
    given = {key: value for key, value in effort.items() if value is not None}
    return State.checked(concentrations=concentrations, temperature_K=temperatures_K[0], **given)
