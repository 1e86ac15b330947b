"""The curves that a report draws against length, as plain lists."""

from typing import Any

import numpy as np

from lengthwise.fitting.lengths.yearly_counts import recent_years
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.base import group_of, sample_record, sample_summary
from lengthwise.fitting.results.draws import draws_of
from lengthwise.fitting.results.gears import draws_by_gear
from lengthwise.fitting.results.inputs import StockInputs
from lengthwise.fitting.results.quantities import SUMMARY_LEVELS
from lengthwise.models.backend import Array, Tensor, take
from lengthwise.models.observation.length_shares import LengthShares
from lengthwise.models.observation.terms import Counts
from lengthwise.models.population.assumptions import per_draw
from lengthwise.models.population.gears import Gears, gear_of
from lengthwise.models.population.ogives import ogive
from lengthwise.models.population.selectivity import SHAPES

_DRAWS = 400
_LENGTHS = 60
_SHARP = 1.001  # With L95 at this multiple of L50, an ogive is a knife edge.


def _some_draws(fit: Assessment) -> dict[str, Tensor]:
    draws = draws_of(fit) | draws_by_gear(group_of(fit, "posterior"))
    return take(draws, slice(None, None, max(1, len(draws["F"]) // _DRAWS)))


def _of_composition(fit: Assessment) -> dict[str, Any]:
    """Over all years and gears, without the open bin at each end."""
    groups = (group_of(fit, name) for name in ("observed_data", "posterior_predictive"))
    observed, predicted = (group["counts"] for group in groups if group is not None)
    counts = (x.sum([name for name in x.dims if name != "lower"]) for x in (observed, predicted))
    shares, fitted = ((x / x.sum()).data[1:-1].tolist() for x in counts)
    return {"edges": observed["lower"].data[1:].tolist(), "shares": shares, "fitted": fitted}


def _steady_catch(fit: Assessment, edges: Array, shares: Array) -> list[float]:
    """With a knife edge, only the fish from Lc up were fitted, so the curve starts there."""
    assumed, fish = fit.assumptions, _some_draws(fit)
    gears = Gears.of_shapes([shape for _, shape in assumed.gears] or ["logistic"], [1])
    fish.setdefault("CV_Linf", assumed.cv_linf)
    is_fitted = np.ones(len(shares), bool)
    if assumed.sl50 is not None:
        fish |= {"SL50": assumed.sl50, "SL95": _SHARP * assumed.sl50}
        is_fitted = edges[:-1] >= (StockInputs.of(fit.inputs).lc or 0)
    sample = LengthShares(cuts=edges, counts=np.zeros(len(edges) + 1), gears=gears)
    predicted = sample.terms(sample.data(), fish)["counts"]
    assert isinstance(predicted, Counts)
    expected = np.nanmean(predicted.shares[:, 1:-1], axis=0) * is_fitted
    return (expected * shares[is_fitted].sum() / (expected.sum() or 1)).tolist()


def length_fit(fit: Assessment) -> dict[str, Any] | None:
    """Edges, the observed shares between them, and any that the model expects."""
    method = StockInputs.of(fit.inputs).method
    sample = sample_summary(fit)
    if method == "composition" and "counts" in (group_of(fit, "observed_data") or ()):
        return _of_composition(fit)
    if sample and sample.edges:
        edges, shares = np.array(sample.edges), np.array(sample.shares)
        fitted = _steady_catch(fit, edges, shares) if method == "bayes" else None
        return {"edges": sample.edges, "shares": sample.shares, "fitted": fitted}
    if counts := recent_years(sample_record(fit)):
        shown = {"edges": counts.edges.tolist(), "shares": counts.shares[-1].tolist()}
        return shown | {"fitted": None, "year": int(counts.years[-1]), "fish": counts.fish[-1]}
    return None


def ogives(fit: Assessment) -> dict[str, Any]:
    """The shares that are selected and that are mature, each as its 5%, 50% and 95% curves."""
    assumed = fit.assumptions
    traits = per_draw(assumed, _some_draws(fit))
    lengths = np.linspace(0, np.quantile(traits["LAmax"], 0.9), _LENGTHS)[:, None]

    def rising(half: str, nearly_all: str) -> Array:
        return ogive(lengths, traits[half], traits.get(nearly_all, _SHARP * traits[half]))

    selected = rising("SL50", "SL95")
    if assumed.gears:
        selected = np.zeros_like(selected)
        for index, (_, shape) in enumerate(assumed.gears):
            gear = gear_of(traits, index)
            selected += gear["F_share"] * SHAPES[shape].in_classes(lengths, 0.0, gear)
    curves = {"selected": selected, "mature": rising("Lmat", "L95")}
    return {"lengths": lengths.ravel().round(1).tolist()} | {
        name: np.quantile(x, SUMMARY_LEVELS, axis=1).round(3).tolist() for name, x in curves.items()
    }
