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
from lengthwise.fitting.lengths.sample import Lengths, sample_of
from lengthwise.fitting.priors.model_lookup import ModelLike
from lengthwise.fitting.results.assumptions import assume
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.fitting.results.quantities import UNDATED
from lengthwise.models.backend import Array, Tensor
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.mixture import LOWER
from lengthwise.models.observation import composition
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.ogives import L95_RATIO

SETTINGS = {"exploitation_prior": MEAN_SETTINGS["exploitation_prior"], "most_effective": 1000.0}
ASSUMABLE = (*ASSUMED, "cv_linf")
CV_LINF = 0.1
_LEAST_FISH = 30
_LATE_SELECTION = 0.85  # LBSPR's flag


def composition_data(study: Study, found: Frequencies, years: Array) -> dict[str, Tensor]:
    return study.shared_data(years) | {
        **composition.fine_groups(study.assumed.cv_linf or CV_LINF),
        "edges": found.edges,
        "counts": np.pad(found.counts, [(0, 0), (1, 1)]),
        "most_effective": study.settings["most_effective"],
        "reach": LOWER,
    }


def draw_selection(linf: Array, rng: np.random.Generator) -> dict[str, Array]:
    """From the prior."""
    sl50 = linf * rng.beta(*composition.SL50_PRIOR, len(linf))
    return {"SL50": sl50, "SL95": sl50 * (1 + rng.lognormal(*composition.WIDTH_PRIOR, len(linf)))}


def _assumptions(given: Assumptions, cv_linf: float | None) -> Assumptions:
    """Selection is fitted, and maturity is logistic unless local fish or an option shaped it."""
    cv = CV_LINF if cv_linf is None else cv_linf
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
    doubts, linf = [], np.median(draws["Linf"])
    if np.median(draws["SL50"]) > _LATE_SELECTION * linf:
        doubts.append(
            "Selection starts near Linf, where the lengths say almost nothing about F. Check that "
            "the sample is not of spawners alone."
        )
    largest = linf * (1 + 2 * (study.assumed.cv_linf or CV_LINF))
    if beyond := found.counts[:, found.edges[:-1] > largest].sum():
        doubts.append(
            f"{beyond:,.0f} fish are in bins above the model's largest fish ({largest:.0f} mm), "
            "and count as strays. If they are many, raise linf or cv_linf."
        )
    least, most = np.quantile(study.prior.traits["Linf"], [0.005, 0.995])
    if least < most and not least < linf < most:
        doubts.append(
            f"The lengths put Linf at {linf:.0f} mm, outside 99% of its prior. Check Lmax, and "
            "whether the gear misses large fish."
        )
    return doubts


def assess_composition(
    taxon: str | LifeHistory,
    lmax: float | None = None,
    lmax_sd: float = 0.0,
    *,
    lengths: Lengths,
    bin_width: float | None = None,
    pool_years: bool = False,
    model: ModelLike = "bayes",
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
    taxon, lmax, lmax_sd, model, m_method, spr_limit, draws, seed
        As in `assess`. Without `lmax`, it is the 99th percentile of the lengths.
    lengths
        A sample from `read_lengths`, with small fish included.
    bin_width
        In mm. By default there are at most 40 bins.
    pool_years
        Whether to treat all years as one sample.
    **options
        Known traits, as in `life_history`; `exploitation_prior` and `weight_exponent`, as in
        `assess`; and these assumptions:

        - `cv_linf` (0.1): how much Linf varies between fish.
        - `l95_ratio` (1.15): length at 95% maturity over Lmat.
        - `most_effective` (1000): the most independent fish that a year's sample can be worth.
    """
    found = frequencies(lengths, bin_width, None if pool_years else "year")
    study = specify_study(
        *(taxon, sample_of(lengths), lmax, lmax_sd, model, m_method),
        *(options, SETTINGS, ASSUMABLE),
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
        own_prior=draw_selection(study.prior.traits["Linf"], study.rng),
        observed=xr.Dataset(observed, {"sampled": years, "lower": np.r_[0, found.edges]}),
        name="counts",
        inputs={"method": "composition", "bin_width": bin_width, "pool_years": bool(pool_years)},
        lengths=found.record,
        warnings=_doubts(study, found, posterior),
    )._warn()
