"""Programs act on a message's fields, and people on advice in the terms of their interface."""

import copy
import pickle
import shlex

import pandas as pd
import pytest

from credal.errors import DataWarning, InputError
from credal_book.cli import main
from credal_book.your_data.observations import observe
from credal_orders.reading import read_costs, read_sales
from credal_orders.tables import Note, TableError, read_table

DAYS = pd.date_range("2024-01-01", periods=30).strftime("%Y-%m-%d")
WIDE = pd.DataFrame({"date": DAYS, "bread": [20, 31, 27] * 10, "milk": [9, 7, 12, 8, 11] * 6})
LONG = WIDE.melt("date", var_name="item", value_name="qty")
UNDATED = WIDE[["bread"]].to_csv(index=False)
FILES = {
    "wide.csv": WIDE.to_csv(index=False),
    "ambiguous.csv": WIDE.assign(bread="1,204").to_csv(index=False),
    "unclear.csv": LONG.assign(units=LONG["qty"] + 1).to_csv(index=False),
    "gaps.csv": WIDE.assign(milk=WIDE["milk"].shift()).to_csv(index=False),
    "hole.csv": UNDATED.replace("\n27\n", "\n\n", 1),
    "rain.csv": WIDE[["date"]].assign(rain=[0.5, 2] * 15).to_csv(index=False),
    "units.csv": WIDE.to_csv(index=False).replace("\n", "\n,kg,l\n", 1),
    "tabs.csv": "item\tholding\nbread\t1.250\nmilk\t1.500\n",
    "latin.csv": WIDE.rename(columns={"bread": "Brötchen"}).to_csv(index=False),
}
BOOKS = {
    "months.xlsx": {"a": LONG[LONG["date"] < DAYS[15]], "b": LONG[LONG["date"] >= DAYS[15]]},
    "undated.xlsx": {"a": WIDE[["bread", "milk"]], "b": WIDE[["milk"]]},
    "typo.xlsx": {"a": WIDE[:15], "b": WIDE[15:].astype(object).replace({12: "twelve"})},
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, "cp1252")
    for name, sheets in BOOKS.items():
        with pd.ExcelWriter(name) as book:
            for title, table in sheets.items():
                table.to_excel(book, sheet_name=title, index=False)


def reword(monkeypatch):
    """From now on, every note and refusal is written backward."""
    note, error, about = Note.__new__, TableError.__init__, Note.about
    monkeypatch.setattr(Note, "__new__", lambda cls, text, *a, **k: note(cls, text[::-1], *a, **k))
    monkeypatch.setattr(Note, "about", lambda self, file: about(about(self, file), file))
    monkeypatch.setattr(
        TableError, "__init__", lambda self, text, **facts: error(self, text[::-1], **facts)
    )


def outcome(read):
    """What a program sees of a reading, and what a person sees."""
    try:
        found = read()
    except InputError as error:
        facts = type(error), error.kind, error.setting, error.value, getattr(error, "file", None)
        return facts, str(error)
    rows = found.demand.to_csv() if hasattr(found, "demand") else found.rows.tolist()
    return (rows, [getattr(note, "kind", None) for note in found.notes]), " ".join(found.notes)


@pytest.mark.parametrize(
    "read",
    [
        lambda: read_sales("ambiguous.csv"),
        lambda: read_sales("unclear.csv"),
        lambda: read_sales("hole.csv", features="rain.csv"),
        lambda: read_sales("wide.csv", features="units.csv"),
        lambda: read_sales("months.xlsx"),
        lambda: read_sales("typo.xlsx"),
        lambda: observe("months.xlsx"),
        lambda: observe("latin.csv"),
    ],
)
def test_behavior_survives_a_change_of_wording(monkeypatch, read):
    facts, words = outcome(read)
    reword(monkeypatch)
    same_facts, other_words = outcome(read)
    assert same_facts == facts
    assert other_words != words


def test_notes_are_picked_by_kind_under_any_wording(monkeypatch):
    reword(monkeypatch)
    assert not [note for note in observe("gaps.csv").notes if isinstance(note, Note)]
    with pytest.raises(ValueError, match="cannot be matched by position"[::-1]):
        read_sales("hole.csv", features="rain.csv")
    # The note is written backward, and then once more as a part of the refusal.
    with pytest.raises(ValueError, match="Of the sheets"):
        read_sales("undated.xlsx")
    with pytest.raises(InputError) as unclear:
        observe("unclear.csv")
    assert (unclear.value.setting, unclear.value.value) == ("columns", "qty")


def test_python_is_advised_an_argument_that_works():
    with pytest.raises(InputError, match=r"with decimal='\.' .* Set decimal\.") as caught:
        read_table("ambiguous.csv")
    error = caught.value
    assert error.kind == "ambiguous_number"
    assert read_table("ambiguous.csv", **{error.setting: error.value})["bread"].iloc[0] == 1204


@pytest.mark.parametrize("file", ["ambiguous.csv", "unclear.csv"])
def test_the_command_is_advised_a_flag_that_works(capsys, file):
    assert main(["order", file]) == 2
    message = capsys.readouterr().err
    assert "=" not in message
    assert not main(shlex.split(message.splitlines()[-1])[1:])


def test_a_warning_carries_its_facts_and_each_reader_gets_its_own_advice():
    with pytest.warns(DataWarning, match="set encoding") as caught:
        read_table("latin.csv")
    (note,) = read_sales("latin.csv").notes
    assert "set --encoding" in note
    for facts in (caught[0].message, note):
        assert (facts.kind, facts.setting, facts.value) == (
            "guessed_encoding",
            "encoding",
            "cp1252",
        )
    assert "save it as" in read_sales("wide.csv", features="latin.csv").notes[0]


def test_no_advice_names_a_flag_that_a_second_file_does_not_take():
    (note,) = read_costs("tabs.csv", ["bread", "milk"], holding=1, backorder=2).attrs["notes"]
    assert note.endswith("save it as a plain UTF-8 CSV file to be sure.")


def test_a_refusal_leaves_the_next_message_in_the_terms_of_python():
    with pytest.raises(ValueError, match="--header 99 is an empty row"):
        read_sales("wide.csv", dialect={"header": 99})
    with pytest.raises(ValueError, match="header=99 is an empty row"):
        read_table("wide.csv", header=99)


def test_a_cell_that_reads_like_advice_is_quoted_as_written(tmp_path):
    (tmp_path / "odd.csv").write_text(FILES["wide.csv"].replace(",27,", ",set header,", 1))
    with pytest.raises(ValueError, match="'set header' is not a plain number"):
        read_sales("odd.csv")


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_notes_and_refusals_keep_their_facts_when_copied(duplicate):
    originals = [*read_sales("latin.csv").notes]
    for read, file in [
        (read_table, "ambiguous.csv"),
        (read_table, "units.csv"),
        (read_sales, "unclear.csv"),
    ]:
        with pytest.raises(TableError) as caught:
            read(file)
        originals.append(caught.value)
    for original in originals:
        twin = duplicate(original)
        assert (str(twin), vars(twin)) == (str(original), vars(original))
