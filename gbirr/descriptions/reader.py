"""The ordinary ways to describe a boundary or a misorientation."""

from dataclasses import replace
from typing import Any

from gbirr.descriptions import csl_rotations
from gbirr.descriptions.consistency import Parts, agreed, chosen_from
from gbirr.descriptions.hcp.words import system_with
from gbirr.descriptions.names import read_name, variant_in
from gbirr.descriptions.parts import (
    MEASURED_KEYS,
    MEASURED_OPTIONS,
    Description,
    implies_hcp,
    is_measured,
    parse_ca_squared,
)
from gbirr.descriptions.resolution import SiblingNote
from gbirr.geometry.character import Character, from_matrices
from gbirr.geometry.crystal import CRYSTALS, Crystal, crystal_named, name_of_lattice
from gbirr.geometry.hexagonal import C_AXIS, parse_c_over_a, strain_of
from gbirr.geometry.identity import as_named, identify
from gbirr.geometry.miller import format_vector, parse_indices
from gbirr.geometry.rotation import Rotation
from gbirr.geometry.symmetry import disorientation
from gbirr.geometry.variants import as_variant, variant_number
from gbirr.support.errors import InputError
from gbirr.support.notes import warn

Described = tuple[Character, str | None]
"""A boundary, and what the user should be told about how it was chosen."""


def character(
    boundary: str | None = None,
    *,
    p: Any = None,
    q: Any = None,
    axis: Any = None,
    sigma: Any = None,
    angle: Any = None,
    plane: Any = None,
    type: str | None = None,
    tolerance: float | None = None,
    lattice: str | None = None,
    element: str | None = None,
    c_over_a: float | None = None,
    ca_squared: Any = None,
    **measured: Any,
) -> Character:
    """Describe a boundary. The other functions take a name, or the character that this returns.

    Give its name or id; or the matrices `p` and `q`; or an `axis`, a `sigma` or an `angle`, and a
    `plane`. Grain Q is grain P turned right-handed about the axis by the angle, in degrees. The
    plane is indexed in grain P, and a `type` of "tilt" or "twist" can take its place.

    With a `tolerance` in degrees, gbirr takes the boundary with the smallest cell within it. The
    boundary may then be a measured one, given by the keywords of `predict`. Whenever gbirr has to
    choose, it logs its choice as a warning.

    The `lattice` is by default that of the `element`, or else fcc, or hcp if there are four
    indices. Angles in hcp depend on `c_over_a`, which is by default the element's or the ideal one.

    These two describe the same boundary:

    >>> import gbirr
    >>> by_name = gbirr.character("Σ5(310)[001]")
    >>> by_parts = gbirr.character(axis="001", angle=36.9, plane="3 1 0")
    >>> by_name.sigma, by_parts.sigma
    (5, 5)
    >>> by_parts.p[2], by_parts.q[2]  # the boundary plane in each grain
    ((3, 1, 0), (3, -1, 0))
    """
    require_known(measured)
    found, note = described(
        boundary, p=p, q=q, axis=axis, sigma=sigma, angle=angle, plane=plane, type=type,
        tolerance=tolerance, ca_squared=ca_squared, **measured,
        lattice=crystal_for(lattice, element, c_over_a),
    )  # fmt: skip
    if note:
        warn(note)
    return found


def reading_of(given: Character | str, crystal: str | Crystal | None) -> Described:
    if not isinstance(given, Character | str):
        raise InputError(
            f"{given!r:.60} is no boundary; give a name such as 'Σ5(310)', or a gbirr.character"
        )
    if isinstance(given, str):
        return described(given, lattice=crystal)
    known = crystal_named(crystal) if isinstance(crystal, str) else crystal
    return replace(given, point_group=known.point_group) if known else given, None


def as_character(given: Character | str, crystal: str | Crystal | None = None) -> Character:
    """Every public function takes a name in place of a character."""
    found, note = reading_of(given, crystal)
    if note:
        warn(note)
    return found


def require_known(measured: dict[str, Any]) -> None:
    if unknown := sorted(measured.keys() - {*MEASURED_KEYS, *MEASURED_OPTIONS}):
        raise TypeError(f"got an unexpected keyword argument '{unknown[0]}'")


def crystal_for(lattice: str | None, element: str | None, c_over_a: Any) -> Crystal | None:
    """None leaves it to the description."""
    if element or (lattice and not name_of_lattice(lattice)):
        from gbirr.materials.material import crystal_of_host  # slow to import

        crystal: Crystal | None = crystal_of_host(element, lattice)
    else:
        crystal = crystal_named(lattice or "hcp") if lattice or c_over_a is not None else None
    return crystal and crystal.scaled(1.0, None if c_over_a is None else parse_c_over_a(c_over_a))


