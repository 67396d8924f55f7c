"""Requests past these limits are refused at once. All lie well above real use."""

from gbirr.support.errors import InputError

MAX_INDEX = 10**9
MAX_SIGMA = 10**6
MAX_INTERPOLATED_CANDIDATES = 5_000_000
MAX_ENUMERATED_CANDIDATES = 500_000
MAX_ATLAS_AREA_a2 = 45  # in fcc
MAX_LOW_ANGLE_AREA_a2 = 200
MAX_SNAPPED_AREA_a2 = 1000
MAX_ATOMS = 2_000_000
MAX_CONFIG_MB = 10
MAX_TABLE_MB = 200
MAX_YAML_DEPTH = 20
MAX_YAML_VALUES = 2_000_000


def refuse_above(estimate: float, limit: int, what: str, fix: str) -> None:
    if estimate > limit:
        raise InputError(f"this needs about {estimate:,.0f} {what}; the limit is {limit:,}. {fix}")
