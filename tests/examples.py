"""Boundaries that several tests use, and random ones."""

import re
from pathlib import Path

from hypothesis import strategies as st

import gbirr
from gbirr.families.pairs import ReferencePair
from gbirr.geometry.cell import on_plane
from gbirr.geometry.crystal import CRYSTALS
from gbirr.geometry.integers import red
from gbirr.geometry.rotation import Rotation
from gbirr.inputs.table import read_frames
from gbirr.sampling.distance import FARTHEST_DEG, Neighbourhood
from gbirr.search.driver import Recipe, Workplace, run_search

ROOT = Path(__file__).parent.parent
SIGMA5 = ReferencePair.from_vectors((3, 1, 0), (-1, 3, 0), (3, -1, 0), (1, 3, 0), (0, 0, 1))
SIGMA9 = ReferencePair.from_vectors((4, 1, -1), (-1, 2, -2), (4, -1, 1), (1, 2, -2), (0, 1, 1))
TWIN = gbirr.character(axis="111", angle=60, plane="111")
SIGMA5_TILT = gbirr.character(axis="001", angle=36.87, plane="310")
CRYSTAL = gbirr.character(p="1 -1 0; 1 1 -1; 1 1 2", q="1 -1 0; 1 1 -1; 1 1 2")

FCC = CRYSTALS["fcc"]

lattices = st.sampled_from(["sc", "fcc", "bcc", "diamond"])


def vectors(reach):
    return st.tuples(*[st.integers(-reach, reach)] * 3).filter(any).map(red)


def rotations(reach):
    return (
        st.tuples(*[st.integers(-reach, reach)] * 4)
        .filter(any)
        .map(lambda q: Rotation.from_quaternion(*q))
    )


def characters(reach):
    return st.builds(on_plane, rotations(reach), vectors(reach))


def code_blocks(markdown):
    """Each fenced block's language and text."""
    return re.findall(r"^```(\w+)\n(.*?)^```", markdown, re.M | re.S)


def frames_in(path, **options):
    """As `gbirr predict` reads a table for aluminium, were every trace to matter."""
    usual = {
        "normal_row": 3,
        "skip_invalid": False,
        "element": "Al",
        "lattice": "fcc",
        "unit": None,
    }
    return read_frames(path, energies=lambda frames: 2 + frames[:, 0, 2, 0], **usual | options)


def distances_deg(centre, others):
    return Neighbourhood(others).within(centre, FARTHEST_DEG)[1]


def search(character, material, budget, checkpoint=None, on_trial=lambda: None):
    return run_search(character, material, Recipe(budget), Workplace(checkpoint), on_trial)
