"""Assesses a stock from its length compositions."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from lengthwise.data import checks
from lengthwise.fitting.assessment.assess import SAMPLERS, SPR_LIMIT
from lengthwise.fitting.assessment.criticism import weighted_answer
from lengthwise.fitting.assessment.specify_gears import SHARES_OF, Gears, specify_gears
from lengthwise.fitting.assessment.specify_stock import ASSUMED, MEAN_SETTINGS
from lengthwise.fitting.assessment.study import DRAWS, Run, Study, specify_study
from lengthwise.fitting.assessment.yearly_fit import conclude
from lengthwise.fitting.assessment.yearly_result import YearlyAssessment
from lengthwise.fitting.lengths.frequencies import Frequencies, frequencies
from lengthwise.fitting.lengths.given import LengthsLike, takes_lengths
from lengthwise.fitting.lengths.sample import sample_of
from lengthwise.fitting.priors.model_lookup import ModelLike
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.assumptions import assume
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.fitting.results.quantities import UNDATED, as_dataset
from lengthwise.fitting.sampling import nuts
from lengthwise.fitting.sampling.importance import take
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError
from lengthwise.models.observation.compositions import Catches, catches_model
from lengthwise.models.observation.reach import MOST_EFFECTIVE
from lengthwise.models.population import growth_groups
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.gears import names as gear_traits
from lengthwise.models.population.ogives import L95_RATIO
from lengthwise.models.population.per_recruit import spawning_ratio
from lengthwise.models.population.trait_errors import ERRORS, as_observed, error_priors

SETTINGS = {"exploitation_prior": MEAN_SETTINGS["exploitation_prior"], "most_effective": 1000.0}
SETTINGS["recruitment_sd"] = 0.6
OPTIONS = (*SETTINGS, *ASSUMED, *ERRORS)
MORTALITIES = ("constant", "lorenzen")
_ROUGH_RHAT = 1.05
_LATE_SELECTION = 0.85  # LBSPR's flag


def _with_gears(seen: Catches, draws: Mapping[str, Array]) -> dict[str, Array]:
    own, size = seen.of_gears(seen.data(), draws), len(draws["K"])
    return {**draws, **{name: np.full(size, x) for name, x in own.items()}}


def _reported(seen: Catches, draws: Mapping[str, Array], gears: Gears) -> dict[str, Array]:
    """Without the variables that were sampled in place of the gears' traits."""
    hidden = seen.gear_latents(seen.data()).keys() - error_priors(seen.errors).keys()
    hidden |= set() if gears.are_fitted else set(gear_traits(1))
    return {name: x for name, x in draws.items() if name not in hidden}


def _sample(study: Study, seen: Catches, years: Array, sampler: str) -> Run:
    """The draws hold every gear's traits."""
    if sampler == "importance" and len(years) > 1:
        raise InputError("Importance sampling serves one year. Drop sampler, or give pool_years.")
    run = study.by_importance(seen) if len(years) == 1 and sampler != "nuts" else None
    if run is None and sampler == "importance":
        raise InputError("Importance sampling failed its checks here. Drop sampler, to use NUTS.")
    if run is None:
        data = study.shared_data(years) | seen.data()
        run = study.by_nuts(
            ("composition", seen.structure),
            lambda chain, data: catches_model(chain, seen, data),
            data,
            list(seen.gear_latents(data)),
        )
    return replace(run, draws=_with_gears(seen, run.draws))


def _shape_sensitivity(
    study: Study, seen: Catches, years: Array, sampler: str
) -> tuple[dict[str, dict[str, float]], list[str]]:
    """The last year's status under each other shape, where no gear shows the largest fish."""
    found, doubts = {}, []
    if "logistic" in seen.shapes:
        return {}, []
    for shape in ("logistic", "dome"):
        if set(seen.shapes) != {shape}:
            run = _sample(study.brief, replace(seen, instead=shape), years, sampler)
            spr = spawning_ratio(study.assumed, run.draws, run.draws["F_by_year"][:, -1])
            found[shape] = weighted_answer(spr, np.ones_like(spr), study.assumed.spr_limit)
            if run.diagnostics(as_dataset({"SPR": spr}, nuts.CHAINS))["rhat"] > _ROUGH_RHAT:
                doubts.append(f"The fit with {shape} selection, for comparison, did not converge.")
    return found, doubts


