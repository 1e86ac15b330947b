"""Validates a model against a trait table."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data import checks
from lengthwise.data.arguments import (
    same_as,
    takes,
    text,
    whole,
)
from lengthwise.data.reading.read import Source, paths_of
from lengthwise.data.studies.options import Options, TableOptions
from lengthwise.data.studies.published import published_sources
from lengthwise.data.studies.read import read_traits
from lengthwise.data.studies.rules import apply_rules, checked_rules, leave_out, reasons
from lengthwise.fitting.priors.arguments import ModelChoice
from lengthwise.fitting.priors.model_lookup import ModelLike, get_model
from lengthwise.fitting.priors.stepwise import StepwiseModel
from lengthwise.fitting.refitting.paper_comparison import compare_with_studies
from lengthwise.fitting.refitting.refit import RefitArguments, inherited
from lengthwise.fitting.refitting.scoring import SCORED, held_out, score, summarise_scores
from lengthwise.fitting.results.base import Saved, sources_of
from lengthwise.fitting.sampling.options import Seeded
from lengthwise.models.errors import Caution, InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_MOST_NAMED = 15


class Validation(Saved):
    """How well a model predicted studies, from `validate`."""

    _kind = "validation"

    @property
    def predictions(self) -> pd.DataFrame:
        """A row per study and trait; `rank` is the study's quantile in the prediction."""
        return self._tree["predictions"].to_dataset().to_dataframe().reset_index(drop=True)

    @property
    def left_out(self) -> pd.DataFrame:
        """The rows that were not scored, or not wholly, and why."""
        return pd.DataFrame(self._record["left_out"], columns=["row", "species", "left_out"])

    @property
    def test_species(self) -> pd.DataFrame:
        """The papers' own comparison on their seven species: SD ratio and relative error."""
        return pd.DataFrame(self._record["test_species"]).set_index(["species", "quantity"])

    def summary(self) -> pd.DataFrame:
        """Coverage over studies; CRPS and bias of the log, within species and then across them."""
        return summarise_scores(self.predictions)

    def to_dict(self) -> dict[str, Any]:
        content = super().to_dict()
        return {"scores": content.pop("summary"), **content}

    def plot(self) -> "Figure":
        """Calibration: the share of studies that intervals of each width held."""
        from lengthwise.fitting.refitting import plots

        if self.predictions.empty:
            raise InputError(
                "A calibration plot needs a trait table. Give one.", code="missing-input"
            )
        return plots.calibration(self.predictions, self._view()[0])

    def _view(self) -> tuple[str, list[str], pd.DataFrame]:
        given = self.inputs
        if given["traits"] is None:
            lines = [
                "sd_ratio is the prior's SD divided by the study's; relative_error is the median's."
            ]
            return f"Model {given['model']} on the published test species", lines, self.test_species
        how = (
            f"{given['folds']}-fold cross-validation by species"
            if given["folds"]
            else "as it stands"
        )
        lines = [
            "CRPS and bias are of the log; a lower CRPS is better.",
            *self._record["reading"].get("notes", []),
            *reasons(self.left_out),
        ]
        return f"Model {given['model']}, {how}, on {given['traits']}", lines, self.summary()


def _leave_out_unserved(studies: pd.DataFrame, model: StepwiseModel) -> None:
    unserved = []
    for taxon in studies["taxon"].unique():
        try:
            model._find(taxon)
        except InputError:
            unserved.append(taxon)
    for taxon in unserved:
        named = taxon if len(unserved) <= _MOST_NAMED else "its taxon"
        leave_out(studies, studies["taxon"] == taxon, f"no model for {named}")


def _scorable(studies: pd.DataFrame) -> pd.DataFrame:
    return studies.dropna(subset="lmax_mm").dropna(subset=list(SCORED), how="all")


def _overlap_warnings(species: set[str], model: StepwiseModel, folds: int | None) -> list[Caution]:
    seen = set(published_sources("B") if model.inputs.get("published", True) else ())
    if folds is None:
        seen |= set(model.studies["species"])
    warnings = []
    if shared := len(species & seen):
        warnings.append(
            Caution(
                "not-held-out",
                f"At least {shared} of these {len(species)} species are in the model's own "
                "evidence, which flatters it.",
            )
        )
    if model._is_update or not model.inputs.get("keep_rows", True):
        warnings.append(
            Caution(
                "not-held-out",
                "The model does not list its rows, and may have been fitted to these studies.",
            )
        )
    return warnings


