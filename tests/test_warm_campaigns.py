"""Phases, free energies, diffusion and entropies as stages of a campaign."""

import ase.io
import pytest
from campaigns import WARM, Folder
from campaigns import gbirr as command

import gbirr


@pytest.mark.slow
def test_the_stages_reuse_the_search_and_any_property_starts_from_a_phase(tmp_path):
    folder = Folder(tmp_path, WARM | {"free_energy": False, "diffusion": False})
    assert folder.run() == ["energy"]
    folder.config = dict(WARM)
    folder.run("selection")
    estimate_s = folder.table("selection.csv").estimated_cpu_s[0]
    assert folder.run() == ["diffuse", "free_energy", "phases"]
    row, phases = folder.table().iloc[0], folder.table("phases.csv")
    assert 0.1 < estimate_s / row.cpu_s < 10 and row.phases == len(phases) > 1
    warm = folder.table("free_energies.csv").query("temperature_K == 200")
    expected = phases.energy_mJ_m2 - 200 * phases.entropy_mJ_m2_K
    assert warm.free_energy_mJ_m2.iloc[0] == pytest.approx(expected[0], abs=20)
    assert len(warm) == len(phases) and (warm.free_energy_mJ_m2.isna() == warm.flag.notna()).all()
    assert row.free_energy_mJ_m2 == pytest.approx(warm.free_energy_mJ_m2.min())
    assert folder.table("diffusivities.csv").temperature_K.tolist() == [row.diffusion_temperature_K]
    drawn = {path.parent.name for path in folder.results.glob("figures/**/*.png")}
    assert {"phases", "free_energy", "boundaries", "diffusion"} <= drawn
    command("report", cwd=tmp_path)
    assert "Free energies" in (folder.results / "report.html").read_text("utf-8")

    command("export", "Σ5(310)", "--phase", 1, "-o", "second.xyz", cwd=tmp_path)
    second_mJ_m2 = pytest.approx(phases.energy_mJ_m2[1])
    assert ase.io.read(tmp_path / "second.xyz").info["energy_mJ_m2"] == second_mJ_m2
    assert ase.io.read(folder.results / phases.file[1]).info["energy_mJ_m2"] == second_mJ_m2
    brief = {"min_size_a": 3, "equilibration_ps": 1, "max_time_ps": 2, "forces_eV_atom": [0.1]}
    folder.config |= {"phases": {"start_from": 1}, "diffusion": False, "mobility": brief}
    folder.config |= {"solutes": ["Al"], "segregation": {"check_sites": 0}}
    assert folder.run() == ["cleave", "drive", "equilibrate", "phase", "segregate"]
    row = folder.table().iloc[0]
    assert (row.phase, row.phase_energy_mJ_m2, row.status) == (1, second_mJ_m2, "done")
    assert "/phase1-" in folder.table("spectra.csv").folder.iloc[-1]


@pytest.mark.slow
def test_an_atlas_with_entropies_predicts_at_a_temperature(tmp_path):
    config = {
        "name": "atlas",
        "material": {"element": "Cu", "potential": "Cu_mishin1.eam.alloy"},
        "families": [
            {
                "name": "all",
                "type": "atlas",
                "max_area_a2": 3,
                "low_angle_area_a2": 3,
                "random_share": 0,
            }
        ],
        "selection": {"n_exam": 24},
        "search": {"effort": "quick", "max_trials": 12, "structures_kept": 1},
        "mobility": False,
        "plots": {"formats": ["png"], "dpi": 50},
    }
    folder = Folder(tmp_path, config)
    folder.run("energies")
    with pytest.raises(gbirr.InputError, match="add `entropy: true`"):
        gbirr.predict(folder.results, "Σ5(310)", temperature_K=600)
    folder.config["entropy"] = True
    assert set(folder.run("energies")) == {"entropy"}
    cold, warm = (gbirr.predict(folder.results, "Σ5(310)", temperature_K=t) for t in (0, 600))
    assert cold.energy_mJ_m2 - warm.energy_mJ_m2 == pytest.approx(
        905 - 767, abs=warm.energy_err_mJ_m2
    )
    with pytest.raises(gbirr.InputError, match="hold only up to 665 K"):
        gbirr.predict(folder.results, "Σ5(310)", temperature_K=900)
