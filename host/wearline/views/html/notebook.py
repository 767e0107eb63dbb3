"""A result in a notebook or at Python's prompt. Users' text stays text in both."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape

from ..text.sheet import Sheet
from ..text.terminal import printable


@dataclass(frozen=True)
class Digest:
    headlines: Sequence[str]
    sheets: Sequence[Sheet]
    notes: Sequence[str]

    def text(self) -> str:
        lines = list(self.headlines)
        for sheet in self.sheets:
            lines += ["", sheet.title, *_text_rows(sheet)]
        if self.notes:
            lines += ["", *(f"Note: {note}" for note in self.notes)]
        return "\n".join(map(printable, lines))

    def html(self) -> str:
        parts = [f"<p><strong>{escape(line)}</strong></p>" for line in self.headlines]
        parts += map(_html_table, self.sheets)
        parts += [f"<p>Note: {escape(note)}</p>" for note in self.notes]
        # The classes keep MathJax from reading a name between dollar signs as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _text_rows(sheet: Sheet) -> Iterator[str]:
    rows = [sheet.header, *sheet.rows] if any(sheet.header) else sheet.rows
    widths = [
        max(len(row[i]) for row in rows if i < len(row))
        for i in range(max(map(len, rows), default=0))
    ]
    for row in rows:
        cells = (
            cell.ljust(widths[i]) if i in sheet.text_columns else cell.rjust(widths[i])
            for i, cell in enumerate(row)
        )
        yield "  ".join(cells).rstrip()


def _html_table(sheet: Sheet) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        sides = ("left" if i in sheet.text_columns else "right" for i in range(len(cells)))
        pairs = zip(cells, sides, strict=True)
        inner = (f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>' for cell, side in pairs)
        return f"<tr>{''.join(inner)}</tr>"

    head = f"<thead>{row(sheet.header, 'th')}</thead>" if any(sheet.header) else ""
    body = "".join(row(cells, "td") for cells in sheet.rows)
    return f"<table><caption>{escape(sheet.title)}</caption>{head}<tbody>{body}</tbody></table>"
