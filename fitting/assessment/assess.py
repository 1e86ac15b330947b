"""Assesses one stock from one sample of lengths, or from its summaries."""

from typing import Any

import numpy as np

from lengthwise.data import checks
from lengthwise.fitting.assessment import criticism, lmax_bias, predictive, samplers
from lengthwise.fitting.assessment.specify_sample import Problem, Request, specify
from lengthwise.fitting.lengths.given import LengthsLike, takes_lengths
from lengthwise.fitting.lengths.sample import sample_of
from lengthwise.fitting.priors.life_history import DRAWS, PriorDraws, draw_prior
from lengthwise.fitting.priors.model_lookup import ModelLike
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.fitting.sampling.library_versions import import_samplers
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.chain import Chain
from lengthwise.models.observation.mean_length import MeanLength
from lengthwise.models.observation.one_sample import own_model
from lengthwise.models.observation.reach import Reaching
from lengthwise.models.population.assumptions import Assumptions

SAMPLERS = ("auto", "importance", "nuts")
METHODS = ("bayes", "monte-carlo")
SPR_LIMIT = Assumptions.spr_limit
MOST_DRAWS = 200_000
_MOST_OUTGROWN = 0.5  # by the largest fish of a stock whose lengths at age vary, as a share


def _chain_of(problem: Problem) -> Chain:
    if not isinstance(problem.stock.chain, Chain):
        raise InputError("NUTS cannot start from drawn life histories. Use the importance sampler.")
    return problem.stock.chain


def _prior(problem: Problem, draws: int, rng: np.random.Generator) -> PriorDraws:
    prior, seen = draw_prior(problem.stock.chain, draws, rng), problem.seen
    spread = 3 * seen.cv_linf if isinstance(seen, MeanLength) else _MOST_OUTGROWN
    criticism.refuse_unreachable(prior.traits, problem.inputs["lc"], spread)
    return prior


@takes_lengths
def assessment_model(
    taxon: str,
    lmax: float | None = None,
    lmax_sd: float = 0.0,
    *,
    lc: float | None = None,
    mean_length: float | None = None,
    se: float | None = None,
    lengths: LengthsLike | None = None,
    lmax_from: str | None = None,
    likelihood: str | None = None,
    model: ModelLike | None = None,
    m_method: str | float = "survivorship",
    **options: Any,
) -> Any:
    """The PyMC model behind `assess`, unsampled, to inspect, extend or predict from.

    Given the same arguments, it has the free variables of that assessment's `to_arviz()`.

    Parameters
    ----------
    taxon
        A family, genus, species or common name, in any case: "Scaridae", "snappers".
    lmax, lmax_sd
        The 99th percentile of total length that these fish show when unfished, and its SD, in
        mm: from a reserve, a remote area or old records. With `lengths` it may be left out.
    lc
        The smallest fully selected total length, in mm. With `lengths` and no `lc`, selection is
        fitted instead.
    mean_length, se
        The mean of the lengths at or above `lc`, and its standard error, in mm.
    lengths
        A file, a DataFrame, an array in mm or a result of `read_lengths`,
        in place of `mean_length` and `se`.
    lmax_from
        "unfished", the default; or "catch", if `lmax` is from the same fish as `mean_length`.
    likelihood
        "reach": how far the largest fish reach is an outcome of fishing. It is the default for
        `lengths` and for an Lmax from the catch. "mean": the papers' model, in which Lmax sets
        the life history. It is the default for `mean_length` and `se`.
    model
        The regressions: "bayes", "published", "pooled", "fishbase", a result of `refit`, or its
        file. By default, "bayes" for the papers' ten taxa and "fishbase" for any other fish.
    m_method
        How M follows from longevity or growth: a survivorship at maximum age ("survivorship" is
        0.05), "hamel-cope", "then-tmax" or "then-growth".
    **options
        Known traits: `linf` and `lmat` (mm), `k` and `m` (per year), `t0` and `amax` (years), each
        exact or with an SD (`linf_sd` and so on). For the model "fishbase": `record_length` (mm),
        `temperature` (C), and `fishbase`, a folder of its tables in which to look the species up.
        `growth`, a result of `elefan` or its file, gives joint draws of Linf, K and t0.
        And these assumptions:

        - `exploitation_prior` (1, 1): shapes of the beta prior on F / (F + M).
        - `weight_exponent` (3): spawning output goes as length to this power.
        - `age_limit` (1): SPR counts ages up to this multiple of Amax.
        - `l95_ratio`: length at 95% maturity divided by Lmat. By default maturity is knife-edge.
        - `cv_linf`: the spread of length at age. "reach" estimates it, and "mean" has none.
        - `model_error` (0.02): the model's own error in a mean length or Lmax, as a share of it.

        For "reach" alone:

        - `linf_error` (0.075), `m_k_error` (0.3): how far the stock departs from a given Linf,
          and from the M/K of given traits, as SDs of the logarithm.
        - `sl50`: where fishing starts, in mm. By default, the median of the fish below `lc`.
        - `most_effective` (60): without `lc`, the most independent fish that a sample is worth.

    Returns
    -------
    pymc.Model
        With Linf, K, M, Amax, Lmat, F, Z and SPR among its variables, in mm and years.

    References
    ----------
    Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884.

    Examples
    --------
    >>> model = assessment_model("Scaridae", lmax=653, lc=260, mean_length=401, se=5)
    >>> [variable.name for variable in model.observed_RVs]
    ['mean_length']
    """
    asked = Request(
        *(taxon, lmax, lmax_sd, lmax_from, lc, mean_length, se, None, lengths, likelihood),
        *(model, m_method, SPR_LIMIT, options),
    )
    problem = specify(asked, 0)
    _prior(problem, DRAWS, np.random.default_rng(0))
    import_samplers()
    return own_model(_chain_of(problem), problem.seen, problem.assumed)


