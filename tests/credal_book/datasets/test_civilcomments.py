"""The CivilComments loader, on generated files, and against the ``wilds`` package itself."""

import dataclasses
import importlib.util
import io
import shutil
import socket
import ssl
import subprocess
import sys
import tarfile
from unittest.mock import MagicMock

import numpy as np
import pandas as pd
import pytest
import torch

from credal_book.datasets import DataUnavailable, _civilcomments, civilcomments, sources
from credal_book.datasets._civilcomments import FULL_FILE, IDENTITIES, SOURCE, SUBSET_FILE
from credal_book.experiments.civilcomments.corpus import Corpus, slice_name

AWKWARD = ["NA", "null", "", "007", 'two\nlines, "quoted"', " padded ", "naïve; ☃\t=1+1", "a\r\nb"]
OTHERS = "identity_any severe_toxicity obscene threat insult identity_attack sexual_explicit"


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


def test_a_missing_file_is_named(cache):
    with pytest.raises(DataUnavailable, match=r"elsewhere\.csv"):
        civilcomments("elsewhere.csv")
    with pytest.raises(
        DataUnavailable, match=r"CREDAL_OFFLINE.*all_data_with_identities\.csv.*copy"
    ):
        civilcomments()


def test_the_real_subset():
    file = sources.locate(dataclasses.replace(SOURCE, names=(SUBSET_FILE,)))
    if file is None:
        pytest.skip(f"needs {SUBSET_FILE} in CREDAL_DATA")
    table = civilcomments(file)
    sizes, toxic = table["split"].value_counts().to_dict(), table["toxicity"].mean()
    slices = len(Corpus.of(table).slices("test"))
    assert sizes == {"train": 13933, "val": 3483, "test": 5805}
    assert (round(toxic, 3), slices) == (0.244, 10)


def archive(*members):
    """A tar archive of (name, content) pairs. Content that is text makes a link to that path."""
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:gz") as tar:
        for name, content in members:
            entry = tarfile.TarInfo(name)
            if isinstance(content, str):
                entry.type, entry.linkname, content = tarfile.SYMTYPE, content, b""
            entry.size = len(content)
            tar.addfile(entry, io.BytesIO(content))
    return stream.getvalue()


@pytest.fixture
def content(root, server, monkeypatch):
    """The file that the loader expects, now from a server of our own."""
    content = (root / FULL_FILE).read_bytes()
    monkeypatch.setattr(_civilcomments, "SOURCE", server.source(SOURCE, content))
    return content


def test_a_download_saves_the_one_file_and_nothing_else(content, server, root, cache, tmp_path):
    before = set(tmp_path.rglob("*"))
    members = [("../../stray.txt", b"x"), (f"./{SOURCE.member}", content), ("notes.txt", b"x")]
    server.replies.append((200, archive(*members)))
    pd.testing.assert_frame_equal(civilcomments(), civilcomments(root))
    assert set(tmp_path.rglob("*")) - before == {
        cache,
        (cache / FULL_FILE).parent,
        cache / FULL_FILE,
    }


@pytest.mark.parametrize("fault", ["status", "cut", "altered", "link", "oversized"])
def test_a_failed_download_leaves_nothing(content, server, root, cache, monkeypatch, fault):
    whole = archive((SOURCE.member, content))
    reply = {
        "status": (500, b""),
        "cut": (200, whole[:2000]),
        "altered": (200, archive((SOURCE.member, content + b"\n"))),
        "link": (200, archive((SOURCE.member, str(root / FULL_FILE)))),
        "oversized": (200, whole),
    }[fault]
    if fault == "oversized":
        monkeypatch.setattr("credal_book.datasets.files.LARGEST_BYTES", len(content) - 1)
    server.replies += [reply] * 3
    with pytest.raises(DataUnavailable, match=r"(?s)download failed.*from the archive at"):
        civilcomments()
    assert not [path for path in cache.rglob("*") if path.is_file()]


def test_a_silent_server_is_given_up_on(server, monkeypatch):
    monkeypatch.setattr(sources, "TIMEOUT_SECONDS", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/"
        with pytest.raises(DataUnavailable, match="timed out"):
            sources.obtain(dataclasses.replace(SOURCE, url=url))


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_a_download_never_leaves_https(content, server, tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test"
    request += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), "-keyout", key, "-out", certificate], check=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
    plain, whole = _civilcomments.SOURCE, (200, archive((SOURCE.member, content)))
    server.replies.append(whole)
    with type(server).running(context) as secure:
        source = secure.source(SOURCE, content)
        secure.replies += [(302, b"", ("Location", plain.url))] * 3
        with pytest.raises(DataUnavailable, match="without HTTPS"):
            sources.obtain(source)
        assert server.replies
        secure.replies += [(302, b"", ("Location", "/moved")), whole]
        assert sources.obtain(source).read_bytes() == content


def scatter(src, index, dim_size, reduce):
    return src.new_zeros(dim_size).scatter_reduce(0, index, src, reduce, include_self=False)


@pytest.mark.skipif(importlib.util.find_spec("wilds") is None, reason="needs the wilds package")
@pytest.mark.filterwarnings("ignore:The 'future.infer_string' option")
def test_reading_slices_and_metrics_equal_those_of_wilds(root, monkeypatch):
    """Runs the package's own loader and ``eval``, with three things that they need supplied.

    torchvision is imported for other data sets and never called. ``torch_scatter``, an undeclared
    dependency, gives one grouped mean. And strings are held as objects, as before pandas 3.
    """
    for name in ("", ".ops", ".ops.boxes", ".models.detection._utils"):
        monkeypatch.setitem(sys.modules, f"torchvision{name}", MagicMock())
    monkeypatch.setitem(sys.modules, "outdated", None)  # it would go online to check the version
    monkeypatch.setitem(sys.modules, "torch_scatter", MagicMock(scatter=scatter))
    with pd.option_context("future.infer_string", False):
        theirs = importlib.import_module("wilds").get_dataset(
            "civilcomments", root_dir=root, download=False
        )
    ours = Corpus.of(civilcomments(root))

    assert SOURCE.url == theirs.versions_dict["1.0"]["download_url"]
    assert tuple(theirs.metadata_fields[:8]) == IDENTITIES
    assert (theirs.metadata_array[:, :8].numpy() == ours.table[list(IDENTITIES)]).all(axis=None)
    assert (theirs.y_array.numpy() == ours.labels).all()
    texts = [theirs.get_input(row) for row in range(400)]
    assert pd.isna(texts[:3]).all()  # wilds loses the comments "NA", "null" and ""
    assert texts[3:] == ours.table["comment_text"][3:].tolist()

    grouper = importlib.import_module("wilds.common.grouper").CombinatorialGrouper(
        theirs, ["black", "y"]
    )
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
