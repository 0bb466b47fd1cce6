"""Tables as a notebook shows them."""

from collections.abc import Iterable, Sequence
from html import escape


def html_table(caption: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        # A notebook would set what stands between dollars as mathematics.
        texts = (
            escape(cell).replace("\n", "<br>").replace("$", "<span>$</span>") for cell in cells
        )
        return "".join(f"<{tag}>{text}</{tag}>" for text in texts)

    lines = [line("th", header), *(line("td", row) for row in rows)]
    return f"<table>{line('caption', [caption])}{''.join(f'<tr>{r}</tr>' for r in lines)}</table>"
