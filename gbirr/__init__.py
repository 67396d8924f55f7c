"""Grain boundary energies and mobilities in the smallest exact cell.

The names below are the whole public API. They load on first use, which keeps start-up quick.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gbirr.campaign.exporting import load_structure
    from gbirr.descriptions.named import identify, irreducible_cell
    from gbirr.descriptions.reader import character
    from gbirr.properties.atlas.prediction import predict
    from gbirr.properties.diffusion.single import diffuse
    from gbirr.properties.free_energy.single import free_energy
    from gbirr.properties.mobility.single import mobility
    from gbirr.properties.phases.single import phases
    from gbirr.properties.segregation.segregate import cleave, segregate
    from gbirr.results.tables import load_results
    from gbirr.search.relax import relax
    from gbirr.structures.unrelaxed import build, terminations
    from gbirr.support.errors import InputError, SimulationError

__version__ = "0.9.0"
_PACKAGE = Path(__file__).parent
# A wheel carries the workflow inside the package; a checkout has it at the top.
_WORKFLOW = _PACKAGE / "workflow" if (_PACKAGE / "workflow").is_dir() else _PACKAGE.parent
SNAKEFILE = str(_WORKFLOW / "Snakefile")
__all__ = [
    "InputError", "SimulationError", "build", "character", "cleave", "diffuse", "free_energy",
    "identify", "irreducible_cell", "load_results", "load_structure", "mobility", "phases",
    "predict", "relax", "segregate", "terminations",
]  # fmt: skip

_HOMES = {
    "InputError": "support.errors",
    "SimulationError": "support.errors",
    "build": "structures.unrelaxed",
    "character": "descriptions.reader",
    "cleave": "properties.segregation.segregate",
    "diffuse": "properties.diffusion.single",
    "free_energy": "properties.free_energy.single",
    "identify": "descriptions.named",
    "irreducible_cell": "descriptions.named",
    "load_results": "results.tables",
    "load_structure": "campaign.exporting",
    "mobility": "properties.mobility.single",
    "phases": "properties.phases.single",
    "predict": "properties.atlas.prediction",
    "relax": "search.relax",
    "segregate": "properties.segregation.segregate",
    "terminations": "structures.unrelaxed",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gbirr' has no attribute '{name}'")
    return getattr(import_module(f"gbirr.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "SNAKEFILE", "__version__"]
