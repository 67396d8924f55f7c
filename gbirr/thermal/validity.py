"""How far harmonic vibrations can be trusted. See benchmarks/temperature.py."""

from typing import Any

HARMONIC_UP_TO = 0.5  # of the melting point
_OF_ENTROPY, _OF_ENERGY = 0.1, 0.08


def harmonic_error_mJ_m2(cold_mJ_m2: Any, heat_mJ_m2: Any, of_melting: Any) -> Any:
    """From γ at 0 K, and the temperature times the excess entropy."""
    return _OF_ENTROPY * abs(heat_mJ_m2) + _OF_ENERGY * abs(cold_mJ_m2) * of_melting**2