@dataclass(frozen=True)
class ValidationArguments(TableOptions, Seeded):
    traits: Source | None = text(
        "A table of studies with their Lmax, or what `read_studies` gave. Without one, only the "
        "papers' seven test species are compared.",
        "TRAITS",
    )
    model: ModelLike | None = same_as(ModelChoice, "model")
    _: KW_ONLY
    folds: int | None = whole(
        "Cross-validates a refit: each fold of species is scored by `model` refitted with the rest "
        "of the table.",
        2,
        1000,
    )
    draws: int = whole("The number of predictions for each study.", 100, 100_000, default=4000)


def _scored(
    studies: pd.DataFrame, model: StepwiseModel, given: ValidationArguments, seed: int
) -> tuple[list[dict[str, Any]], pd.DataFrame, list[Caution]]:
    """The scores, the studies with why any were left out, and warnings."""
    kept = apply_rules(studies, given.ignored)
    leave_out(kept, kept["lmax_mm"].isna(), "no Lmax to predict from")
    parts: Iterable[tuple[pd.DataFrame, StepwiseModel]] = [(kept, model)]
    if given.folds:
        settings = inherited(model, RefitArguments(ignore_rules=given.ignore_rules or None))
        parts = held_out(studies, _scorable(kept), model, settings, given.folds, seed)
    scores: list[dict[str, Any]] = []
    warnings = []
    for part, predictor in parts:
        part = part.copy()
        _leave_out_unserved(part, predictor)
        kept.loc[part.index, "left_out"] = part["left_out"]
        scores += score(_scorable(part), predictor, given.draws, seed)
        if given.folds:
            warnings += [x for x in predictor.warnings if x.code == "not-converged"]
    if not scores:
        why = " ".join(reasons(kept)[:3])
        raise InputError(
            f"No study could be scored: each needs lmax_mm and another trait. {why}",
            code="too-few-data",
        )
    warnings += _overlap_warnings({row["species"] for row in scores}, model, given.folds)
    return scores, kept, list(dict.fromkeys(warnings))


def _predictions(scores: list[dict[str, Any]]) -> xr.Dataset:
    kinds = {"row": int, "taxon": str, "species": str, "trait": str}
    kinds |= dict.fromkeys(["observed", "median", "rank", "crps"], float)
    columns: dict[str, Any] = {
        name: np.array([row[name] for row in scores], kinds[name]) for name in kinds
    }
    return xr.Dataset({name: ("prediction", values) for name, values in columns.items()})


@takes(ValidationArguments)
def validate(given: ValidationArguments) -> Validation:
    """Predicts each study's Linf, K, Amax and Lmat from its Lmax, and scores the predictions.

    Returns
    -------
    Validation
        `summary()` gives each trait's coverage, CRPS and bias; `predictions` has every study.

    References
    ----------
    Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884.
    Erickson & Nadon (2021), Fish. Bull. 119(1).

    Examples
    --------
    >>> validate(model="published", seed=1).test_species.index.unique("species").size
    7
    """
    seed = checks.seed_or_random(given.seed)
    model = get_model(given.model)
    ignored = checked_rules([*given.ignored, *model._needless_rules])
    given = replace(given, ignore_rules=ignored)
    inputs = {
        "model": given.model if isinstance(given.model, str) else model.name,
        "traits": None,
        "folds": given.folds,
        "ignore_rules": ignored,
        "draws": given.draws,
    }
    scores: list[dict[str, Any]] = []
    left_out = []
    warnings: list[Caution] = []
    how_read = {}
    if given.traits is not None:
        reading = read_traits(given.traits, Options.of(given))
        how_read = reading.record()
        inputs |= {"traits": reading.table.name, **given.of_the_table()}
        scores, studies, warnings = _scored(reading.studies, model, given, seed)
        spoiled = studies[studies["left_out"] != ""]
        left_out = spoiled[["row", "species", "left_out"]].to_numpy().tolist()
        warnings += reading.warnings
    elif given.folds is not None:
        raise InputError(
            "Cross-validation needs a trait table. Give one, or drop folds.", code="missing-input"
        )
    else:
        given.refuse_without_a_table()
    return Validation._create(
        {"predictions": _predictions(scores)},
        [*paths_of(given.traits), *sources_of(model)],
        inputs=inputs,
        seed=seed,
        diagnostics={},
        left_out=left_out,
        test_species=compare_with_studies(model, given.draws, seed),
        warnings=warnings,
        reading=how_read,
    )._warn()
