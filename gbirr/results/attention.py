"""What a reader should look at before trusting a campaign's numbers."""

from dataclasses import dataclass

from gbirr.results.tables import Results, doubted_without_margin, relative_margins

WIDE_MARGIN = 0.05


@dataclass(frozen=True)
class Concern:
    text: str
    rows: list[int]


def concerns_of(results: Results) -> list[Concern]:
    """The gravest first."""
    table = results.boundaries
    status, cautions = table["status"], table["caution"].fillna("").astype(str)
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
    }
    for each in results.findings:
        found |= each.concerns()
    concerns = (Concern(text, table.index[rows].tolist()) for text, rows in found.items())
    return [concern for concern in concerns if concern.rows]
