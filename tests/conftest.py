import os
from pathlib import Path

import pytest
from hypothesis import settings

from gbirr.engines.bulk.relaxation import relax_bulk
from gbirr.materials.settings import MaterialSettings

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("NUMBA_DISABLE_JIT", "1")  # orix would spend half a minute compiling
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("GBIRR_REFERENCE_DATA")
    if not folder:
        pytest.skip("set GBIRR_REFERENCE_DATA to the folder of the published tables")
    return Path(folder)


@pytest.fixture(scope="session")
def copper():
    given = MaterialSettings(element="Cu", potential="Cu_mishin1.eam.alloy")
    return relax_bulk("Cu", "fcc", given.find_potential())


@pytest.fixture(scope="session")
def aluminium():
    given = MaterialSettings(element="Al", potential="Al_mm.eam.fs")
    return relax_bulk("Al", "fcc", given.find_potential())
