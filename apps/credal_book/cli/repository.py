"""Find the repository that the book comes from, so that each page can link to its source."""

import re
import subprocess
from pathlib import Path
from typing import Any

# Whatever stands before an "@" may be a password, and must not reach a page.
_ADDRESS = re.compile(
    r"(?:(?:https?|ssh|git)://)?(?:[^/]*@)?(?P<host>[\w.-]+)(?::\d+(?=/))?[:/]"
    r"(?P<path>[\w.-]+(?:/[\w.-]+)+)/?"
)


def link_to_source(config: dict[str, Any], root: Path, address: str | None) -> None:
    """Add the buttons to a Jupyter Book ``config``, if the repository is given or can be found.

    Without an ``address`` it is the origin of the clone at ``root``.
    """
    url = _web_address(address or _git(root, "remote", "get-url", "origin"))
    if url is None:
        if address:
            raise ValueError(
                "--repository must be a repository on GitHub or GitLab, such as "
                "https://github.com/OWNER/NAME."
            )
        return
    github = "github" in url.split("/")[2]
    branch = _git(root, "branch", "--show-current") or _git(root, "rev-parse", "HEAD") or "HEAD"
    config["repository"] = {"url": url, "branch": branch}
    settings = config["sphinx"]["config"]
    settings["html_theme_options"] |= {
        "repository_url": url,
        "repository_provider": "github" if github else "gitlab",
        "use_repository_button": True,
        "use_source_button": True,
    }
    # Sphinx reads each chapter as an executed notebook, and the repository holds it as a script.
    file = "{{ file_name | replace('.ipynb', '.py') }}"
    settings["html_context"] |= {
        "source_branch": branch,
        "edit_page_provider_name": "GitHub" if github else "GitLab",
        "edit_page_url_template": f"{url}/{'blob' if github else '-/blob'}/"
        f"{{{{ source_branch | urlencode }}}}/{file}",
    }


def _web_address(address: str) -> str | None:
    found = _ADDRESS.fullmatch(address.strip())
    if not found or not re.search(r"\b(github|gitlab)\.", found["host"]):
        return None
    return f"https://{found['host']}/{found['path'].removesuffix('.git')}"


def _git(root: Path, *arguments: str) -> str:
    if not (root / ".git").exists():  # an installed package may lie inside someone else's clone
        return ""
    try:
        done = subprocess.run(["git", *arguments], cwd=root, capture_output=True, check=False)
    except OSError:
        return ""
    return done.stdout.decode(errors="replace").strip()
