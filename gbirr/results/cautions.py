"""Results that a known fault of their method may have touched, or that failed a check."""

import re
from typing import Any

from gbirr.campaign.stages.mobility import Equilibrate, driven_runs
from gbirr.campaign.store import method_of
from gbirr.materials.eam_file import eam_style
from gbirr.materials.labels import other_element_in
from gbirr.materials.material import Material
from gbirr.materials.spacing import is_far_from_nature
from gbirr.mobility.records import Equilibration
from gbirr.search.result import CALCULATOR_METHOD

_OTHER_ELEMENT = "the potential may be for another element"
_NO_GUIDE = "no EAM potential could serve as a guide, so the search was direct"
_POOR_GUIDE = "the guide is of little use, and search.guide should name a better one"
_DISTINCT_MJ_M2 = 0.3
_HOT = 0.5  # of the melting point


def energy_cautions(record: dict[str, Any]) -> list[str]:
    material = Material.from_dict(record["material"])
    far = is_far_from_nature(material.element, material.lattice, material.lattice_constant_A)
    of_any_method = ["the lattice constant is far from the element's"] * far
    of_any_method += (
        [_NO_GUIDE if record["guide"] == "none" else _POOR_GUIDE]
        if record.get("guide_note")
        else []
    )
    if material.has_calculator and method_of(record) < CALCULATOR_METHOD:
        of_any_method.append("with DFT, γ may be too low")
    coeff = material.potential.pair_coeff
    other = coeff and other_element_in(coeff, material.element)
    if method_of(record) > 1:
        return of_any_method + [_OTHER_ELEMENT] * bool(other)
    potential, style = material.potential, eam_style(material.potential)
    hottest_K = 0.024 * abs(material.energy_eV_atom) * 11604.5
    named = material.element.lower() in re.split("[^a-z]+", potential.name.lower())
    faults = {
        "surfaces may be in the energy, and anneals may have missed neighbours": style is None,
        _OTHER_ELEMENT: (style == "eam" and not named) or other,
        "annealed at a wrong temperature": not 0.4 < hottest_K / material.melting_K < 1.6,
        "a lower structure may have been refused": _may_have_lost_its_best(record),
    }
    return of_any_method + [fault for fault, found in faults.items() if found]


def mobility_cautions(records: list[dict[str, Any]]) -> list[str]:
    runs = driven_runs(records)
    disagreeing = any(run.structure_agrees is False and not run.fault for run in runs)
    states = {(run.seed, run.shrinking): len(run.repeat_velocities_A_ps or ()) for run in runs}
    faults = {
        "a thin grain may have vanished in the heat": any(map(_may_have_lost_a_grain, records)),
        "the order parameter and the structure disagree on how far the boundary went": disagreeing,
        "the runs had different kinds of driving force": len(driving_forces(records)) > 1,
        "the error of M comes from one repeat, and is too small": list(states.values()) == [1],
    }
    return [fault for fault, found in faults.items() if found]


def driving_forces(records: list[dict[str, Any]]) -> list[str]:
    return sorted({run.driving_force for run in driven_runs(records)})


def _may_have_lost_a_grain(record: dict[str, Any]) -> bool:
    if record["kind"] != Equilibrate.name or method_of(record) > 1:
        return False
    state, material = Equilibration.from_dict(record), Material.from_dict(record["material"])
    return state.temperature_K > _HOT * material.melting_K or state.chi_p * state.chi_q > 0


def _may_have_lost_its_best(record: dict[str, Any]) -> bool:
    """Method 1 dropped a candidate that failed its checks, and noted nothing.

    If one is missing, the best is still there when the gap to the next candidate is.
    """
    gaps = [0.0]
    for above in sorted(above for _, above in record["trials"] if above is not None):
        gaps += [above] * (above > gaps[-1] + _DISTINCT_MJ_M2)
    gaps = gaps[1 : 1 + record["settings"]["search"]["structures_kept"]]
    energy = record["energy_mJ_m2"]
    reported = [other["energy_mJ_m2"] - energy for other in record["metastable"]]
    if len(reported) >= len(gaps) or gaps[0] < max(1.5, 0.005 * energy):
        return False
    return not any(abs(gap - gaps[0]) < 0.35 * gaps[0] for gap in reported)
