"""Options for managing a stock, with their risks and costs; and the rule that picks one."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.fitting.lengths.yearly_counts import recent_years
from lengthwise.fitting.management.measures import (
    Measure,
    MeasureLike,
    effects,
    named_measures,
    spr_under,
)
from lengthwise.fitting.management.stock_draws import (
    failed_checks,
    life_history_of,
    maturing,
)
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.base import kind_of, sample_record, sample_summary, version
from lengthwise.fitting.results.draws import biology_of, draws_of
from lengthwise.fitting.results.quantities import SUMMARY_LEVELS
from lengthwise.models.backend import Array, take
from lengthwise.models.errors import InputError
from lengthwise.models.population.assumptions import Assumptions, per_draw

# The round sizes that regulations use, in mm. Finer steps would let the seed choose among them.
_SIZES = np.r_[20:100:10, 100:200:20, 200:600:50, 600:1200:100, 1200:2000:200, 2000:20_001:500.0]
_CUTS = (0.75, 0.5)
_LEAST_KEPT = 0.2  # A size that leaves less of today's catch is a closure, however well it pays.
_MOST_KEPT = 0.97  # One that leaves more is no change.
_DRAWS_FOR_CATCH = 600
_DRAWS_FOR_RISK = 10_000
_LEAST_SHARE = 0.02  # Fewer draws than this say nothing of the catch if they were the truth.
_LEAST_GAIN = 1.005


class Cost(NamedTuple):
    """The share of today's catch that is of legal size, and the long-run catch by draw."""

    kept: float
    catch: Array


def _costs(
    fit: Assessment, traits: dict[str, Array], measures: Sequence[Measure]
) -> dict[Measure, Cost]:
    found = effects(fit.assumptions, traits, measures)
    return {
        measure: Cost(_kept(fit, measure.size, kept), catch)
        for measure, kept, catch in zip(measures, found.kept, found.long_run_catch, strict=True)
    }


def _sizes_to_try(fit: Assessment, traits: dict[str, Array]) -> list[float]:
    """Those that bind on the catch, up to the first that would close the fishery."""
    real = per_draw(fit.assumptions, traits)
    sizes = []
    for size in _SIZES[np.median(real["LAmax"]) > _SIZES].tolist():
        kept = _kept_of_sample(fit, size)
        binds = size > np.median(real["SL50"]) if kept is None else kept <= _MOST_KEPT
        if binds:
            sizes.append(size)
        if kept is not None and kept < _LEAST_KEPT:
            break
    return sizes


def _best_for_yield(tried: Mapping[Measure, Cost]) -> tuple[Measure, str]:
    """The one that gives the most of each draw's own best catch, and its label."""
    most = np.maximum(np.max([cost.catch for cost in tried.values()], axis=0), 1e-300)
    score = {measure: float(np.mean(cost.catch / most)) for measure, cost in tried.items()}
    best = max((x for x in tried if tried[x].kept >= _LEAST_KEPT), key=score.__getitem__)
    is_best_of_all = score[best] == max(score.values())
    return best, "best for yield" if is_best_of_all else "best for yield short of a closure"


def _usual_measures(
    tried: Mapping[Measure, Cost], lmat: float, notes: list[str]
) -> dict[Measure, str]:
    """Each with any reason for its size. `tried` are no change, and sizes alone.

    They are few and far apart: the nearer their risks, the more often the seed would choose.
    """
    at_maturity = Measure(float(_SIZES[np.searchsorted(_SIZES[:-1], lmat)]))
    largest = max(x for x in tried if tried[x].kept >= _LEAST_KEPT)
    sizes = {largest: "the largest short of a closure"} if largest.size else {}
    sizes[at_maturity] = "at maturity, rounded up"
    best, label = _best_for_yield(tried)
    if best == at_maturity:
        sizes[best] += f", and the {label}"
    elif best in sizes:
        sizes[best] = label
    elif best.size:
        # Yield changes so little near its peak that this size is too unsteady to recommend.
        notes.append(f"The size that is {label} is about {best.size:.0f} mm.")
    cuts = [*(Measure(effort=x) for x in _CUTS), Measure(max(sizes).size, _CUTS[-1])]
    return {Measure(): "", **dict(sorted(sizes.items())), **dict.fromkeys(cuts, "")}


