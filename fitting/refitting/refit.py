"""Adds studies to the default model, or refits the papers' regressions."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import pandas as pd

from lengthwise.data import checks
from lengthwise.data.arguments import (
    switch,
    takes,
    text,
    whole,
)
from lengthwise.data.files import PathLike
from lengthwise.data.fishbase.species import Species
from lengthwise.data.fishbase.studies import CREDIT, trait_table, usable
from lengthwise.data.fishbase.tables import Tables
from lengthwise.data.reading.read import Source, paths_of
from lengthwise.data.studies.options import Options
from lengthwise.data.studies.read import read_traits
from lengthwise.data.studies.rules import apply_rules
from lengthwise.data.studies.table import recorded, restored
from lengthwise.data.taxa import find_taxon
from lengthwise.fitting.priors import regressions
from lengthwise.fitting.priors.by_family import FamilyModel
from lengthwise.fitting.priors.fishbase import FishBaseModel
from lengthwise.fitting.priors.model_lookup import ModelLike, get_model
from lengthwise.fitting.priors.stepwise import StepwiseModel, worst_diagnostics
from lengthwise.fitting.refitting.fishbase_refit import joined_studies, refit_fishbase
from lengthwise.fitting.refitting.fishbase_update import update_fishbase, wild_values
from lengthwise.fitting.refitting.separate import fit_separately, replaced_regression
from lengthwise.fitting.results.base import sources_of
from lengthwise.fitting.sampling import nuts
from lengthwise.fitting.sampling.options import Seeded
from lengthwise.models.errors import Caution, InputError


@dataclass(frozen=True)
class NewStudies:
    """The rows that one call adds, with where they came from and how they were read."""

    rows: pd.DataFrame
    sources: Sequence[PathLike] = ()
    warnings: Sequence[Caution] = ()
    reading: Mapping[str, Any] = field(default_factory=dict)


def _why_nothing_changed(left_out: pd.Series) -> str:
    """From the new rows' reasons."""
    reasons = Counter(reason for row in left_out for reason in row.split("; ") if reason)
    why = "; ".join(f"{reason}: {count:,}" for reason, count in reasons.most_common(4))
    return (
        f"Nothing changed: none of the {len(left_out):,} new rows adds to the model's evidence. "
        + (f"Left out, {why}." if why else "Their species already have the same or greater values.")
    )


def _account(
    studies: pd.DataFrame,
    new: NewStudies,
    inputs: Mapping[str, Any],
    changed: bool,
    doubts: list[Caution],
) -> dict[str, Any]:
    """What every refit records of its rows. `studies` end with the new ones, and have reasons."""
    unchanged = None
    warnings = [*doubts, *new.warnings]
    if len(new.rows) and not changed:
        unchanged = _why_nothing_changed(studies["left_out"][-len(new.rows) :])
        warnings.insert(0, Caution("nothing-changed", unchanged))
    if spoiled := int(studies["left_out"].ne("").sum()):
        warnings.append(
            Caution(
                "rows-left-out",
                f"{spoiled} of {len(studies)} rows were left out, wholly or in part.",
            )
        )
    return {
        "studies": recorded(studies if inputs["keep_rows"] else studies[:0]),
        "reading": new.reading,
        "unchanged": unchanged,
        "warnings": warnings,
    }


def _refit_separately(
    earlier: pd.DataFrame,
    new: NewStudies,
    base: StepwiseModel,
    inputs: dict[str, Any],
    seed: int,
    rebuild: Collection[str] = (),
) -> StepwiseModel:
    """Fits all the studies, reusing the draws of `base` wherever the evidence is the same."""
    studies = pd.concat([earlier, new.rows], ignore_index=True)
    ignored = inputs["ignore_rules"]
    published = inputs["published"]
    kept = apply_rules(studies, ignored)
    draws = inputs["draws"] or regressions.DRAWS
    settings = {"ignored": ignored, "published": published, "draws": draws, "seed": seed}
    separate = fit_separately(kept, base, rebuild=rebuild, **settings)
    changed = bool(separate.record["resampled"])
    if not separate.fits:
        raise InputError(
            " ".join(["No taxon could be fitted.", *separate.warnings]), code="too-few-data"
        )

    troubles = [
        warning.about(fit.regression.label)
        for fit in separate.fits
        if fit.diagnostics
        for warning in nuts.trouble(fit.diagnostics)
    ]
    doubts = [*separate.warnings, *troubles]
    if not inputs["keep_rows"]:
        separate.fits = [replace(fit, species=None) for fit in separate.fits]
    return FamilyModel._of(
        separate.fits,
        new.sources,
        name="refit" if len(studies) else "bayes",
        taxa=separate.ranges,
        matures_below="LAmax",
        inputs=inputs | {"draws": draws},
        seed=seed,
        diagnostics=worst_diagnostics(separate.fits),
        **_account(studies.assign(left_out=kept["left_out"]), new, inputs, changed, doubts),
        **separate.record,
    )


