"""Fits the pooled model."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data.bundled import published_fits, published_lmax_ranges
from lengthwise.data.studies import evidence
from lengthwise.data.studies.fingerprints import fingerprints
from lengthwise.data.studies.published import published_sources, taxa_with_species_lists
from lengthwise.data.studies.rules import leave_out, note
from lengthwise.data.studies.table import has_traits
from lengthwise.fitting.priors.pooled import OTHER, has_own_lmat
from lengthwise.fitting.priors.regressions import Fit, as_stored, own_seed
from lengthwise.fitting.refitting import pooled_state
from lengthwise.fitting.refitting.outcomes import Refitted
from lengthwise.fitting.sampling import nuts
from lengthwise.fitting.sampling.progress import track
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError
from lengthwise.models.life_history import pooled
from lengthwise.models.life_history.mixture import Mixture
from lengthwise.models.life_history.pooled_effects import (
    MEANS,
    WITHOUT_LMAX,
    Effects,
    coefficients_of,
)
from lengthwise.models.life_history.regression import RESPONSES, Regression, Statistics
from lengthwise.models.life_history.regression_model import WIDTH

DRAWS = 1600

_THIN = 12  # the families' means mix slowly
_LEAST_ROWS = 10
_MOST_UNUSED = 3000


def _centres(taxon: str) -> dict[str, float]:
    """The logs of a typical species' traits in the papers' data for this taxon."""
    fits = {r.step: (r, s) for r, s in reversed(published_fits().items()) if r.taxon == taxon}
    lmax = pooled.log_moments(*fits["A"])[0]
    linf = pooled.log_log_tangent(*fits["A"], lmax)[0]
    k = pooled.log_log_tangent(*fits["B"], np.array([linf] * len(fits["B"][0].predictors)))[0]
    return {"Lmax": lmax[0], "Linf": linf, "K": k}


def _published_block(regression: Regression, statistics: Statistics) -> tuple[Array, Array, float]:
    """A published fit as log-log sufficient statistics: estimate, X'X and residual SD."""
    names, typical = pooled.PREDICTORS[regression.step], _centres(regression.taxon)
    own = len(regression.predictors)
    if not statistics.free.all():  # large jacks: only the level is known, at no stated size
        mean, covariance = np.log([1.3 * regression.lmax_above]), np.zeros((1, 1))
    elif own:
        mean, covariance = pooled.log_moments(regression, statistics)
    else:
        mean, covariance = np.empty(0), np.zeros((len(names),) * 2)
    level, slopes, sigma = pooled.log_log_tangent(regression, statistics, mean)
    if not own:
        mean, slopes = np.array([typical[name] for name in names]), np.zeros(len(names))
    elif regression.step == "C":  # the papers' Lmax stands for a proportional Linf
        mean = mean + np.array([0, typical["Linf"] - typical["Lmax"]])
    centre = np.r_[1.0, mean - np.log([pooled.TYPICAL[name] for name in names])]
    estimate = np.r_[
        level - np.log(pooled.TYPICAL[regression.response]) - slopes @ centre[1:], slopes
    ]
    gram = statistics.n * (np.outer(centre, centre) + np.pad(covariance, (1, 0)))
    spare = (0, WIDTH - len(centre))
    return np.pad(estimate, spare), np.pad(gram, spare), sigma


def _unshared(regression: Regression, rows: pd.DataFrame) -> float:
    """The share of a published fit's species that the rows do not also hold.

    For the 2021 taxa, which have no species list, every species in the rows is taken as shared.
    """
    species = set(rows.loc[rows["taxon"] == regression.taxon, "species"])
    if regression.taxon in taxa_with_species_lists():
        species &= published_sources(regression.step).keys()
    same_step = (regression.taxon, regression.step)
    total = sum(s.n for r, s in published_fits().items() if (r.taxon, r.step) == same_step)
    return max(0.0, 1 - len(species) / total)


def design_of(step: str, rows: pd.DataFrame) -> tuple[Array, Array]:
    """The design matrix and the response."""
    logs = {
        name: np.log(rows[name].to_numpy() / typical) for name, typical in pooled.TYPICAL.items()
    }
    design = np.column_stack(
        [np.ones(len(rows)), *(logs[name] for name in pooled.PREDICTORS[step])]
    )
    return np.pad(design, [(0, 0), (0, WIDTH - design.shape[1])]), logs[RESPONSES[step]]


