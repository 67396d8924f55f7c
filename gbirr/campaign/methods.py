"""Method versions, and the folders in which each method files its results.

A result of an earlier method stays in use until the user asks for it to be redone.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gbirr.campaign.store import Kind, Store, Task
from gbirr.materials.material import Material
from gbirr.materials.settings import MaterialSettings
from gbirr.mobility.runs import MOBILITY_METHOD
from gbirr.search.settings import EFFORT_KEYS, SearchSettings
from gbirr.search.strategy import SEARCH_METHOD
from gbirr.support.files import digest

CURRENT: dict[Kind, int] = {
    "energy": SEARCH_METHOD,
    "equilibrate": MOBILITY_METHOD,
    "drive": MOBILITY_METHOD,
}

# Method 1 named its folders after its resolved settings, so its presets must never change.
_EFFORTS_1 = {
    "quick": (24, 8, 3, 2, 400, 0.0, 2),
    "standard": (96, 12, 8, 4, 600, 20.0, 3),
    "thorough": (500, 16, 20, 6, 1500, 80.0, 5),
}


def method_of(record: dict[str, Any]) -> int:
    return int(record.get("method_version", 1))


def is_outdated(record: dict[str, Any]) -> bool:
    return method_of(record) < CURRENT[record["kind"]]


def is_filed_as_outdated(task: Task) -> bool:
    return not task.folder.endswith(_suffix(CURRENT[task.kind]))


def _suffix(method: int) -> str:
    return f"-m{method}" * (method > 1)


def energy_keys(material: Material, given: MaterialSettings, search: SearchSettings) -> list[str]:
    """For each method, from the first, a digest of all that its energies depend on."""
    potential = material.potential
    crystal = (material.element, material.lattice, *material.well_key)
    chosen = search.model_dump(exclude={"effort", "engine"}, exclude_none=True)
    budget_1 = dict(zip(EFFORT_KEYS, _EFFORTS_1[search.effort], strict=True)) | chosen
    # Method 1 took the two lines as they were typed, and knew only the files that were listed.
    identity_1 = [
        potential.sha256[: 1 + len(given.extra_files)],
        given.pair_style or potential.pair_style,
        "\n".join(given.pair_coeff) or potential.pair_coeff,
    ]
    return [
        digest(*crystal, identity_1, budget_1),
        digest(*crystal, potential.identity, search.resolved(potential).model_dump()),
    ]


@dataclass(frozen=True)
class Shelf:
    store: Store
    redo_outdated: bool

    def folder(self, stems: Sequence[str]) -> str:
        """Of the latest method that has a result, or else of the current one.

        `stems` has a name for each method, from the first to the current one.
        """
        folders = [stem + _suffix(method) for method, stem in enumerate(stems, 1)]
        if self.redo_outdated or len(folders) == 1:
            return folders[-1]
        return next(filter(self.store.done, reversed(folders)), folders[-1])
