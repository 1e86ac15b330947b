"""Text and HTML forms of results."""

import html
import math
import textwrap
from collections.abc import Sequence

import pandas as pd


def figure(value: float) -> str:
    """Three significant figures, and no exponent for large values."""
    if not math.isfinite(value):
        return ""
    return f"{value:.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"


def as_text(title: str, lines: Sequence[str], table: pd.DataFrame, warnings: Sequence[str]) -> str:
    def wrapped(line: str) -> str:
        return textwrap.fill(line, 100, subsequent_indent="  ", break_on_hyphens=False)

    body = table.rename_axis(index=[None] * table.index.nlevels)
    parts = [title, *map(wrapped, lines), "", body.to_string(float_format=figure, na_rep="")]
    if warnings:
        parts += ["", *(wrapped(f"Warning: {warning}") for warning in warnings)]
    return "\n".join(parts)


def as_html(title: str, lines: Sequence[str], table: pd.DataFrame, warnings: Sequence[str]) -> str:
    body = table.rename_axis(index=[None] * table.index.nlevels)
    return "".join(
        [
            f"<div><p><strong>{html.escape(title)}</strong><br>",
            "<br>".join(map(html.escape, lines)),
            "</p>",
            body.to_html(float_format=figure, na_rep="", border=0, escape=True),
            *(f"<p><strong>Warning:</strong> {html.escape(warning)}</p>" for warning in warnings),
            "</div>",
        ]
    )
