"""Refits the regressions to the published evidence, trait tables, or both."""

from collections.abc import Collection, Sequence
from typing import Any

import pandas as pd

from lengthwise.data import checks
from lengthwise.data.files import PathLike
from lengthwise.data.fishbase.species import Species
from lengthwise.data.fishbase.studies import CREDIT, trait_table, usable
from lengthwise.data.fishbase.tables import Tables
from lengthwise.data.reading.read import Source, paths_of
from lengthwise.data.studies.rules import apply_rules, checked_rules
from lengthwise.data.studies.table import read_studies, recorded
from lengthwise.data.taxa import find_taxon
from lengthwise.fitting.priors import regressions
from lengthwise.fitting.priors.fishbase import FishBaseModel
from lengthwise.fitting.priors.model_lookup import ModelLike, get_model
from lengthwise.fitting.priors.pooled import PooledModel
from lengthwise.fitting.priors.stepwise import StepwiseModel
from lengthwise.fitting.refitting import pooling
from lengthwise.fitting.refitting.fishbase_refit import own_studies, refit_fishbase
from lengthwise.fitting.refitting.separate import fit_separately
from lengthwise.fitting.results.base import sources_of
from lengthwise.fitting.sampling import nuts
from lengthwise.models.errors import InputError


def refit_studies(
    studies: pd.DataFrame,
    base: StepwiseModel,
    inputs: dict[str, Any],
    seed: int,
    *,
    rebuild: Collection[str] = (),
    sources: Sequence[PathLike] = (),
    notes: Sequence[str] = (),
) -> StepwiseModel:
    """Fits `studies`, reusing the draws of `base` for any regression whose evidence is the same."""
    ignored, published = inputs["ignore_rules"], inputs["published"]
    kept = apply_rules(studies, ignored)
    kind: type[StepwiseModel] = StepwiseModel
    if inputs["pooled"]:
        kind, draws = PooledModel, inputs["draws"] or pooling.DRAWS
        found = pooling.fit_pooled(kept, published=published, draws=draws, seed=seed)
    else:
        draws = inputs["draws"] or regressions.DRAWS
        settings = {"ignored": ignored, "published": published, "draws": draws, "seed": seed}
        found = fit_separately(kept, base, rebuild=rebuild, **settings)
    if not found.fits:
        raise InputError(" ".join(["No taxon could be fitted.", *found.warnings]))

    checked = pd.DataFrame([fit.diagnostics for fit in found.fits])
    troubles = {  # a pooled step's families share one run, and so one warning
        f"{fit.regression.step if inputs['pooled'] else fit.regression.label}: {warning}": None
        for fit in found.fits
        for warning in nuts.trouble(fit.diagnostics)
    }
    if spoiled := int(kept["left_out"].ne("").sum()):
        found.warnings.append(f"{spoiled} of {len(kept)} rows were left out, wholly or in part.")
    stored = studies.assign(left_out=kept["left_out"])
    return kind._of(
        found.fits,
        sources,
        name="pooled" if inputs["pooled"] else "refit" if len(studies) else "bayes",
        taxa=found.ranges,
        matures_below="LAmax",
        inputs=inputs | {"draws": draws},
        seed=seed,
        studies=recorded(stored if inputs["keep_rows"] else stored[:0]),
        diagnostics={"sampler": "nuts", **nuts.worst(checked.drop_duplicates(["rhat", "ess"]))},
        warnings=[*notes, *found.warnings, *troubles],
        **found.record,
    )


def inherited(base: StepwiseModel, **given: Any) -> dict[str, Any]:
    """A refit's settings: those given, then those of the model that it builds on."""
    defaults = {"pooled": isinstance(base, PooledModel), "published": True, "ignore_rules": []}
    settings = {name: base.inputs.get(name, value) for name, value in defaults.items()}
    settings |= {"draws": None, "keep_rows": True} | {
        k: v for k, v in given.items() if v is not None
    }
    if settings["draws"] is not None:
        settings["draws"] = checks.whole_number("draws", settings["draws"], 100, 100_000)
    return settings | {"ignore_rules": checked_rules(settings["ignore_rules"])}


