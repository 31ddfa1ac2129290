import io

import numpy as np
import pandas as pd
import pytest
import torch

from credal import nn

LOSSES = torch.tensor([1.0, 3.0, 0.5, 4.0], dtype=torch.float64)
GROUPS = torch.tensor([0, 0, 1, 2])


def shares(objective):
    return objective.log_weights.exp().flatten().numpy()


def test_follows_the_exponentiated_gradient_rule():
    objective, means = nn.GroupDRO(3, step_size=0.1), np.array([2.0, 0.5, 4.0])
    for step in range(1, 4):
        expected = np.exp(0.1 * step * means) / np.exp(0.1 * step * means).sum()
        assert objective(LOSSES, GROUPS).item() == pytest.approx(expected @ means)
        assert shares(objective) == pytest.approx(expected)


def test_a_missing_group_keeps_its_weight():
    objective = nn.GroupDRO(3, step_size=0.1)
    objective(LOSSES, GROUPS)
    before = shares(objective)
    for _ in range(50):
        value = objective(LOSSES[:3], GROUPS[:3])
    after = shares(objective)
    assert after[2] == before[2] and after[0] > before[0] and after.sum() == pytest.approx(1)
    assert value.item() == pytest.approx(np.average([2.0, 0.5], weights=after[:2]))


def test_a_group_whose_weight_underflowed_recovers():
    objective = nn.GroupDRO(2, step_size=1.0)
    objective(torch.tensor([1e4, 0.0]), [0, 1])
    assert objective(torch.tensor([7.0]), [1]).item() == 7
    assert objective(torch.tensor([0.0, 2e4]), [0, 1]).item() == 2e4


def test_step_zero_is_the_balanced_mean():
    assert nn.GroupDRO(3, step_size=0)(LOSSES, GROUPS).item() == pytest.approx(6.5 / 3)


@pytest.mark.parametrize("bad", [torch.nan, torch.inf])
def test_neither_evaluation_nor_an_overflowed_batch_moves_the_weights(bad):
    objective = nn.GroupDRO(3, step_size=0.1)
    objective(LOSSES, GROUPS)
    before = shares(objective)
    objective(LOSSES.index_fill(0, torch.tensor(1), bad), GROUPS)
    objective.eval()(LOSSES, GROUPS)
    assert (shares(objective) == before).all()


def test_training_resumes_from_a_checkpoint():
    first, second = (nn.Discounted(nn.GroupDRO(3, step_size=0.5), 0.3) for _ in range(2))
    first(LOSSES.float(), GROUPS)
    file = io.BytesIO()
    torch.save(first.state_dict(), file)
    file.seek(0)
    second.load_state_dict(torch.load(file))
    assert list(first.state_dict()) == ["base.log_weights"]
    assert first(LOSSES.float(), GROUPS) == second(LOSSES.float(), GROUPS)


@pytest.mark.parametrize(
    "groups, message",
    [
        (None, "groups is None"),
        ([0, 1, 2, 3], "groups runs from 0 to 3 but n_groups is 3"),
        ([0, 1, 2, -1], "groups runs from -1"),
        ([0, 1], "pass 4 integers"),
        ([0.0, 1.0, 1.0, 0.0], "pass 4 integers"),
    ],
)
def test_bad_groups_are_named_and_change_nothing(groups, message):
    objective = nn.GroupDRO(3)
    with pytest.raises(ValueError, match=message):
        objective(LOSSES, groups)
    assert shares(objective) == pytest.approx([1 / 3] * 3)


def test_columns_must_match_heads():
    with pytest.raises(ValueError, match="heads=2"):
        nn.GroupDRO(3)(torch.ones(4, 2), GROUPS)


@pytest.mark.parametrize("dtype", ["int64", "uint8", "Int64", "category", "object", "bool"])
@pytest.mark.parametrize("index", [[3, 4, 5], [2, 0, 1], ["a", "b", "c"]], ids=str)
def test_a_series_of_groups_is_read_in_its_order_whatever_its_index(dtype, index):
    groups = pd.Series([1, 0, 0], index).astype(dtype).iloc[::-1]
    assert nn.GroupDRO(2, step_size=0)(torch.tensor([1.0, 1.0, 4.0]), groups) == 2.5


@pytest.mark.parametrize("groups", [["a", "b"], pd.Series([0, None], dtype="Int64")], ids=len)
def test_named_or_missing_groups_are_refused(groups):
    with pytest.raises(ValueError, match="pass 2 integers, none of them missing"):
        nn.GroupDRO(2)(torch.ones(2), groups)


def test_a_setting_may_be_a_series():
    values = nn.CVaR(pd.Series([1.0, 0.5], [7, 3]))(torch.tensor([[1.0, 1.0], [3.0, 3.0]]))
    assert values.tolist() == [2, 3]
