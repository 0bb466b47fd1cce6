"""How Sphinx builds the manual. The pages are plain Markdown, and this adds what a site needs."""

import os
import re
import shutil
from pathlib import Path

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

project = html_title = "tssp-pymoo"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
html_search_scorer = str(Path(__file__).with_name("scorer.js"))
myst_heading_anchors = 3
default_role = "code"  # Docstrings put code in single backticks, as Markdown does
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "description"
napoleon_use_ivar = True

_ROOT = Path(__file__).parents[1]
_ROW_OF_A_PAGE = re.compile(r"^\| (\w*) ?\| \[.*?\]\(docs/([\w-]+)\.md\) \|", re.MULTILINE)
_LINK_OUT_OF_THE_MANUAL = re.compile(r"(?<=\]\()\.\./([^)]*)")


def _first_page() -> str:
    """The README, and a menu with the groups and pages of its table."""
    readme = (_ROOT / "README.md").read_text("utf-8")
    groups: list[tuple[str, list[str]]] = []
    for caption, page in _ROW_OF_A_PAGE.findall(readme):
        if caption:
            groups.append((caption, []))
        groups[-1][1].append(page)
    groups[-1][1].extend(["api", "changelog"])
    lines = [readme.replace("](docs/", "](").replace("](CHANGELOG.md", "](changelog.md")]
    for caption, pages in groups:
        lines += ["```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```"]
    return "\n".join(lines)


def _on_the_site(app: Sphinx, path: str) -> str:
    """Where a link to one of the repository's paths leads. A folder is offered as a zip file."""
    if path == "CHANGELOG.md":
        return "changelog.md"
    if not (_ROOT / path).is_dir():
        return f"../{path}"  # which Sphinx offers as a download
    archive = shutil.make_archive(str(app.doctreedir / path), "zip", _ROOT, path)
    return Path(os.path.relpath(archive, app.srcdir)).as_posix()


def _adapt(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "index":
        source[0] = _first_page()
    else:
        source[0] = _LINK_OUT_OF_THE_MANUAL.sub(lambda link: _on_the_site(app, link[1]), source[0])


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _adapt)
