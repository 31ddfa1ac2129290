"""Render one notebook's MyST as HTML, without the rest of the book and without Sphinx."""

import functools
import html
import re
from collections.abc import Sequence
from typing import Any

import pybtex.database
from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.amsmath import amsmath_plugin
from mdit_py_plugins.colon_fence import colon_fence_plugin
from mdit_py_plugins.deflist import deflist_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from mdit_py_plugins.myst_role import myst_role_plugin
from pybtex.richtext import Text

from credal_book.sources import ROOT

_KINDS = {
    "alg": "Algorithm",
    "cor": "Corollary",
    "def": "Definition",
    "eq": "equation",
    "fig": "Figure",
    "lem": "Lemma",
    "prop": "Proposition",
    "thm": "Theorem",
}
# The tags that fold a property's source. They load nothing and run nothing.
_HARMLESS = re.compile(r'(</?(?:details|summary|div)(?: class="[\w -]*")?>)')


def render(text: str, *, raw_html: bool) -> str:
    r"""Return ``text`` as HTML, with formulas left for MathJax in elements of class ``math``.

    Without ``raw_html``, tags in the text are shown as text.

    >>> render("By {prf:ref}`lem-dkw`, <b>$x$</b>", raw_html=False)
    '<p>By Lemma “dkw”, &lt;b&gt;<span class="math">\\(x\\)</span>&lt;/b&gt;</p>\n'
    """
    return _parser().render(text, {"raw_html": raw_html})


@functools.cache
def _parser() -> MarkdownIt:
    parser = MarkdownIt("commonmark").enable("table")
    parser.use(dollarmath_plugin, double_inline=False)
    for plugin in (amsmath_plugin, colon_fence_plugin, deflist_plugin, myst_role_plugin):
        parser.use(plugin)
    for rule, kinds in (
        (_fence, ["fence", "colon_fence"]),
        (_role, ["myst_role"]),
        (_math, ["math_inline", "math_block", "math_block_label", "amsmath"]),
        (_html, ["html_block", "html_inline"]),
    ):
        for kind in kinds:
            parser.add_render_rule(kind, lambda _, tokens, i, __, env, f=rule: f(tokens[i], env))
    return parser


def _html(token: Token, env: dict[str, Any]) -> str:
    if env["raw_html"]:
        return token.content
    parts = _HARMLESS.split(token.content)
    return "".join(part if i % 2 else html.escape(part) for i, part in enumerate(parts))


def _math(token: Token, env: dict[str, Any]) -> str:
    if token.type == "math_inline":
        return rf'<span class="math">\({html.escape(token.content)}\)</span>'
    return _displayed(token.content, token.info)


def _displayed(formula: str, label: str) -> str:
    name = f'<div class="label">{html.escape(_named(label))}</div>' if label else ""
    return rf'<div class="math">\[{html.escape(formula)}\]</div>{name}'


def _fence(token: Token, env: dict[str, Any]) -> str:
    directive = re.fullmatch(r"\{(?:prf:)?([\w-]+)\}\s*(.*)", token.info.strip())
    if not directive or directive[1] in ("code", "code-block"):
        return f"<pre>{html.escape(token.content)}</pre>"
    kind, title = directive.groups()
    options = re.match(r"(?::[\w-]+:.*\n)*", token.content)[0]  # type: ignore[index]
    body = token.content.removeprefix(options)
    label = "".join(re.findall(r"(?m)^:(?:label|name): *(\S+)", options)[:1])
    if kind == "math":
        return _displayed(body, label)
    content, title = _parser().render(body, env), _parser().renderInline(title, env)
    if kind == "dropdown":
        return f"<details><summary>{title}</summary>{content}</details>"
    if kind == "div":
        return content
    if kind != "admonition":
        name = html.escape(_named(label) if label else kind.capitalize())
        title = f"{name} ({title})" if title else name
    return f"<aside><p><b>{title}</b></p>{content}</aside>"


def _role(token: Token, env: dict[str, Any]) -> str:
    role, target = token.meta["name"], token.content
    if role.startswith("py:"):
        name = target.rpartition(".")[2] if target.startswith("~") else target
        return f"<code>{html.escape(name.partition(' <')[0])}</code>"
    if role.startswith("cite"):
        text = _cited(target.split(","), in_text=role.startswith("cite:t"))
    elif titled := re.fullmatch(r"(?s)(.+?)\s*<.+>", target):
        text = titled[1]
    else:
        text = _page_title(target) if role == "doc" else _named(target)
    return html.escape(text)


def _named(label: str) -> str:
    """The book numbers its theorems and figures. A page on its own calls them by their labels."""
    prefix, _, words = label.partition("-")
    return f"{_KINDS[prefix]} “{words.replace('-', ' ')}”" if prefix in _KINDS else label


def _page_title(target: str) -> str:
    name = target.rpartition("/")[2]
    for file in [*ROOT.glob("notebooks/*.py"), *ROOT.glob("book/**/*.md")]:
        if file.stem == name and (
            title := re.search(r"(?m)^(?:# )?# (?!---|%%|jupyter| )(.+)", file.read_text("utf-8"))
        ):
            return f"“{title[1]}”"
    return name


def _cited(keys: Sequence[str], *, in_text: bool) -> str:
    works = []
    for key in map(str.strip, keys):
        if (entry := _bibliography().get(key)) is None:
            works.append(key)
            continue
        people = entry.persons.get("author") or entry.persons.get("editor", [])
        names = [str(Text.from_latex(" ".join(person.last_names))) for person in people]
        authors = f"{names[0]} et al." if len(names) > 2 else " and ".join(names)
        year = entry.fields.get("year", "")
        works.append(f"{authors} ({year})" if in_text else f"{authors}, {year}")
    return "; ".join(works) if in_text else f"({'; '.join(works)})"


@functools.cache
def _bibliography() -> Any:
    return pybtex.database.parse_file(ROOT / "book" / "references.bib", encoding="utf-8").entries
