import pytest

from credal_orders.reading.costs import read_costs


@pytest.fixture
def read(tmp_path):
    def read(text, items=("bun", "007")):
        (tmp_path / "costs.csv").write_text(text, "utf-8")
        return read_costs(tmp_path / "costs.csv", items, holding=3, backorder=8, budget=True)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "item,holding,backorder,price\nbun,0.5,2,1.5\n007,1,4,3\n",
        "Price (€);Backorder cost;Name;Holding cost\n3;4;007;1\n1,5;2; BUN;0,5\n",
        ",holding,backorder,price\n007,1,4,3\nbun,0.5,2,1.5\ntea,9,9,9\n",
        "sku,description,h,b,unit cost\n007,tart,1,4,3\nbun,plain,0.5,2,1.5\n",
    ],
)
def test_costs_are_matched_by_name(read, text):
    assert read(text).to_numpy().tolist() == [[0.5, 2, 1.5], [1, 4, 3]]


def test_codes_keep_their_leading_zeros(read):
    assert read("what,holding\n002,5\n001,4\n", ["001", "002"]).holding.tolist() == [4, 5]


def test_accents_match_however_they_are_stored(read):
    assert read("item,holding\ncafe\u0301,5\n", ["caf\u00e9"]).holding.tolist() == [5]


def test_what_the_table_lacks_is_filled_in_and_said(read):
    costs = read("item,holding\nbun,0.5\ntea,1\n")
    assert costs.to_numpy().tolist() == [[0.5, 8, 1], [3, 8, 1]]
    assert all(name in " ".join(costs.attrs["notes"]) for name in ("'007'", "'tea'"))


def test_an_item_has_its_costs_in_every_shop_unless_the_shop_is_named(read):
    items = ["north / bun", "south / bun"]
    assert read("item,holding\nbun,2\n", items).holding.tolist() == [2, 2]
    table = "shop,item,holding\nsouth,bun,5\nnorth,bun,4\n"
    assert read(table, items).holding.tolist() == [4, 5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("item,weight\nbun,1\n", "no column called holding"),
        ("holding,backorder\n1,2\n3,4\n", "no column of item names"),
        ("item,holding\ntea,1\n", "names none of the items"),
        ("item,holding\nbun,1\nbun,2\n", "'bun' has two rows"),
        ("item,holding\nbun,-1\n", "holding of 'bun' is -1"),
        ("item,price\nbun,2\n", "no price for '007'"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(ValueError, match=f"^costs.csv: .*{message}"):
        read(text)
