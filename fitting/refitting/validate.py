"""Scores a model's priors against studies."""

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data import checks
from lengthwise.data.reading.read import Source, paths_of
from lengthwise.data.studies.evidence import NAMES, published_species
from lengthwise.data.studies.rules import apply_rules, checked_rules, leave_out, reasons
from lengthwise.data.studies.table import read_studies
from lengthwise.data.taxa import genus_of
from lengthwise.fitting.catalogue import ModelLike, get_model
from lengthwise.fitting.progress import track
from lengthwise.fitting.refitting.paper_comparison import compare_with_studies
from lengthwise.fitting.refitting.refit import inherited, refit_studies
from lengthwise.fitting.saved import Saved
from lengthwise.fitting.stepwise import StepwiseModel
from lengthwise.models.backend import Array
from lengthwise.models.chain import Chain, propose
from lengthwise.models.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCORED = ("linf_mm", "k", "amax", "lmat_mm")
DRAWS = 4000


def crps(draws: Array, observed: float) -> float:
    """The continuous ranked probability score of an ensemble, unbiased for its size."""
    n = len(draws)
    spread = (2 * np.arange(n) - n + 1) @ np.sort(draws) / (n * (n - 1))
    return float(np.abs(draws - observed).mean() - spread)


def score(
    studies: pd.DataFrame, model: StepwiseModel, draws: int, seed: int
) -> Iterator[dict[str, Any]]:
    """A record per study and trait, predicted from the study's taxon, genus and Lmax alone."""
    for study in track(studies.to_dict("records"), "Studies"):
        steps = model._steps(
            model._find(study["taxon"])[1], study["lmax_mm"], genus_of(study["species"])
        )
        chain = Chain(steps, study["lmax_mm"], matures_below=model._record["matures_below"])
        predicted = propose(chain, draws, np.random.default_rng([seed, study["row"]])).traits
        for column in SCORED:
            if np.isfinite(observed := study[column]):
                logs = np.log(predicted[NAMES[column]])
                yield {
                    **{name: study[name] for name in ("row", "taxon", "species")},
                    "trait": NAMES[column],
                    "observed": observed,
                    "median": float(np.exp(np.median(logs))),
                    "rank": float(np.mean(logs < np.log(observed))),
                    "crps": crps(logs, np.log(observed)),
                }


