"""A boundary means the same as a name, as options, in a config and in a table's row."""

import csv
import json

import pytest
import yaml
from click.testing import CliRunner
from examples import FCC, ROOT, distances_deg, frames_in

import gbirr
from gbirr.cli import gbirr as command_line
from gbirr.descriptions.continuous import read_continuous
from gbirr.descriptions.frames import frames_of
from gbirr.families.characters import character_of
from gbirr.inputs.config import read_config
from gbirr.inputs.table import read_table

TWIN, INCOHERENT = "S3_111_60.00_111", "S3_111_60.00_2m1m1"
SIGMA5, SIGMA5_TWIST = "S5_100_36.87_031", "S5_100_36.87_100"
TWIST_PQ = {"p": "3 1 0; -1 3 0; 0 0 1", "q": "3 -1 0; 1 3 0; 0 0 1"}
WORDS = {
    "boundary": "{}",
    "sigma": "Σ{}",
    "axis": "{}",
    "angle": "{}°",
    "plane": "{}",
    "type": "{}",
}
ON_111 = {"normal": "1 1 1", "tolerance": "1"}


def listed(row):
    """As papers do: sigma, type, axis, angle, plane."""
    keys = ("sigma", "type", "axis", "angle", "plane")
    return {key: cell for key, cell in zip(keys, row.split(","), strict=True) if cell}


FORMS = [
    (listed("3,tilt,[110],109.47,(112)"), INCOHERENT),
    (listed("3,tilt,[110],70.53,(111)"), TWIN),
    (listed("3,Symmetrical tilt GB,[110],,(112)"), INCOHERENT),
    (listed("5,tilt,[001],53.13,(310)"), SIGMA5),
    (listed("5,STGB,[100],36.87,(310)"), SIGMA5),
    (listed("5,asymmetric,[001],36.87,(130)"), "S5_100_36.87_0.13.m9"),
    (listed("3,mixed,[110],109.47,(112)"), "S3_111_60.00_71m2"),
    (listed("5,pure twist,[001],36.87,(100)"), SIGMA5_TWIST),
    (listed("5,twist,[001],,"), SIGMA5_TWIST),
    (listed(",tilt,[001],36.87,"), SIGMA5),
    (listed("5,,,,(310)"), SIGMA5),
    (listed("3,,<110>,,{111}"), TWIN),
    (listed(",,[001],36.87,(310)"), SIGMA5),
    (listed("5,twist,[001],36.87,(310)"), None),
    (listed("5,twist,,,(310)"), None),
    (listed("5,tilt,[001],36.87,(111)"), None),
    (listed("11,mixed,[110],50.48,"), None),
    (listed(",tilt,[001],36,") | {"tolerance": "1"}, SIGMA5),
    (listed("5,tilt,[001],36.87,(310)") | {"tolerance": "1"}, SIGMA5),
    ({"boundary": "[001] 36° tilt", "tolerance": "1"}, SIGMA5),
    ({"boundary": "Σ5", "plane": "(310)"}, SIGMA5),
    ({"boundary": "Σ3(112)", "type": "tilt"}, INCOHERENT),
    ({"boundary": "Σ3(112)", "type": "twist"}, None),
    ({"boundary": SIGMA5}, SIGMA5),
    ({"boundary": "S11-RA110-S3-32"}, None),
    (TWIST_PQ, SIGMA5_TWIST),
    (TWIST_PQ | {"type": "twist", "sigma": "5"}, SIGMA5_TWIST),
    (TWIST_PQ | {"type": "asymmetric tilt"}, SIGMA5_TWIST),
    (TWIST_PQ | {"sigma": "13"}, None),
    (TWIST_PQ | {"normal": "0 1 0", "tolerance": "0.1"}, SIGMA5),
    ({"axis": "001", "angle": "36.9", "plane": "0.6 0.2 0", "tolerance": "0.5"}, SIGMA5),
    ({"axis": "001", "angle": "37", "plane": "0.6 0.2 0", "tolerance": "1", "type": "twist"}, None),
    ({"euler_p": "0 54.7 45", "euler_q": "60 54.7 45", "normal": "0 0 1", "tolerance": "1"}, TWIN),
    ({"euler_p": "12.566 12.566 12.566", "euler_q": "60 54 45"} | ON_111, None),
    ({"quaternion_p": "1 0 0 0", "quaternion_q": "0.866 0.289 0.289 0.289"} | ON_111, None),
]


