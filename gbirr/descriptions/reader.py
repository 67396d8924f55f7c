"""The ordinary ways to describe a boundary or a misorientation."""

from typing import Any

from gbirr.descriptions import csl_rotations
from gbirr.descriptions.consistency import Parts, agreed
from gbirr.descriptions.parts import MEASURED_KEYS, MEASURED_OPTIONS, Description, is_measured
from gbirr.descriptions.resolution import choose
from gbirr.geometry.cell import on_plane
from gbirr.geometry.character import Character, from_matrices
from gbirr.geometry.crystal import Crystal, crystal_named
from gbirr.geometry.miller import format_vector
from gbirr.geometry.naming import name_of
from gbirr.geometry.rotation import Rotation
from gbirr.geometry.symmetry import disorientation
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
    lattice: str = "fcc",
    **measured: Any,
) -> Character:
    """A boundary from its name or id, from `p` and `q`, or from `axis`, `plane`, `sigma`, `angle`.

    Grain Q is grain P turned by `angle` degrees, right-handed, about `axis`. `plane` is indexed in
    grain P. A `type` of tilt or twist can take its place. Within a `tolerance` in degrees, the cell
    that is smallest in `lattice` is taken. Any such choice is logged as a warning.

    With a tolerance, the boundary may be a measured one, with the keywords of `predict`.

    >>> character("Σ5 (310)").sigma, character(axis="001", angle=36.9, plane="3 1 0").q[2]
    (5, (3, -1, 0))
    """
    require_known(measured)
    found, note = described(
        boundary, p=p, q=q, axis=axis, sigma=sigma, angle=angle, plane=plane, type=type,
        tolerance=tolerance, lattice=lattice, **measured,
    )  # fmt: skip
    if note:
        warn(note)
    return found


def require_known(measured: dict[str, Any]) -> None:
    if unknown := sorted(measured.keys() - {*MEASURED_KEYS, *MEASURED_OPTIONS}):
        raise TypeError(f"got an unexpected keyword argument '{unknown[0]}'")


def described(
    boundary: str | None = None,
    *,
    normal_row: int = 3,
    lattice: str = "fcc",
    names: tuple[str, ...] = ("P", "Q"),
    **given: Any,
) -> Described:
    """The one reader: names, options, a config's entries and a table's rows all come here."""
    crystal = crystal_named(lattice)

    def resolve(parts: Parts) -> Described:
        if is_measured(parts) or parts.keys() == {"p", "q", "tolerance"}:
            return _snapped(parts, normal_row, crystal)
        if parts.pop("unit", None):
            raise InputError("a unit goes with Euler angles only; an angle is in degrees")
        if parts.pop("quaternion_order", None):
            raise InputError("an order goes with quaternions only; leave it out")
        if parts.keys().isdisjoint("pq"):
            match, note = choose(Description.read(**parts), crystal)
            return on_plane(*match), note
        if parts.keys() != {"p", "q"}:
            raise InputError("give either both p and q, or neither")
        return from_matrices(parts["p"], parts["q"], normal_row=normal_row, names=names), None

    parts = {key: x for key, x in (given | {"boundary": boundary}).items() if x is not None}
    return agreed(parts, resolve, lambda found: found[0], crystal)


def _snapped(parts: dict[str, Any], normal_row: int, crystal: Crystal) -> Described:
    from gbirr.descriptions.measured import measured_frames  # slow to import
    from gbirr.descriptions.snapping import snapped

    tolerance_deg = Description.read(tolerance=parts.pop("tolerance", None)).tolerance_deg
    frames = measured_frames(normal_row, **parts)
    if frames.ndim > 3:
        raise InputError("give one boundary at a time")
    if tolerance_deg is None:
        raise InputError(
            "a measured boundary has no exact cell; give a tolerance in degrees (--tolerance 2) "
            "for the smallest within it, or directions in whole numbers"
        )
    found = snapped(frames, tolerance_deg, crystal)
    return found, (
        f"the smallest cell within {tolerance_deg:g}° is {name_of(found.rotation, found.p[2])}; "
        f"its misorientation is {found.misorientation_off_deg:.2f}° off, and its plane "
        f"{found.plane_off_deg:.2f}°"
    )


def misorientation(axis: Any, sigma: Any, angle: Any) -> Rotation:
    """Rotations that differ only by cubic symmetry count as one, and the least angle stands."""
    description = Description.read(axis=axis, sigma=sigma, angle=angle)
    if description.axis is None or (sigma is None and angle is None):
        raise InputError("give sigma or angle with the axis")
    rotations = csl_rotations.about_axis(description.axis, description)
    if len(set(map(disorientation, rotations))) > 1:
        angles = ", ".join(f"{rotation.angle_deg:.2f}°" for rotation in rotations)
        raise InputError(
            f"Σ{description.sigma} about [{format_vector(description.axis)}] fits several "
            f"rotations that give different boundaries: {angles}. Give the angle"
        )
    return rotations[0]
