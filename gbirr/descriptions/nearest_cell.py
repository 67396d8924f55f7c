"""From a measured boundary and a tolerance to a character."""

from dataclasses import replace
from typing import Any

from gbirr.descriptions.consistency import Parts
from gbirr.descriptions.frames import Frames
from gbirr.descriptions.hcp.frames import in_plane_rows, true_frames, with_x_along_a
from gbirr.descriptions.measured import measured_frames
from gbirr.descriptions.parts import (
    MEASURED_KEYS,
    Description,
    is_measured,
    parse_ca_squared,
)
from gbirr.descriptions.snapping import snapped
from gbirr.geometry.character import Character
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.hexagonal import plainest
from gbirr.geometry.identity import as_named, identify
from gbirr.support.errors import InputError


def nearest_cell(parts: dict[str, Any], normal_row: int, crystal: Crystal) -> tuple[Character, str]:
    tolerance_deg = Description.read(tolerance=parts.pop("tolerance", None)).tolerance_deg
    ratio = parse_ca_squared(parts.pop("ca_squared")) if "ca_squared" in parts else None
    frames = _frames(parts, normal_row, crystal)
    if frames.ndim > 3:
        raise InputError(
            "an array of boundaries was given, but an exact cell is found for one; give one "
            "boundary at a time"
        )
    if tolerance_deg is None:
        raise InputError(
            "a measured boundary has no exact cell; give a tolerance in degrees (--tolerance 2) "
            "for the smallest within it, or directions in whole numbers"
        )
    found = snapped(frames, tolerance_deg, crystal, ratio)
    plain = as_named(*plainest(found.rotation, found.p[2]))
    found = replace(found, p=plain.p, q=plain.q, rotation=plain.rotation, c_over_a=crystal.c_over_a)
    name = identify(found).label
    return found, (
        f"the smallest cell within {tolerance_deg:g}° is {name}; "
        f"its misorientation is {found.misorientation_off_deg:.2f}° off, and its plane "
        f"{found.plane_off_deg:.2f}°"
    )


def _frames(parts: Parts, normal_row: int, crystal: Crystal) -> Frames:
    if not crystal.system.is_hexagonal:
        return measured_frames(normal_row, **parts)
    crystal_x = parts.pop("crystal_x", None)
    if not parts.keys().isdisjoint(MEASURED_KEYS):
        return with_x_along_a(measured_frames(normal_row, **parts), crystal_x)
    if is_measured(parts):
        raise InputError(
            "hexagonal indices must be whole numbers; give a measured boundary by Euler angles, "
            "quaternions or matrices"
        )
    rows = [in_plane_rows(g.upper(), parts[g], normal_row, crystal) for g in "pq"]
    return true_frames(rows, crystal)
