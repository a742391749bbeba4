import warnings

import numpy as np
import pytest

import qiskit_maxkcut as mk
from qiskit_maxkcut.angles.ladder import best_rung
from qiskit_maxkcut.angles.shipped import shipped_depths, shipped_rows

SKEW = mk.Mixer([[0, 1j, 0], [-1j, 0, 1], [0, 1, 0.5]])


def tree_value(k, degree, angles):
    """The exact value, which idle layers at the end do not change."""
    p = np.flatnonzero(angles.gammas)[-1] + 1
    assert not angles.betas[p:].any()
    return mk.tree_cut_fraction(
        k, degree, mk.Angles(angles.gammas[:p], angles.betas[:p], angles.mixer)
    )


@pytest.mark.parametrize(
    ("k", "degree", "mixer", "depths"),
    [
        (4, 3, "grover", [5, 6, 7, 8]),
        (5, 4, "grover", [6, 7]),
        (9, 6, "grover", range(1, 7)),
        (3, 2, "grover", range(1, 7)),
        (3, 100, "grover", range(1, 7)),
        (4, 3, "bkkt", range(3, 7)),
        (5, 4, "xy", range(1, 5)),
        (3, 4, SKEW, range(1, 6)),
    ],
)
def test_tree_angles_never_fall_with_depth(k, degree, mixer, depths):
    found = [best_rung(k, degree, p, mixer).filled(p)[0] for p in depths]
    assert [(angles.p, angles.mixer) for angles in found] == [(p, mixer) for p in depths]
    values = [tree_value(k, degree, angles) for angles in found]
    assert np.diff([1 - 1 / k, *values]).min() > -1e-12


def test_idle_layers_are_named_in_the_source_and_the_warning():
    angles, source = best_rung(4, 3, 7, "grover").filled(7)
    assert "at p=6 and then 1 idle layer," in source
    with pytest.warns(UserWarning, match="no row for degree 3.*1 idle layer"):
        assert mk.known_angles(4, 3, 7) == angles
    assert mk.known_row(4, 3, 7).cut_fraction == mk.known_row(4, 3, 6).cut_fraction


def test_a_skipped_depth_lies_between_its_rows():
    angles, source = best_rung(3, 5, 13, "grover").filled(13)
    assert source.endswith("stretched from p=12")
    value = mk.deep_cut_fraction(3, 5, angles, 45).cut_fraction
    assert mk.known_row(3, 5, 12).cut_fraction + 1e-3 < value < mk.known_row(3, 5, 14).cut_fraction


def test_no_row_follows_a_depth_that_its_degree_lacks():
    # Rows are taken unjudged, so each must rest on rows alone.
    for (mixer, k), by_depth in shipped_rows().items():
        degrees = [set(by_depth[p]) for p in shipped_depths(k, mixer)]
        assert all(map(set.issuperset, degrees, degrees[1:]))


@pytest.mark.parametrize(
    ("k", "mixer"), [(3, "xy"), (2, "transverse-field"), (4, mk.Mixer(-2 * np.ones((4, 4))))]
)
def test_a_mixer_that_acts_as_grovers_shares_its_table(k, mixer):
    with warnings.catch_warnings(action="error"):
        angles = mk.known_angles(k, 5, 3, mixer)
    assert angles.mixer == mixer
    assert mk.tree_cut_fraction(k, 5, angles) == pytest.approx(mk.known_row(k, 5, 3).cut_fraction)