def as_name(parts, folder):
    """A name has no room for matrices, orientations or decimal indices."""
    words = {} if "." in parts.get("plane", "") or {"p", "type"} <= parts.keys() else WORDS
    name = " ".join(words[key].format(text) for key, text in parts.items() if key in words)
    others = {key: text for key, text in parts.items() if key not in words}
    return gbirr.identify(gbirr.character(name or None, **others)).id


def as_options(parts, folder):
    words = [
        f"--{key.replace('_', '-')}={text}" for key, text in parts.items() if key != "boundary"
    ]
    name = [parts["boundary"]] if "boundary" in parts else []
    ended = CliRunner().invoke(
        command_line, ["cell", *name, *words, "--json"], catch_exceptions=False
    )
    return json.loads(ended.stdout)["id"]


def in_a_config(parts, folder):
    family = {"name": "one", "type": "list", "boundaries": [parts]}
    config = {"name": "a", "material": {"element": "Cu", "potential": "x"}, "families": [family]}
    (folder / "c.yaml").write_text(yaml.safe_dump(config))
    (row,) = read_config([folder / "c.yaml"]).families[0].characters(FCC, folder).to_dict("records")
    return gbirr.identify(character_of(row)).id


def table_of(parts, folder):
    with (folder / "t.csv").open("w", encoding="utf-8") as file:
        csv.writer(file).writerows([parts.keys(), parts.values()])
    return folder / "t.csv"


def in_a_table(parts, folder):
    (row,) = read_table(table_of(parts, folder)).rows
    return gbirr.identify(row.character).id


@pytest.mark.parametrize("way", [as_name, as_options, in_a_config, in_a_table])
@pytest.mark.parametrize(("parts", "expected"), FORMS, ids=[",".join(p.values()) for p, _ in FORMS])
def test_every_form_in_every_place(way, parts, expected, tmp_path):
    if expected is None:
        with pytest.raises(gbirr.InputError):
            way(parts, tmp_path)
    else:
        assert way(parts, tmp_path) == expected


@pytest.mark.parametrize(("parts", "expected"), [f for f in FORMS if "tolerance" not in f[0]])
def test_a_prediction_reads_them_alike(parts, expected, tmp_path):
    def from_a_table():
        return frames_in(table_of(parts, tmp_path)).rows[0].character

    for frames in (from_a_table, lambda: read_continuous(**parts).frames):
        if expected is None:
            with pytest.raises(gbirr.InputError):
                frames()
        else:
            assert distances_deg(frames(), frames_of([gbirr.character(expected)])) < 0.01


def test_the_incoherent_twin_as_papers_list_it():
    found = gbirr.predict(ROOT / "results" / "atlas", **listed("3,tilt,[110],109.47,(112)"))
    assert found.energy_mJ_m2 == pytest.approx(355, abs=1)


def test_a_type_is_honoured_at_an_angle_that_is_no_csl():
    symmetric = read_continuous(axis="001", angle=5.72, type="tilt").frames
    assert (
        distances_deg(read_continuous(**listed(",tilt,001,5.3,1 21 0")).frames, symmetric[None])
        < 0.5
    )
    twist = read_continuous(**listed(",twist,001,25.3,100")).frames
    assert (
        distances_deg(twist, read_continuous(axis="001", angle=25.3, plane="001").frames[None])
        < 1e-4
    )
    with pytest.raises(gbirr.InputError, match="mixed, and not tilt"):
        read_continuous(**listed(",tilt,001,25.3,111"))


def test_an_unknown_type_is_refused_where_it_could_matter(tmp_path):
    assert in_a_table(listed("5,special,[001],36.87,(310)"), tmp_path) == SIGMA5
    with pytest.raises(gbirr.InputError, match=r"'incoherent twin' is unknown.*give the plane as"):
        in_a_table(listed("3,incoherent twin,[110],109.47,(11-2)"), tmp_path)


def test_a_second_plane_has_a_column_too(tmp_path):
    expected = gbirr.identify(gbirr.character("Σ3 (111)/(115)")).id
    for parts in (
        {"plane_1": "111", "plane_2": "115"},
        {"sigma": "3", "plane": "111", "plane_q": "115"},
        {"sigma": "3", "axis": "110", "plane_p": "111", "plane_q": "115"},
    ):
        assert in_a_table(parts, tmp_path) == expected


def test_the_forms_that_a_refused_name_offers_all_work():
    with pytest.raises(gbirr.InputError) as raised:
        gbirr.character("S11-RA110-S3-32")
    offered = str(raised.value).partition("write it as")[2]
    for name in (*offered.split("'")[1::2], offered.partition("such as ")[2].split(";")[0]):
        assert gbirr.identify(gbirr.character(name)).disorientation_deg > 10
