"""Bad input and rounding. The mathematics is checked in test_theorems.py."""

import numpy as np
import pytest

from credal import lv_distortion, tv_distance


@pytest.mark.parametrize("distance", [lv_distortion, tv_distance])
@pytest.mark.parametrize("bad", [[], [0.5, 0.6], [1.5, -0.5], [np.nan, 1], [[0.5, 0.5]], "ab"])
def test_a_bad_law_is_named(distance, bad):
    with pytest.raises(ValueError, match=r"^law"):
        distance(bad, [0.5, 0.5])


@pytest.mark.parametrize(("distance", "name"), [(lv_distortion, "center"), (tv_distance, "other")])
def test_the_laws_need_the_same_atoms(distance, name):
    with pytest.raises(ValueError, match=rf"^{name}.*2 value"):
        distance([0.5, 0.5], [0.2, 0.3, 0.5])


@pytest.mark.parametrize("distance", [lv_distortion, tv_distance])
def test_the_ends_of_the_range_are_exact(distance):
    law = np.random.default_rng(0).dirichlet(np.ones(50))
    assert distance(law, law) == 0
    assert distance([1, 0], [0, 1]) == 1


@pytest.mark.filterwarnings("error")
def test_a_tiny_atom_does_not_overflow():
    assert lv_distortion([0.5, 0.5], [1, 5e-324]) == 0.5
