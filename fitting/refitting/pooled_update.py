"""Adds studies to a pooled model that keeps no rows, with its posterior as their prior.

The SDs stay as they are. Given them the update is exact, so nothing is compiled.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data.studies.fingerprints import leave_out_counted
from lengthwise.data.studies.rules import apply_rules
from lengthwise.fitting.priors.pooled import OTHER, PooledModel
from lengthwise.fitting.priors.regressions import Fit, own_seed
from lengthwise.fitting.priors.stored_fits import stored_fits
from lengthwise.fitting.refitting import pooled_state, pooling
from lengthwise.fitting.refitting.outcomes import Update
from lengthwise.models.backend import Array
from lengthwise.models.life_history import pooled
from lengthwise.models.life_history.pooled_effects import MEANS, coefficients_of


def _updated_draws(
    state: xr.Dataset, step: str, rows: pd.DataFrame, taxa: pd.Index, rng: np.random.Generator
) -> tuple[dict[str, Array], pd.DataFrame, pd.Index]:
    """Draws as the sampler would give them; those of the genus effects; and the species."""
    effects, draws, known = pooled_state.from_group(state)
    variances, count = pooled_state.variances_of(draws, known), len(draws["study_sd"])
    effects = effects.with_taxa(list(taxa), rows, variances)
    earlier_species = effects.terms[: state.sizes["term"]]
    drawn = effects.with_rows(rows, *pooling.design_of(step, rows), variances).draw(count, rng)
    scales = dict(zip(known, draws["scale"].T, strict=True))
    for family in taxa.difference(known):
        scales[family] = pooled.new_scale(step, draws["scale_sd"], rng)
    draws |= {
        "mean": drawn[MEANS].to_numpy(),
        "beta": np.stack([drawn[coefficients_of(family)] for family in taxa], axis=1),
        "scale": np.column_stack([scales[family] for family in taxa]),
    }
    genera = drawn.filter(regex="^genus ").rename(columns=lambda term: term.removeprefix("genus "))
    return draws, genera, earlier_species


def update_pooled(
    model: PooledModel, studies: pd.DataFrame, ignored: Collection[str], seed: int
) -> Update:
    kept = apply_rules(studies, ignored)
    leave_out_counted(kept, model._fingerprints, ignored)
    steps = pooling.rows_by_step(kept)
    used = pd.concat(steps.values())
    is_used = kept.index.to_series().isin(used.index)
    if used.empty:
        return Update(kept["left_out"], is_used, model._groups)

    taxa = pd.Index(sorted({*model.taxa, *used["taxon"]} - {OTHER}))
    earlier = {fit.regression.label: fit for fit in model._fits}
    genera, fits = model._groups["genera"], []

    def before(taxon: str, step: str) -> Fit:
        """A family that is new to the model starts as any family without studies does."""
        fit = earlier.get(f"{taxon} {step}", earlier[f"{OTHER} {step}"])
        mixture = replace(fit.mixture, regression=pooled.pooled_regression(taxon, step))
        return replace(fit, mixture=mixture)

    for step, rows in steps.items():
        if rows.empty:
            fits += [before(taxon, step) for taxon in [*taxa, OTHER]]
            continue
        rng = np.random.default_rng(own_seed(seed, pooled.pooled_regression("", step)))
        state = model._groups[f"{step}_effects"]
        draws, by_genus, earlier_terms = _updated_draws(state, step, rows, taxa, rng)
        new_species = rows[~("species " + rows["species"]).isin(earlier_terms)]
        added = new_species.groupby("taxon")["species"].nunique()
        for mixture in pooling.mixtures(step, draws, taxa, rng):
            fit = before(taxon := mixture.regression.taxon, step)
            fits.append(replace(fit, mixture=mixture, rows=fit.rows + int(added.get(taxon, 0))))
        genera = genera.drop_dims(f"{step}_genus").assign(pooling.genus_effects(step, by_genus))

    ranges = {}
    for taxon in [*taxa, OTHER]:
        own = used.loc[used["taxon"] == taxon, "Lmax"].dropna().round()
        lengths = [*own, *model.taxa.get(taxon, model.taxa[OTHER])]
        ranges[taxon] = float(min(lengths)), float(max(lengths))
    values, described = stored_fits(fits)
    genus_taxa = dict(zip(used["genus"], used["taxon"], strict=True)) | model._genus_taxa
    return Update(
        kept["left_out"],
        is_used,
        {"draws": values, "genera": genera},
        {"fits": described, "taxa": ranges, "genus_taxa": genus_taxa},
    )
