"""A crystal that is not the potential's ground state is simulated if its grains survive."""

import pytest

import gbirr


def relaxed(name, element, lattice, potential):
    boundary = gbirr.character(name, lattice=lattice)
    return gbirr.relax(boundary, element, potential, lattice=lattice, effort="quick")


@pytest.mark.parametrize(
    ("case", "said"),
    [
        (
            ("Σ5(310)", "Fe", "fcc", "Fe_mm.eam.fs"),
            "prefers bcc by 1.. meV per atom: a slight shear",
        ),
        (("Σ3(111)", "Fe", "fcc", "Fe_mm.eam.fs"), "set the lattice to bcc"),
        (("Σ5(310)", "Zr", "bcc", "Zr_mm.eam.fs"), "prefers hcp"),
        (
            ("Σ3(112)", "Mg", "fcc", "Mg_mm.eam.fs"),
            "prefers hcp .* (a layer of it grows|changed phase)",
        ),
        (("(10-12) twin", "Al", "hcp", "Al_mm.eam.fs"), "prefers fcc by 2[78]"),
    ],
)
def test_one_that_transforms_is_refused_with_the_reason(case, said):
    with pytest.raises(gbirr.InputError, match=f"transforms with .*{said}"):
        relaxed(*case)


@pytest.mark.parametrize(
    ("case", "energy_mJ_m2"),
    [
        (("(10-12) twin", "Au", "hcp", "Au_u3.eam"), 189.3),  # fcc is 1 meV lower
        (("Σ5(310)", "Mg", "fcc", "Mg_mm.eam.fs"), 445),
    ],
)
def test_one_that_survives_has_an_energy(case, energy_mJ_m2):
    found = relaxed(*case)
    assert found.energy_mJ_m2 == pytest.approx(energy_mJ_m2, rel=0.01)
    assert found.details["discarded"] < 5
