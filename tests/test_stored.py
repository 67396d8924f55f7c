"""Results that a release has stored must open in every later one. Never regenerate this fixture."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from campaigns import Folder

import gbirr

STORED = Path(__file__).parent / "stored" / "format1"


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    return Folder(tmp_path, json.loads((STORED / "config.json").read_text()))


def test_format_1_opens_whole(folder):
    then, now = folder.table(), gbirr.load_results(folder.results)
    numbers = then.select_dtypes("number").dropna(axis="columns").columns
    assert {"energy_mJ_m2", "mobility_m_s_GPa"} < set(numbers) and set(then) <= set(now)
    pd.testing.assert_frame_equal(
        then[numbers].astype(float), now[numbers].astype(float), rtol=1e-6
    )
    assert now[["id", "status"]].to_numpy().tolist() == then[["id", "status"]].to_numpy().tolist()


def test_format_1_is_continued_without_redoing_anything(folder):
    folder.config["mobility"]["forces_eV_atom"].append(0.05)
    assert folder.run() == ["drive"]


def test_a_later_format_is_refused(folder):
    record = next(folder.results.glob("boundaries/*/*/record.json"))
    record.write_text(json.dumps(json.loads(record.read_text()) | {"format_version": 99}))
    with pytest.raises(gbirr.InputError, match="upgrade gbirr"):
        gbirr.load_results(folder.results)