def _data(
    step: str, rows: pd.DataFrame, levels: dict[str, pd.Index], published: bool
) -> dict[str, Any]:
    design, response = design_of(step, rows)
    fits = {r: s for r, s in published_fits().items() if r.step == step}
    estimates, grams, sigmas = zip(*(_published_block(*fit) for fit in fits.items()), strict=True)
    return {
        "design": design,
        "response": response,
        "lacks_lmax": rows["Lmax"].isna().to_numpy(),
        "scales_vary": step in pooled.VARYING_SCALE,
        "family": levels["taxon"].get_indexer(rows["taxon"]),
        "genus": levels["genus"].get_indexer(rows["genus"]),
        "species": levels["species"].get_indexer(rows["species"]),
        "published_family": levels["taxon"].get_indexer([r.taxon for r in fits]).clip(min=0),
        "published_weight": [published * _unshared(regression, rows) for regression in fits],
        "published_n": [statistics.n for statistics in fits.values()],
        "published_estimate": estimates,
        "published_gram": grams,
        "published_sigma": sigmas,
    }


def _state(
    rows: pd.DataFrame, data: dict[str, Any], draws: dict[str, Array], levels: dict[str, pd.Index]
) -> xr.Dataset:
    """One step's posterior as an update needs it: the sampled means and the model's precision."""
    families = levels["taxon"]
    variances = pooled_state.variances_of(draws, families)
    effects = Effects.prior().with_taxa(list(families), rows, variances)
    effects = effects.with_rows(rows, data["design"], data["response"], variances)
    published = (data[f"published_{name}"] for name in ("family", "weight", "gram"))
    for family, weight, gram in zip(*published, strict=True):
        within = variances.scale[families[family]] * (variances.species + variances.study)
        effects = effects.with_published(
            families[family], weight * gram / (variances.genus + within)
        )

    species_effect = draws["scale"][:, data["family"]] * draws["species_effect"][:, data["species"]]
    sampled = [
        ([WITHOUT_LMAX], draws["without_lmax"][:, None]),
        (MEANS, draws["mean"]),
        *((coefficients_of(name), draws["beta"][:, i]) for i, name in enumerate(families)),
        ("genus " + rows["genus"], draws["genus_effect"][:, data["genus"]]),
        ("species " + rows["species"], species_effect),
    ]
    mean = effects.mean.copy()
    for terms, values in sampled:
        mean[effects.terms.get_indexer(terms)] = values.mean(axis=0)
    return pooled_state.as_group(replace(effects, mean=mean), draws, families)


def genus_effects(step: str, draws: pd.DataFrame) -> dict[str, xr.DataArray]:
    """As a model saves them, from a column of draws for each genus that has rows."""
    genera = np.array(sorted(draws) if step in pooled.PREDICTS_BY_GENUS else [], str)
    values = draws[genera].to_numpy(np.float32)
    return {
        f"{step}_effect": xr.DataArray(values, {f"{step}_genus": genera}, ("draw", f"{step}_genus"))
    }


def mixtures(
    step: str, draws: dict[str, Array], taxa: pd.Index, rng: np.random.Generator
) -> list[Mixture]:
    """For each family, and then for a new one: a new species' prediction without a genus term."""
    size, names = len(draws["study_sd"]), pooled.PREDICTORS[step]
    new_beta = draws["mean"] + draws["family_sd"] * rng.standard_normal((size, WIDTH))
    new_scale = pooled.new_scale(step, draws["scale_sd"], rng)
    betas, scales = [*draws["beta"].transpose(1, 0, 2), new_beta], [*draws["scale"].T, new_scale]
    within = np.hypot(draws["species_sd"], draws["study_sd"])
    found = []
    for taxon, beta, scale in zip([*taxa, OTHER], betas, scales, strict=True):
        slopes = beta.T[1 : 1 + len(names)]
        offsets = np.log([pooled.TYPICAL[name] for name in names])
        intercept = beta[:, 0] + np.log(pooled.TYPICAL[RESPONSES[step]]) - offsets @ slopes
        coefficients = as_stored(np.vstack([intercept, slopes]))
        found.append(
            Mixture(pooled.pooled_regression(taxon, step), coefficients, as_stored(scale * within))
        )
    return found


