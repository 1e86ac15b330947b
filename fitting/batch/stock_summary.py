"""An assessment reduced to what a report shows, small enough to keep for thousands of stocks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lengthwise.fitting.batch.stock_curves import length_fit, ogives
from lengthwise.fitting.management.advice import advice
from lengthwise.fitting.management.compare_options import as_records, choose, outcomes
from lengthwise.fitting.management.indicators import indicators_of
from lengthwise.fitting.management.measures import Measure
from lengthwise.fitting.management.stock_draws import failed_checks
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.display import histograms
from lengthwise.fitting.results.draws import draws_of, prior_to_show
from lengthwise.fitting.results.inputs import StockInputs
from lengthwise.fitting.results.next_measurement import worth_offering
from lengthwise.models.management.indicators import INDICATORS

_DRAWN = ("SPR", "F", "Linf", "K", "M", "Lmat")
_SUMMARISED = ("SPR", "F", "F/M", "Linf", "K", "M", "Amax", "Lmat")
_INPUTS = ("taxon", "lmax", "lmax_sd", "lmax_from", "lc", "mean_length", "se", "n")


def _advice(fit: Assessment, amounts: Mapping[str, Any]) -> dict[str, Any] | None:
    if StockInputs.of(fit.inputs).method == "monte-carlo" and not amounts:
        return None
    table = advice(fit, **amounts)
    return {
        "table": table.reset_index().to_dict("list"),
        "notes": table.attrs["notes"],
        "given": dict(amounts),
    }


def _options(fit: Assessment, named: Sequence[Measure]) -> dict[str, dict[str, Any]] | None:
    if StockInputs.of(fit.inputs).method == "monte-carlo":  # Some of its draws have a negative F.
        return None
    return as_records(outcomes(fit, named))


def _indicators(fit: Assessment) -> dict[str, Any] | None:
    if (table := indicators_of(fit)) is None:
        return None
    return {"rows": table.reset_index().to_dict("records"), "notes": table.attrs["notes"]}


def digest(
    name: str, fit: Assessment, amounts: Mapping[str, Any], named: Sequence[Measure] = ()
) -> dict[str, Any]:
    """`amounts` are the biomass or catch for its advice, and `named` the user's own options."""
    prior, posterior = prior_to_show(fit), draws_of(fit)
    shapes = {
        quantity: [
            np.asarray(x).tolist()
            for x in histograms(quantity, posterior[quantity], prior.get(quantity))
        ]
        for quantity in _DRAWN
        if np.ptp(posterior[quantity])
    }
    return {
        "stock": name,
        "error": None,
        **fit.to_dict(),
        "histograms": shapes,
        "advice": _advice(fit, amounts),
        "options": _options(fit, named),
        "indicators": _indicators(fit),
        "length_fit": length_fit(fit),
        "ogives": ogives(fit),
    }


def failure(name: str, taxon: str, error: str, code: str) -> dict[str, Any]:
    return {"stock": name, "error": error, "error_code": code, "inputs": {"taxon": taxon}}


def _chosen_option(stock: dict[str, Any], risk: float) -> dict[str, Any]:
    options = stock.get("options") or {}
    name = keeps_to_risk = None
    if options and not failed_checks(stock):
        name, keeps_to_risk = choose(options, risk)
    figures = ("p_overfished", "first_loss", "catch")
    return {
        "option": name,
        "option_keeps_to_risk": keeps_to_risk,
        **{f"option_{x}": options.get(name, {}).get(x) for x in figures},
    }


def _indicators_of_all_years(stock: dict[str, Any]) -> dict[str, Any]:
    """Those come last among the rows."""
    rows = (stock.get("indicators") or {}).get("rows", [])
    last = {row["indicator"]: row for row in rows}
    columns: dict[str, Any] = {}
    for name in INDICATORS:
        own = last.get(name, {})
        columns |= {f"{name}_{x}": own.get(x) for x in ("q05", "median", "q95", "light")}
    return columns


def summary_row(stock: dict[str, Any], risk: float) -> dict[str, Any]:
    """The same columns for every stock, blank where it was not assessed."""
    summary, sample = stock.get("summary", {}), stock.get("lengths") or {}
    return {
        "stock": stock["stock"],
        "status": "failed" if stock["error"] else "ok",
        **{name: stock["inputs"].get(name) for name in _INPUTS},
        "lc_suggested": None if stock["error"] else sample.get("lc_suggested", False),
        **{name: stock.get(name) for name in ("verdict", "p_overfished", "p_overfished_prior")},
        "measure_next": next(iter(worth_offering(stock.get("what_to_measure", {}))), None),
        **{
            f"{name}_{statistic}": summary.get(name, {}).get(statistic)
            for name in _SUMMARISED
            for statistic in ("q05", "median", "q95")
        },
        **{name: stock.get("diagnostics", {}).get(name) for name in ("sampler", "ess")},
        "seed": stock.get("seed"),
        "warnings": " | ".join(stock.get("warnings", [])),
        "error": stock["error"],
        "file": stock.get("file"),
        **_chosen_option(stock, risk),
        **_indicators_of_all_years(stock),
        "reference_fish": stock.get("reference", {}).get("all_fish"),
        "verdict_reason": stock.get("verdict_reason"),
    }
