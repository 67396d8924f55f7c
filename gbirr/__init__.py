"""Grain boundary energies and mobilities in the smallest exact cell.

The names below are the whole public API. They load on first use, which keeps start-up quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gbirr.descriptions.reader import character
    from gbirr.geometry.cell import irreducible_cell
    from gbirr.geometry.identity import identify
    from gbirr.model.prediction import predict
    from gbirr.results.tables import load_results
    from gbirr.search.relax import relax
    from gbirr.segregation.segregate import segregate
    from gbirr.structures.unrelaxed import build
    from gbirr.support.errors import InputError, SimulationError

__version__ = "0.7.0"
__all__ = [
    "InputError",
    "SimulationError",
    "build",
    "character",
    "identify",
    "irreducible_cell",
    "load_results",
    "predict",
    "relax",
    "segregate",
]
_HOMES = {
    "InputError": "support.errors",
    "SimulationError": "support.errors",
    "build": "structures.unrelaxed",
    "character": "descriptions.reader",
    "identify": "geometry.identity",
    "irreducible_cell": "geometry.cell",
    "load_results": "results.tables",
    "predict": "model.prediction",
    "relax": "search.relax",
    "segregate": "segregation.segregate",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gbirr' has no attribute '{name}'")
    return getattr(import_module(f"gbirr.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
