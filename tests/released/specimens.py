"""One used object of every public class, and what each answers.

Only names that every release has are used here, so that `freeze` can run it on an earlier one.
"""

import warnings

import numpy as np
import pandas as pd
import torch
from sklearn.linear_model import Ridge

import credal
import credal.nn

RNG = np.random.default_rng(0)
ROWS = 10 + RNG.normal(size=(160, 3)) @ np.triu(np.ones((3, 3)))
TABLE = pd.DataFrame(ROWS, columns=["a", "b", "c"])
LABELS = np.where(ROWS[:, 0] + RNG.normal(size=160) > 10, 1, -1)
LABELLED = np.column_stack([ROWS[:, :2], LABELS])
DAYS = pd.date_range("2024-01-01", periods=163)
LOOSE = {"gamma": 0.3, "rule": "exact", "rng": 0}


def l1_norm(rows):
    return abs(rows).sum(axis=1)


def bulks():
    yield "ellipsoid", credal.calibrate(TABLE, "ellipsoid", **LOOSE)
    yield "box", credal.calibrate(ROWS, "box", **LOOSE)
    yield "product", credal.calibrate(TABLE, [([0, 1], "ellipsoid"), ([2], "box")], **LOOSE)
    yield "dirty", credal.calibrate(ROWS, outliers=0.02, **LOOSE)
    yield "by class", credal.calibrate_by_class(LABELLED, **LOOSE)
    yield "score set", credal.ScoreSet(l1_norm, radius=30)


def sets():
    bulk, groups = credal.calibrate(ROWS, **LOOSE), np.arange(160) % 4
    yield from [credal.Nominal(), credal.CVaR(0.2), credal.ReverseLV(0.2), credal.KL(0.1)]
    yield from [credal.LV(0.1, bulk), credal.TV(0.1, bulk), credal.ChiSquare(0.1)]
    yield credal.Discounted(credal.KL(0.1), 0.1, bulk)
    yield credal.Groups(pd.Series(groups))
    yield credal.PosteriorAverage(credal.KL(0.1), groups)
    yield credal.Wasserstein(0.1, scale=[1, 2, 3])
    yield credal.OutlierRobustWasserstein(0.1, 0.1, 10, [10, 10, 10])


def losses():
    yield credal.Newsvendor(pd.Series({"a": 1, "b": 2, "c": 3}), 8)
    yield from [credal.AbsoluteError(), credal.Pinball(0.3), credal.SquaredError()]
    yield from [credal.Huber(0.5), credal.Logistic(), credal.Hinge(), credal.Linear()]
    yield credal.MaxAffine(np.zeros((2, 3, 3)), np.eye(3)[:2], -np.eye(3)[:2], [0, 1])


def estimators():
    X, y, loose = TABLE[["a", "b"]], TABLE["c"], {"gamma": 0.3}
    yield "regressor", credal.LVRegressor(**loose).fit(X, y)
    copula = credal.LVRegressor(loss="huber", center="copula", n_scenarios=50, **loose)
    yield "copula regressor", copula.fit(X, y)
    yield "classifier", credal.LVClassifier(**loose).fit(X, np.where(LABELS > 0, "yes", "no"))
    yield "three classes", credal.LVClassifier(**loose).fit(X, np.digitize(y, [9.3, 10.7]))
    yield (
        "newsvendor by date",
        credal.LVNewsvendor().fit(X.set_index(DAYS[:160]), ROWS.round()),
    )
    yield "newsvendor by ridge", credal.LVNewsvendor().fit(X, y)
    yield "newsvendor by regressor", credal.LVNewsvendor(forecaster=Ridge()).fit(X, y)


def results():
    loss, bulk, x = credal.Newsvendor(3, 8), credal.calibrate(ROWS, **LOOSE), [10, 10, 10]
    yield credal.minimize(loss, ROWS, credal.LV(0.1, bulk))
    yield credal.worst_case(loss, x, ROWS[:5], credal.CVaR(0.5))
    yield bulk.certificate
    yield credal.RiskCertificate(mean=4.0, supremum=2.0, tail=1.5, epsilon=0.2)
    yield credal.sampling_error(loss, x, ROWS + 0.1, bulk)
    yield credal.learn_tolerance(loss, ROWS, bulk, ROWS + 0.5, epsilons=[0, 0.5, 1])


def objectives():
    nn = credal.nn
    yield from [nn.Mean(), nn.CVaR(0.5), nn.ChiSquare(0.5), nn.GroupDRO(2)]
    yield nn.Discounted(nn.GroupDRO(2), 0.3)
    yield nn.LinearSupremum(credal.Ellipsoid([0, 0], np.eye(2), 1))


def specimens():
    """The objects by (kind, name)."""
    with warnings.catch_warnings(action="ignore", category=credal.CredalWarning):
        found = {("bulk", name): each for name, each in bulks()}
        found |= {("estimator", name): each for name, each in estimators()}
        centers = credal.Empirical(), credal.StudentTPosterior(), credal.GaussianCopulaRegression()
        centers = [center.fit(TABLE) for center in centers]
        draws = credal.sample_in_bulk(centers[0], found["bulk", "ellipsoid"], 5, rng=0)
        kinds = {"set": sets(), "loss": losses(), "result": results(), "objective": objectives()}
        for kind, objects in (kinds | {"center": centers, "draws": [draws]}).items():
            found |= {(kind, type(each).__name__): each for each in objects}
    return found


def answer(kind, name, specimen):
    """What the object computes, as a list of arrays."""
    if kind == "bulk":
        return [specimen.contains(LABELLED if name == "by class" else ROWS)]
    if kind == "set":
        return [credal.worst_case(credal.AbsoluteError(), [1, 0, 0], ROWS, specimen).risk]
    if kind == "loss":
        return [specimen([1, 0.5, 0.2], LABELLED)]
    if kind == "center":
        return [np.asarray(specimen.sample(3, 0))]
    if kind == "draws":
        return [np.asarray(specimen), specimen.acceptance_rate, specimen.columns]
    if kind == "result":
        return [value for value in vars(specimen).values() if isinstance(value, float | np.ndarray)]
    if name == "LinearSupremum":
        return [specimen(torch.tensor([[1.0, -1.0]]), torch.tensor([0.5])).numpy()]
    if kind == "objective":
        return [specimen.eval()(torch.tensor([0.2, 0.4, 1.5]), torch.tensor([0, 0, 1])).numpy()]
    X = TABLE[["a", "b"]][:3]
    X = X.set_index(DAYS[160:]) if name == "newsvendor by date" else X
    methods = ["predict", "predict_proba", "forecast", "band"]
    return [np.asarray(getattr(specimen, each)(X)) for each in methods if hasattr(specimen, each)]
