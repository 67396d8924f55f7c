"""What a user has said about a boundary, read and checked but not yet resolved."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from functools import partial
from numbers import Real
from typing import Any, Self

from gbirr.descriptions.names import read_name
from gbirr.geometry.hexagonal import shear_direction
from gbirr.geometry.integers import Vector, red
from gbirr.geometry.miller import (
    has_four_indices,
    is_family,
    parse_direction,
    parse_index,
    parse_normal,
    rows_of,
)
from gbirr.geometry.naming import BoundaryClass
from gbirr.geometry.system import CUBIC, CrystalSystem
from gbirr.support.errors import InputError, concerning
from gbirr.support.limits import MAX_SIGMA
from gbirr.support.spelling import plain_number

FORMS = ("euler", "quaternion", "matrix")
MEASURED_KEYS = (*(f"{form}_{grain}" for form in FORMS for grain in "pq"), "normal")
MEASURED_OPTIONS = ("unit", "quaternion_order", "crystal_x")
ORDERS = (
    "give --quaternion-order (quaternion_order): wxyz if the scalar comes first, as in orix and "
    "MTEX, or xyzw if it comes last, as in DREAM.3D and SciPy"
)
_MOST_TOLERANCE_DEG, _MOST_DENOMINATOR = 10, 100_000
# The first that is found in a type counts, so "pure tilt GB" is a tilt.
_CLASSES: dict[str, tuple[BoundaryClass, ...]] = {
    "mixed|tilt.*twist|twist.*tilt": ("mixed",),
    "twist": ("twist",),
    r"(a|un|non ?)sym(m|metric(al)?)?(tilt)?|atgb": ("asymmetric tilt",),
    r"sym(m|metric(al)?)?(tilt)?|stgb": ("symmetric tilt",),
    "tilt": ("symmetric tilt", "asymmetric tilt"),
}


@dataclass(frozen=True)
class Description:
    """A `loose` plane stands for its whole family. `letter` is the b of Σ13b.

    Planes are their normals in the `system`. A hexagonal one may be a `twin`, or name its ratio.
    """

    axis: Vector | None = None
    sigma: int | None = None
    letter: str = ""
    angle: Decimal | None = None
    plane: Vector | None = None
    plane_q: Vector | None = None
    classes: tuple[BoundaryClass, ...] = ()
    tolerance_deg: float | None = None
    loose: bool = False
    named: bool = False
    system: CrystalSystem = CUBIC
    twin: bool = False
    ca_squared: Fraction | None = None

    @classmethod
    def read(cls, boundary: Any = None, system: CrystalSystem = CUBIC, **given: Any) -> Self:
        parts = {key: value for key, value in given.items() if value is not None}
        named = {} if boundary is None else read_name(boundary)
        if twice := sorted(named.keys() & parts.keys()):
            raise InputError(
                f"'{boundary}' gives the {twice[0]} already; leave out the separate {twice[0]}"
            )
        parts |= named

        def parsed(key: str, parse: Callable[[Any], Any], default: Any = None) -> Any:
            with concerning(key):
                return parse(parts[key]) if key in parts else default

        if "ca_squared" in parts and not system.is_hexagonal:
            raise InputError("(c/a)² goes with hcp only; leave it out, or set the lattice to hcp")
        if system.is_hexagonal and _is_twin_system(named, system):
            parts = {"type": "twin"} | {key: x for key, x in parts.items() if key != "axis"}
        twin = system.is_hexagonal and bool(re.search(r"\btwin\b", str(parts.get("type")).lower()))
        sigma, letter = parsed("sigma", partial(_parse_sigma, system=system), (None, ""))
        families = any(is_family(parts.get(key)) for key in ("axis", "plane"))
        # Papers are careless of signs, and write Σ11(113)[110], or tilt, [110], (113).
        as_in_papers = bool(named) or "type" in parts or "plane_q" in parts
        return cls(
            axis=parsed("axis", partial(parse_direction, system=system)),
            sigma=sigma,
            letter=letter,
            angle=parsed("angle", _parse_angle),
            plane=parsed("plane", partial(parse_normal, system=system)),
            plane_q=parsed("plane_q", partial(parse_normal, system=system)),
            classes=("symmetric tilt",) if twin else parsed("type", _parse_classes, ()),
            tolerance_deg=parsed("tolerance", _parse_tolerance),
            loose=families or (as_in_papers and "id" not in named),
            named=bool(named),
            system=system,
            twin=twin,
            ca_squared=parsed("ca_squared", parse_ca_squared),
        )


def _is_twin_system(named: dict[str, str], system: CrystalSystem) -> bool:
    """In a name such as {10-12}<10-1-1>, the direction is that of the shear, and no axis."""
    if not {"plane", "axis"} <= named.keys():
        return False
    if named.keys() != {"plane", "axis"} and named.get("type", "").lower() != "twin":
        return False
    shear = shear_direction(parse_normal(named["plane"], system), system)
    return system.are_alike(shear, red(parse_direction(named["axis"], system)))


def implies_hcp(parts: dict[str, Any]) -> bool:
    """Whether it has four indices anywhere, or a key that only hcp has."""
    with suppress(InputError):
        parts = parts | (read_name(parts["boundary"]) if parts.get("boundary") else {})
    vectors = [parts.get(key) for key in ("axis", "plane", "plane_q")]
    for grain in (parts[key] for key in "pq" if parts.get(key) is not None):
        with suppress(InputError):
            vectors += rows_of(grain)
    keyed = any(parts.get(key) is not None for key in ("ca_squared", "crystal_x"))
    return keyed or any(has_four_indices(each) for each in vectors if each is not None)


def parse_ca_squared(value: Any) -> Fraction:
    with suppress(ValueError, ZeroDivisionError):
        ratio = Fraction(str(value).replace(" ", ""))
        if 2 <= ratio <= 4 and ratio.denominator <= _MOST_DENOMINATOR:
            return ratio
    raise InputError(
        f"'{value}' is not a usable (c/a)²; give a simple fraction from 2 to 4, as in 8/3"
    )


def is_measured(parts: dict[str, Any]) -> bool:
    """Whether it has orientations, or directions that are no whole numbers."""
    if any(parts.get(key) is not None for key in (*MEASURED_KEYS, "trace")):
        return True
    return any(_has_fraction(parts.get(key)) for key in ("p", "q", "axis", "plane"))


def _has_fraction(given: Any) -> bool:
    if isinstance(given, str):
        if given.removeprefix("-").isdecimal():  # by far the commonest case
            return False
        # A comma marks decimals where it does not set the numbers apart.
        marks = ".," if len(given.split()) in (1, 3, 9) and not _is_listed(given) else "."
        found = re.findall(rf"\d*[{marks}]?\d+(?:[eE][+-]?\d+)?", given)
        return any(float(number.replace(",", ".")) % 1 > 0 for number in found)
    if isinstance(given, Iterable):
        return any(map(_has_fraction, given))
    return isinstance(given, Real) and float(given) % 1 > 0


def _is_listed(text: str) -> bool:
    return any(word.strip(",").count(",") > 1 for word in text.split())


def _parse_sigma(value: Any, system: CrystalSystem) -> tuple[int, str]:
    text = str(value).strip().lstrip("ΣSs∑")
    lettered = re.fullmatch(r"(\d+)([a-z]{1,2})", text.lower())
    sigma = parse_index(lettered[1] if lettered else text)
    if not 0 < sigma <= MAX_SIGMA or (sigma % 2 == 0 and system == CUBIC):
        kind = "an odd" if system == CUBIC else "a whole"
        raise InputError(
            f"Σ is {kind} number from 1 to the limit of {MAX_SIGMA:,}, not {sigma}; `gbirr list "
            "--axis AXIS` shows those that exist"
        )
    return sigma, lettered[2] if lettered else ""


def _parse_angle(value: Any) -> Decimal:
    try:
        angle = Decimal(plain_number(str(value).strip().rstrip("°")))
    except InvalidOperation:
        raise InputError(f"'{value}' is not a number; give degrees, as in 36.87") from None
    if not angle.is_finite() or abs(angle) > 360:
        raise InputError(
            f"{value} is not between -360 and 360 degrees; give an angle such as 36.87"
        )
    return angle


def _parse_tolerance(value: Any) -> float:
    tolerance_deg = float(_parse_angle(value))
    if not 0 < tolerance_deg <= _MOST_TOLERANCE_DEG:
        raise InputError(f"give more than 0 and at most {_MOST_TOLERANCE_DEG} degrees, not {value}")
    return tolerance_deg


def _parse_classes(value: Any) -> tuple[BoundaryClass, ...]:
    words = re.sub(r"[\s_-]+", " ", str(value).strip().lower())
    for pattern, classes in _CLASSES.items():
        if re.search(rf"\b({pattern})\b", words):
            return classes
    raise InputError(f"'{value}' is unknown; give tilt, twist, asymmetric or mixed")