def _sample(
    problem: Problem, sampler: str, draws: int, seed: int, rng: np.random.Generator
) -> samplers.Posterior:
    chain, seen, assumed = problem.stock.chain, problem.seen, problem.assumed
    if sampler == "nuts":
        return samplers.by_nuts(_chain_of(problem), seen, assumed, draws, seed)
    weighted = samplers.by_importance(chain, seen, assumed, draws, rng)
    if not (sampler == "auto" and weighted.warnings and isinstance(chain, Chain)):
        return weighted
    posterior = samplers.by_nuts(chain, seen, assumed, draws, seed)
    posterior.diagnostics["rejected_importance"] = weighted.diagnostics
    return posterior


@takes_lengths
def assess(
    taxon: str | LifeHistory,
    lmax: float | None = None,
    lmax_sd: float = 0.0,
    *,
    lc: float | None = None,
    mean_length: float | None = None,
    se: float | None = None,
    n: float | None = None,
    lengths: LengthsLike | None = None,
    lmax_from: str | None = None,
    likelihood: str | None = None,
    lmax_sensitivity: bool | None = None,
    model: ModelLike | None = None,
    m_method: str | float = "survivorship",
    spr_limit: float = SPR_LIMIT,
    method: str = "bayes",
    sampler: str = "auto",
    draws: int = DRAWS,
    seed: int | None = None,
    **options: Any,
) -> Assessment:
    """Whether a stock is overfished: the joint posterior of its life history, F and SPR.

    One sample of lengths often cannot tell, and the verdict then says so. An unfished `lmax`, or
    known growth and longevity, does most to settle it.

    Parameters
    ----------
    taxon
        A family, genus, species or common name, in any case: "Scaridae", "snappers". Or a result
        of `local_life_history`, in place of the taxon and all that describes it.
    lmax, lmax_sd
        The 99th percentile of total length that these fish show when unfished, and its SD, in
        mm: from a reserve, a remote area or old records. With `lengths` it may be left out.
    lc
        The smallest fully selected total length, in mm. With `lengths` and no `lc`, selection is
        fitted instead.
    mean_length, se
        The mean of the lengths at or above `lc`, and its standard error, in mm.
    lengths
        A file, a DataFrame, an array in mm or a result of `read_lengths`,
        in place of `mean_length` and `se`.
    lmax_from
        "unfished", the default; or "catch", if `lmax` is from the same fish as `mean_length`.
    likelihood
        "reach": how far the largest fish reach is an outcome of fishing. It is the default for
        `lengths` and for an Lmax from the catch. "mean": the papers' model, in which Lmax sets
        the life history. It is the default for `mean_length` and `se`.
    model
        The regressions: "bayes", "published", "pooled", "fishbase", a result of `refit`, or its
        file. By default, "bayes" for the papers' ten taxa and "fishbase" for any other fish.
    m_method
        How M follows from longevity or growth: a survivorship at maximum age ("survivorship" is
        0.05), "hamel-cope", "then-tmax" or "then-growth".
    n
        The number of fish behind `mean_length`. It is only recorded.
    lmax_sensitivity
        Whether to say what follows if Lmax is 10%, 20% and 30% below the unfished one. By default,
        only with `lengths`.
    spr_limit
        A stock is overfished when its SPR is below this.
    method
        "bayes", or "monte-carlo" for the method of Nadon (2014), which solves for Z draw by draw.
    sampler
        "importance", "nuts", or "auto": importance sampling, then NUTS if its weights fail.
    draws
        The number of posterior draws.
    seed
        Makes the result repeatable. Without one, a seed is chosen and kept in the result.
    **options
        Known traits: `linf` and `lmat` (mm), `k` and `m` (per year), `t0` and `amax` (years), each
        exact or with an SD (`linf_sd` and so on). For the model "fishbase": `record_length` (mm),
        `temperature` (C), and `fishbase`, a folder of its tables in which to look the species up.
        `growth`, a result of `elefan` or its file, gives joint draws of Linf, K and t0.
        And these assumptions:

        - `exploitation_prior` (1, 1): shapes of the beta prior on F / (F + M).
        - `weight_exponent` (3): spawning output goes as length to this power.
        - `age_limit` (1): SPR counts ages up to this multiple of Amax.
        - `l95_ratio`: length at 95% maturity divided by Lmat. By default maturity is knife-edge.
        - `cv_linf`: the spread of length at age. "reach" estimates it, and "mean" has none.
        - `model_error` (0.02): the model's own error in a mean length or Lmax, as a share of it.

        For "reach" alone:

        - `linf_error` (0.075), `m_k_error` (0.3): how far the stock departs from a given Linf,
          and from the M/K of given traits, as SDs of the logarithm.
        - `sl50`: where fishing starts, in mm. By default, the median of the fish below `lc`.
        - `most_effective` (60): without `lc`, the most independent fish that a sample is worth.

    Returns
    -------
    Assessment
        `verdict`, `p_overfished` and `what_to_measure()`; and draws of SPR, F (per year) and the
        life history, in mm and years.

    References
    ----------
    Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884.
    Nadon (2014), dissertation, University of Miami, chapter 5.

    Examples
    --------
    >>> fit = assess("Scaridae", lmax=653, lmax_sd=12, lc=260, mean_length=401, se=5, seed=1)
    >>> fit.verdict, 0.2 < fit.p_overfished < 0.3
    ('cannot tell', True)
    """
    seed = checks.seed_or_random(seed)
    settings: dict[str, Any] = {
        "method": checks.choice("method", method, METHODS),
        "sampler": checks.choice("sampler", sampler, SAMPLERS),
        "draws": (draws := checks.whole_number("draws", draws, 100, MOST_DRAWS)),
    }
    if method == "monte-carlo":
        if sampler != "auto" or likelihood not in (None, "mean") or options.get("cv_linf"):
            raise InputError(
                "The monte-carlo method has no sampler, other likelihood or cv_linf. Drop those, "
                "or method."
            )
        likelihood = "mean"
    asked = Request(
        *(taxon, lmax, lmax_sd, lmax_from, lc, mean_length, se, n, lengths, likelihood),
        *(model, m_method, spr_limit, options),
    )
    problem, rng = specify(asked, seed), np.random.default_rng(seed)
    stock, seen, assumed = problem.stock, problem.seen, problem.assumed
    prior = _prior(problem, draws, rng)
    before = seen.from_prior(prior.traits, draws, rng)

    if isinstance(seen, MeanLength) and method == "monte-carlo":
        posterior = samplers.by_monte_carlo(prior.traits, seen, assumed, rng)
    else:
        posterior = _sample(problem, sampler, draws, seed, rng)
    after = predictive.flat(posterior.draws)

    by_lmax, doubts = [], []
    wanted = lengths is not None if lmax_sensitivity is None else lmax_sensitivity
    if wanted and method == "bayes" and problem.inputs["lmax_from"]:
        if isinstance(seen, Reaching):
            by_lmax = lmax_bias.by_reweighting(posterior.draws, problem, rng)
        else:
            by_lmax = lmax_bias.by_rerunning(posterior.draws, asked, problem, seed, rng)
            doubts = lmax_bias.low_lmax_warnings(posterior.draws, by_lmax)

    terms = seen.terms(seen.data(), after)
    groups, p_value = predictive.data_groups(seen, terms, posterior.draws, rng)
    groups |= {"posterior": posterior.draws, "prior": samplers.completed(before, seen, assumed)}
    if posterior.sample_stats is not None:
        groups["sample_stats"] = posterior.sample_stats
    review = criticism.review(problem, before, after, p_value, is_posterior=method == "bayes")
    unreliable = [verdict.UNRELIABLE] if posterior.warnings and method == "bayes" else []
    return Assessment._create(
        groups,
        [*stock.sources, *(sample_of(lengths).sources if lengths is not None else [])],
        inputs=problem.inputs | settings,
        assumptions=assumed,
        seed=seed,
        diagnostics=posterior.diagnostics
        | review.diagnostics
        | {"cut_off": prior.diagnostics["cut_off"]},
        f_prior_sensitivity=review.f_prior_sensitivity,
        lmax_sensitivity=by_lmax,
        more_lengths=predictive.more_lengths(terms, after["SPR"] < assumed.spr_limit),
        reservations=[*problem.reservations, *review.reservations, *unreliable],
        lengths=problem.sample,
        warnings=[
            *(problem.sample["warnings"] if problem.sample else []),
            *stock.warnings,
            *prior.warnings,
            *review.warnings,
            *doubts,
            *posterior.warnings,
        ],
    )._warn()
