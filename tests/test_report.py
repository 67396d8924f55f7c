"""A campaign from a user's table: its columns, its structures, and its report in a real browser."""

import re
import shutil

import ase.io
import pandas as pd
import pytest
from campaigns import SNAKEMAKE, Folder, gbirr
from examples import ROOT

import gbirr as library
from gbirr.report.page.methods import methods_of
from gbirr.results.tables import Results

pytestmark = pytest.mark.xdist_group("report")
MARKUP = "</script><img src=x onerror=document.title='broken'>"
TABLE = f"""\
name,boundary,sample,status,tilt
NA,Σ5(310),007,=1+1,-1.50
None,Σ3(111),{MARKUP},None,3
{MARKUP},S5_100_36.87_331,1e3,,20
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("report"))
    (folder.path / "t.csv").write_text(TABLE, "utf-8")
    folder.config["families"] = [
        {"name": "<b>mine", "type": "table", "file": "t.csv", "coordinate": "tilt"}
    ]
    folder.config["selection"] = {}
    folder.config["search"] |= {"max_trials": 9, "structures_kept": 3}
    folder.config["mobility"]["only"] = "NA"
    folder.output = gbirr("--cores", 2, cwd=folder.save(), program=SNAKEMAKE).stderr
    gbirr("report", cwd=folder.path)
    return folder


def test_plain_snakemake_prints_each_result(folder):
    assert "None, Σ3 70.53° [1-10] (111)/(11-1) symmetric tilt: γ = " in folder.output


def test_the_users_text_stays_text(folder):
    saved = pd.read_csv(folder.results / "boundaries.csv", dtype=str, keep_default_na=False)
    assert saved[["name", "sample", "user_status", "tilt"]].values.tolist() == [
        ["NA", "007", "'=1+1", "-1.50"],
        ["None", MARKUP, "None", "3"],
        [MARKUP, "1e3", "", "20"],
    ]
    assert library.load_results(folder.results).user_status[0] == "=1+1"


def test_export(folder):
    said = gbirr("export", "--all", "--metastable", "--periodic", "-o", "x/a.xyz", cwd=folder.path)
    for row in folder.table().itertuples():
        energies = [row.energy_mJ_m2, *map(float, str(row.metastable_mJ_m2).split())]
        for rank, energy in enumerate(filter(pd.notna, energies)):
            atoms = ase.io.read(
                folder.path / f"x/a-{row.id}{f'-metastable-{rank}' * (rank > 0)}.xyz"
            )
            assert all(atoms.pbc) and atoms.info["energy_mJ_m2"] == pytest.approx(energy, rel=0.01)
    assert "metastable-1" in said.stdout and "beside the slab's" in said.stdout
    for name in ("NA", "S5_100_36.87_031", "Σ5 {310}"):
        said = gbirr("export", name, "--thickness", 10, "-o", "POSCAR", cwd=folder.path).stdout
        assert "(310)/(3-10)" in said
    assert ase.io.read(folder.path / "POSCAR").cell[2, 2] == pytest.approx(40, abs=2)
    assert (
        "such as 'None'" in gbirr("export", "none", "-o", "a.xyz", cwd=folder.path, status=2).stderr
    )


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_the_report_in_a_browser(folder, tmp_path):
    from playwright.sync_api import expect, sync_playwright

    alone = shutil.copy(folder.results / "report.html", tmp_path / "sent.html")
    table, problems, fetched = folder.table(), [], []
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_context(offline=True).new_page()
        page.on("pageerror", lambda error: problems.append(error))
        page.on("request", lambda request: fetched.append(request.url))
        page.goto(alone.as_uri())
        expect(page.locator("header")).to_contain_text("fcc Al")
        expect(page.locator("figure img")).to_be_in_viewport()
        names, sheet = page.locator("tbody td:first-child"), page.locator("#sheet")

        page.get_by_role("button", name="γ (mJ/m²)").click()
        expect(names).to_have_text(["None", MARKUP, "NA"])
        page.get_by_role("button", name="margin is above").click()
        wide = table.energy_margin_mJ_m2 > 0.05 * table.energy_mJ_m2
        expect(names).to_have_count(int(wide.sum()))
        page.select_option("#matter", "")
        page.fill("#words", "σ5 007")
        expect(names).to_have_text(["NA"])

        names.click()
        expect(sheet).to_contain_text(f"{table.energy_mJ_m2[0]:.1f}")
        expect(sheet).to_contain_text("travel (Å)")
        assert sheet.locator("#views circle").count() > 100
        with page.expect_download() as saved:
            sheet.get_by_role("link").click()
        stored = folder.results / table.folder[0] / "structure.extxyz"
        assert saved.value.path().read_bytes() == stored.read_bytes()
        page.keyboard.press("Escape")

        # The lowest point of the energy panel is the twin.
        points = sorted(page.evaluate("content.points[0]"), key=lambda point: point[1])
        (x, y, _), box = points[5], page.locator("figure").bounding_box()
        page.locator("figure").click(position={"x": x * box["width"], "y": y * box["height"]})
        expect(sheet.locator("h2")).to_contain_text("None: Σ3")

        expect(page.locator("#methods")).to_contain_text("up to 9 trials")
        expect(page.locator("#methods li").nth(1)).to_contain_text("source of Al_mm.eam.fs")
        page.keyboard.press("Escape")
        page.get_by_role("button", name="Copy this text").click()
        copied = page.evaluate("getSelection().toString()")
        assert copied.startswith("We studied 3 ") and "\n[1] W. Wan" in copied

        page.set_viewport_size({"width": 390, "height": 800})
        page.get_by_text("What the columns mean").click()
        expect(page.locator("#meanings")).to_contain_text("How much too high γ may be")
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        assert page.title().startswith("small one") and page.locator("img").count() == 1
    assert not problems and [url for url in fetched if url[:4] not in ("data", "blob")] == [
        alone.as_uri()
    ]


@pytest.mark.parametrize(
    ("stored", "claim", "source"),
    [
        ("format2_calculator", "with an embedded-atom potential", "Baskes"),
        ("format2_solutes", "common neighbour analysis", "Stukowski"),
    ],
)
def test_the_methods_cite_their_sources_in_order(stored, claim, source):
    methods = methods_of(Results(ROOT / "tests/stored" / stored / "results/stored"))
    text = " ".join(methods.paragraphs)
    assert source in methods.references[int(re.search(rf"{claim} \[(\d+)", text)[1]) - 1]
    cited = ", ".join(re.findall(r"\[([\d, ]+)\]", text)).split(", ")
    assert [*map(int, dict.fromkeys(cited))] == [*range(1, len(methods.references) + 1)]
