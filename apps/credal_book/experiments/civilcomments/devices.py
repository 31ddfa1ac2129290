"""The ``device`` parameter."""

import warnings
from functools import cache

import numpy as np
import scipy.sparse
import torch

from credal.errors import CredalWarning
from credal_book.experiments.civilcomments import training
from credal_book.experiments.civilcomments.bulk import DiagonalScore, FeatureBulk
from credal_book.experiments.civilcomments.heads import Heads
from credal_book.experiments.civilcomments.methods import METHODS, objective


def choose_device(name: str) -> torch.device:
    """Return the device ``name``. ``"auto"`` is the first of cuda, mps and cpu that works."""
    present = {
        "cuda": torch.cuda.is_available(),
        "mps": torch.backends.mps.is_available(),
        "cpu": True,
    }
    if name == "auto":
        for candidate in (each for each in present if present[each]):
            if not (problem := _problem(candidate)):
                return torch.device(candidate)
            warnings.warn(f"{problem}. The next device is used", CredalWarning, stacklevel=2)
    if not isinstance(name, str) or name not in present:
        raise ValueError(f'device={name!r} is unknown; choose "auto", "cpu", "cuda" or "mps"')
    if not present[name]:
        raise ValueError(
            f"device={name!r} is not available: torch {torch.__version__} finds no such device on "
            'this machine. Choose device="cpu" or "auto", or install a build of torch for your GPU'
        )
    if problem := _problem(name):
        raise ValueError(f'{problem}. Choose device="cpu" or "auto", or upgrade torch')
    return torch.device(name)


def _problem(name: str) -> str | None:
    try:
        if name != "cpu":
            _rehearse(name)
    # Torch reports a missing operation, dtype or driver with any of these.
    except (RuntimeError, TypeError, AssertionError) as error:
        # Torch gives its reason only in words, and the first sentence is enough to show.
        reason = str(error).partition("\n")[0].partition(". ")[0]
        return f"device={name!r} cannot run this study with torch {torch.__version__} ({reason})"
    return None


@cache
def _rehearse(name: str) -> None:
    """Train every method for one step, so that a device fails now and not an hour into a run."""
    rng, labels = np.random.default_rng(0), np.array([False, True])
    features = scipy.sparse.csr_array(np.eye(2, dtype=np.float32))
    examples = training.Examples(features, labels, labels.astype(int))
    bulk = FeatureBulk(DiagonalScore(np.eye(2), np.ones((2, 2))), radius=1)
    for method in METHODS.values():
        heads = Heads(2, 1, 0 if method.exact else 2, rng).to(name)
        passes = training.train(
            heads,
            objective(method.family, [0.5], n_groups=2, batch_size=2, group_step=1, temperature=1),
            examples,
            learning_rate=0.1,
            batch_size=2,
            epochs=1,
            rng=rng,
            supremum=method.exact(bulk, heads) if method.exact else None,
        )
        training.checkpoint(heads, passes, examples).tolist()
