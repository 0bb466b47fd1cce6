"""The operator's console: one page, put together from the files of this folder."""

import base64
import functools
import hashlib
from collections.abc import Mapping
from importlib.resources import files

from starlette.responses import HTMLResponse

_SCRIPTS = "dom", "service", "words", "pictures", "dialog", "remedies", "sections", "console"
_POLICY = (
    "default-src 'none'; connect-src 'self'; img-src data:; frame-ancestors 'none'; "
    "form-action 'none'; base-uri 'none'"
)


def console_page(status: int = 200, headers: Mapping[str, str] | None = None) -> HTMLResponse:
    page, policy = _assembled()
    return HTMLResponse(page, status, {"Content-Security-Policy": policy, **(headers or {})})


@functools.cache
def _assembled() -> tuple[str, str]:
    """The page, and a policy under which a browser runs nothing but its own script and style."""

    def read(name: str) -> str:
        return files(__package__).joinpath(name).read_text("utf-8")

    page, policy = read("index.html"), _POLICY
    script = "\n".join(['"use strict";', *(read(f"{name}.js") for name in _SCRIPTS)])
    for tag, text in (("style", read("console.css")), ("script", script)):
        page = page.replace(f"<{tag}></{tag}>", f"<{tag}>{text}</{tag}>")
        digest = base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
        policy += f"; {tag}-src 'sha256-{digest}'"
    return page, policy
