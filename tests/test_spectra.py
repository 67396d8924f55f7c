"""Spectra and isotherms, from given sites."""

import numpy as np
import pytest
import scipy.stats
from ase import units

from gbirr.properties.segregation.isotherm import Pool
from gbirr.properties.segregation.records import GRID_K, SiteEnergy
from gbirr.properties.segregation.spectrum import FIT, Spectrum, resampled_errors


def evenly(energies_eV, per_nm2=1.0):
    return Spectrum(np.array(energies_eV, float), np.full(len(energies_eV), per_nm2))


@pytest.mark.parametrize(("shape", "count"), [(-3, 150), (1.5, 150), (-2, 4000)])
def test_the_fit_is_scipys_and_a_weight_counts_as_copies(shape, count):
    rng = np.random.default_rng(count)
    energies_eV = scipy.stats.skewnorm(shape, 0.05, 0.2).rvs(count, rng)
    copies = rng.integers(1, 4, count)
    found = Spectrum(energies_eV, 0.37 * copies).estimates()
    every_eV = np.repeat(energies_eV, copies)
    shape, location_eV, scale_eV = scipy.stats.skewnorm.fit(every_eV)
    assert [found[name] for name in FIT] == pytest.approx([location_eV, scale_eV, shape], rel=0.01)
    assert (found["mean_eV"], found["std_eV"]) == pytest.approx((every_eV.mean(), every_eV.std()))


def test_few_sites_get_no_fit_and_few_boundaries_no_error():
    assert set(evenly([0.1, 0.2, 0.4]).estimates()) == {"mean_eV", "std_eV"}
    assert not resampled_errors([evenly([0.1, 0.2])] * 4)


def test_pooling_weighs_equal_areas_and_its_error_is_that_of_the_boundaries():
    pooled = Spectrum.pooled([evenly([-0.4], 30), evenly([0.0, 0.0], 5)])
    assert pooled.estimates()["mean_eV"] == pytest.approx(-0.3) and pooled.per_nm2.sum() == 20
    means_eV = np.random.default_rng(0).normal(0, 0.1, 40)
    # The sites of one boundary are alike, so their number must not narrow the error.
    errors = resampled_errors([evenly(mean + np.linspace(-0.01, 0.01, 30)) for mean in means_eV])
    assert errors["mean_err_eV"] == pytest.approx(means_eV.std() / 40**0.5, rel=0.15)


def site(energy_eV, count=1, **others):
    fields = {"boundary_site": True, "flag": None} | others
    unused = {"distance_A": 0, "voronoi_volume_A3": 0, "grain": "P", "free_atoms": 1, "atoms": []}
    return vars(SiteEnergy(energy_eV, multiplicity=count, **fields, **unused))


def pool(*sites, **others):
    return Pool([{"sites": sites, "area_A2": 100} | others])


def test_one_kind_of_site_fills_as_mclean_has_it_with_its_free_energy():
    vibrations_eV = [0.01 - 1.5 * units.kB * each for each in GRID_K]
    found = pool(site(-0.2, 12, vibrations_eV=vibrations_eV), site(0, 500, boundary_site=False))
    found = found.filling(600, 1e-5)
    odds = 1e-5 / (1 - 1e-5) * np.exp(0.19 / (units.kB * 600) + 1.5)
    assert found.dilute and found.coverage == pytest.approx(odds / (1 + odds))
    assert found.excess_per_nm2 == pytest.approx(12 * (found.coverage - 1e-5))


def test_there_is_no_excess_once_any_site_fills_or_flagged_ones_count():
    full = pool(site(-0.1), site(-1.1, boundary_site=False)).filling(600, 1e-6)
    assert (full.dilute, full.excess_per_nm2, full.flag) == (False, None, "not dilute")
    for flagged_eV, known in ((-0.12, False), (0.001, True)):
        found = pool(site(-0.1), site(flagged_eV, flag="rearranged")).filling(600, 1e-6)
        assert found.dilute and (found.excess_per_nm2 is not None) == known


def test_holes_share_the_crystals_solutes_and_a_cage_of_them_holds_one():
    kT_eV, hole = units.kB * 300, {"kind": "interstitial"}
    bulk = [hole | {"per_host": 6}, hole | {"per_host": 3, "above_eV": 0.03}]
    cage = site(-0.2, 4, blocks=[0, 0, 0], **hole)
    found = pool(cage, bulk_sites=bulk, replaced_holes=[12, 6]).filling(300, 2e-5)
    odds = 4 * 2e-5 / (6 + 3 * np.exp(-0.03 / kT_eV)) * np.exp(0.2 / kT_eV)
    assert found.excess_per_nm2 == pytest.approx(odds / (1 + odds) - 2 * 2e-5, rel=1e-4)
    assert found.highest_occupancy == pytest.approx(odds / (1 + odds), rel=1e-4) and odds > 0.02
