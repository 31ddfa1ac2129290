"""The CivilComments loader, on generated files, and against the ``wilds`` package itself."""

import dataclasses
import functools
import http.server
import importlib.util
import sys
import tarfile
import threading
from unittest.mock import MagicMock

import numpy as np
import pandas as pd
import pytest
import torch

from credal.datasets import DataUnavailable, _civilcomments, civilcomments
from credal.datasets._civilcomments import FULL_FILE, IDENTITIES, SOURCE, SUBSET_FILE, import_wilds
from credal.datasets.sources import locate
from credal.experiments.civilcomments.corpus import Corpus, slice_name

AWKWARD = ["NA", "null", "", "007", 'two\nlines, "quoted"', " padded ", "naïve; ☃\t=1+1", "a\r\nb"]
OTHERS = "identity_any severe_toxicity obscene threat insult identity_attack sexual_explicit"

needs_wilds = pytest.mark.skipif(
    importlib.util.find_spec("wilds") is None, reason="needs the wilds package"
)


@pytest.fixture
def written():
    """A table in the layout of WILDS, whose shares of ten raters often equal the threshold."""
    rng = np.random.default_rng(0)
    names = ["toxicity", *IDENTITIES, *OTHERS.split()]
    table = pd.DataFrame(rng.integers(0, 9, (400, len(names))) / 10, columns=names)
    table.loc[3, "white"] = np.nan
    table.insert(0, "comment_text", AWKWARD + [f"text {n}" for n in range(400 - len(AWKWARD))])
    return table.assign(split=rng.choice(["train", "val", "test"], 400), created_date="2017-01-02")


