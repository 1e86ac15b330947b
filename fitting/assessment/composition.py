"""Assesses a stock from its length compositions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from lengthwise.fitting.assessment.assess import SPR_LIMIT
from lengthwise.fitting.assessment.specify_fishery import COMPOSITION_ASSUMPTIONS
from lengthwise.fitting.assessment.yearly_fit import DRAWS, Study, conclude, specify_study
from lengthwise.fitting.assessment.yearly_result import YearlyAssessment
from lengthwise.fitting.lengths.frequencies import Frequencies, frequencies
from lengthwise.fitting.lengths.sample import Lengths, sample_of
from lengthwise.fitting.priors.model_lookup import ModelLike
from lengthwise.fitting.results.quantities import UNDATED
from lengthwise.models.backend import Array, Tensor
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.mixture import LOWER
from lengthwise.models.observation import composition

_LEAST_FISH = 30
_AT_ONCE = 2000  # draws times years, so that their arrays stay small
_LATE_SELECTION = 0.85  # LBSPR's flag


def composition_data(study: Study, found: Frequencies, years: Array) -> dict[str, Tensor]:
    return study.shared_data(years) | {
        **composition.fine_groups(study.settings["cv_linf"]),
        "edges": found.edges,
        "counts": np.pad(found.counts, [(0, 0), (1, 1)]),
        "most_effective": study.settings["most_effective"],
        "reach": LOWER,
    }


def _selected(data: Mapping[str, Tensor], draws: Mapping[str, Array]) -> Array:
    return composition.selection(
        data, *((draws[x] / draws["Linf"])[:, None] for x in ("SL50", "SL95"))
    )


def spawning_by_year(
    data: Mapping[str, Tensor], settings: Mapping[str, Any], draws: Mapping[str, Array], f: Array
) -> Array:
    selected, parts = _selected(data, draws), []
    for rows in np.array_split(np.arange(len(f)), -(-f.size // _AT_ONCE)):
        m_k, k, l50 = (draws[name][rows, None] for name in ("M_K", "K", "Lmat_Linf"))
        f_k = (f[rows] / k)[..., None] * selected[rows, None]
        l95, exponent = l50 * settings["l95_ratio"], settings["weight_exponent"]
        parts.append(composition.spawning_ratio(data, m_k, f_k, l50, l95, exponent))
    return np.concatenate(parts)


def replicate(
    data: Mapping[str, Tensor], draws: Mapping[str, Array], rows: Array, rng: np.random.Generator
) -> Array:
    """New samples of the same sizes, by (draw, year, bin)."""
    sizes, selected = data["counts"].sum(axis=1), _selected(data, draws)
    whole, samples = np.ceil(sizes).astype(int), []
    for i in rows:
        edges, f_k = data["edges"] / draws["Linf"][i], draws["F_by_year"][i] / draws["K"][i]
        shares = composition.catch_shares(data, edges, draws["M_K"][i], f_k, selected[i])
        varied = np.array([rng.dirichlet(draws["Neff"][i] * year) for year in shares])
        samples.append(rng.multinomial(whole, varied) * (sizes / whole)[:, None])
    return np.array(samples)


def draw_selection(linf: Array, rng: np.random.Generator) -> dict[str, Array]:
    """From the prior."""
    sl50 = linf * rng.beta(*composition.SL50_PRIOR, len(linf))
    return {"SL50": sl50, "SL95": sl50 * (1 + rng.lognormal(*composition.WIDTH_PRIOR, len(linf)))}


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
    largest = linf * (1 + 2 * study.settings["cv_linf"])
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
    taxon: str,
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
        *(options, COMPOSITION_ASSUMPTIONS),
        spr_limit=spr_limit,
        draws=draws,
        seed=seed,
    )
    _refuse_misfit(study, found)
    years = np.nan_to_num(found.times, nan=UNDATED).astype(int)
    data = composition_data(study, found, years)
    own = ["SL50", "SL95", "Neff"]
    posterior, trace = study.run("composition", composition.composition_model, data, own)

    replicates = replicate(data, posterior, study.predictive_rows(posterior), study.rng)
    observed = {"counts": (("sampled", "lower"), data["counts"])}
    observed["n"] = (("sampled",), found.counts.sum(axis=1))  # type: ignore[assignment]
    return conclude(
        study,
        posterior,
        trace,
        data=data,
        years=years,
        spawning=lambda traits, f: spawning_by_year(data, study.settings, traits, f),
        own_prior=draw_selection(study.prior.traits["Linf"], study.rng),
        observed=xr.Dataset(observed, {"sampled": years, "lower": np.r_[0, found.edges]}),
        predicted=xr.Dataset({"counts": (("chain", "draw", "sampled", "lower"), replicates[None])}),
        inputs={"method": "composition", "bin_width": bin_width, "pool_years": bool(pool_years)},
        lengths=found.record,
        warnings=_doubts(study, found, posterior),
    )._warn()
