import json
import re

import pytest
from examples import ROOT

import gbirr
from gbirr.campaign.campaign import Campaign
from gbirr.inputs.config import read_config, whole_config
from gbirr.inputs.table import read_table

HEADER = "name," + ",".join(g + i + j for g in "PQ" for i in "123" for j in "123") + ",tilt\n"
ROW = "twist,3,1,0,-1,3,0,0,0,1,3,-1,0,1,3,0,0,0,1,36.5\n"
TABLE = HEADER + ROW
CONFIG = """\
name: test
material: {element: Cu, potential: Cu_mishin1.eam.alloy}
families:
  - name: one
    axis: 011
    sigma: 9
selection:
  threshold: 1.5
"""


def saved(folder, content, name="table.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


@pytest.mark.parametrize(
    "content",
    [
        TABLE.encode("utf-8-sig"),
        TABLE.encode("utf-16"),
        TABLE.encode("utf-16-be"),
        TABLE.replace(",", ";").replace(".", ","),
        TABLE.replace(",", "\t").replace("\n", "\r\n"),
        TABLE.replace(",", ", ").lower(),
        TABLE.replace("-", "−").replace(",3,", ",3.0,"),
        "My boundaries,,\n\n" + HEADER + ",,,\n" + ROW + "\n",
        'Name,P,Q,Tilt\ntwist,3 1 0; -1 3 0; 0 0 1,[3-10]; [130]; [001],"36,5"\n',
    ],
)
def test_tables_as_people_save_them(tmp_path, content):
    table = read_table(saved(tmp_path, content), normal_row=3)
    (row,) = table.rows
    assert (row.name, table.numbers("TILT")) == ("twist", [36.5])
    assert row.character == gbirr.character(p="3 1 0; -1 3 0; 0 0 1", q="3 -1 0; 1 3 0; 0 0 1")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04 cut short", "this workbook cannot be read"),
        (TABLE.replace("Q33", "Q34"), "lacks Q33"),
        (TABLE.replace("-1,3,0", "-1,4,0"), r"line 2 \(twist\).*not orthogonal.* -1 3 0"),
        (TABLE.replace("36.5", "36,5"), "21 cells under 20 headings"),
        (HEADER, "no rows"),
        ("", "no header"),
    ],
)
def test_bad_tables_name_the_cause(tmp_path, content, message):
    with pytest.raises(gbirr.InputError, match=f"table.csv.*{message}"):
        read_table(saved(tmp_path, content), normal_row=3)


def test_invalid_rows_can_be_skipped_and_counted(tmp_path):
    path = saved(tmp_path, TABLE + ROW.replace("-1,3,0", "x,3,0") + ROW)
    table = read_table(path, normal_row=3, skip_invalid=True)
    assert ([row.line for row in table.rows], len(table.skipped)) == ([2, 4], 1)


def test_the_normal_may_be_any_row(tmp_path):
    assert read_table(saved(tmp_path, TABLE), normal_row=1).rows[0].character.p[2] == (3, 1, 0)


@pytest.mark.parametrize(
    "content",
    [
        CONFIG.encode("utf-16"),
        CONFIG.encode("utf-8-sig"),
        CONFIG.replace("011", "[0, 1.0, 1]").replace("1.5", "1,5"),
        CONFIG.replace("011", '"[011]"').replace("threshold", "Threshold").replace("Cu,", "CU,"),
        CONFIG.replace("011", "[011]").replace("\n", "\r\n"),
    ],
)
def test_configs_as_people_save_them(tmp_path, content):
    config = read_config([saved(tmp_path, content, "config.yaml")])
    assert (config.families[0].axis, config.selection.threshold, config.material.element) == (
        (0, 1, 1),
        1.5,
        "Cu",
    )


DOUBLING = "a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}x]\n" for i in range(9))
PAIR = "x_p: 310\n    y_p: -130\n    z: 001\n    x_q: {}\n    y_q: {}"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("threshold", "treshold", "selection: unknown key 'treshold'; did you mean 'threshold'"),
        ("1.5", "-1", "selection.threshold: .* greater than or equal to 0"),
        ("1.5", "1.5\n  threshold: 2", "line 9: the key 'threshold' is given twice"),
        ("axis: 011", "axis: 11", r"families\[1\].axis: .*three indices"),
        ("axis: 011", "type: tilt", r"families\[1\]: unknown type"),
        ("axis: 011\n    sigma: 9", PAIR.format("3-10", "120"), "family 'one'.*not orthogonal"),
        ("axis: 011\n    sigma: 9", PAIR.format("100", "010"), "family 'one'.*not a CSL pair"),
        ("Cu_mishin1", "Cu_mishin", "material.potential.*Did you mean Cu_mishin1.eam.alloy"),
        ("Cu,", "Al,", "does not work for fcc Al"),
        ("Cu,", "Cu, pair_style: 'eam/alloy\n\n  shell ls',", "material.pair_style"),
        ("name: test", "name: ../test", "names a folder"),
        ("name: test\n", "", "name: this key is missing"),
        (
            "1.5",
            "1.5\nmobility: {forces_eV_atom: [0,1]}",
            "line 9.*write 0.1 for one.* 0, 1 for two",
        ),
        ("1.5", "1.5\nmobility: {forces_eV_atom: [0,025, 0,05]}", "'0,025' is ambiguous"),
        ("1.5", "1.5\nmobility: {temperatures_K: [273,15]}", "'273,15' is ambiguous"),
        ("1.5", "[" * 900, "line 8: .*deeper than the limit of 20"),
        ("1.5", "&a [*a]", "deeper than the limit"),
        ("name: test", DOUBLING, "more than the limit of 2,000,000 values"),
    ],
)
def test_a_bad_config_gets_one_message_before_any_job(tmp_path, monkeypatch, old, new, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(gbirr.InputError, match=f"config.yaml.*{message}") as raised:
        campaign = Campaign.load([saved(tmp_path, CONFIG.replace(old, new), "config.yaml")])
        campaign.prepare()
        campaign.tables[0].characters()
    assert "\n" not in str(raised.value)


def test_lists_without_spaces_stay_lists_where_that_is_plain(tmp_path):
    lists = "mobility: {forces_eV_atom: [0,0.05,0.1], temperatures_K: [300,77], seeds: [1,2]}"
    mobility = read_config([saved(tmp_path, CONFIG + lists, "config.yaml")]).mobility
    assert (mobility.forces_eV_atom, mobility.temperatures_K) == ([0, 0.05, 0.1], [300, 77])


def test_a_config_above_the_size_limit_is_refused(tmp_path):
    with pytest.raises(gbirr.InputError, match="limit of 10 MB"):
        read_config([saved(tmp_path, CONFIG + "#" * 10**7, "config.yaml")])


def test_the_schema_file_and_the_key_reference_are_complete():
    schema = whole_config().model_json_schema()
    assert json.loads((ROOT / "config" / "schema.json").read_text()) == schema, "run `make schema`"
    keys = {
        key for model in (schema, *schema["$defs"].values()) for key in model.get("properties", {})
    }
    assert keys - set(re.findall(r"`(\w+)`", (ROOT / "docs" / "config.md").read_text())) == set()
