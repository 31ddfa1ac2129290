import shutil
import subprocess

import jinja2
import pytest

from credal_book.cli.repository import link_to_source


def link(root, address=None):
    """The address of a chapter's source, as the theme would write it."""
    settings = {"html_theme_options": {}, "html_context": {}}
    link_to_source({"sphinx": {"config": settings}}, root, address)
    assert "secret" not in repr(settings)
    context = settings["html_context"]
    template = jinja2.Template(context.get("edit_page_url_template", ""))
    return template.render(context, file_name="notebooks/x.ipynb")


@pytest.mark.parametrize(
    ("address", "expected"),
    [
        ("https://github.com/a/b/", "https://github.com/a/b/blob"),
        ("github.com/a/b.js.git", "https://github.com/a/b.js/blob"),
        ("https://user:secret@github.com/a/b.git", "https://github.com/a/b/blob"),
        ("ssh://git@gitlab.example.org:22/a/b/c.git", "https://gitlab.example.org/a/b/c/-/blob"),
    ],
)
def test_an_address_in_any_form_links_to_the_script(tmp_path, address, expected):
    assert link(tmp_path, address) == f"{expected}/HEAD/notebooks/x.py"


@pytest.mark.parametrize("address", ["a/b", "https://example.org/a/b", "https://github.com/a"])
def test_another_address_is_refused(tmp_path, address):
    with pytest.raises(ValueError, match="--repository must be"):
        link(tmp_path, address)


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_clone_links_to_its_own_origin_and_branch(tmp_path):
    def git(*arguments):
        subprocess.run(["git", *arguments], cwd=tmp_path, check=True, capture_output=True)

    git("init", "--initial-branch", "fix#1")
    git("remote", "add", "origin", str(tmp_path))
    assert link(tmp_path) == ""
    git("remote", "set-url", "origin", "git@github.com:a/b.git")
    assert link(tmp_path) == "https://github.com/a/b/blob/fix%231/notebooks/x.py"
    (tmp_path / "site-packages").mkdir()
    assert link(tmp_path / "site-packages") == ""
