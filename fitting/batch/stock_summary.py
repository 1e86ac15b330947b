"""An assessment reduced to what a report shows, small enough to keep for thousands of stocks."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lengthwise.fitting.management.advice import advice
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.base import group_of
from lengthwise.fitting.results.display import histograms
from lengthwise.fitting.results.draws import draws_of, prior_to_show
from lengthwise.fitting.results.inputs import StockInputs
from lengthwise.fitting.results.next_measurement import worth_offering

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


def _composition(fit: Assessment) -> list[list[float]] | None:
    """Edges, and the observed and predicted shares between them, over all years and gears."""
    if StockInputs.of(fit.inputs).method != "composition":
        return None
    groups = (group_of(fit, name) for name in ("observed_data", "posterior_predictive"))
    observed, predicted = (group["counts"] for group in groups if group is not None)
    counts = (x.sum([name for name in x.dims if name != "lower"]) for x in (observed, predicted))
    return [
        observed["lower"].data[1:].tolist(),
        *((x / x.sum()).data[1:-1].tolist() for x in counts),
    ]


def digest(name: str, fit: Assessment, amounts: Mapping[str, Any]) -> dict[str, Any]:
    """`amounts` are the biomass or catch for its advice."""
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
        "composition": _composition(fit),
    }


def failure(name: str, taxon: str, error: str, code: str) -> dict[str, Any]:
    return {"stock": name, "error": error, "error_code": code, "inputs": {"taxon": taxon}}


def summary_row(stock: dict[str, Any]) -> dict[str, Any]:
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
    }
