"""The mean of the worst losses in a batch."""

from collections.abc import Sequence

import torch
from torch import Tensor

from credal.nn._objective import Objective, Setting


class CVaR(Objective):
    r"""Conditional value at risk: the mean of the worst ``tail`` share of the batch.

    .. math:: \min_\eta \; \eta + \frac{1}{\alpha n} \sum_i (\ell_i - \eta)_+

    Parameters
    ----------
    tail : float, or one a head
        The share :math:`\alpha` in [0, 1]. At 1 this is the mean, and at :math:`1/n` or less
        the largest loss.

    Examples
    --------
    >>> import torch
    >>> from credal.nn import CVaR
    >>> CVaR(tail=0.5)(torch.tensor([1.0, 2.0, 3.0, 6.0]))
    tensor(4.5000)
    """

    def __init__(self, tail: float | Sequence[float]) -> None:
        super().__init__()
        self._tail = Setting(tail, "tail", 0, 1)

    def _weights(self, losses: Tensor, groups: Tensor | None) -> Tensor:
        size = len(losses)
        kept = (self._tail.like(losses) * size).clamp(min=1)
        rank = torch.arange(size, device=losses.device, dtype=losses.dtype).unsqueeze(1)
        by_rank = (kept - rank).clamp(0, 1) / kept
        order = losses.argsort(dim=0, descending=True, stable=True)
        return torch.empty_like(losses).scatter_(0, order, by_rank.expand_as(losses))
