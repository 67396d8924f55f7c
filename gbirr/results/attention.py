"""What a reader should look at before trusting a campaign's numbers."""

from dataclasses import dataclass

from gbirr.mobility.diffraction import LOST, MELTED
from gbirr.results.tables import Results, doubted_without_margin, relative_margins

WIDE_MARGIN = 0.05
_FLAGS = {
    "one force": "Only one force was run, so the velocity may not be proportional to it",
    "immobile": "The boundary did not move, so there is only an upper bound on M",
    MELTED: "A grain melted, also in a thicker slab, so there is no M",
    LOST: "The boundary was lost, also in a thicker slab, so there is no M",
    "indistinguishable": "The driving force cannot tell the grains apart, so there is no M",
}


@dataclass(frozen=True)
class Concern:
    text: str
    rows: list[int]


def concerns_of(results: Results) -> list[Concern]:
    """The gravest first."""
    table = results.boundaries
    status, cautions = table["status"], table["caution"].fillna("").astype(str)
    curved, has_m = table["mobility_flag"].eq("non-linear"), table["mobility_m_s_GPa"].notna()
    found = {
        "A simulation failed; the column Status gives the cause": status.str.startswith("failed"),
        "Not finished yet; gbirr run goes on with them": status.str.startswith("pending"),
        **{
            f"Caution: {caution}": cautions.str.contains(caution, regex=False)
            for caution in cautions.str.split("; ").explode().unique()
            if caution
        },
        f"The energy's margin is above {WIDE_MARGIN:.0%}, so a lower structure may exist; a "
        "higher search.effort narrows it": (relative_margins(table) > WIDE_MARGIN),
        "The energy has no margin, and has not converged": doubted_without_margin(table),
        "The speed had not become steady; raise mobility.max_time_ps": table["mobility_steady"].eq(
            False
        ),
        "The velocity is not proportional to the force, so M holds for these forces only": curved
        & has_m,
        "No force gives a proportional velocity, so there is no M": curved & ~has_m,
        **{text: table["mobility_flag"].eq(flag) for flag, text in _FLAGS.items()},
    }
    concerns = (Concern(text, table.index[rows].tolist()) for text, rows in found.items())
    return [concern for concern in concerns if concern.rows]
