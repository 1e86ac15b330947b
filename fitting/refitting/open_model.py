"""One regression as a PyMC model for the user to sample or change."""

from dataclasses import replace
from typing import Any

import pandas as pd

from lengthwise.data import checks
from lengthwise.data.bundled import published_fits, published_lmax_ranges
from lengthwise.data.reading.read import Source
from lengthwise.data.studies import evidence
from lengthwise.data.studies.read import read_studies
from lengthwise.data.studies.rules import apply_rules
from lengthwise.data.taxa import find_taxon
from lengthwise.fitting.priors.fishbase import FishBaseModel
from lengthwise.fitting.priors.model_lookup import ModelLike, get_model
from lengthwise.fitting.priors.regressions import BORROWED
from lengthwise.fitting.priors.stepwise import StepwiseModel
from lengthwise.fitting.priors.user_regression import checked_form
from lengthwise.fitting.refitting import forms
from lengthwise.fitting.sampling.library_versions import import_samplers
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.regression import PREDICTORS, Regression
from lengthwise.models.life_history.regression_model import named_model


def _usual_form(
    base: StepwiseModel, taxon: str, step: str, lmax: float | None, studies: pd.DataFrame
) -> Regression:
    """The model's own; or a power curve on as many predictors as the rows can carry."""
    if taxon in base.taxa and (fit := base._fit(taxon, step, lmax)).source != BORROWED:
        return fit.regression
    species = evidence.by_species(studies[studies["taxon"] == taxon], (), step == "A")
    candidates, _ = forms.candidates(taxon, step, species)
    if not candidates:
        return Regression(taxon, step, PREDICTORS[step], "power", "lognormal")
    return next((x for x in candidates if x.form == "power"), candidates[-1])


def _in_form(usual: Regression, form: str | None, error: str | None) -> Regression:
    if form not in (None, "intercept") and not usual.predictors:
        usual = replace(usual, predictors=PREDICTORS[usual.step][:1])
    return checked_form(usual, form, error)


def regression_model(
    taxon: str,
    step: str,
    traits: Source | None = None,
    *,
    model: ModelLike | None = None,
    lmax: float | None = None,
    form: str | None = None,
    error: str | None = None,
    published: bool | None = None,
) -> Any:
    """One of a taxon's regressions as an unsampled PyMC model, with the model's evidence for it.

    Sample it as you like, and give the trace to a model's `with_regression`.

    Parameters
    ----------
    taxon
        A family, or any name that belongs to one.
    step
        "A" (Linf), "B" (K), "C" (M05, which is 2.996 over the maximum age) or "D" (Lmat).
    traits
        New studies: a trait table, or what `read_studies` gave.
    model
        The model whose form, studies and rules are taken: "fishbase" (the default), whose form
        is "power"; "bayes", with the papers' forms; a result of `refit`; or its file.
    lmax
        A maximum length in mm, which picks the size class where step A has two.
    form, error
        Another form, "intercept", "linear", "exponential" or "power"; and "normal" or "lognormal".
    published
        False leaves out the model's earlier evidence, which holds only for its own form.

    Returns
    -------
    pymc.Model
        It has `intercept`, a slope named for each predictor (`slope_Linf`, or `slope_ln_Linf` in
        a power curve) and `sigma`. The rows are an observed variable named for the trait, along
        the dimension `species`. The earlier evidence is the potential `published`.

    References
    ----------
    Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884.
    Erickson & Nadon (2021), Fish. Bull. 119(1).

    Examples
    --------
    >>> import pandas as pd
    >>> made_up = {"species": ["Lutjanus exemplum"], "linf_mm": [480], "k": [0.25]}
    >>> regression_model("snappers", "B", traits=pd.DataFrame(made_up)).observed_RVs
    [K]
    """
    base = get_model(model)
    base._refuse_changes()
    checks.choice("step", step, PREDICTORS)
    ignored = base.inputs.get("ignore_rules", [])
    studies = base.studies
    if traits is not None:
        studies = pd.concat(
            [studies, read_studies(traits, ignore_rules=ignored)], ignore_index=True
        )
    if isinstance(base, FishBaseModel):
        usual, of_relatives = base._evidence_for(taxon, step)
        regression = _in_form(usual, form, error)
        statistics = of_relatives if regression == usual else None
        has_evidence = True
        species = base._species_for(regression, (base._origin or base)._usable(studies, ignored))
    else:
        studies = apply_rules(studies, ignored)
        taxon = find_taxon(taxon, {*base.taxa, *studies["taxon"]} - {""})
        regression = _in_form(_usual_form(base, taxon, step, lmax, studies), form, error)
        statistics = published_fits().get(regression)
        published = base.inputs.get("published", True) if published is None else published
        has_evidence = taxon in published_lmax_ranges()
        species = evidence.species_for(regression, studies, ignored, published and has_evidence)

    if published is False:
        statistics = None
    elif statistics is None and has_evidence:
        raise InputError(
            f"The earlier evidence for {regression.label} holds only for its own form. Give "
            "published=False to fit the rows alone.",
            code="conflicting-options",
        )
    if statistics is None and not forms.is_identified(evidence.as_rows(regression, species)):
        needed = ", ".join([regression.response, *regression.predictors])
        raise InputError(
            f"Only {len(species)} species of {taxon} have {needed}, which is too few for step "
            f"{step}. Add studies; or use the default model, with its evidence.",
            code="too-few-data",
        )
    import_samplers()
    columns = {str(name): values.to_numpy() for name, values in species.items()}
    return named_model(regression, statistics, columns, list(species.index))
