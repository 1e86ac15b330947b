"""Validates a model against a trait table."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from lengthwise.data import checks
from lengthwise.data.reading.read import Source, paths_of
from lengthwise.data.studies.published import published_sources
from lengthwise.data.studies.read import Options, read_traits
from lengthwise.data.studies.rules import apply_rules, checked_rules, leave_out, reasons
from lengthwise.fitting.priors.fishbase import FishBaseModel
from lengthwise.fitting.priors.model_lookup import ModelLike, get_model
from lengthwise.fitting.priors.stepwise import StepwiseModel
from lengthwise.fitting.refitting.paper_comparison import compare_with_studies
from lengthwise.fitting.refitting.refit import inherited
from lengthwise.fitting.refitting.scoring import SCORED, held_out, score, summarise_scores
from lengthwise.fitting.results.base import Saved, sources_of
from lengthwise.models.errors import Caution, InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DRAWS = 4000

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
            *self._record.get("reading", {}).get("notes", []),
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


def validate(
    traits: Source | None = None,
    model: ModelLike | None = None,
    *,
    folds: int | None = None,
    ignore_rules: Collection[str] = (),
    draws: int = DRAWS,
    seed: int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    unit: str | None = None,
    length_type: str | None = None,
    tl_ratio: float | None = None,
    columns: Mapping[str, str | None] | None = None,
) -> Validation:
    """Predicts each study's Linf, K, Amax and Lmat from its Lmax, and scores the predictions.

    Parameters
    ----------
    traits
        A table of studies with their Lmax, or what `read_studies` gave. Without one, only the
        papers' seven test species are compared.
    model
        The regressions: "fishbase" (the default), "bayes", "published", a result of `refit`, or
        its file.
    folds
        Cross-validates a refit: each fold of species is scored by `model` refitted with the rest
        of the table.
    ignore_rules
        Names of rules for leaving studies out, such as "temperature", to switch off.
    draws
        The number of predictions drawn for each study.
    seed
        Makes the result repeatable. Without one, a seed is chosen and kept in the result.
    sheet, encoding, decimal
        The workbook's sheet, the text encoding, and "." or ",", where the file leaves doubt.
    unit, length_type, tl_ratio, columns
        For a table that does not say: "mm", "cm", "m" or "in"; "TL", "FL" or "SL"; total length
        divided by that; and any trait's header: `{"linf": "LinfTL"}`.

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
    seed, fitted = checks.seed_or_random(seed), get_model(model)
    draws, ignored = checks.whole_number("draws", draws, 100, 100_000), checked_rules(ignore_rules)
    if isinstance(fitted, FishBaseModel):
        ignored = checked_rules([*ignored, "temperature", "genera"])  # it serves those fish too
    name = model if isinstance(model, str) else fitted.name
    inputs = {
        "model": name,
        "traits": None,
        "folds": folds,
        "ignore_rules": ignored,
        "draws": draws,
    }
    records: list[dict[str, Any]] = []
    left_out: list[Any] = []
    warnings: list[Caution] = []
    options = Options(
        unit=unit,
        length_type=length_type,
        tl_ratio=tl_ratio,
        columns=columns,
        ignore_rules=ignored,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
    )
    how_read: dict[str, Any] = {}
    if traits is not None:
        reading = read_traits(traits, options)
        studies, how_read = reading.studies, {"reading": reading.record()}
        inputs |= {"traits": reading.table.name, **options.of_the_table()}
        kept = apply_rules(studies, ignored)
        leave_out(kept, kept["lmax_mm"].isna(), "no Lmax to predict from")
        parts = [(kept, fitted)]
        if folds is not None:
            inputs["folds"] = checks.whole_number("folds", folds, 2, 1000)
            settings = inherited(fitted, ignore_rules=ignored or None)
            parts = held_out(studies, _scorable(kept), fitted, settings, folds, seed)  # type: ignore[assignment]
        for part, predictor in parts:
            part = part.copy()
            _leave_out_unserved(part, predictor)
            kept.loc[part.index, "left_out"] = part["left_out"]
            records += score(_scorable(part), predictor, draws, seed)
            warnings += [
                warning
                for warning in predictor.warnings
                if folds and warning.code == "not-converged" and warning not in warnings
            ]
        left_out = (
            kept.loc[kept["left_out"] != "", ["row", "species", "left_out"]].to_numpy().tolist()
        )
        if not records:
            why = " ".join(reasons(kept)[:3])
            raise InputError(
                f"No study could be scored: each needs lmax_mm and another trait. {why}",
                code="too-few-data",
            )
        warnings += _overlap_warnings({record["species"] for record in records}, fitted, folds)
        warnings += reading.warnings
    elif options.of_the_table():
        raise InputError(
            f"{next(iter(options.of_the_table()))} describes a trait table. Give one.",
            code="missing-input",
        )
    elif folds is not None:
        raise InputError(
            "Cross-validation needs a trait table. Give one, or drop folds.", code="missing-input"
        )

    names = ["row", "taxon", "species", "trait", "observed", "median", "rank", "crps"]
    table = pd.DataFrame(records, columns=names).astype(
        dict.fromkeys(names[4:], float) | {"row": int}
    )
    predictions = xr.Dataset(
        {
            k: ("prediction", v.to_numpy(None if v.dtype.kind in "if" else str))
            for k, v in table.items()
        }
    )
    return Validation._create(
        {"predictions": predictions},
        [*paths_of(traits), *sources_of(fitted)],
        inputs=inputs,
        seed=seed,
        diagnostics={},
        left_out=left_out,
        test_species=compare_with_studies(fitted, draws, seed),
        warnings=warnings,
        **how_read,
    )._warn()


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