def _unconfirmed_years(study: Study, seen: Catches, years: Array, run: Run) -> list[int]:
    """Those that look safe, but not from their own sample, counted as `assess` counts one.

    A close fit can be very sure and wrong, and the model's errors do not average out over years.
    """

    def is_safe(draws: Mapping[str, Array]) -> Array:
        spr = spawning_ratio(study.assumed, draws, draws["F_by_year"])
        return np.mean(spr < study.assumed.spr_limit, axis=0) <= verdict.SAFE

    cautious = replace(seen, most_effective=min(seen.most_effective, MOST_EFFECTIVE))
    if len(years) > 1:
        cautious = replace(cautious, years=1)

    def is_confirmed(index: int) -> bool:
        alone = replace(cautious, counts=seen.counts[:, [index]])
        fit = study.brief.by_importance(alone)
        return fit is not None and is_safe(_with_gears(alone, fit.draws)).item()

    return [int(years[i]) for i in np.flatnonzero(is_safe(run.draws)) if not is_confirmed(int(i))]


def _observed(seen: Catches, years: Array, gears: Gears) -> xr.Dataset:
    counts = xr.DataArray(
        seen.counts, {"gear": list(gears.names), "sampled": years, "lower": np.r_[0, seen.edges]}
    )
    counts = counts if gears.are_fitted else counts.squeeze("gear", drop=True)
    return xr.Dataset({"counts": counts, "n": ("sampled", seen.counts.sum(axis=(0, 2)))})


