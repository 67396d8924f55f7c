"""How far harmonic vibrations can be trusted. See benchmarks/temperature.py."""

from typing import Any

HARMONIC_UP_TO = 0.5  # of the melting point
_OF_ENTROPY, _OF_ENERGY, _OF_A_TWIN_MJ_M2 = 0.1, 0.06, 20.0


def harmonic_error_mJ_m2(cold_mJ_m2: Any, heat_mJ_m2: Any, of_melting: Any) -> Any:
    """From γ at 0 K, and the temperature times the excess entropy."""
    when_molten_mJ_m2 = _OF_A_TWIN_MJ_M2 + _OF_ENERGY * abs(cold_mJ_m2)
    return _OF_ENTROPY * abs(heat_mJ_m2) + when_molten_mJ_m2 * of_melting**2
