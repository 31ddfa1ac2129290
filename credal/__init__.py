"""Bulk-calibrated credal ambiguity sets (Chen, Berrett, Damoulas and Caprio, ICML 2026).

Data gives a bulk set, a center gives scenarios, and a loss, the scenarios and an ambiguity set give
a decision. The public names are those in ``__all__`` and in `credal.nn`.
"""

import importlib
import importlib.util
from typing import TYPE_CHECKING, Any

from credal import _moved
from credal.bulk import Box, Certificate, Ellipsoid, Product, ScoreSet
from credal.bulk.by_class import ByClass
from credal.calibration import calibrate, threshold
from credal.calibration.by_class import calibrate_by_class
from credal.calibration.recalibration import recalibrate
from credal.centers.center import Empirical
from credal.centers.copula import GaussianCopulaRegression
from credal.centers.rejection import sample_in_bulk
from credal.centers.student_t import StudentTPosterior
from credal.certify import (
    LearnedTolerance,
    RiskCertificate,
    SamplingError,
    effective_tolerance,
    learn_tolerance,
    mismatch_bound,
    risk_certificate,
    sampling_error,
)
from credal.certify.distances import lv_distortion, tv_distance
from credal.errors import (
    BulkWarning,
    CredalWarning,
    DataWarning,
    DecisionWarning,
    Infeasible,
    SampleTooSmall,
    SolverFailed,
    Unbounded,
)
from credal.losses.classification import Hinge, Logistic
from credal.losses.linear import Linear
from credal.losses.max_affine import MaxAffine
from credal.losses.newsvendor import Newsvendor
from credal.losses.pieces import Pieces
from credal.losses.piecewise import PiecewiseLoss
from credal.losses.regression import AbsoluteError, Huber, Pinball, SquaredError
from credal.problem import Decision, WorstCase, minimize, sweep, worst_case
from credal.sets.ambiguity import Nominal
from credal.sets.chi_square import ChiSquare
from credal.sets.custom import ReweightingSet
from credal.sets.cvar import CVaR, ReverseLV
from credal.sets.discounted import LV, TV, Discounted
from credal.sets.kl import KL
from credal.sets.labelled import Groups, PosteriorAverage
from credal.sets.outlier_robust import OutlierRobustWasserstein
from credal.sets.wasserstein import Wasserstein

if TYPE_CHECKING:
    from credal.estimators.classifier import LVClassifier as LVClassifier
    from credal.estimators.regressor import LVRegressor as LVRegressor

__version__ = "0.2.0"
__all__ = [
    "KL",
    "LV",
    "TV",
    "AbsoluteError",
    "Box",
    "BulkWarning",
    "ByClass",
    "CVaR",
    "Certificate",
    "ChiSquare",
    "CredalWarning",
    "DataWarning",
    "Decision",
    "DecisionWarning",
    "Discounted",
    "Ellipsoid",
    "Empirical",
    "GaussianCopulaRegression",
    "Groups",
    "Hinge",
    "Huber",
    "Infeasible",
    "LearnedTolerance",
    "Linear",
    "Logistic",
    "MaxAffine",
    "Newsvendor",
    "Nominal",
    "OutlierRobustWasserstein",
    "Pieces",
    "PiecewiseLoss",
    "Pinball",
    "PosteriorAverage",
    "Product",
    "ReverseLV",
    "ReweightingSet",
    "RiskCertificate",
    "SampleTooSmall",
    "SamplingError",
    "ScoreSet",
    "SolverFailed",
    "SquaredError",
    "StudentTPosterior",
    "Unbounded",
    "Wasserstein",
    "WorstCase",
    "calibrate",
    "calibrate_by_class",
    "effective_tolerance",
    "learn_tolerance",
    "lv_distortion",
    "minimize",
    "mismatch_bound",
    "recalibrate",
    "risk_certificate",
    "sample_in_bulk",
    "sampling_error",
    "sweep",
    "threshold",
    "tv_distance",
    "worst_case",
]

# The estimators load on first use, and `from credal import *` takes those that are installed.
_ESTIMATORS = {"LVClassifier": "sklearn", "LVRegressor": "sklearn", "LVNewsvendor": "credal_orders"}
__all__ += [name for name, package in _ESTIMATORS.items() if importlib.util.find_spec(package)]

_moved.install()


def __getattr__(name: str) -> Any:
    extra = "torch" if name == "nn" else _ESTIMATORS.get(name)
    if extra in ("sklearn", "torch") and not importlib.util.find_spec(extra):
        remedy = f'pip install "credal-core[{extra}] @ GIT_URL#subdirectory=credal"'
        raise ModuleNotFoundError(f"credal.{name} needs the extra {extra}: {remedy}", name=extra)
    if name in _ESTIMATORS:
        return getattr(importlib.import_module(f"credal.estimators.{name[2:].lower()}"), name)
    if name in ("estimators", "nn") or f"credal.{name}" in _moved.MODULES:
        return importlib.import_module(f"credal.{name}")
    raise AttributeError(f"module 'credal' has no attribute {name!r}")
