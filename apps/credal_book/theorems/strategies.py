"""Small random laws and problems that reach the corners: ties, empty atoms, ε of 0 and 1."""

import itertools
import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from hypothesis import strategies as st
from numpy.typing import ArrayLike, NDArray

import credal

Array = NDArray[np.float64]

#: Shares of mass: both ends, values that split small laws exactly, and values close to the ends.
shares = st.one_of(
    st.sampled_from([0.0, 1.0, 0.5, 0.25, 1e-4, 1 - 1e-4]),
    st.integers(1, 99).map(lambda percent: percent / 100),
)
#: Halves from -4 to 4. So coarse a grid makes ties and points on a boundary common.
halves = st.sampled_from(sorted((count / 2 for count in range(8, -9, -1)), key=abs))
lengths = st.sampled_from([1.0, 2.0, 3.0, 4.0, 0.5, 1.5, 2.5, 3.5])
seeds = st.integers(0, 2**32 - 1)


@cache
def arrays(elements: st.SearchStrategy[Any], *shape: int) -> st.SearchStrategy[Array]:
    """Draw an array of the given shape."""
    entries = st.tuples(*[elements] * math.prod(shape))
    return entries.map(lambda values: np.reshape(np.array(values, dtype=float), shape))


@cache
def laws(size: int) -> st.SearchStrategy[Array]:
    """Draw the probabilities of `size` atoms, often equal and often zero."""

    def normalize(counts: Array) -> Array:
        counts[0] += not counts.any()
        return counts / counts.sum()

    return arrays(st.sampled_from([0, 1, 2, 3, 7, 50]), size).map(normalize)


def several_laws(count: int) -> st.SearchStrategy[tuple[Array, ...]]:
    """Draw `count` laws on the same one to six atoms."""
    return st.integers(1, 6).flatmap(lambda size: st.tuples(*[laws(size)] * count))


def on_common_atoms(*pairs: tuple[ArrayLike, ArrayLike]) -> list[Array]:
    """Write several laws, each (points, weights), as probabilities of the same distinct points."""
    blocks = [np.asarray(points) for points, _ in pairs]
    atoms, index = np.unique(np.vstack(blocks), axis=0, return_inverse=True)
    pieces = np.split(index, np.cumsum([len(block) for block in blocks])[:-1])
    return [
        np.bincount(piece, np.asarray(weights), len(atoms)).astype(float)
        for piece, (_, weights) in zip(pieces, pairs, strict=True)
    ]


def max_affine(slopes: Array, intercepts: Array) -> credal.MaxAffine:
    """Return the loss max_j slopes[j] @ (ξ - x) + intercepts[j]."""
    pieces, dimension = slopes.shape
    return credal.MaxAffine(np.zeros((pieces, dimension, dimension)), slopes, -slopes, intercepts)


@dataclass(frozen=True)
class FiniteProblem:
    """A finite center, the bulk |ξ| <= widths, and the loss max(slopes @ (ξ - x) + intercepts)."""

    scenarios: Array
    weights: Array
    widths: Array
    slopes: Array
    intercepts: Array
    x: Array

    @property
    def bulk(self) -> credal.Box:
        """The bulk as the library sees it."""
        return credal.Box(np.zeros_like(self.widths), self.widths, 1.0)

    @property
    def loss(self) -> credal.MaxAffine:
        """The loss as the library sees it."""
        return max_affine(self.slopes, self.intercepts)

    @property
    def inside(self) -> NDArray[np.bool_]:
        """Which scenarios lie in the bulk, computed without the library."""
        return np.asarray((np.abs(self.scenarios) <= self.widths).all(axis=1))

    @property
    def states(self) -> Array:
        """The scenarios in the bulk, then the bulk's corners, where a convex loss peaks."""
        corners = list(itertools.product(*[(-width, width) for width in self.widths]))
        return np.vstack([self.scenarios[self.inside], corners])

    @property
    def center(self) -> Array:
        """The center restricted to the bulk, as probabilities of the states."""
        kept = self.weights[self.inside]
        return np.concatenate([kept / kept.sum(), np.zeros(2 ** len(self.widths))])

    def losses(self, points: Array) -> Array:
        """Evaluate the loss without the library."""
        return ((points - self.x) @ self.slopes.T + self.intercepts).max(axis=1)

    def worst_case(self, ambiguity: Any) -> Any:
        """Ask the library for the worst case."""
        return credal.worst_case(self.loss, self.x, self.scenarios, ambiguity, weights=self.weights)


@st.composite
def problems(draw: st.DrawFn) -> FiniteProblem:
    """Draw one to six scenarios, some outside the bulk, and a loss of either sign."""
    size, dimension, pieces = (draw(st.integers(1, most)) for most in (6, 2, 3))
    scenarios, weights = draw(arrays(halves, size, dimension)), draw(laws(size))
    # The heaviest scenario always lies in the bulk, so that the restriction exists.
    widths = np.maximum(draw(arrays(lengths, dimension)), np.abs(scenarios[weights.argmax()]))
    slopes, intercepts = draw(arrays(halves, pieces, dimension)), draw(arrays(halves, pieces))
    return FiniteProblem(
        scenarios, weights, widths, slopes, intercepts, draw(arrays(halves, dimension))
    )
