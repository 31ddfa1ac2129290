import itertools

import pandas as pd
import pytest
from bs4 import BeautifulSoup
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from matplotlib.figure import Figure

from credal_book import figures
from credal_book.figures import sliders

MARKUP = [
    "<b>",
    "</table>",
    "`",
    "``",
    "$",
    "*",
    "\n\n",
    "[a](b)",
    "{doc}",
    "&amp;",
    "\\",
    "|",
    "~~~",
]
TEXT = st.lists(st.sampled_from([*MARKUP, "x", " "]), max_size=8).map(lambda s: "".join(s) + "x")


def shown(call, *arguments, **options):
    """The page's form and the notebook viewer's form of an output."""
    bundles = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(figures.output, "display", lambda bundle, raw: bundles.append(bundle))
        call(*arguments, **options)
    (bundle,) = bundles
    forms = [MarkdownIt().render(bundle["text/markdown"]), bundle.get("text/html", "")]
    return [BeautifulSoup(form, "html.parser") for form in forms]


@given(TEXT)
def test_users_text_stays_text_in_prose_and_tables(text):
    expected = " ".join(text.split())
    page, _ = shown(figures.say, f"Column {figures.literal(text)} is fine.")
    assert page.code.text == expected
    for form in shown(figures.table, pd.DataFrame({text: [text]})):
        assert [cell.text for cell in form.select("th, td")] == [expected, expected]


def test_a_figure_takes_users_text_in_its_labels_caption_and_alt_text():
    text = r'"$\nonsense$" <b>'
    figure = Figure(figsize=(1, 1))
    figure.suptitle(figures.label(text))
    _, viewer = shown(figures.show, figure, figures.literal(text), alt=text)
    assert viewer.img["alt"] == viewer.figcaption.text == text


def test_a_viewer_can_typeset_a_captions_formula():
    _, viewer = shown(figures.table, pd.DataFrame({"n": [1]}), "At $a<b$.")
    assert viewer.select_one(".math").text == r"\(a<b\)"


def test_a_table_formats_each_kind_of_value():
    frame = pd.DataFrame({"n": [20640], "x": [1 / 3], "p": [0.25], "gap": [None], "ok": [True]})
    page, _ = shown(figures.table, frame, formats={"p": "{:.0%}"})
    assert [cell.text for cell in page.select("td")] == ["20,640", "0.3333", "25%", "–", "True"]


@pytest.mark.parametrize(
    "methods",
    [
        ["LV", "Nominal", "KL-Empirical", "KL-BAS_PP", "KL-BDRO", "OR-WDRO"],
        ["LV", "CVaR", "Wasserstein", "KL", "χ²", "Ridge", "ERM", "Median", "Mean"],
        ["LV-Group", "LV-Empirical", "ERM", "GroupDRO", "GroupDRO-B", "CVaR", "χ²", "Balanced"],
    ],
)
def test_the_methods_of_a_study_differ_without_color_and_lv_stands_out(methods):
    lv, *others = styles = [figures.style(method) for method in methods]
    assert all(a["marker"] != b["marker"] for a, b in itertools.combinations(styles, 2))
    assert all(lv["linewidth"] > other["linewidth"] for other in others)


def test_every_position_of_a_slider_is_drawn_within_the_same_limits():
    drawn = []

    def draw(axes, height):
        drawn.append(axes[0])
        axes[0].plot([0, 1], [0, height])
        return "A line."

    _, viewer = shown(sliders.show, draw, [sliders.Slider("h", [1, 9], 2)], "Lines.", alt="Lines")
    assert viewer.img["alt"] == "Lines"
    assert len(drawn) == 3 and len({(ax.get_ylim(), ax.get_position().bounds) for ax in drawn}) == 1
    assert drawn[0].get_ylim()[1] >= 9


@pytest.mark.parametrize("count", [1, 61])
def test_a_slider_refuses_too_few_or_too_many_positions(count):
    with pytest.raises(ValueError, match=f"these have {count}"):
        sliders.show(print, [sliders.Slider("ε", range(count), 0)], "", alt="")
