"""How Sphinx builds the manual. The pages are plain Markdown, and this adds what a site needs."""

import re
from pathlib import Path

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

project = html_title = "tssp-pymoo"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
myst_heading_anchors = 3
default_role = "code"  # Docstrings put code in single backticks, as Markdown does
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "description"
napoleon_use_ivar = True

_README = Path(__file__).parents[1] / "README.md"
_ROW_OF_A_PAGE = re.compile(r"^\| (\w*) ?\| \[.*?\]\(docs/([\w-]+)\.md\) \|", re.MULTILINE)
_LINK_OUT_OF_THE_MANUAL = re.compile(r"\[([^\]]*)\]\(\.\./[^)]*\)")


def _first_page() -> str:
    """The README, and a menu with the groups and pages of its table."""
    readme = _README.read_text("utf-8")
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


def _adapt(app: Sphinx, page: str, source: list[str]) -> None:
    """The site has none of the repository's other files, so a link to one becomes its text."""
    source[0] = _first_page() if page == "index" else _LINK_OUT_OF_THE_MANUAL.sub(r"\1", source[0])


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _adapt)
