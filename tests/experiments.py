"""Small mobility runs."""

import subprocess

from examples import SIGMA9, search

from gbirr.geometry.cell import on_plane
from gbirr.properties.mobility.experiment import Experiment
from gbirr.properties.mobility.launch import command
from gbirr.properties.mobility.runner import runner_for
from gbirr.properties.mobility.settings import Launch, MobilitySettings
from gbirr.search.settings import SearchSettings

BRIEF = {"min_size_a": 4, "equilibration_ps": 5, "max_time_ps": 6, "repeats": 1}
MOBILE = on_plane(SIGMA9.rotation, (-1, 5, 1))


def equilibrated(
    character, material, folder, shrinking="P", temperature_K=300, root=None, seed=1, **keys
):
    """The state, and a function that drives it with a force."""
    budget = SearchSettings(effort="quick", max_trials=8, structures_kept=1)
    best = search(character, material, budget.resolved(material.potential)).best
    settings = MobilitySettings(**BRIEF | keys)
    conditions = (
        best.slab,
        best.centre_A,
        shrinking,
        temperature_K,
        seed,
        settings.resolved(material),
    )

    def driven(force):
        with runner_for(material, settings, root or folder) as runner:
            return Experiment(*conditions, runner).drive(state, folder, folder / str(force), force)

    with runner_for(material, settings, root or folder) as runner:
        state = Experiment(*conditions, runner).equilibrate(folder)
    return state, driven


def repeat_by_hand(folder):
    subprocess.run(
        [command(Launch())[0], "-in", "in.lammps"], cwd=folder, check=True, capture_output=True
    )
