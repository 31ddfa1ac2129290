import re

import numpy as np
import pytest

import credal

STREAM = np.random.default_rng(0).standard_t(3, size=(8000, 3))
BLOCKS = [([0], "box"), ([1], "box"), ([2], "ellipsoid")]
GEOMETRIES = ["ellipsoid", "box", BLOCKS, lambda rows: abs(rows).sum(axis=1)]


def test_rows_after_the_last_checkpoint_change_nothing():
    bulk = credal.recalibrate(STREAM[:1000], rule="exact")
    used = 2 * bulk.certificate.size
    assert 0.8 * 1000 <= used < 1000
    wild = np.vstack([STREAM[:used], np.full((1000 - used, 3), 1e6)])
    again = credal.recalibrate(wild, rule="exact")
    assert (again.radius, *again.center) == (bulk.radius, *bulk.center)


@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize("rule", ["dkw", "exact"])
def test_a_refusal_names_the_first_size_that_works(geometry, rule):
    options = {"gamma": 0.2, "rule": rule}
    with pytest.raises(credal.SampleTooSmall, match="data has 5 rows") as refusal:
        credal.recalibrate(STREAM[:5], geometry, **options)
    needed = int(re.search(r"needs (\d+)", str(refusal.value))[1])
    with pytest.raises(credal.SampleTooSmall):
        credal.recalibrate(STREAM[: needed - 1], geometry, **options)
    for size in range(needed, 3 * needed, needed // 7):
        bulk = credal.recalibrate(STREAM[:size], geometry, **options)
        assert bulk.contains(STREAM[size:]).mean() > 0.8


def test_the_certificate_states_the_whole_delta():
    bulk = credal.recalibrate(STREAM, BLOCKS, delta=0.06, rule="exact")
    assert (bulk.certificate.gamma, bulk.certificate.delta) == (0.05, 0.06)
    assert [block.certificate.delta for _, block in bulk.blocks] == pytest.approx([0.02] * 3)


def test_the_set_tightens_toward_the_mass_asked_for():
    scores = np.random.default_rng(0).random((200_000, 1))
    assert 0.95 < credal.recalibrate(scores, np.ravel, rule="exact").radius < 0.953


@pytest.mark.parametrize(
    "bad", [{"delta": 1.5}, {"gamma": 0}, {"rule": "wilks"}, {"geometry": []}, {"data": [np.nan]}]
)
def test_bad_input_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        credal.recalibrate(**{"data": STREAM} | bad)
