"""The columns that the report shows, and what it says that they mean."""

from typing import NamedTuple


class Column(NamedTuple):
    """`key` is its heading in boundaries.csv. Text has no `decimals`."""

    key: str
    heading: str
    decimals: int | None
    meaning: str


SHOWN = [
    Column("name", "Name", None, "Your own name for the boundary."),
    Column("label", "Boundary", None,
        "Its Σ, rotation angle and axis, its plane in each grain, and its class."),
    Column("family", "Family", None, "The family of the config that it belongs to."),
    Column("coordinate", "Coordinate", 2,
        "Its place along the family, as on the horizontal axis of the family's figure."),
    Column("area", "Area (a²)", 2,
        "The area of its smallest periodic cell. a is the lattice constant."),
    Column("energy_mJ_m2", "γ (mJ/m²)", 1, "The energy of the lowest structure that was found."),
    Column("energy_margin_mJ_m2", "Margin", 1,
        "How much too high γ may be, in mJ/m². Nine times in ten, no search finds a structure "
        "lower than γ less the margin."),
    Column("converged", "Converged", None,
        "Whether independent rounds of the search agreed, with nothing left in doubt. This is "
        "stricter than the margin, and a quick search seldom meets it."),
]  # fmt: skip
STANDING = [
    Column("reason", "Picked as", None, "Why the boundary was picked from the candidates."),
    Column("status", "Status", None, "Whether its simulations are done, pending or failed."),
]  # fmt: skip
ON_SHEET = [
    Column("id", "Id", None, "A name that is the same for all descriptions of the boundary."),
    Column("doubts", "Doubts", None, "Why the search does not count as converged."),
    Column("caution", "Caution", None, "A failed check, or that the result is outdated."),
    Column("repeat", "Repeat", None, "How many primitive cells the lowest structure spans."),
    Column("planar_fraction", "Fraction of a plane", 3,
        "The part of a lattice plane that is left over when whole planes of atoms are taken away."),
    Column("excess_volume_A", "Excess volume (Å)", 3, "The boundary's extra volume per area."),
    Column("metastable_mJ_m2", "Metastable (mJ/m²)", None,
        "The energies of the next lowest structures."),
    Column("folder", "Folder", None, "Where its structures are, within the campaign's results."),
]  # fmt: skip