def summarise_scores(scored: pd.DataFrame) -> pd.DataFrame:
    rows = {}
    for trait in (NAMES[column] for column in SCORED):
        if (own := scored[scored["trait"] == trait]).empty:
            continue
        errors = own.assign(bias=np.log(own["median"] / own["observed"]))
        rows[trait] = {
            "species": own["species"].nunique(),
            "studies": len(own),
            **{f"coverage{p}": (abs(own["rank"] - 0.5) <= p / 200).mean() for p in (50, 90)},
            **errors.groupby("species")[["crps", "bias"]].mean().mean(),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("trait")


def held_out(
    studies: pd.DataFrame,
    scored: pd.DataFrame,
    base: StepwiseModel,
    inputs: dict[str, Any],
    folds: int,
    seed: int,
) -> Iterator[tuple[pd.DataFrame, StepwiseModel]]:
    """Each fold's rows to score, and a model refitted without any row of their species."""
    species = scored.drop_duplicates("species").sort_values("species")
    shuffled = species.iloc[np.random.default_rng(seed).permutation(len(species))]
    order = shuffled.sort_values("taxon", kind="stable")["species"].to_numpy()  # spreads each taxon
    everything = pd.concat([base.studies, studies], ignore_index=True)
    for fold in track(range(min(folds, len(order))), "Folds"):
        absent = order[fold::folds]
        training = everything.copy()
        # Blanked, not dropped, so that every fold fits in one compiled model.
        training.loc[training["species"].isin(absent), list(NAMES)] = np.nan
        yield scored[scored["species"].isin(absent)], refit_studies(training, base, inputs, seed)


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

        return plots.calibration(self.predictions, self._view()[0])

    def _view(self) -> tuple[str, list[str], pd.DataFrame]:
        given = self.inputs
        if given["traits"] is None:
            lines = [
                "sd_ratio is the prior's SD over the study's; relative_error is of the median."
            ]
            return f"Model {given['model']} on the papers' test species", lines, self.test_species
        how = (
            f"{given['folds']}-fold cross-validation by species"
            if given["folds"]
            else "as it stands"
        )
        lines = ["CRPS and bias are of the log; a lower CRPS is better.", *reasons(self.left_out)]
        return f"Model {given['model']}, {how}, on {given['traits']}", lines, self.summary()


def _leave_out_unserved(studies: pd.DataFrame, model: StepwiseModel) -> None:
    for taxon in studies["taxon"].unique():
        try:
            model._find(taxon)
        except InputError:
            leave_out(studies, studies["taxon"] == taxon, f"no model for {taxon}")


def _scorable(studies: pd.DataFrame) -> pd.DataFrame:
    return studies.dropna(subset="lmax_mm").dropna(subset=list(SCORED), how="all")


def validate(
    traits: Source | None = None,
    model: ModelLike = "bayes",
    *,
    folds: int | None = None,
    ignore_rules: Collection[str] = (),
    draws: int = DRAWS,
    seed: int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Validation:
    """Predicts each study's Linf, K, Amax and Lmat from its Lmax, and scores the predictions.

    Parameters
    ----------
    traits, ignore_rules, sheet, encoding, decimal
        As in `refit`. Without a table, only the papers' seven test species are compared.
    model
        The model to score.
    folds
        Cross-validates a refit: each fold of species is scored by `model` refitted with the rest
        of the table. Under "pooled", the table replaces the rows behind the bundled model.
    draws, seed
        Draws per study, and the seed.
    """
    seed, fitted = checks.seed_or_random(seed), get_model(model)
    draws, ignored = checks.whole_number("draws", draws, 100, 100_000), checked_rules(ignore_rules)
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
    warnings: list[str] = []
    if traits is not None:
        studies = read_studies(traits, sheet=sheet, encoding=encoding, decimal=decimal)
        inputs["traits"] = studies["source"].iloc[0]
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
                w for w in predictor.warnings if folds and "NUTS" in w and w not in warnings
            ]
        left_out = (
            kept.loc[kept["left_out"] != "", ["row", "species", "left_out"]].to_numpy().tolist()
        )
        if not records:
            why = " ".join(reasons(kept)[:3])
            raise InputError(
                f"No study could be scored: each needs lmax_mm and another trait. {why}"
            )
        warnings += _overlap_warnings({record["species"] for record in records}, fitted, folds)
    elif folds is not None:
        raise InputError("Cross-validation needs a trait table. Give one, or drop folds.")

    columns = ["row", "taxon", "species", "trait", "observed", "median", "rank", "crps"]
    table = pd.DataFrame(records, columns=columns).astype(
        dict.fromkeys(columns[4:], float) | {"row": int}
    )
    predictions = xr.Dataset(
        {
            k: ("prediction", v.to_numpy(None if v.dtype.kind in "if" else str))
            for k, v in table.items()
        }
    )
    return Validation._create(
        {"predictions": predictions},
        [*paths_of(traits), *fitted._sources],
        inputs=inputs,
        seed=seed,
        diagnostics={},
        left_out=left_out,
        test_species=compare_with_studies(fitted, draws, seed),
        warnings=warnings,
    )._warn()


def _overlap_warnings(species: set[str], model: StepwiseModel, folds: int | None) -> list[str]:
    seen = set(published_species("B") if model.inputs.get("published", True) else ())
    if folds is None:
        seen |= set(model.studies["species"])
    warnings = []
    if shared := len(species & seen):
        warnings.append(
            f"At least {shared} of these {len(species)} species are in the model's own evidence, "
            "which flatters it."
        )
    if folds is None and not model.inputs.get("keep_rows", True):
        warnings.append(
            "The model does not list its rows, and may have been fitted to these studies."
        )
    return warnings
