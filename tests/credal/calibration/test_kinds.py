"""Warnings and refusals carry their facts as fields, and the value that they offer works."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import credal
from credal import LVClassifier, LVRegressor
from credal.errors import InputError

RNG = np.random.default_rng(0)
ROWS = RNG.normal(size=(2000, 3))
X, Y = ROWS[:, :2], ROWS @ [1, 1, 0.3]
CODED = np.where(np.arange(len(ROWS))[:, None] < 20, 9999, ROWS)
FAR = np.where(np.arange(len(X))[:, None] < 4, 4, X)
WIDE = np.tile(RNG.normal(size=(6, 20)), (2, 1))


def caught(call):
    with warnings.catch_warnings(record=True, action="always") as found:
        call()
    return {each.message.kind: each.message for each in found}


@pytest.mark.parametrize(
    ("kind", "setting", "call"),
    [
        ("weaker_certificate", "gamma", lambda: LVRegressor().fit(X[:100], Y[:100])),
        ("no_room_for_outliers", "outliers", lambda: LVRegressor(outliers=0.4).fit(X[:20], Y[:20])),
        ("no_certificate", "y", lambda: LVClassifier().fit(X, np.arange(len(X)) < 3)),
        ("repeated_rows", "X", lambda: LVRegressor().fit(WIDE, WIDE[:, 0])),
        (
            "group_outside_bulk",
            "gamma",
            lambda: LVClassifier().fit(FAR, Y > 0, groups=FAR[:, 0] == 4),
        ),
        ("row_order", "y", lambda: LVRegressor().fit(pd.DataFrame(X), pd.Series(Y)[::-1])),
        (
            "remote_rows",
            "outliers",
            lambda: credal.calibrate_by_class(np.c_[CODED, Y > 0], rule="exact", rng=0),
        ),
    ],
)
def test_a_warning_has_its_kind_and_setting_and_keeps_them_in_a_pickle(kind, setting, call):
    notes = caught(call)
    copy = pickle.loads(pickle.dumps(notes[kind]))
    assert None not in notes
    assert (copy.kind, copy.setting, str(copy)) == (kind, setting, str(notes[kind]))


def test_the_offered_outliers_end_the_warning():
    note = caught(lambda: credal.calibrate(CODED, rng=0))["remote_rows"]
    assert not caught(lambda: credal.calibrate(CODED, rng=0, **{note.setting: note.value}))


def test_the_offered_gamma_can_be_certified():
    with pytest.raises(credal.SampleTooSmall) as error:
        credal.calibrate(ROWS[:400], rng=0)
    assert (error.value.kind, error.value.setting) == ("too_few_rows", "gamma")
    assert credal.calibrate(ROWS[:400], gamma=error.value.value, rng=0).certificate.gamma < 0.1


def test_a_refusal_in_one_class_keeps_its_fields():
    with pytest.raises(credal.SampleTooSmall, match="In class 0") as error:
        credal.calibrate_by_class(np.c_[X, Y > 0][:400], rng=0)
    assert error.value.kind == "too_few_rows" and 0.05 < error.value.value < 1


def test_the_offered_gamma_leaves_a_rare_column_outside():
    rare = np.isin(np.arange(len(X)), credal.calibration.split(len(X), 0.5, 0)[1][:10])
    with pytest.raises(InputError) as error:
        credal.calibrate(np.c_[X, rare], ridge=1e-8, rng=0)
    assert (error.value.kind, error.value.setting) == ("rarely_varying_column", "gamma")
    bulk = credal.calibrate(np.c_[X, rare], ridge=1e-8, rng=0, gamma=error.value.value)
    assert bulk.radius < 5