def _update(
    base: FishBaseModel, new: NewStudies, inputs: dict[str, Any], seed: int
) -> StepwiseModel:
    """Every update starts from the first posterior, so two give what one with both tables would."""
    origin = base._origin or base
    ignored = inputs["ignore_rules"]
    studies = pd.concat([base.studies, new.rows], ignore_index=True)
    update = update_fishbase(origin, studies, ignored)
    doubts = wild_values(studies, update.record.get("wild", [])) + update.warnings
    doubts += [warning for warning in origin.warnings if warning.code == "not-converged"]
    if not len(origin._fingerprints):
        doubts.append(
            Caution(
                "may-count-twice",
                "The model cannot tell which studies it already has. Give only new ones.",
            )
        )
    if inputs["draws"] is not None:
        doubts.append(
            Caution(
                "option-not-used",
                "draws has no effect, since an update keeps the model's own number of draws.",
            )
        )
    credit = " ".join(
        dict.fromkeys(filter(None, [base.inputs.get("credit"), inputs.get("credit")]))
    )
    inputs = inputs | {"draws": origin.inputs["draws"], "credit": credit}
    changed = bool(update.used[len(base.studies) :].any())
    updated = origin._with_studies(
        update.groups,
        new.sources,
        keep_origin=inputs["keep_rows"],
        name=f"updated {origin.name}",
        inputs=inputs,
        seed=seed,
        **update.record,
        **_account(studies.assign(left_out=update.left_out), new, inputs, changed, doubts),
    )
    return _with_users_regressions(updated, base)


def _with_users_regressions(updated: FishBaseModel, base: FishBaseModel) -> StepwiseModel:
    """Each of those of `base` is kept, unless the update changed its rows."""
    if not base._fits:
        return updated
    kept = []
    warnings = updated.warnings
    for fit in base._fits:
        before, after = (x._species_for(fit.regression, x._used_studies) for x in (base, updated))
        if before.equals(after):
            kept.append(fit)
        else:
            warnings.append(replaced_regression(fit.regression.label))
    return updated._with_fits(kept, updated._described() | {"warnings": warnings})


def with_studies(
    base: StepwiseModel,
    new: NewStudies,
    inputs: dict[str, Any],
    seed: int,
    rebuild: Collection[str] = (),
) -> StepwiseModel:
    """A model that also has the new studies. Taxa in `rebuild` are sampled again regardless."""
    base._refuse_changes()
    if not base._has_its_rows:
        raise InputError(
            f"The model {base.name!r} was saved without its rows, so none can be added to it. Add "
            "them, with the earlier ones, to the model that it was made from.",
            code="wrong-result",
        )
    if not isinstance(base, FishBaseModel):
        return _refit_separately(base.studies, new, base, inputs, seed, rebuild)
    if new.rows.empty:
        raise InputError(
            f"There is no study to add to the model {base.name!r}. Give a table of studies; or the "
            "folder of FishBase's tables as fishbase, to fit a new one.",
            code="missing-input",
        )
    if inputs["published"] != base.inputs["published"]:
        raise InputError(
            f"Studies are added to the model {base.name!r} as it is, so published cannot change. "
            "Drop it, or leave out model.",
            code="conflicting-options",
        )
    return _update(base, new, inputs, seed)


def _with_fishbase_rows(
    new: NewStudies, imported: pd.DataFrame, ignored: Sequence[str]
) -> NewStudies:
    rows = read_traits(usable(imported), Options(ignore_rules=ignored)).studies
    unusable = Caution(
        "rows-left-out",
        f"{len(imported) - len(rows):,} of FishBase's records cannot be used. read_fishbase, or "
        "refit with --out FILE.csv, gives each one's reason.",
    )
    both = pd.concat([rows.assign(source="FishBase"), new.rows], ignore_index=True)
    return replace(new, rows=both, warnings=[unusable, *new.warnings])


