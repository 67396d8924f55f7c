"""The public functions of geometry, which also take a name."""

from gbirr.descriptions.reader import as_character, crystal_for
from gbirr.geometry import cell, identity
from gbirr.geometry.character import Character
from gbirr.geometry.crystal import Crystal


def identify(character: Character | str) -> identity.Identity:
    """Find a boundary's id, its full name (`label`), its class and its disorientation.

    All equivalent descriptions get the same id. It holds Σ, the disorientation's axis and angle,
    and the plane, with m for a minus sign.

    >>> import gbirr
    >>> twin = gbirr.identify(gbirr.character(axis="110", angle=70.53, plane="-1 1 1"))
    >>> twin.id, twin.label
    ('S3_111_60.00_111', 'Σ3 70.53° [110] (-111)/(-11-1) symmetric tilt')
    """
    return identity.identify(as_character(character))


def irreducible_cell(character: Character | str, lattice: str | Crystal | None = None) -> cell.Cell:
    """Find the smallest cell in the boundary plane that is periodic in both grains.

    Areas are in units of a², and the edges w and v in units of a. By default the `lattice` is fcc,
    or hcp for a hexagonal boundary.

    In fcc, the primitive cell of the Σ5 twist boundary is a quarter of the orthogonal one:

    >>> import gbirr
    >>> twist = gbirr.character(p="3 1 0; -1 3 0; 0 0 1", q="3 -1 0; 1 3 0; 0 0 1")
    >>> cell = gbirr.irreducible_cell(twist)
    >>> cell.area, cell.area_conventional, cell.area_orthogonal
    (2.5, 5.0, 10.0)
    """
    is_named = isinstance(lattice, str) and lattice.lower() != "hcp"
    crystal = crystal_for(str(lattice), None, None) if is_named else lattice
    return cell.irreducible_cell(as_character(character, crystal), crystal)
