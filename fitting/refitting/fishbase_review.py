"""What new studies changed in the default model, species by species."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from lengthwise.data.studies import evidence
from lengthwise.data.studies.table import has_traits
from lengthwise.fitting.priors.fishbase import FishBaseModel
from lengthwise.fitting.priors.regressions import USER
from lengthwise.fitting.refitting.comparison import Review, Section, side_by_side
from lengthwise.fitting.refitting.panel import is_outlying
from lengthwise.fitting.results.base import summarise
from lengthwise.models.backend import Array, normal_cdf
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.relatives import scaled, unscaled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TRAITS = {"A": "Linf", "B": "K", "C": "Amax", "D": "Lmat", "M": "M"}
_QUANTILES = {"q05": 0.05, "median": 0.5, "q95": 0.95}
_MOST_PRINTED, _MOST_PLOTTED = 10, 30  # species
_MOST_OUTLIERS = 15
_DRAWS = 10_000


def _predicted(model: FishBaseModel, taxon: str, species: str) -> dict[str, tuple[float, float]]:
    """The mean and SD of each scaled trait in a new study, from the species' name alone."""
    try:
        lineage = model._taxa.lineage(model._serving(taxon, species))
        joint = model._joint(lineage)
    except InputError:  # `before` may be a model that lacks the whole family
        return dict.fromkeys(_TRAITS.values(), (np.nan, np.nan))
    if not model._users_steps(lineage):
        return {trait: joint.expected(trait) for trait in _TRAITS.values()}
    drawn = model._chain_of(joint, lineage, None).propose(_DRAWS, np.random.default_rng(0)).traits
    logs = {trait: scaled(trait, drawn[trait]) for trait in _TRAITS.values()}
    return {trait: (values.mean(), values.std()) for trait, values in logs.items()}


class FishBaseReview(Review):
    """It goes by species. Each study is set against the model before, which had not seen it."""

    _after: FishBaseModel
    _before: FishBaseModel

    @cached_property
    def _added(self) -> pd.DataFrame:
        """The traits of the studies that the model used."""
        used = self._studies[has_traits(self._studies)]
        return evidence.by_study(used).assign(row=used["row"])

    @cached_property
    def _predictions(self) -> dict[tuple[str, str], dict[str, tuple[float, float]]]:
        """By (species, side)."""
        taxa = self._added.groupby("species")["taxon"].first()
        return {
            (str(species), side): _predicted(model, taxon, str(species))
            for species, taxon in taxa.items()
            for side, model in (("before", self._before), ("after", self._after))
        }

    @cached_property
    def _scored(self) -> pd.DataFrame:
        """A row per study and trait, with its `rank` in the prediction before."""
        rows = []
        for study in self._added.to_dict("records"):
            for trait, (mean, sd) in self._predictions[study["species"], "before"].items():
                score = (scaled(trait, study[trait]) - mean) / sd
                rows.append((trait, study["species"], study["row"], study[trait], score))
        columns = ["trait", "species", "row", "value", "score"]
        table = pd.DataFrame(rows, columns=columns).astype({"score": float}).dropna()
        return table.assign(rank=normal_cdf(table["score"].to_numpy()))

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """Of each family's steps, as `regression_model` opens them, where studies were added."""
        rows: dict[Any, dict[str, Any]] = {}
        for label, after in self._after._opened.items():
            taxon = after.regression.taxon
            step = after.regression.step
            if not (after.rows or after.source == USER):
                continue
            for side, fit in (("before", self._before._fit(taxon, step, None)), ("after", after)):
                if fit.regression == after.regression:
                    for name, draws in fit.parameters.items():
                        rows.setdefault((label, name), {})[side] = summarise(draws)
        return side_by_side(rows, ["regression", "parameter"])

    @cached_property
    def priors(self) -> pd.DataFrame:
        """What a new study of each species would find. Amax is that study's oldest fish."""
        rows: dict[Any, dict[str, Any]] = {}
        for (species, side), traits in self._predictions.items():
            for trait, (mean, sd) in traits.items():
                rows.setdefault((species, trait), {})[side] = {
                    name: unscaled(trait, mean + sd * ndtri(share))
                    for name, share in _QUANTILES.items()
                }
        return side_by_side(rows, ["species", "trait"])

    @cached_property
    def outliers(self) -> pd.DataFrame:
        """Studies outside 99% of what the model predicted before, the furthest first."""
        outlying = self._scored[is_outlying(self._scored["rank"].to_numpy())]
        furthest_first = outlying.sort_values("score", key=abs, ascending=False)
        return furthest_first.drop(columns="score").set_index("trait")

    @cached_property
    def checks(self) -> pd.DataFrame:
        """The share of studies that the 90% intervals before held, and their mean gap in SDs."""
        scored = self._scored.assign(held=self._scored["rank"].between(0.05, 0.95))
        return scored.groupby("trait", sort=False).agg(
            studies=("held", "size"), coverage90=("held", "mean"), mean_gap=("score", "mean")
        )

    @property
    def _ranks(self) -> dict[str, Array]:
        scored = self._scored
        ranks = {
            step: scored.loc[scored["trait"] == trait, "rank"].to_numpy()
            for step, trait in _TRAITS.items()
            if step != "M"
        }
        return ranks | {"C": 1 - ranks["C"]}  # step C is of M, which falls as Amax rises

    def _most_changed(self, species: pd.Series, count: int) -> pd.DataFrame:
        """The priors of those whose median of any trait moved furthest."""
        priors = self.priors[self.priors.index.isin(species, level="species")]
        moved = np.log(priors["after_median"] / priors["before_median"]).abs()
        furthest = moved.groupby("species").max().nlargest(count).index
        return priors[priors.index.isin(furthest, level="species")]

    def plot(self, taxon: str | None = None) -> "Figure":
        """Each species' traits before and after, with its studies: the 30 that changed most."""
        from lengthwise.fitting.refitting import plots

        added = self._added
        if taxon is not None:
            added = self._after._studies_within(taxon, added)
        if added.empty:
            raise InputError(
                f"No study of {taxon or 'any fish'} was added, so there is no plot.",
                code="wrong-result",
            )
        outlying = self.outliers.reset_index()
        return plots.species(self._most_changed(added["species"], _MOST_PLOTTED), added, outlying)

    def _sections(self) -> list[Section]:
        species = self._added["species"]
        shown = self._most_changed(species, _MOST_PRINTED)
        did = f"{len(species):,} studies of {species.nunique():,} species are used"
        if species.nunique() > _MOST_PRINTED:
            did += f", and the {_MOST_PRINTED} species that changed most are shown"
        outliers = self.outliers
        title = "Outliers"
        if len(outliers) > _MOST_OUTLIERS:
            title = f"The {_MOST_OUTLIERS} furthest of {len(outliers):,} outliers"
        tables = {
            "The studies against the model before": self.checks,
            title: outliers[:_MOST_OUTLIERS],
            "Life-history ratios": self.ratios,
        }
        title = "A new study of each species, before and after"
        sections = self._laid_out(title, did, shown, tables)
        # A slip in the table matters more than anything else here, so it comes first.
        _, lines, _, warnings = sections[0]
        for warning in [x for x in warnings if x.code == "wild-values"]:
            lines.insert(0, warning)
            warnings.remove(warning)
        return sections