@dataclass(frozen=True)
class RefitArguments(Options, Seeded):
    traits: Source | None = text(
        "A table with a row per study: the species, and any of Lmax, Linf, K, t0, Amax, Lmat and "
        "M. Or what `read_studies` gave. Without one, the papers' regressions are all sampled "
        "again.",
        "FILE",
    )
    _: KW_ONLY
    fishbase: PathLike | None = text(
        "A folder of FishBase's tables. Its studies and any `traits` fit a model like the default "
        "afresh, unless `model`, `taxon` or `published` asks for the papers' method.",
        "FOLDER",
    )
    model: ModelLike | None = text(
        'The model to add the studies to: "fishbase" (the default), "bayes", a result of `refit`, '
        "or its file. The new model keeps its studies too, and its rules unless you give them.",
        "MODEL",
    )
    taxon: str | None = text("Takes only this taxon's rows.", "NAME")
    published: bool | None = switch(
        "False fits the table's studies alone, by the papers' method but without their evidence."
    )
    keep_rows: bool = switch(
        "False saves no studies in the model, and so none can be added to it later.", default=True
    )
    credit: str | None = text("The data's authors and licence, to keep with the model.", "TEXT")
    draws: int | None = whole("The number of posterior draws for each regression.", 100, 100_000)


def inherited(base: StepwiseModel, given: RefitArguments) -> dict[str, Any]:
    """A refit's settings: those given, then those of the model that it builds on."""
    settings = {
        "published": base.inputs.get("published", True),
        "ignore_rules": base.inputs.get("ignore_rules", []),
        "draws": None,
        "keep_rows": True,
    }
    stated = given.stated()
    return settings | {name: stated[name] for name in (*settings, "credit") if name in stated}


def _base_of(given: RefitArguments) -> StepwiseModel:
    """Some arguments make sense only where each taxon has regressions of its own."""
    if given.model is not None:
        return get_model(given.model)
    has_no_studies = given.traits is None and given.fishbase is None
    is_part_of_fishbase = given.fishbase is not None and given.taxon is not None
    by_taxon = given.published is False or has_no_studies or is_part_of_fishbase
    return get_model("bayes" if by_taxon else None)


@takes(RefitArguments)
def refit(given: RefitArguments) -> StepwiseModel:
    """Adds new life-history studies to a model.

    The default model takes its posterior as the prior, which needs no sampling. A value that is
    far from all else that is known counts for little, and is named. "bayes" samples again, by
    NUTS, those of the papers' regressions whose evidence changed.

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
    >>> life_history("Upeneus exemplum", 300, model=model, seed=1).inputs["studies"]
    1
    """
    seed = checks.seed_or_random(given.seed)
    base = _base_of(given)
    inputs = inherited(base, given)
    ignored = inputs["ignore_rules"]
    new = NewStudies(restored({}), [*paths_of(given.traits), *sources_of(base)])
    if given.traits is None:
        given.refuse_without_a_table()
    else:
        reading = read_traits(given.traits, Options.of(given, ignore_rules=ignored))
        new = NewStudies(reading.studies, new.sources, reading.warnings, reading.record())
        inputs |= {"traits": reading.table.name, **given.of_the_table()}

    if given.fishbase is not None:
        tables = Tables(given.fishbase)
        species = Species(tables)
        imported = trait_table(tables, species)
        new = replace(new, sources=[*new.sources, *tables.paths])
        if isinstance(base, FishBaseModel) and given.taxon is None:
            others = pd.concat([base.studies, new.rows], ignore_index=True)
            studies = joined_studies(imported, others, species, ignored)
            return refit_fishbase(
                studies, species.table, inputs, seed, new.sources, new.warnings
            )._warn()
        new = _with_fishbase_rows(new, imported, ignored)
        inputs["credit"] = " ".join(filter(None, [CREDIT, given.credit]))

    taxa = list(base.taxa)
    if given.taxon is not None:
        taxon = inputs["taxon"] = find_taxon(given.taxon, {*taxa, *new.rows["taxon"]} - {""})
        new = replace(new, rows=new.rows[new.rows["taxon"] == taxon])
        taxa = [taxon]
    has_studies = given.traits is not None or given.fishbase is not None
    return with_studies(base, new, inputs, seed, rebuild=() if has_studies else taxa)._warn()
