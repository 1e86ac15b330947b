"""Assesses a stock from its length compositions."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from lengthwise.data import checks
from lengthwise.fitting.assessment.assess import SPR_LIMIT
from lengthwise.fitting.assessment.specify_fishery import ASSUMED, MEAN_SETTINGS
from lengthwise.fitting.assessment.yearly_fit import DRAWS, Study, conclude, specify_study
from lengthwise.fitting.assessment.yearly_result import YearlyAssessment
from lengthwise.fitting.lengths.frequencies import Frequencies, frequencies
from lengthwise.fitting.lengths.given import LengthsLike, takes_lengths
from lengthwise.fitting.lengths.sample import sample_of
from lengthwise.fitting.priors.model_lookup import ModelLike
from lengthwise.fitting.results.assumptions import assume
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.fitting.results.quantities import UNDATED
from lengthwise.models.backend import Array, Tensor
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.mixture import LOWER
from lengthwise.models.observation import composition
from lengthwise.models.observation.trait_errors import ERRORS, as_observed
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.ogives import L95_RATIO

SETTINGS = {"exploitation_prior": MEAN_SETTINGS["exploitation_prior"], "most_effective": 1000.0}
OPTIONS = (*SETTINGS, *ASSUMED, *ERRORS)
_LEAST_FISH = 30
_LATE_SELECTION = 0.85  # LBSPR's flag


def composition_data(study: Study, found: Frequencies, years: Array) -> dict[str, Tensor]:
    return study.shared_data(years) | {
        **composition.fine_groups(study.assumed.cv_linf or composition.CV_LINF),
        "edges": found.edges,
        "counts": np.pad(found.counts, [(0, 0), (1, 1)]),
        "most_effective": study.settings["most_effective"],
        "reach": LOWER,
    }


def _from_prior(study: Study) -> dict[str, Array]:
    latents = study.draw_latents(composition.SELECTION_PRIORS)
    selection = composition.selection_lengths(study.prior.traits | latents)
    return selection | {k: x for k, x in latents.items() if k not in composition.SELECTION_PRIORS}


def _assumptions(given: Assumptions, cv_linf: float | None) -> Assumptions:
    """Selection is fitted, and maturity is logistic unless local fish or an option shaped it."""
    cv = composition.CV_LINF if cv_linf is None else cv_linf
    cv = checks.number("cv_linf", cv, *composition.CV_RANGE, allow_low=True)
    ogive = L95_RATIO if given.maturity == "knife-edge" else None
    return replace(assume(given, cv_linf=cv, l95_ratio=ogive), selectivity="logistic")


def _refuse_misfit(study: Study, found: Frequencies) -> None:
    pooled = found.counts.sum(axis=0)
    if pooled.sum() < _LEAST_FISH:
        raise InputError(
            f"There are only {pooled.sum():.3g} fish, and a composition needs {_LEAST_FISH}. Give "
            "counts, not shares."
        )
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
    groups = composition.fine_groups(study.assumed.cv_linf or composition.CV_LINF)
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
    bin_width: float | None = None,
    pool_years: bool = False,
    model: ModelLike | None = None,
    m_method: str | float = "survivorship",
    spr_limit: float = SPR_LIMIT,
    draws: int = DRAWS,
    seed: int | None = None,
    **options: Any,
) -> YearlyAssessment:
    """Life history, selectivity, and each year's F and SPR, from whole length compositions.

    Years share one life history and one logistic selectivity, and each is at its own equilibrium.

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
    draws
        The number of posterior draws, by NUTS.
    seed
        Makes the result repeatable. Without one, a seed is chosen and kept in the result.
    **options
        Known traits: `linf` and `lmat` (mm), `k` and `m` (per year), `t0` and `amax` (years), each
        exact or with an SD (`linf_sd` and so on). For the model "fishbase": `record_length` (mm),
        `temperature` (C), and `fishbase`, a folder of its tables in which to look the species up.
        And these assumptions:

        - `exploitation_prior` (1, 1): shapes of the beta prior on F / (F + M).
        - `weight_exponent` (3): spawning output goes as length to this power.
        - `age_limit` (1): SPR counts ages up to this multiple of Amax.
        - `linf_error` (0.075), `m_k_error` (0.3): how far the stock departs from a given Linf,
          and from the M/K of given traits, as SDs of the logarithm.
        - `cv_linf` (0.1): how much Linf varies between fish.
        - `l95_ratio` (1.15, or as local fish gave it): length at 95% maturity divided by Lmat.
        - `most_effective` (1000): the most independent fish that a year's sample can be worth.

    Returns
    -------
    YearlyAssessment
        `by_year()` has F (per year), SPR and the verdict for each year. The result's own are the
        last year's.

    References
    ----------
    Hordyk et al. (2016), Can. J. Fish. Aquat. Sci. 73: 1787-1799.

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
        *(options, SETTINGS),
        spr_limit=spr_limit,
        draws=draws,
        seed=seed,
    )
    study = replace(study, assumed=_assumptions(study.assumed, options.get("cv_linf")))
    _refuse_misfit(study, found)
    years = np.nan_to_num(found.times, nan=UNDATED).astype(int)
    data = composition_data(study, found, years)
    own = ["SL50", "SL95", "Neff"]
    posterior, trace = study.run("composition", composition.composition_model, data, own)

    observed = {"counts": (("sampled", "lower"), data["counts"])}
    observed["n"] = (("sampled",), found.counts.sum(axis=1))  # type: ignore[assignment]
    return conclude(
        study,
        posterior,
        trace,
        data=data,
        years=years,
        term=composition.counts_term,
        own_prior=_from_prior(study),
        observed=xr.Dataset(observed, {"sampled": years, "lower": np.r_[0, found.edges]}),
        name="counts",
        inputs={"method": "composition", "bin_width": bin_width, "pool_years": bool(pool_years)},
        lengths=found.record,
        warnings=_doubts(study, found, posterior),
        conflicts=_conflicts(study, posterior),
    )._warn()
