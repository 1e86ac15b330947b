"""The templates, and the charts and words that they draw on."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from lengthwise.fitting.results import display, verdict
from lengthwise.fitting.results.next_measurement import IN_WORDS
from lengthwise.fitting.results.quantities import UNITS
from lengthwise.reporting import charts, plain_words
from lengthwise.reporting.recommendation import recommend

Stock = Mapping[str, Any]

TRAITS = {
    "F": "Fishing mortality",
    "M": "Natural mortality",
    "Linf": "Asymptotic length",
    "K": "Growth rate",
    "Lmat": "Length at maturity",
    "Amax": "Maximum age",
}
_STYLES = {verdict.OVERFISHED: "bad", verdict.CANNOT_TELL: "unsure", verdict.NOT_OVERFISHED: "good"}


def _unit(name: str) -> str:
    return UNITS[name].replace("1/", "per ")


def _trait_charts(histograms: Mapping[str, Any]) -> list[charts.Chart]:
    return [
        charts.histogram(f"{TRAITS[name]}, {name} ({_unit(name)})", *shape)
        for name, shape in histograms.items()
        if name in TRAITS
    ]


def _spr_chart(stock: Stock, with_prior: bool) -> charts.Chart | None:
    if "SPR" not in stock["histograms"]:
        return None
    edges, shares, prior = stock["histograms"]["SPR"]
    limit = 100 * stock["assumptions"]["spr_limit"]
    percents = np.multiply(edges, 100).tolist()
    if with_prior:
        return charts.histogram("SPR (%)", percents, shares, prior, {"": limit})
    return charts.histogram("SPR (%)", percents, shares, None, {"": limit}, charts.WIDE)


def _length_chart(stock: Stock, sizes: Mapping[str, float]) -> charts.Chart | None:
    marks = {f"{name}: {length:.0f}": length for name, length in sizes.items()}
    sample = stock.get("lengths") or {}
    measured = sample.get("edges"), sample.get("shares"), None
    edges, shares, fitted = stock.get("composition") or measured
    if not (edges and shares):
        return None
    return charts.histogram("Total length (mm)", edges, shares, fitted, marks, charts.WIDE)


def _plain(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_plain, value))
    return f"{value:.5g}" if isinstance(value, float) else str(value)


@cache
def template(name: str) -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {
        "figure": display.figure,
        "chance": verdict.chance,
        "percent": "{:.0%}".format,
        "style": _STYLES.get,
        "in_words": IN_WORDS.get,
        "plain": _plain,
        "unit": _unit,
    }
    environment.globals |= {
        "baseline": charts.BASELINE,
        "colours": display,
        "traits": TRAITS,
        "words": plain_words,
        "recommend": recommend,
        "trait_charts": _trait_charts,
        "spr_chart": _spr_chart,
        "length_chart": _length_chart,
    }
    return environment.get_template(name)
