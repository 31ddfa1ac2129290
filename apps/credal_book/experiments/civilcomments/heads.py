"""Classifier heads on fixed features, stacked so that a whole sweep trains in one pass."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
import torch
from torch import Tensor
from torch.nn.functional import embedding_bag

Features: TypeAlias = scipy.sparse.csr_array | np.ndarray


@dataclass(frozen=True)
class SparseRows:
    """A sparse matrix that multiplies dense tensors on a device.

    ``embedding_bag`` is the product of compressed rows with a dense matrix. Unlike torch's sparse
    layouts it needs no separate code for CPU, CUDA and MPS.
    """

    matrix: scipy.sparse.csr_array

    def __matmul__(self, dense: Tensor) -> Tensor:
        return _SparseProduct.apply(dense, self.matrix)


class _SparseProduct(torch.autograd.Function):
    """The backward pass is the same product with the transpose; torch's own sorts every entry."""

    @staticmethod
    def forward(ctx: Any, dense: Tensor, matrix: scipy.sparse.csr_array) -> Tensor:
        ctx.matrix = matrix
        return _product(matrix, dense)

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor, None]:
        return _product(ctx.matrix.tocsc(), gradients[0].contiguous()), None


def _product(compressed: Any, dense: Tensor) -> Tensor:
    indices, offsets, values = (
        torch.from_numpy(array).to(dense.device)
        for array in (compressed.indices, compressed.indptr, compressed.data)
    )
    # Detached, the table takes the kernel that keeps no books for a backward pass.
    return embedding_bag(
        indices,
        dense.detach(),
        offsets,
        mode="sum",
        per_sample_weights=values,
        include_last_offset=True,
    )


class Heads(torch.nn.Module):
    """``count`` independent binary classifiers: linear, or with a ReLU layer of width ``hidden``.

    All start from the same weights, drawn as ``torch.nn.Linear`` draws them but from ``rng``, so
    that the start depends on neither the device nor the number of heads.
    """

    def __init__(self, dimension: int, count: int, hidden: int, rng: np.random.Generator) -> None:
        super().__init__()
        self.count, self.hidden = count, hidden

        def repeated(inputs: int, *shape: int) -> torch.nn.Parameter:
            one = rng.uniform(-1, 1, shape).astype(np.float32) / inputs**0.5
            return torch.nn.Parameter(torch.from_numpy(np.tile(one, count)))

        self.weight = repeated(dimension, dimension, hidden or 1)
        self.bias = repeated(dimension, hidden or 1)
        if hidden:
            self.output_weight = repeated(hidden, hidden)
            self.output_bias = repeated(hidden, 1)

    def forward(self, features: Features) -> Tensor:
        """Return the logits: a row an example, a column a head."""
        rows: Tensor | SparseRows
        if isinstance(features, np.ndarray):
            rows = torch.from_numpy(features).to(self.weight.device)
        else:
            rows = SparseRows(features)
        first = rows @ self.weight + self.bias
        if not self.hidden:
            return first
        terms = first.relu() * self.output_weight
        return terms.view(-1, self.count, self.hidden).sum(2) + self.output_bias
