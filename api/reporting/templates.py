"""The templates, and the charts and words that they draw on."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from lengthwise.fitting.history import direction
from lengthwise.fitting.management.stock_draws import failed_checks
from lengthwise.fitting.places.result import RULE as PLACE_RULE
from lengthwise.fitting.results import display, verdict
from lengthwise.fitting.results.next_measurement import IN_WORDS
from lengthwise.fitting.results.quantities import UNITS
from lengthwise.models.management.indicators import INDICATORS
from lengthwise.reporting import charts, plain_words
from lengthwise.reporting.recommendation import change_in_catch, recommend

Stock = Mapping[str, Any]

TRAITS = {
    "F": "Fishing mortality",
    "M": "Natural mortality",
    "Linf": "Asymptotic length",
    "K": "Growth coefficient",
    "Lmat": "Length at maturity",
    "Amax": "Maximum age",
}
_STYLES = {verdict.OVERFISHED: "bad", verdict.CANNOT_TELL: "unsure", verdict.NOT_OVERFISHED: "good"}
_STYLES |= {direction.WORSENING: "bad", direction.IMPROVING: "good"}
_SHOWN_YEARS = 13  # These reach back to the years that the direction starts from.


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


def _length_chart(stock: Stock, option: str | None) -> charts.Chart | None:
    if not (found := stock["length_fit"]):
        return None
    marks = {}
    if lc := stock["assumptions"]["sl50"] and stock["inputs"].get("lc"):
        marks[f"Fully caught today: {lc:.0f}"] = lc
    if size := option and stock["options"][option]["minimum_size"]:
        marks[f"Minimum size: {size:.0f}"] = size
    fish = found.get("fish") or plain_words.fish_measured(stock)
    edges, shares, fitted = (found[name] for name in ("edges", "shares", "fitted"))
    return charts.histogram("Total length (mm)", edges, shares, fitted, marks, charts.WIDE, fish)


def _sizes(stock: Stock) -> dict[str, str]:
    """Each estimated length has its range."""

    def with_range(found: Mapping[str, float], prefix: str = "") -> str:
        low, middle, high = (f"{found[prefix + x]:.0f}" for x in ("q05", "median", "q95"))
        return f"{middle} mm" if low == high else f"{middle} mm ({low} to {high})"

    summary = stock["summary"]
    if gears := stock.get("by_gear"):
        sizes = {f"Half are caught today ({x['gear']})": with_range(x, "SL50_") for x in gears}
    elif "SL50" in summary:
        sizes = {"Half are caught today": with_range(summary["SL50"])}
    else:
        sizes = {"Fully caught today": f"{stock['inputs']['lc']:.0f} mm"}
    return sizes | {"Half are mature": with_range(summary["Lmat"])}


def _year_charts(stock: Stock) -> list[charts.Chart]:
    rows = stock["by_year"]
    years = [row["year"] for row in rows]

    def curves(name: str) -> list[list[float]]:
        return [[row[f"{name}_{level}"] for row in rows] for level in ("q05", "median", "q95")]

    limit = stock["assumptions"]["spr_limit"]
    return [
        charts.by_year("SPR that each year's fishing would leave", years, curves("SPR"), limit),
        charts.by_year("Spawning biomass, as a share of unfished", years, curves("depletion")),
    ]


def _place_axis(summary: Any) -> Callable[[float], str]:
    """Where a ratio lies across a bar, on a log scale with the typical place in the middle."""
    reach = max(np.log(2), np.abs(np.log(summary[["q05", "q95"]].to_numpy())).max())
    return lambda ratio: f"{0.5 + 0.5 * np.log(ratio) / reach:.1%}"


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
        "change": change_in_catch,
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
        "failed_checks": failed_checks,
        "trait_charts": _trait_charts,
        "spr_chart": _spr_chart,
        "length_chart": _length_chart,
        "ogive_chart": charts.ogives,
        "points_right": charts.points_right,
        "sizes": _sizes,
        "place_axis": _place_axis,
        "place_rule": PLACE_RULE,
        "indicator_meanings": INDICATORS,
        "year_charts": _year_charts,
        "shown_years": _SHOWN_YEARS,
    }
    return environment.get_template(name)
