import numpy as np
import pandas as pd
import pytest

from credal_book.datasets import DataUnavailable
from credal_book.experiments.civilcomments.corpus import Corpus, load

LABELS = pd.DataFrame(
    {"toxicity": [0, 1, 0, 1, 1, 0], "muslim": [1, 1, 0, 0, 1, 0], "black": [1, 0, 1, 1, 1, 0]}
)
TABLE = pd.concat(
    [LABELS.assign(comment_text="private", split=split) for split in ("train", "val", "test")],
    ignore_index=True,
)


def test_slices_overlap_and_the_worst_is_their_minimum():
    predictions = np.array([[0, 1, 0, 0, 1, 1], [0, 0, 0, 0, 0, 0]], bool).T
    scores = Corpus.of(TABLE).accuracies("test", predictions)
    assert {name: values.tolist() for name, values in scores.items()} == {
        "mean": [4 / 6, 0.5],
        "worst": [0.5, 0],
        "muslim, non-toxic": [1, 1],
        "muslim, toxic": [1, 0],
        "black, non-toxic": [1, 1],
        "black, toxic": [0.5, 0],
    }


def test_the_two_groupings():
    corpus = Corpus.of(TABLE)
    assert corpus.groups("black")[:6].tolist() == [2, 1, 2, 3, 3, 0]
    assert corpus.groups("first identity")[:6].tolist() == [1, 2, 3, 4, 2, 0]
    with pytest.raises(ValueError, match="grouping='white'"):
        corpus.groups("white")


def test_an_empty_slice_or_split_is_named():
    with pytest.raises(ValueError, match="'muslim, non-toxic' is empty in the val split"):
        Corpus.of(TABLE.drop(index=6))
    with pytest.raises(ValueError, match="split='test'"):
        Corpus.of(TABLE[:12])


def test_the_checksum_follows_the_contents_and_repr_shows_none():
    assert Corpus.of(TABLE) == Corpus.of(TABLE.copy())
    assert Corpus.of(TABLE) != Corpus.of(TABLE.assign(comment_text="other"))
    assert "private" not in repr(Corpus.of(TABLE))


@pytest.mark.parametrize("data", ["real", "subset", "full", "no_such_file.csv"])
def test_missing_real_data_is_never_replaced(data, tmp_path, monkeypatch):
    monkeypatch.setenv("CREDAL_DATA", str(tmp_path))
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *args, **kwargs: tmp_path)
    with pytest.raises(DataUnavailable, match=r"\.csv"):
        load(data)


def test_the_subset_does_not_stand_in_for_the_full_file(tmp_path, monkeypatch):
    monkeypatch.setenv("CREDAL_DATA", str(tmp_path))
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *args, **kwargs: tmp_path)
    TABLE.to_csv(tmp_path / "civilcomments_five_identities.csv.gz")
    assert load("real") == load("subset")
    with pytest.raises(DataUnavailable, match="all_data_with_identities"):
        load("full")