def _ranges(traits: pd.DataFrame, taxa: pd.Index) -> dict[str, tuple[float, float]]:
    """The papers' range widened by the rows; for other families, that of all bony fishes."""
    bony = traits.loc[traits["taxon"] != "Shark", "Lmax"].dropna()
    ranges = {}
    for taxon in [*taxa, OTHER]:
        own = traits.loc[traits["taxon"] == taxon, "Lmax"].dropna()
        lengths = [
            *own,
            *published_lmax_ranges().get(taxon, bony if len(bony) else traits["Lmax"].dropna()),
        ]
        ranges[taxon] = float(round(min(lengths))), float(round(max(lengths)))
    return ranges


def rows_by_step(studies: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The studies that feed each step. It adds its reasons to `studies["left_out"]`."""
    leave_out(
        studies, ~has_own_lmat(studies), "a pooled model needs the study's own Lmat", ["lmat_mm"]
    )
    traits = evidence.by_study(studies)
    steps = {
        step: evidence.complete(pooled.pooled_regression("", step), traits) for step in RESPONSES
    }
    fed = studies.index.isin(np.concatenate([rows.index for rows in steps.values()]))
    note(studies, ~fed & has_traits(studies), "too few traits for any regression")
    return steps


def fit_pooled(studies: pd.DataFrame, *, published: bool, draws: int, seed: int) -> Refitted:
    """Adds its reasons to `studies["left_out"]`."""
    steps, traits = rows_by_step(studies), evidence.by_study(studies)
    for step, rows in steps.items():
        if len(rows) < (1 if published else _LEAST_ROWS):
            raise InputError(
                f"Only {len(rows)} rows can feed step {step} of a pooled model. Add studies.",
                code="too-few-data",
            )
    labels = traits[["taxon", "species", "genus"]]
    fed = studies.index.isin(pd.concat(steps.values()).index)
    # A large table's unused rows would add thousands of effects that nothing informs.
    listed = labels[fed] if (~fed).sum() > _MOST_UNUSED else labels
    levels = {name: pd.Index(sorted(set(listed[name]) - {""})) for name in labels}
    levels["taxon"] = levels["taxon"].union(list(published_lmax_ranges()) if published else [])
    # Rounded up, so that similar tables share one compiled model; spare effects are unconnected.
    sizes = (
        len(levels["taxon"]),
        *(-(-len(levels[name]) // 32) * 32 for name in ("genus", "species")),
    )

    found = Refitted(ranges=_ranges(traits, levels["taxon"]))
    genera: dict[str, xr.DataArray] = {}
    groups = {"counted": xr.Dataset({"fingerprints": ("fingerprint", fingerprints(studies[fed]))})}
    variation = {}
    for step, rows in track(steps.items(), "Steps"):
        data, stream = (
            _data(step, rows, levels, published),
            own_seed(seed, pooled.pooled_regression("", step)),
        )
        trace = nuts.sample(
            ("pooled", sizes),
            lambda data=data: pooled.pooled_model(data, sizes),  # type: ignore[misc,arg-type]
            data,
            [*pooled.VARIABLES, *pooled.NUISANCES],
            draws=draws,
            thin=_THIN,
            seed=stream,
            target_accept=0.98,
            low_rank=False,
        )
        diagnostics = trace.diagnostics(trace.posterior[list(pooled.VARIABLES)]) | {"seed": seed}
        flat = {str(k): v.values.reshape(-1, *v.shape[2:]) for k, v in trace.posterior.items()}
        weights = dict(
            zip(
                (r for r in published_fits() if r.step == step),
                data["published_weight"],
                strict=True,
            )
        )
        for mixture in mixtures(step, flat, levels["taxon"], np.random.default_rng(stream)):
            taxon = mixture.regression.taxon
            share = sum(w * published_fits()[r].n for r, w in weights.items() if r.taxon == taxon)
            species = rows.loc[rows["taxon"] == taxon, "species"].nunique()
            found.fits.append(
                Fit(mixture, None, species, diagnostics | {"published_species": round(share)})
            )
        seen = sorted(set(rows["genus"]))
        by_genus = flat["genus_effect"][:, levels["genus"].get_indexer(seen)]
        genera |= genus_effects(step, pd.DataFrame(by_genus, columns=seen))
        groups[f"{step}_effects"] = _state(rows, data, flat, levels)
        genera[f"{step}_sd"] = xr.DataArray(flat["genus_sd"], dims="draw")
        variation[step] = {
            k: float(np.median(flat[k])) for k in ("genus_sd", "species_sd", "study_sd")
        }
    found.record = {"groups": groups | {"genera": xr.Dataset(genera)}, "variation": variation}
    used = labels[fed]
    found.record["genus_taxa"] = dict(zip(used["genus"], used["taxon"], strict=True))
    return found