def described(
    boundary: str | None = None,
    *,
    normal_row: int = 3,
    lattice: str | Crystal | None = None,
    names: tuple[str, ...] = ("P", "Q"),
    **given: Any,
) -> Described:
    """The one reader: names, options, a config's entries and a table's rows all come here."""
    parts = {key: x for key, x in (given | {"boundary": boundary}).items() if x is not None}
    lattice = lattice or ("hcp" if implies_hcp(parts) else "fcc")
    crystal = crystal_named(lattice) if isinstance(lattice, str) else lattice
    if crystal.system.is_hexagonal:
        return _hexagonal(parts, normal_row, names, crystal)
    if parts.keys() & {"ca_squared", "crystal_x"}:
        raise InputError(
            f"ca_squared and crystal_x go with hcp, not {crystal.name}; leave them out"
        )

    def resolve(parts: Parts) -> Described:
        if is_measured(parts) or parts.keys() == {"p", "q", "tolerance"}:
            return _snapped(parts, normal_row, crystal)
        if _has_no_matrices(parts):
            match, note = chosen_from(parts, crystal)
            return as_named(*match), note
        return from_matrices(parts["p"], parts["q"], normal_row=normal_row, names=names), None

    found, note = agreed(parts, resolve, lambda found: found[0], crystal)
    found, number = replace(found, point_group=crystal.point_group), variant_in(boundary)
    if number is not None:
        return as_variant(found, number), note
    if crystal.point_group and boundary and variant_number(found)[1] > 1:
        polar = f"in {crystal.name} this is {identify(found).label}; a name may end in its variant"
        note = "; ".join(filter(None, [note, polar]))
    return found, note


def _has_no_matrices(parts: Parts) -> bool:
    if parts.pop("unit", None):
        raise InputError(
            "a unit was given, which goes with Euler angles only; leave it out, and give the "
            "angle in degrees"
        )
    if parts.pop("quaternion_order", None):
        raise InputError(
            "a quaternion order was given, which goes with quaternions only; leave it out"
        )
    if parts.keys().isdisjoint("pq"):
        return True
    if parts.keys() - {"ca_squared"} != {"p", "q"}:
        raise InputError(
            "only one grain's directions were given; give either both p and q, or neither"
        )
    return False


def _hexagonal(
    parts: Parts, normal_row: int, names: tuple[str, ...], crystal: Crystal
) -> Described:
    def resolve(parts: Parts) -> Described:
        if is_measured(parts) or parts.keys() - {"ca_squared"} == {"p", "q", "tolerance"}:
            return _snapped(parts, normal_row, crystal)
        parts.pop("crystal_x", None)  # indices need no convention
        if _has_no_matrices(parts):
            match, note = chosen_from(parts, crystal)
            found = as_named(*match)
        else:
            from gbirr.descriptions.hcp.frames import in_plane_rows, joined_rows, with_given_x

            p, q = (
                in_plane_rows(name, parts[key], normal_row, crystal)
                for name, key in zip(names, "pq", strict=True)
            )
            ratio = parse_ca_squared(parts["ca_squared"]) if "ca_squared" in parts else None
            found, note = with_given_x(joined_rows(p, q, ratio, crystal), p, crystal), None
        found = replace(found, c_over_a=crystal.c_over_a)
        return found, _with_name_and_strain(note, found, crystal)

    try:
        found, note = agreed(dict(parts), resolve, lambda found: found[0], crystal)
    except InputError:
        _refuse_if_cubic(parts, normal_row)
        raise
    if found.offsets or implies_hcp(parts):
        return found, note
    # Three indices may be meant either way. A Σ shows that they were cubic.
    counted = "sigma" in parts or "sigma" in read_name(parts.get("boundary", "twin"))
    if not found.rotation.keeps_c and counted:
        _refuse_if_cubic(parts, normal_row)
    if "boundary" in parts and not note:
        note = f"in hexagonal axes these three indices give {identify(found).label}"
    return found, note


def _with_name_and_strain(note: str | None, found: Character, crystal: Crystal) -> str | None:
    strained = "it is not exactly periodic, so its grains are strained to fit"
    text = "; ".join(filter(None, [strained * bool(strain_of(found, crystal)), note]))
    if text and "Σ" not in text:
        text = f"{identify(found).label}: {text}"
    return SiblingNote(text) if isinstance(note, SiblingNote) else text or None


def _refuse_if_cubic(parts: Parts, normal_row: int) -> None:
    if implies_hcp(parts) or is_measured(parts):
        return
    try:
        cubic, _ = described(**parts, normal_row=normal_row, lattice="fcc")
    except InputError:
        return
    raise InputError(
        f"this is the cubic boundary {identify(cubic).label}, but the lattice is hcp; give a "
        "hexagonal one with four indices, such as '(10-12) twin' or 'Σ7(21-30)[0001]', or set "
        "a cubic lattice"
    ) from None


def _snapped(parts: Parts, normal_row: int, crystal: Crystal) -> Described:
    from gbirr.descriptions.nearest_cell import nearest_cell  # slow to import

    return nearest_cell(parts, normal_row, crystal)


def misorientation(
    axis: Any, sigma: Any, angle: Any, crystal: Crystal = CRYSTALS["fcc"], ca_squared: Any = None
) -> Rotation:
    """Rotations that differ only by symmetry count as one, and the least angle stands."""
    description = Description.read(
        system=crystal.system, axis=axis, sigma=sigma, angle=angle, ca_squared=ca_squared
    )
    if description.axis is None or (sigma is None and angle is None):
        raise InputError(
            "the misorientation is incomplete; give sigma or angle with the axis, as in axis: "
            "110 and sigma: 11"
        )
    if crystal.system.is_hexagonal:
        description = replace(description, system=system_with(description, crystal))
    rotations = csl_rotations.about_axis(description.axis or C_AXIS, description)
    if len(set(map(disorientation, rotations))) > 1:
        angles = ", ".join(f"{rotation.angle_deg:.2f}°" for rotation in rotations)
        raise InputError(
            f"Σ{description.sigma} about [{format_vector(parse_indices(axis))}] fits several "
            f"rotations that give different boundaries: {angles}. Give the angle"
        )
    return rotations[0]
