"""Every property in credal_book.theorems holds, and fails under each of its wrong formulas.

With `--hypothesis-profile=thorough`, pytest tries 100 times as many examples.
"""

import importlib
import math
import pkgutil
import re

import pytest
from hypothesis import settings
from hypothesis import strategies as st

import credal
import credal_book.theorems
from credal_book.sources import ROOT
from credal_book.theorems import display
from credal_book.theorems.checking import Mistake, Property, for_all

INDEX = (ROOT / "book" / "theorem_index.md").read_text("utf-8")
PROPERTIES = {
    value.name: value
    for module in pkgutil.iter_modules(credal_book.theorems.__path__, "credal_book.theorems.")
    for value in vars(importlib.import_module(module.name)).values()
    if isinstance(value, Property)
}
MISTAKES = [
    pytest.param(claim, mistake, id=f"{name}-{index}")
    for name, claim in PROPERTIES.items()
    for index, mistake in enumerate(claim.mistakes)
]


@pytest.mark.parametrize("name", PROPERTIES)
def test_property_holds(name):
    effort = 100 if settings.get_current_profile_name() == "thorough" else 1
    assert PROPERTIES[name].verify(effort) > 0


@pytest.mark.parametrize(("claim", "mistake"), MISTAKES)
def test_wrong_formula_is_caught(claim, mistake):
    assert claim.refute(mistake) is not None, f"{claim.name} lets through {mistake.description}"


@pytest.mark.parametrize("name", PROPERTIES)
def test_property_has_a_wrong_formula(name):
    assert PROPERTIES[name].mistakes


@pytest.mark.parametrize("name", PROPERTIES)
def test_property_runs_on_a_page_and_is_in_the_index(name):
    pages = "".join(path.read_text("utf-8") for path in (ROOT / "notebooks").glob("*.py"))
    assert re.search(rf"check\(\s*[\w.]*\b{name}\b", pages)
    assert f"`{name}`" in INDEX


def test_index_names_only_properties_that_exist():
    assert set(re.findall(r"<br>`(\w+)`", INDEX)) <= set(PROPERTIES)


@for_all(number=st.integers(0, 10), catches=[Mistake("no change", "math.fabs", lambda f, x: f(x))])
def toothless(number):
    """A true claim whose mistake is no mistake."""
    assert math.fabs(number) == number


@for_all(number=st.integers(0, 1000), catches=[])
def untrue(number):
    assert number < 7


def test_a_false_claim_fails_with_its_least_counterexample():
    with pytest.raises(AssertionError, match="7 < 7"):
        untrue.verify()


def test_a_page_fails_if_a_mistake_goes_unseen():
    with pytest.raises(AssertionError, match="did not catch: no change"):
        display.check(toothless)


def test_a_page_shows_source_and_counterexample_and_restores_the_library(monkeypatch):
    shown, right = [], credal.lv_distortion
    monkeypatch.setattr(display.figures, "say", shown.append)
    display.check(PROPERTIES["distortion_is_the_worst_event"])
    assert "def events(" in shown[0] and "def distortion_is_the_worst_event(" in shown[0]
    assert "laws = ([" in shown[0] and "worst_event = " in shown[0]
    assert "fails:\nassert close(distortion, worst_event" in shown[0]
    assert credal.lv_distortion is right