def _risks(
    assumed: Assumptions, traits: dict[str, Array], spr: Array, measures: Collection[Measure]
) -> dict[Measure, float]:
    """From far more draws than the catches, since the choice turns on these. `spr` is today's."""
    used = _spread_over(spr, _DRAWS_FOR_RISK)
    overfished = {Measure(): used[spr[used] < assumed.spr_limit]}
    for measure in sorted({*measures} - {Measure()}, key=lambda x: (x.size, -x.effort)):
        # A draw that is safe under a weaker measure is safe under this one.
        weaker = [rows for x, rows in overfished.items() if x.effort >= measure.effort]
        rows = min(weaker, key=len, default=used)
        if len(rows):
            rows = rows[spr_under(assumed, take(traits, rows), measure) < assumed.spr_limit]
        overfished[measure] = rows
    return {measure: len(rows) / len(used) for measure, rows in overfished.items()}


def _spread_over(spr: Array, most: int) -> Array:
    """The positions of at most so many draws, evenly spaced in SPR."""
    step = math.ceil(len(spr) / most)
    return np.argsort(spr, kind="stable")[step // 2 :: step]


def _kept_of_sample(fit: Assessment, size: float) -> float | None:
    """The share of the measured catch's weight that is of legal size, if its lengths were kept."""
    summary = sample_summary(fit)
    assumed = fit.assumptions
    if assumed.gears[1:]:  # The numbers measured from each gear need not follow its catch.
        return None
    if summary and summary.edges:
        edges, shares = np.array(summary.edges), np.array(summary.shares)
    elif counts := recent_years(sample_record(fit)):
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
    drawn = biology_of(fit).one("steepness", len(traits["F"]), np.random.default_rng([fit.seed, 4]))
    traits["steepness"] = draws_of(fit).get("steepness", drawn.astype(float))
    spawns, left_out = maturing(assumed, traits, "they are left out")
    notes = list(map(str, left_out))
    spr = draws_of(fit)["SPR"][spawns]
    traits = take(traits, spawns)
    used = _spread_over(spr, _DRAWS_FOR_CATCH)
    some = take(traits, used)
    sizes = _sizes_to_try(fit, some) if usual else []
    costs = _costs(fit, some, [Measure(), *map(Measure, sizes)])
    reasons = _usual_measures(costs, np.median(traits["Lmat"]), notes) if usual else {Measure(): ""}
    reasons |= {measure: "as named" for measure in named if measure not in reasons}
    costs |= _costs(fit, some, [measure for measure in reasons if measure not in costs])
    risks = _risks(assumed, traits, spr, reasons)

    is_overfished, today = spr[used] < assumed.spr_limit, costs[Measure()].catch
    rows = {}
    for measure, reason in reasons.items():
        kept, catch = costs[measure]
        ratios = np.divide(catch, today, np.ones_like(today), where=today > 0)
        low, median, high = np.quantile(ratios, SUMMARY_LEVELS)
        rows[str(measure)] = {
            "minimum_size": measure.size,
            "effort": measure.effort,
            "why": reason,
            "p_overfished": risks[measure],
            "first_loss": 1 - measure.effort * kept,
            "catch": median,
            "catch_q05": low,
            "catch_q95": high,
            "catch_if_overfished": _median(ratios, is_overfished),
            "catch_if_not": _median(ratios, ~is_overfished),
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("option")
    pays = table[["catch_if_overfished", "catch_if_not"]].min(axis=1) >= _LEAST_GAIN
    table["better_either_way"] = pays & (table["p_overfished"] <= risks[Measure()])
    table.attrs["notes"] = notes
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

    The sizes are the round ones that a regulation would use, such as 350 and 400 mm.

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
