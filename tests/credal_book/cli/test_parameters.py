import pytest

from credal_book.cli.parameters import parse, profile_values


@pytest.mark.parametrize(
    ("text", "default", "expected"),
    [
        ("3", 0, 3),
        ("1e-3", 0.1, 0.001),
        ("-.5", 0.1, -0.5),
        ("[3, 4.5]", 3, [3, 4.5]),
        ("0.2", [0.1], [0.2]),
        ("0.2,0.3", [0.1], [0.2, 0.3]),
        ("[]", [0.1], []),
        ("[[1, 2], [3]]", [[0]], [[1, 2], [3]]),
        ("no, 12, 'a, b'", ["x"], ["no", "12", "a, b"]),
        ("{size: 2}", None, {"size": 2}),
        ("False", True, False),
        ("none", 3, None),
        ("[1]", "text", "[1]"),
        ("007", None, "007"),
        ("2024_01", None, "2024_01"),
        ("no", None, "no"),
        ("price: $", None, "price: $"),
    ],
)
def test_a_value_takes_the_kind_of_its_default(text, default, expected):
    assert repr(parse("name", text, default)) == repr(expected)


@pytest.mark.parametrize(
    ("text", "default"), [("[1, 2", [0]), ("1, x", [0]), ("maybe", True), ("nan", 0.1), ("", 1)]
)
def test_a_value_of_the_wrong_kind_is_named(text, default):
    with pytest.raises(ValueError, match="parameter name got"):
        parse("name", text, default)


@pytest.mark.parametrize("content", ["quick: [", "", "- quick", "quick: 3"])
def test_a_damaged_profile_file_is_named(echo, content):
    (echo.parent / "params" / "echo.yml").write_text(content)
    with pytest.raises(ValueError, match=r"echo\.yml"):
        profile_values(echo, "quick")


def test_a_notebook_without_profiles_runs_on_its_defaults(tmp_path):
    assert profile_values(tmp_path / "plain.py", "paper") == {}
    with pytest.raises(ValueError, match="Did you mean 'paper'"):
        profile_values(tmp_path / "plain.py", "papre")