@pytest.fixture
def root(tmp_path, written):
    file = tmp_path / "root" / FULL_FILE
    file.parent.mkdir(parents=True)
    written.to_csv(file, lineterminator="\n")
    (file.parent / "RELEASE_v1.0.txt").touch()
    return tmp_path / "root"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache, and no CREDAL_DATA."""
    monkeypatch.delenv("CREDAL_DATA", raising=False)
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *args, **kwargs: tmp_path / "cache")
    return tmp_path / "cache"


@pytest.mark.parametrize("below", ["", "civilcomments_v1.0", FULL_FILE])
def test_reads_the_wilds_layout(root, written, below):
    table = civilcomments(root / below)
    labels = ["toxicity", *IDENTITIES]
    assert list(table) == ["comment_text", "split", *labels]
    assert table["comment_text"].tolist() == written["comment_text"].tolist()
    pd.testing.assert_frame_equal(table[labels], (written[labels] >= 0.5).astype("int64"))


def test_the_case_of_headings_and_splits_does_not_matter(root, written, tmp_path):
    shouted = written.assign(split=written["split"].str.title()).rename(columns=str.upper)
    shouted.to_csv(tmp_path / "upper.csv")
    pd.testing.assert_frame_equal(civilcomments(tmp_path / "upper.csv"), civilcomments(root))


def test_uses_the_identities_present_and_prefers_the_full_file(root, written, cache, monkeypatch):
    monkeypatch.setenv("CREDAL_DATA", str(root))
    written.drop(columns=["male", "female", "christian"]).to_csv(root / SUBSET_FILE)
    assert civilcomments().shape == (400, 11)
    (root / FULL_FILE).unlink()
    assert list(civilcomments())[3:] == ["LGBTQ", "muslim", "other_religions", "black", "white"]


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda table: table.drop(columns="toxicity"), "no column 'toxicity'"),
        (lambda table: table.drop(columns=list(IDENTITIES)), "no identity column"),
        (lambda table: table.replace({"split": {"val": "dev"}}), "'split'.*train, val, test"),
        (lambda table: table.assign(black=table["black"] * 100), "'black'.*from 0 to 1"),
        (lambda table: table.assign(toxicity=table["white"]), "'toxicity'.*data row 4"),
        (lambda table: table.assign(muslim="private words"), "'muslim'.*400 row"),
    ],
)
def test_a_bad_file_is_explained_without_quoting_it(written, tmp_path, change, message):
    change(written).to_csv(tmp_path / "bad.csv")
    with pytest.raises(ValueError, match=message) as caught:
        civilcomments(tmp_path / "bad.csv")
    assert "private" not in str(caught.value)


def test_a_missing_file_is_named(cache, monkeypatch):
    with pytest.raises(DataUnavailable, match=r"elsewhere\.csv"):
        civilcomments("elsewhere.csv")
    with pytest.raises(DataUnavailable, match=r"all_data_with_identities\.csv.*CREDAL_OFFLINE"):
        civilcomments()
    monkeypatch.delenv("CREDAL_OFFLINE")
    monkeypatch.setitem(sys.modules, "wilds.datasets.download_utils", None)
    with pytest.raises(DataUnavailable, match="wilds extra"):
        civilcomments()


def test_the_real_subset():
    file = locate(dataclasses.replace(SOURCE, names=(SUBSET_FILE,)))
    if file is None:
        pytest.skip(f"needs {SUBSET_FILE} in CREDAL_DATA")
    table = civilcomments(file)
    sizes, toxic = table["split"].value_counts().to_dict(), table["toxicity"].mean()
    slices = len(Corpus.of(table).slices("test"))
    assert sizes == {"train": 13933, "val": 3483, "test": 5805}
    assert (round(toxic, 3), slices) == (0.244, 10)


@pytest.fixture
def served(root, cache, monkeypatch):
    """Point the download at a server of our own, and return the archive that it serves."""
    with tarfile.open(root / "archive", "w:gz") as archive:
        archive.add(root / FULL_FILE, arcname="./all_data_with_identities.csv")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=root)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/archive"
        monkeypatch.setattr(_civilcomments, "SOURCE", dataclasses.replace(SOURCE, url=url))
        monkeypatch.delenv("CREDAL_OFFLINE")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield root / "archive"
        server.shutdown()


@needs_wilds
def test_wilds_downloads_into_the_cache(served, root, cache):
    pd.testing.assert_frame_equal(civilcomments(), civilcomments(root))
    assert [path for path in cache.rglob("*") if path.is_file()] == [cache / FULL_FILE]
    assert sys.modules["wilds.version"].check_outdated is None


@needs_wilds
@pytest.mark.parametrize("truncated", [True, False])
def test_a_failed_download_leaves_nothing(served, cache, truncated):
    if truncated:
        served.write_bytes(served.read_bytes()[:2000])
    else:
        served.unlink()
    with pytest.raises(DataUnavailable, match=r"download failed.*Unpack the archive"):
        civilcomments()
    assert not [path for path in cache.rglob("*") if path.is_file()]


def scatter(src, index, dim_size, reduce):
    return src.new_zeros(dim_size).scatter_reduce(0, index, src, reduce, include_self=False)


@needs_wilds
@pytest.mark.filterwarnings("ignore:The 'future.infer_string' option")
def test_reading_slices_and_metrics_equal_those_of_wilds(root, monkeypatch):
    """Runs the package's own loader and ``eval``, with three things that they need supplied.

    torchvision is imported for other data sets and never called. ``torch_scatter``, an undeclared
    dependency, gives one grouped mean. And strings are held as objects, as before pandas 3.
    """
    for name in ("", ".ops", ".ops.boxes", ".models.detection._utils"):
        monkeypatch.setitem(sys.modules, f"torchvision{name}", MagicMock())
    monkeypatch.setitem(sys.modules, "torch_scatter", MagicMock(scatter=scatter))
    with pd.option_context("future.infer_string", False):
        theirs = import_wilds("wilds").get_dataset("civilcomments", root_dir=root, download=False)
    ours = Corpus.of(civilcomments(root))

    assert SOURCE.url == theirs.versions_dict["1.0"]["download_url"]
    assert tuple(theirs.metadata_fields[:8]) == IDENTITIES
    assert (theirs.metadata_array[:, :8].numpy() == ours.table[list(IDENTITIES)]).all(axis=None)
    assert (theirs.y_array.numpy() == ours.labels).all()
    texts = [theirs.get_input(row) for row in range(400)]
    assert pd.isna(texts[:3]).all()  # wilds loses the comments "NA", "null" and ""
    assert texts[3:] == ours.table["comment_text"][3:].tolist()

    grouper = import_wilds("wilds.common.grouper").CombinatorialGrouper(theirs, ["black", "y"])
    pairs = zip(
        grouper.metadata_to_group(theirs.metadata_array).tolist(), ours.groups("black"), strict=True
    )
    assert len(set(pairs)) == len(set(ours.groups("black"))) == 4  # the same groups, renumbered

    for split in ("train", "val", "test"):
        subset = theirs.get_subset(split)
        assert (subset.indices == ours.rows(split)).all()
        guesses = np.random.default_rng(1).integers(2, size=len(subset))
        expected, _ = subset.eval(torch.from_numpy(guesses), subset.y_array, subset.metadata_array)
        found = ours.accuracies(split, guesses[:, None])
        assert found["mean"][0] == pytest.approx(expected["acc_avg"])
        assert found["worst"][0] == pytest.approx(float(expected["acc_wg"]))
        for identity in IDENTITIES:
            for label in (0, 1):
                name, key = slice_name(identity, label), f"y:{label}_{identity}:1"
                assert found[name][0] == pytest.approx(float(expected[f"acc_{key}"]))
                assert ours.slices(split)[name].sum() == expected[f"count_{key}"]