def refit(
    traits: Source | None = None,
    *,
    fishbase: PathLike | None = None,
    model: ModelLike | None = None,
    taxon: str | None = None,
    published: bool | None = None,
    pooled: bool | None = None,
    ignore_rules: Collection[str] | None = None,
    keep_rows: bool = True,
    credit: str | None = None,
    draws: int | None = None,
    seed: int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> StepwiseModel:
    """Fits regressions A-D again with new life-history studies, by NUTS.

    Only the regressions whose evidence changed are sampled again.

    Parameters
    ----------
    traits
        A table of studies: `taxon`, `species`, and any of `lmax_mm`, `linf_mm`, `lmat_mm`, `k` (per
        year), `t0` and `amax` (years). Without one, every regression is sampled again.
    fishbase
        A folder of FishBase's tables, as `read_fishbase` needs. Its studies and any `traits` refit
        the model "fishbase", unless `model`, `taxon`, `published` or `pooled` asks for another.
    model
        The model to add the studies to, by default "bayes". The new model keeps its studies too,
        and takes its `published`, `pooled` and `ignore_rules` unless you give them.
    taxon
        Takes only this taxon's rows, and samples only its regressions.
    published
        False fits the table's studies alone, without the papers' evidence.
    pooled
        True fits one hierarchical model across families, in place of one for each.
    ignore_rules
        Names of rules for leaving studies out, such as "temperature", to switch off.
    keep_rows
        False saves no studies in the model, and so none can be added to it later.
    credit
        The data's authors and licence, to keep with the model.
    draws
        The number of posterior draws for each regression.
    seed
        Makes the result repeatable. Without one, a seed is chosen and kept in the result.
    sheet, encoding, decimal
        The workbook's sheet, the text encoding, and "." or ",", where the file leaves doubt.

    Returns
    -------
    StepwiseModel
        Pass it on as `model=`. Its `studies` say which rows were left out, and why.

    References
    ----------
    Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884.
    Erickson & Nadon (2021), Fish. Bull. 119(1).

    Examples
    --------
    >>> import pandas as pd
    >>> made_up = {"taxon": ["goatfishes"], "species": ["Upeneus exemplum"], "amax": [9]}
    >>> model = refit(pd.DataFrame(made_up), seed=1)
    >>> int(model.regressions().loc["Mullidae C", "table_species"])
    1
    """
    seed, base = checks.seed_or_random(seed), get_model("bayes" if model is None else model)
    new = base.studies[:0]
    sources: list[PathLike] = [*paths_of(traits), *sources_of(base)]
    if traits is not None:
        new = read_studies(traits, sheet=sheet, encoding=encoding, decimal=decimal)
    notes: list[str] = []
    if fishbase is not None:
        tables = Tables(fishbase)
        imported, sources = (
            trait_table(tables, species := Species(tables)),
            [*sources, *tables.paths],
        )
        is_own_kind = model is None or isinstance(base, FishBaseModel)
        if is_own_kind and taxon is None and published is None and not pooled:
            asked = inherited(base, ignore_rules=ignore_rules, draws=draws, credit=credit)
            added = [own_studies(new, species, asked["ignore_rules"])] if len(new) else []
            studies = pd.concat([imported, *added], ignore_index=True)
            return refit_fishbase(studies, species.table, asked, seed, sources)._warn()
        rows = read_studies(usable(imported)).assign(source="FishBase")
        new, credit = pd.concat([rows, new]), " ".join(filter(None, [CREDIT, credit]))
        notes = [
            f"{len(imported) - len(rows):,} of FishBase's records cannot be used. read_fishbase, "
            "or refit with --out FILE.csv, gives each one's reason."
        ]
    if isinstance(base, FishBaseModel):
        raise InputError(
            "The model fishbase is refitted from FishBase's tables and yours. Give the folder as "
            "fishbase, and drop taxon, published and pooled."
        )
    if not base.inputs.get("keep_rows", True):
        raise InputError(
            f"The model {base.name!r} was saved without its rows, so none can be added to it. "
            "Fit a new one from a whole table: leave out model, and give pooled if you want it."
        )
    given = {"published": published, "pooled": pooled, "ignore_rules": ignore_rules, "draws": draws}
    inputs = inherited(base, **given, keep_rows=keep_rows, credit=credit)
    if taxon is not None:
        taxon = inputs["taxon"] = find_taxon(taxon, {*base.taxa, *new["taxon"]})
        new = new[new["taxon"] == taxon]
    rebuild = () if traits is not None or fishbase is not None else [taxon] if taxon else base.taxa
    studies = pd.concat([base.studies, new], ignore_index=True)
    return refit_studies(
        studies, base, inputs, seed, rebuild=rebuild, sources=sources, notes=notes
    )._warn()
