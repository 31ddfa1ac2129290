"""What an earlier release pickled still opens, and computes what it did then."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest

import credal
from released.specimens import answer, specimens

FIXTURES = Path(__file__).with_name("fixtures")
SECOND = pickle.loads((FIXTURES / "release_2.pickle").read_bytes())  # made at commit db2857b


@pytest.fixture(scope="module")
def stored():
    """Objects of every public class, pickled at commit 52c639d with what they computed there."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Trying to unpickle")  # another scikit-learn
        return pickle.loads((FIXTURES / "release_1.pickle").read_bytes())


@pytest.mark.parametrize("key", SECOND, ids=" ".join)
@pytest.mark.filterwarnings("ignore:Trying to unpickle")
def test_a_specimen_gives_its_stored_answer(key):
    specimen = pickle.loads(SECOND[key]["pickle"])
    assert repr(specimen)
    for now, then in zip(answer(*key, specimen), SECOND[key]["answer"], strict=True):
        if np.asarray(then).dtype.kind == "f":
            np.testing.assert_allclose(now, then, rtol=1e-6)
        else:
            np.testing.assert_array_equal(now, then)


@pytest.mark.filterwarnings("ignore:Trying to unpickle")
def test_a_specimen_has_every_attribute_that_a_new_one_has():
    for key, new in specimens().items():
        old = pickle.loads(SECOND[key]["pickle"])
        assert type(old) is type(new)
        assert not [name for name in vars(new) if not hasattr(old, name)], key


def test_stored_losses_and_sets_give_their_stored_risks(stored):
    for loss, decisions in zip(stored["losses"], stored["decisions"], strict=True):
        for ambiguity, decision in zip(stored["sets"], decisions, strict=True):
            assert repr(ambiguity) and repr(loss) and repr(decision)
            risk = credal.minimize(loss, stored["rows"], ambiguity).risk
            assert risk == pytest.approx(decision.risk, rel=2e-6)


def test_stored_centers_draw_the_same_rows(stored):
    for center, draws in zip(stored["centers"], stored["draws"], strict=True):
        np.testing.assert_allclose(center.sample(3, 0), draws)
    assert 0.5 < stored["scenarios"].acceptance_rate <= 1


def test_a_stored_regressor_predicts_and_fits_again(stored):
    model, rows = stored["regressor"], stored["rows"]
    np.testing.assert_allclose(model.predict(rows[:, :2]), stored["predictions"])
    assert model.get_params()["gamma"] == model.certificate_.gamma == 0.5
    refitted = model.fit(rows[:, :2], rows[:, 2] + rows[:, 0])
    np.testing.assert_allclose(refitted.predict(rows[:, :2]), stored["predictions"], atol=1e-2)


def test_stored_results_and_functions_are_whole(stored):
    assert stored["certificate"].bound == 7.5
    assert stored["score_set"].contains([0.5, 2]).tolist() == [True, False]
    assert stored["worst"].weights.sum() == pytest.approx(1)
    assert stored["functions"][:2] == [credal.calibrate, credal.recalibrate]
