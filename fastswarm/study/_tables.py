"""Columns of text, laid out for a terminal or a notebook."""

import math
from collections.abc import Mapping, Sequence
from html import escape

from fastswarm._base.checks import Array
from fastswarm.study._toml import short

Columns = Mapping[str, Sequence[str]]


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


def rounded(value: float) -> str:
    return "-" if math.isnan(value) else f"{value + 0.0:.4g}"


def label_columns(labels: Mapping[str, Array], rows: slice | Array) -> dict[str, list[str]]:
    return {k: [printable(short(x)) for x in v[rows].tolist()] for k, v in labels.items()}


def text_table(columns: Columns) -> str:
    cells = [[head, *column] for head, column in columns.items()]
    widths = [max(map(len, column)) for column in cells]
    lines = (map(str.rjust, row, widths) for row in zip(*cells, strict=True))
    return "\n".join("  ".join(line).rstrip() for line in lines)


def html_table(columns: Columns, above: Sequence[str] = (), below: Sequence[str] = ()) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    def paragraphs(lines: Sequence[str]) -> str:
        return "".join(f"<p>{escape(line)}</p>" for line in lines)

    body = "".join(row("td", cells) for cells in zip(*columns.values(), strict=True))
    table = f"<table><thead>{row('th', list(columns))}</thead><tbody>{body}</tbody></table>"
    # The classes stop MathJax from reading a user's dollar signs as mathematics.
    content = paragraphs(above) + table + paragraphs(below)
    return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'
