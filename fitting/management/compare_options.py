"""Options for managing a stock, with their risks and costs; and the rule that picks one."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.fitting.lengths.yearly_counts import recent_years
from lengthwise.fitting.management.measures import Measure, MeasureLike, effects, named_measures
from lengthwise.fitting.management.stock_draws import (
    STEEPNESS,
    failed_checks,
    life_history_of,
    maturing,
)
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.base import kind_of, sample_record, version
from lengthwise.fitting.results.draws import draws_of
from lengthwise.fitting.results.quantities import SUMMARY_LEVELS
from lengthwise.models.backend import Array, take
from lengthwise.models.errors import InputError
from lengthwise.models.population.assumptions import per_draw

_STEP = 5  # mm: as fine as a measuring board is read
_CUTS = (0.75, 0.5)
_SIZES_TRIED = 12
_LEAST_KEPT = 0.2  # A size that leaves less of today's catch is a closure, however well it pays.
_ALIKE = 0.05
_DRAWS = 1250
_DRAWS_TO_SEARCH = 200
_LEAST_SHARE = 0.02  # Fewer draws than this say nothing of the catch if they were the truth.
_LEAST_GAIN = 1.005


def _rounded_up(length: float) -> float:
    return float(_STEP * math.ceil(length / _STEP))


def _best_size(fit: Assessment, traits: dict[str, Array]) -> tuple[float, str]:
    """The size that gives the most of each draw's own best catch, or zero; and its label."""
    some = take(traits, slice(None, None, math.ceil(len(traits["F"]) / _DRAWS_TO_SEARCH)))
    real = per_draw(fit.assumptions, some)
    tried = np.linspace(np.median(real["SL50"]), 0.9 * np.median(real["LAmax"]), _SIZES_TRIED + 1)
    sizes = np.array([0.0, *map(_rounded_up, tried[1:])])
    found = effects(fit.assumptions, some, [Measure(size) for size in sizes])
    workable = [_kept(fit, *each) >= _LEAST_KEPT for each in zip(sizes, found.kept, strict=True)]
    catch = found.long_run_catch
    score = np.mean(catch / np.maximum(catch.max(axis=0), 1e-300), axis=1)
    label = "best for yield" if workable[score.argmax()] else "best for yield short of a closure"
    return float(sizes[np.argmax(score * workable)]), label


def _usual_measures(fit: Assessment, traits: dict[str, Array]) -> dict[Measure, str]:
    """Each with the reason for its size."""
    at_maturity = _rounded_up(float(np.median(traits["Lmat"])))
    best, label = _best_size(fit, traits)
    reasons = {at_maturity: "at maturity"}
    if abs(best / at_maturity - 1) < _ALIKE:
        reasons[at_maturity] += f", and near the {label}"
    elif best:
        reasons[best] = label
    sizes = sorted(reasons)
    measures = [
        Measure(),
        *map(Measure, sizes),
        *(Measure(effort=effort) for effort in _CUTS),
        *(Measure(size, _CUTS[0]) for size in sizes),
        Measure(sizes[-1], _CUTS[1]),
    ]
    return {x: reasons.get(x.size, "") if x.effort == 1 else "" for x in measures}


