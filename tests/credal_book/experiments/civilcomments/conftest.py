import numpy as np
import pytest

from credal_book.experiments.civilcomments.corpus import Corpus
from credal_book.experiments.civilcomments.features import hashed
from credal_book.experiments.civilcomments.synthetic import generate
from credal_book.experiments.civilcomments.training import Examples


@pytest.fixture(scope="session")
def corpus():
    """Synthetic comments, just enough for DKW to certify on a fifth of the training split."""
    return Corpus.of(generate(6500, np.random.default_rng(0)))


@pytest.fixture(scope="session")
def examples(corpus):
    features = hashed(corpus.table["comment_text"][:600], 128, "unit presence")
    return Examples(features, corpus.labels[:600], corpus.groups("black")[:600])