def _against_data(
    seen: Catches, draws: Mapping[str, Array], rng: np.random.Generator
) -> tuple[Array, Array]:
    """Replicates and pointwise log likelihoods, by (draw, gear, year, bin)."""
    stock, size = dict(draws), len(draws["K"])
    f, found = stock.pop("F_by_year"), np.empty((2, size, *seen.counts.shape), "f4")
    for year, rows in product(range(f.shape[1]), np.array_split(np.arange(size), -(-size // 100))):
        data = seen.data() | {"counts": seen.counts[:, year]}
        term = seen.terms(data, take(stock | {"F": f[:, year]}, rows))["compositions"]
        found[0, rows, :, year], found[1, rows, :, year] = term.replicate(rng), term.pointwise()
    return found[0], found[1]


def _assumptions(
    given: Assumptions, cv_linf: float | None, mortality: str, gears: Gears
) -> Assumptions:
    """Selection is fitted, and maturity is logistic unless local fish or an option shaped it."""
    cv = growth_groups.CV_LINF if cv_linf is None else cv_linf
    cv = checks.number("cv_linf", cv, *growth_groups.CV_RANGE, allow_low=True)
    ogive = L95_RATIO if given.maturity == "knife-edge" else None
    mortality = checks.choice("mortality", mortality, MORTALITIES)
    assumed = assume(given, cv_linf=cv, l95_ratio=ogive, mortality=mortality)
    if not gears.are_fitted:
        return replace(assumed, selectivity="logistic")
    named = tuple(zip(gears.names, gears.shapes, strict=True))
    return replace(assumed, selectivity="gears", gears=named)


def _refuse_misfit(study: Study, found: Frequencies) -> None:
    pooled = found.counts.sum(axis=0)
    median = found.edges[np.searchsorted(pooled.cumsum(), pooled.sum() / 2) + 1]
    least, most = np.quantile(study.prior.traits["Linf"], [0.01, 0.99])
    if not least / 8 < median < 1.3 * most:
        raise InputError(
            f"Half of the fish are under {median:g} mm, which cannot suit a Linf of {least:.0f}-"
            f"{most:.0f} mm. Check the file's unit, and that lmax and linf are in mm."
        )


def _doubts(study: Study, found: Frequencies, draws: Mapping[str, Array]) -> list[str]:
    doubts, linf = [], np.median(as_observed(draws)["Linf"])
    if np.median(draws["SL50"]) > _LATE_SELECTION * linf:
        doubts.append(
            "Selection starts near Linf, where the lengths say almost nothing about F. Check that "
            "the sample is not of spawners alone."
        )
    groups = growth_groups.fine_groups(study.assumed.cv_linf or growth_groups.CV_LINF)
    largest = linf * groups["limit"].max()
    if beyond := found.counts[:, found.edges[:-1] > largest].sum():
        doubts.append(
            f"{beyond:,.0f} fish are in bins above the model's largest fish ({largest:.0f} mm), "
            "and count as strays. If they are many, raise linf or cv_linf."
        )
    return doubts


def _conflicts(study: Study, draws: Mapping[str, Array]) -> list[str]:
    linf, (least, most) = (
        np.median(draws["Linf"]),
        np.quantile(study.prior.traits["Linf"], [0.005, 0.995]),
    )
    if np.isclose(least, most) or least < linf < most:
        return []
    return [
        f"The lengths put Linf at {linf:.0f} mm, outside 99% of its prior. Check Lmax, and "
        "whether the gear misses large fish."
    ]


@takes_lengths
def assess_composition(
    taxon: str | LifeHistory,
    lmax: float | None = None,
    lmax_sd: float = 0.0,
    *,
    lengths: LengthsLike,
    gear: str | None = None,
    selectivity: str | Mapping[str, str] | None = None,
    catch_share: Mapping[str, float] | None = None,
    share_of: str = "numbers",
    mortality: str = "constant",
    bin_width: float | None = None,
    pool_years: bool = False,
    model: ModelLike | None = None,
    m_method: str | float = "survivorship",
    spr_limit: float = SPR_LIMIT,
    sampler: str = "auto",
    draws: int = DRAWS,
    seed: int | None = None,
    **options: Any,
) -> YearlyAssessment:
    """Life history, selectivity, and each year's F and SPR, from whole length compositions.

    Years share one life history and the same gears, and each is at its own equilibrium.

    Parameters
    ----------
    taxon
        A family, genus, species or common name. Or a result of `local_life_history`, in place of
        the taxon and all that describes it.
    lmax, lmax_sd
        The 99th percentile of total length that these fish show when unfished, and its SD, in
        mm. Without it, the unfished size is unknown, and the sample's largest fish are an outcome.
    lengths
        A file, a DataFrame, an array in mm or a result of `read_lengths`,
        with small fish included.
    gear
        The column that names each fish's gear. Each gear then has its own selection and F.
    selectivity
        "logistic" (the default); "dome", for a gear that misses large fish; or "unknown", for
        either. One shape for all, or a dict by gear.
    catch_share, share_of
        With several gears, each one's share of the catch, as a dict; 0 for a survey. The shares
        are of the "numbers" caught, or of their "weight".
    mortality
        "constant"; or "lorenzen", for an M inverse to length, whose mean over mature ages is M.
    bin_width
        The width of length bins, in mm. By default there are at most 40 bins.
    pool_years
        Whether to treat all years as one sample.
    model
        The regressions: "bayes", "published", "pooled", "fishbase", a result of `refit`, or its
        file. By default, "bayes" for the papers' ten taxa and "fishbase" for any other fish.
    m_method
        How M follows from longevity or growth: a survivorship at maximum age ("survivorship" is
        0.05), "hamel-cope", "then-tmax" or "then-growth".
    spr_limit
        A stock is overfished when its SPR is below this.
    sampler
        "auto" uses "importance" sampling for a single year, which compiles nothing, and "nuts" for
        several or if the weights fail their checks.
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
        - `linf_error` (0.075), `m_k_error` (0.3): how far the stock departs from a given Linf,
          and from the M/K of given traits, as SDs of the logarithm.
        - `cv_linf` (0.1): how much Linf varies between fish.
        - `l95_ratio` (1.15, or as local fish gave it): length at 95% maturity divided by Lmat.
        - `most_effective` (1000): the most independent fish that a year's sample can be worth.
        - `recruitment_sd` (0.6, or 0 with several years): the SD of the log of a year class's
          strength. Strong and weak ones bend a single sample as fishing does.

    Returns
    -------
    YearlyAssessment
        `by_year()` has F (per year), SPR and the verdict for each year. The result's own are the
        last year's. `by_gear()` has each gear's F and selection.

    References
    ----------
    Hordyk et al. (2016), Can. J. Fish. Aquat. Sci. 73: 1787-1799. Several gears are fitted as
    in Medley's fishblicc.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> simulated = 200 + np.random.default_rng(1).gamma(4, 30, 600)
    >>> lengths = read_lengths(pd.DataFrame({"length_mm": simulated}))
    >>> assess_composition("snappers", 700, lengths=lengths, draws=400, seed=1).p_overfished > 0.5
    True
    """
    found = frequencies(lengths, bin_width, None if pool_years else "year")
    study = specify_study(
        *(taxon, sample_of(lengths), lmax, lmax_sd, model, m_method),
        *(options, SETTINGS | ({} if len(found.times) == 1 else {"recruitment_sd": 0.0})),
        spr_limit=spr_limit,
        draws=draws,
        seed=seed,
    )
    gears = specify_gears(found, selectivity, catch_share)
    assumed = _assumptions(study.assumed, options.get("cv_linf"), mortality, gears)
    study, sampler = replace(study, assumed=assumed), checks.choice("sampler", sampler, SAMPLERS)
    _refuse_misfit(study, found)
    by_weight = checks.choice("share_of", share_of, SHARES_OF) == "weight"
    seen = Catches(
        edges=found.edges,
        counts=np.pad(found.by_gear, [(0, 0), (0, 0), (1, 1)]),
        **{name: study.settings[name] for name in SETTINGS},
        cv_linf=assumed.cv_linf or growth_groups.CV_LINF,
        shapes=gears.shapes,
        catch_shares=gears.shares,
        share_exponent=assumed.weight_exponent * by_weight,
        mortality=mortality,
        years=len(np.unique(sample_of(lengths).fish.get("year", 0))),
        errors=study.errors,
    )
    years = np.nan_to_num(found.times, nan=UNDATED).astype(int)
    data, run = study.shared_data(years) | seen.data(), _sample(study, seen, years, sampler)
    by_shape, unsettled = _shape_sensitivity(study, seen, years, sampler)
    needs_a_dome = by_shape.get("logistic", {}).get("p_overfished", 0) > verdict.SAFE
    unconfirmed = _unconfirmed_years(study, seen, years, run)
    latents = study.draw_latents(seen.gear_latents(data))
    inputs: dict[str, Any] = {
        "method": "composition",
        "bin_width": bin_width,
        "pool_years": bool(pool_years),
    }
    if gears.are_fitted:
        inputs |= {"gear": gear, "selectivity": dict(assumed.gears), "share_of": share_of}
        inputs["catch_share"] = dict(zip(gears.names, gears.shares, strict=True))
    return conclude(
        study,
        replace(run, draws=_reported(seen, run.draws, gears)),
        data=data,
        years=years,
        compared=_against_data(seen, run.draws, study.rng),
        own_prior=_reported(seen, _with_gears(seen, study.prior.traits | latents), gears),
        observed=_observed(seen, years, gears),
        name="counts",
        inputs=inputs | {"mortality": mortality, "sampler": sampler},
        lengths=found.record,
        warnings=gears.warnings + unsettled + _doubts(study, found, run.draws),
        conflicts=_conflicts(study, run.draws),
        reservations=[verdict.UNSEEN_FISH] * needs_a_dome
        + [verdict.FINE_SHAPE] * (int(years[-1]) in unconfirmed),
        unconfirmed_years=unconfirmed,
        shape_sensitivity=by_shape,
    )._warn()