def _spread_over(spr: Array, most: int) -> Array:
    """The positions of at most so many draws, evenly spaced in SPR."""
    step = math.ceil(len(spr) / most)
    return np.argsort(spr, kind="stable")[step // 2 :: step]


def _kept_of_sample(fit: Assessment, size: float) -> float | None:
    """The share of the measured catch's weight that is of legal size, if its lengths were kept."""
    record, assumed = sample_record(fit) or {}, fit.assumptions
    if assumed.gears[1:]:  # The numbers measured from each gear need not follow its catch.
        return None
    if record.get("edges"):
        edges, shares = np.array(record["edges"]), np.array(record["shares"])
    elif counts := recent_years(record):
        edges, shares = counts.edges, counts.shares[-1]
    else:
        return None
    weight = shares * ((edges[1:] + edges[:-1]) / 2) ** assumed.weight_exponent
    above = weight.sum() - np.r_[0, weight.cumsum()]
    first_caught = assumed.sl50 or 0.0  # A survey also sees fish that are too small to be caught.
    legal, caught = np.interp([max(size, first_caught), first_caught], edges, above)
    return float(np.clip(legal / caught, 0, 1))


def _kept(fit: Assessment, size: float, by_the_model: Array) -> float:
    measured = _kept_of_sample(fit, size) if size else 1.0
    return float(np.nanmedian(by_the_model)) if measured is None else measured


def _median(values: Array, among: Array) -> float:
    return float(np.median(values[among])) if among.mean() >= _LEAST_SHARE else np.nan


def outcomes(fit: Assessment, named: Sequence[Measure], usual: bool = True) -> pd.DataFrame:
    """A row for no change, for each of the `usual` measures, and for each named one."""
    assumed = fit.assumptions
    traits = life_history_of(fit, with_f=True)
    drawn = np.random.default_rng([fit.seed, 4]).uniform(*STEEPNESS, len(traits["F"]))
    traits["steepness"] = draws_of(fit).get("steepness", drawn)
    spawns, left_out = maturing(assumed, traits, "they are left out")
    spr = draws_of(fit)["SPR"][spawns]
    traits = take(take(traits, spawns), _spread_over(spr, _DRAWS))
    reasons = _usual_measures(fit, traits) if usual else {Measure(): ""}
    reasons |= {measure: "as named" for measure in named if measure not in reasons}

    found = effects(assumed, traits, list(reasons))
    is_overfished = found.spr < assumed.spr_limit
    # This scale takes out the error of using only some draws, so no change has the fit's own risk.
    risks = is_overfished.mean(axis=1)
    if risks[0]:
        risks = np.minimum(risks / risks[0] * np.mean(spr < assumed.spr_limit), 1)
    today = found.long_run_catch[0]
    ratios = np.divide(found.long_run_catch, today, np.ones_like(found.spr), where=today > 0)
    rows = {}
    for i, (measure, reason) in enumerate(reasons.items()):
        kept = _kept(fit, measure.size, found.kept[i])
        low, median, high = np.quantile(ratios[i], SUMMARY_LEVELS)
        rows[str(measure)] = {
            "minimum_size": measure.size,
            "effort": measure.effort,
            "why": reason,
            "p_overfished": risks[i],
            "first_loss": 1 - measure.effort * kept,
            "catch": median,
            "catch_q05": low,
            "catch_q95": high,
            "catch_if_overfished": _median(ratios[i], is_overfished[0]),
            "catch_if_not": _median(ratios[i], ~is_overfished[0]),
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("option")
    pays = table[["catch_if_overfished", "catch_if_not"]].min(axis=1) >= _LEAST_GAIN
    table["better_either_way"] = pays & (table["p_overfished"] <= risks[0])
    table.attrs["notes"] = list(map(str, left_out))
    return table


def as_records(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """By option, as JSON can hold it."""
    rows = table.to_dict("index")
    return {
        k: {name: None if pd.isna(x) else x for name, x in row.items()} for k, row in rows.items()
    }


class Choice(NamedTuple):
    option: str
    keeps_to_risk: bool


def choose(options: Mapping[str, Mapping[str, Any]], risk: float) -> Choice:
    """The least loss at first that keeps to the risk. If none does, the least risk.

    Risks count as they are shown, to the whole percent. No option that adds effort is chosen.
    """
    allowed = {name: row for name, row in options.items() if row["effort"] <= 1}
    if safe := [name for name, row in allowed.items() if round(row["p_overfished"], 2) <= risk]:
        return Choice(min(safe, key=lambda name: allowed[name]["first_loss"]), True)
    return Choice(min(allowed, key=lambda name: allowed[name]["p_overfished"]), False)


def compare_options(
    result: Assessment,
    *,
    risk: float = verdict.USUAL_RISK,
    also: MeasureLike | Sequence[MeasureLike] | None = None,
) -> pd.DataFrame:
    """Minimum sizes and cuts in effort, each with its long-run risk and catch, and its first cost.

    Parameters
    ----------
    result
        An assessment.
    risk
        The chance of being overfished in the long run that you accept.
    also
        Options of your own, beside the usual ones: "size=40cm", "effort=0.6" or
        {"size": 400, "effort": 0.8}; or a list of them. A size is a minimum total length in mm, and
        effort is a multiple of today's.

    Returns
    -------
    pandas.DataFrame
        By option: `p_overfished` in the long run; `first_loss`, the share of today's catch that is
        lost at first; and `catch`, the median long-run catch over that of no change. That also has
        a 90% interval, and medians for draws in which the stock is overfished today, and is not.
        Where both of those rise, the option is `better_either_way`. `recommended` marks the least
        first loss that keeps to `risk`; or, if `attrs["keeps_to_risk"]` is False, the least risk.
        None is marked if the fit failed its checks. `attrs` also has the assessment's warnings.

    References
    ----------
    Beverton & Holt (1957), for yield per recruit and recruitment.

    Examples
    --------
    >>> fit = assess("Scaridae", lmax=653, lc=260, mean_length=370, se=5, seed=1)
    >>> options = compare_options(fit, also="effort=0.9")
    >>> float(options.loc["10% less effort", "first_loss"].round(2))
    0.1
    """
    if not isinstance(result, Assessment):
        raise InputError(
            f"Options need an assessment, not a {kind_of(result)} result. Assess the stock first.",
            code="wrong-result",
        )
    risk = checks.number("risk", risk, 0, 0.5)
    table = outcomes(result, named_measures(also))
    choice = choose(table.to_dict("index"), risk)
    status = result.to_dict()
    failed = failed_checks(status)
    table["recommended"] = (table.index == choice.option) & (not failed)
    table.attrs |= {
        "risk": risk,
        "keeps_to_risk": choice.keeps_to_risk,
        **{
            name: status[name] for name in ("verdict", "reservations", "inputs", "seed", "warnings")
        },
        "version": version(),
    }
    return table
