import pytest
from browser import find_browser
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from playwright.sync_api import sync_playwright

from credal_book import figures
from credal_book.cli.page import write_page

NAME = r"<img src=x onerror=alert(1)> \(x\) $1 or $2 *fish* & chips"
PROSE = r"""# Title

{cite:t}`chen2026bulk` prove it; see {doc}`../book/manual/install` and {eq}`eq-mean`.

````{prf:theorem} A *bound*
:label: thm-a-bound

If $a_1 < b_1$, then

$$
\mathbb E[\varepsilon] \le 1.
$$ (eq-mean)
````
"""


def cell(source, *outputs, tags=()):
    return new_code_cell(source, outputs=list(outputs), metadata={"tags": list(tags)})


def said(markdown):
    return new_output("display_data", {"text/markdown": markdown})


@pytest.fixture
def notebook():
    bar = [new_output("stream", name="stderr", text=text) for text in ("\r1%", "\r100%\n")]
    return new_notebook(
        cells=[
            new_markdown_cell(PROSE),
            cell(f"item = {NAME!r}", tags=["injected-parameters"]),
            cell("print(item)", new_output("stream", name="stdout", text=NAME), *bar),
            cell("unseen()", said(f"Order {figures.literal(NAME)}"), tags=["remove-input"]),
            cell("folded()", said("<script>alert(2)</script>"), tags=["hide-input"]),
        ]
    )


def test_the_page_reads_as_prose_and_a_users_text_stays_text(notebook, tmp_path):
    page = BeautifulSoup(write_page(notebook, tmp_path / "a.html").read_bytes(), "html.parser")
    assert not page.select("img")
    text = " ".join(page.get_text().split())
    assert "Chen et al. (2026) prove it; see “Installing” and equation “mean”." in text
    assert "Theorem “a bound” (A bound)" in text
    assert text.count(NAME) == 2
    assert "<script>alert(2)</script>" in text
    assert "100%" in text and "1%" not in text and "unseen" not in text
    assert "folded()" in page.select_one("details").get_text()


def test_only_an_earlier_page_is_replaced(notebook, tmp_path):
    (tmp_path / "report.html").write_text("the notebook's own")
    for _ in range(2):
        assert write_page(notebook, tmp_path / "report.html").name == "report.notebook.html"
    assert (tmp_path / "report.html").read_text() == "the notebook's own"


@pytest.mark.skipif(not find_browser(), reason="needs Chromium")
def test_a_browser_typesets_the_formulas_from_the_one_file(notebook, tmp_path):
    address, events = write_page(notebook, tmp_path / "a.html").as_uri(), []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_browser())
        page = browser.new_page(viewport={"width": 360, "height": 740})
        for kind in ("request", "dialog", "pageerror", "console"):
            page.on(kind, lambda event: events.append(getattr(event, "url", event)))
        page.goto(address)
        page.evaluate("MathJax.startup.promise")
        assert page.locator("mjx-container").count() == 2
        assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert events == [address]
