"""The stored studies that set LV against simpler competitors than the paper's."""

from credal_book.experiments.housing import penalty, validation
from credal_book.experiments.housing import studies as housing
from credal_book.experiments.newsvendor import rivals, stress

STUDIES = (
    rivals.MAIN,
    stress.SHOCKS,
    stress.SHARED,
    housing.SHRINKAGE,
    housing.ZERO,
    housing.ZERO_BASELINES,
    penalty.EMPIRICAL,
    penalty.PLAIN,
    validation.MAIN,
    validation.ELSEWHERE,
)
