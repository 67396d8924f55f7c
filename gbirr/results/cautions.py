"""Results that failed a check."""

from typing import Any

from gbirr.campaign.stages.mobility import driven_runs
from gbirr.materials.material import Material
from gbirr.materials.spacing import is_far_from_nature

OUTDATED = "outdated, since its method had a fault, and the next run redoes it"
_NO_GUIDE = "no EAM potential could serve as a guide, so the search was direct"
_POOR_GUIDE = "the guide is of little use, and search.guide should name a better one"


def energy_cautions(record: dict[str, Any]) -> list[str]:
    material = Material.from_dict(record["material"])
    far = is_far_from_nature(material.element, material.lattice, material.lattice_constant_A)
    of_guide = _NO_GUIDE if record.get("guide") == "none" else _POOR_GUIDE
    found = {
        "the lattice constant is far from the element's": far,
        of_guide: record.get("guide_note"),
    }
    return [caution for caution, applies in found.items() if applies]


def mobility_cautions(records: list[dict[str, Any]]) -> list[str]:
    runs = driven_runs(records)
    states = {(run.seed, run.shrinking): len(run.repeat_velocities_A_ps or ()) for run in runs}
    return ["the error of M comes from one repeat, and is too small"] * ([*states.values()] == [1])


def driving_forces(records: list[dict[str, Any]]) -> list[str]:
    return sorted({run.driving_force for run in driven_runs(records)})
