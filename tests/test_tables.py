"""Workbooks, code pages, headings and the user's own columns."""

import pandas as pd
import pytest

import gbirr
from gbirr.inputs.table import read_table

TWIN, SIGMA5 = "S3_111_60.00_111", "S5_100_36.87_031"
MATRICES = "3 1 0; -1 3 0; 0 0 1,3 -1 0; 1 3 0; 0 0 1"


def read(folder, content, **options):
    (folder / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(folder / "t.csv", **options)


def ids(table):
    return [gbirr.identify(row.character).id for row in table.rows]


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_workbooks(tmp_path, suffix):
    rows = [["é", 1, 36.87, 310, "007"], [2, "111", 60, "(111)", -1.5]]
    table = pd.DataFrame(rows, columns=["Name", "Axis", "Angle (°)", "Plane", "Sample"])
    with pd.ExcelWriter(tmp_path / f"t.{suffix}") as workbook:
        pd.DataFrame(["My notes"]).to_excel(workbook, sheet_name="notes")
        table.to_excel(workbook, sheet_name="boundaries", startrow=2, index=False)
    found = read_table(tmp_path / f"t.{suffix}")
    assert ids(found) == [SIGMA5, TWIN] and found.rows[0].line == 4
    assert [(row.name, row.others) for row in found.rows] == [
        ("é", {"Sample": "007"}),
        ("2", {"Sample": "-1.5"}),
    ]


@pytest.mark.parametrize(
    ("name", "code_page"), [("Müller été", "cp1252"), ("граница зерна в меди", "cp1251")]
)
def test_a_code_page_is_read_and_named(tmp_path, name, code_page):
    table = read(tmp_path, f"name;axis;angle (°);plane\n{name};001;36,87;310\n".encode(code_page))
    assert (table.rows[0].name, ids(table)) == (name, [SIGMA5])
    assert "was read as windows-125" in table.notes[0]


@pytest.mark.parametrize("code_page", ["gbk", "cp932", "cp1253"])
def test_a_sigma_in_a_code_page_is_read_or_the_encoding_is_blamed(tmp_path, code_page):
    try:
        assert ids(read(tmp_path, "boundary\nΣ5(310)".encode(code_page))) == [SIGMA5]
    except gbirr.InputError as error:
        assert "save the file as UTF-8" in str(error)


@pytest.mark.parametrize(
    "content",
    [
        "axis,angle_deg,plane\n001,36.87,310",
        "Rotation axis,Σ,GB plane (hkl)\n<100>,5,{310}",
        "Σ,plane\n5,310",
        "Grain boundary list\nboundary\nΣ5 (3 1 0)",
        "axis,angle,type,tolerance\n001,36,tilt,1",
        "boundary,sigma,angle,plane\nΣ5(310),5,53.13,130",
    ],
)
def test_headings(tmp_path, content):
    assert ids(read(tmp_path, content)) == [SIGMA5]


@pytest.mark.parametrize(
    ("heading", "fitting", "wrong"),
    [
        ("sigma", "5", "13"),
        ("angle (°)", "53.1", "22.62"),
        ("axis", "<100>", "110"),
        ("plane", "100", "310"),
        ("boundary", "Σ5 (001) twist", "Σ5(310)"),
    ],
)
def test_columns_must_agree(tmp_path, heading, fitting, wrong):
    header = f"p,q,{heading}\n{MATRICES},"
    assert ids(read(tmp_path, header + fitting)) == ids(read(tmp_path, header + "n/a"))
    with pytest.raises(gbirr.InputError, match=r"line 2: .* contradicts .*Σ5 36.87° .* twist"):
        read(tmp_path, header + wrong)


def test_a_coordinate_may_be_called_angle(tmp_path):
    assert read(tmp_path, f"p,q,angle\n{MATRICES},12", coordinate="angle").numbers("angle") == [12]
