"""How results are shown: as text and HTML, and what plots and reports draw."""

import html
import math
import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd

from lengthwise.models.backend import Array

PRIOR, POSTERIOR, LIMIT = "#30363b", "#1f6f9f", "#c4501b"


def figure(value: float) -> str:
    """Three significant figures, and no exponent for large values."""
    if not math.isfinite(value):
        return ""
    return f"{value:.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"


def amount(value: float) -> str:
    """A catch or a biomass, to three significant figures."""
    return f"{float(f'{value:.3g}'):,.12g}"


def wrapped(line: str, indent: str = "  ") -> str:
    return textwrap.fill(line, 100, subsequent_indent=indent, break_on_hyphens=False)


def table_as_text(table: pd.DataFrame) -> str:
    """pandas aligns words to the right, so a column of meanings is added to its lines."""
    body = table.rename_axis(index=[None] * table.index.nlevels)
    text = body.drop(columns="meaning", errors="ignore").to_string(float_format=figure, na_rep="")
    if "meaning" not in body:
        return text
    rows = zip(text.splitlines(), ["", *body["meaning"]], strict=True)
    return "\n".join(f"{numbers}  {meaning}".rstrip() for numbers, meaning in rows)


def _kind(warning: str) -> str:
    return "Note" if getattr(warning, "severity", "") == "note" else "Warning"


def as_text(title: str, lines: Sequence[str], table: pd.DataFrame, warnings: Sequence[str]) -> str:
    parts = [title, *map(wrapped, lines)]
    if len(table):
        parts += ["", table_as_text(table)]
    if warnings:
        parts += ["", *(wrapped(f"{_kind(warning)}: {warning}") for warning in warnings)]
    return "\n".join(parts)


def as_html(title: str, lines: Sequence[str], table: pd.DataFrame, warnings: Sequence[str]) -> str:
    body = table.rename_axis(index=[None] * table.index.nlevels)
    return "".join(
        [
            f"<div><p><strong>{html.escape(title)}</strong><br>",
            "<br>".join(map(html.escape, lines)),
            "</p>",
            body.to_html(float_format=figure, na_rep="", border=0) if len(body) else "",
            *(f"<p><strong>{_kind(x)}:</strong> {html.escape(x)}</p>" for x in warnings),
            "</div>",
        ]
    )


def histograms(name: str, front: Array, behind: Array | None) -> tuple[Array, Array, Array | None]:
    """Common edges, and each set of draws' share in every bin."""
    low, high = np.quantile(front, [0.002, 0.99])
    if behind is not None:
        # The prior on F has a very long tail, which would flatten everything else.
        least, most = np.quantile(behind, [0.002, 0.75 if name in ("F", "F/M") else 0.99])
        low, high = min(low, least), max(high, most)
    edges = np.linspace(low, high, 41)
    outline = None if behind is None else np.histogram(behind, edges)[0] / len(behind)
    return edges, np.histogram(front, edges)[0] / len(front), outline
