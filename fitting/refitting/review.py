"""What a refit changed, and whether its regressions suit the new studies."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lengthwise.data.bundled import dataset
from lengthwise.data.studies import evidence
from lengthwise.data.studies.rules import apply_rules, reasons
from lengthwise.data.taxa import find_taxon
from lengthwise.fitting.priors.fishbase import FishBaseModel
from lengthwise.fitting.priors.model_lookup import ModelLike, get_model
from lengthwise.fitting.priors.pooled import PooledModel
from lengthwise.fitting.priors.stepwise import StepwiseModel
from lengthwise.fitting.refitting.panel import Panel
from lengthwise.fitting.results.base import summarise
from lengthwise.fitting.results.display import as_html, as_text
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.chain import Chain, propose

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DRAWS = 20_000
_RATIOS = {
    "Lmax/Linf": ("Lmax", "Linf"),
    "M/K": ("M05", "K"),
    "Lmat/LAmax": ("Lmat", "LAmax"),
    "Lmat/Linf": ("Lmat", "Linf"),
}


def _side_by_side(rows: dict[Any, dict[str, Any]], names: list[str]) -> pd.DataFrame:
    columns = [
        f"{side}_{name}" for side in ("before", "after") for name in ("q05", "median", "q95")
    ]
    flat = {
        key: {f"{side}_{k}": v for side, found in row.items() for k, v in found.items()}
        for key, row in rows.items()
    }
    index = pd.MultiIndex.from_tuples(list(flat), names=names)
    return pd.DataFrame(list(flat.values()), index, columns, dtype=float)


class Review:
    """A refitted model beside the one before it, from `review`. It covers the taxa with rows."""

    def __init__(self, after: StepwiseModel, before: StepwiseModel) -> None:
        self._after, self._before = after, before
        self._ignored = after.inputs.get("ignore_rules", [])
        self._studies = apply_rules(after.studies, self._ignored)
        self._taxa = [taxon for taxon in after.taxa if taxon in set(self._studies["taxon"])]

    def _panels(self, taxon: str) -> list[Panel]:
        panels = []
        for fit in self._after._fits:
            if (regression := fit.regression).taxon != taxon:
                continue
            lmax = regression.lmax_above + 1
            after = self._after._steps(taxon, lmax)[regression.response]
            before = self._before._steps(taxon, lmax).get(regression.response)
            species = evidence.species_for(
                regression, self._studies, self._ignored, fit.statistics is not None
            )
            panels.append(Panel(after, before, species))
        return panels

    @cached_property
    def _with_species(self) -> list[Panel]:
        return [
            panel for taxon in self._taxa for panel in self._panels(taxon) if len(panel.species)
        ]

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """Each changed regression's parameters. Before is blank where the form is not the same."""
        rows: dict[Any, dict[str, Any]] = {}
        for panel in self._with_species:
            for side, mixture in (("before", panel.before), ("after", panel.after)):
                if mixture and mixture.regression == panel.after.regression:
                    for name, draws in mixture.parameters.items():
                        rows.setdefault((mixture.regression.label, name), {})[side] = summarise(
                            draws
                        )
        return _side_by_side(rows, ["regression", "parameter"])

    @cached_property
    def priors(self) -> pd.DataFrame:
        """Each taxon's life history at the geometric middle of its range of Lmax."""
        rows: dict[Any, dict[str, Any]] = {}
        for taxon in self._taxa:
            lmax = float(np.sqrt(np.prod(self._after.taxa[taxon])).round(-1))
            for side, model in (("before", self._before), ("after", self._after)):
                if taxon in model.taxa:
                    chain = Chain(model._steps(taxon, lmax), lmax)
                    traits = propose(chain, _DRAWS, np.random.default_rng(0)).traits
                    for name in ("Linf", "K", "Amax", "Lmat"):
                        rows.setdefault((taxon, lmax, name), {})[side] = summarise(traits[name])
        return _side_by_side(rows, ["taxon", "Lmax", "trait"])

    @cached_property
    def outliers(self) -> pd.DataFrame:
        """Species outside 99% of their regression's prediction. They are still in the fit."""
        rows = [
            (
                panel.after.regression.label,
                species,
                panel.species.loc[species, panel.after.regression.response],
                rank,
            )
            for panel in self._with_species
            for species, rank in zip(
                panel.species.index[panel.outlying], panel.ranks[panel.outlying], strict=True
            )
        ]
        return pd.DataFrame(rows, columns=["regression", "species", "value", "rank"]).set_index(
            "regression"
        )

    @cached_property
    def checks(self) -> pd.DataFrame:
        """Posterior predictive p-values for the new species' residuals. Near 0 or 1 is misfit."""
        rng, rows = np.random.default_rng(0), {}
        statistics = {
            "p_mean": lambda z: z.mean(axis=1),
            "p_spread": lambda z: (z**2).mean(axis=1),
            "p_largest": lambda z: np.abs(z).max(axis=1),
        }
        for panel in self._with_species:
            replicated = rng.standard_normal(panel.residuals.shape)
            found = {
                name: np.mean(of(replicated) > of(panel.residuals))
                for name, of in statistics.items()
            }
            rows[panel.after.regression.label] = {"species": len(panel.species), **found}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("regression")

    @cached_property
    def ratios(self) -> pd.DataFrame:
        """Life-history ratios across the table's species, beside those that the papers print."""
        rows = {}
        printed = dataset("published_ratios").set_index(["taxon", "ratio"]).add_prefix("papers_")
        for taxon in self._taxa:
            species = evidence.by_species(
                self._studies[self._studies["taxon"] == taxon], self._ignored
            )
            for name, (top, bottom) in _RATIOS.items():
                ratio = (species[top] / species[bottom]).dropna()
                rows[taxon, name] = {"species": len(ratio), "mean": ratio.mean(), "sd": ratio.std()}
        index = pd.MultiIndex.from_tuples(list(rows), names=["taxon", "ratio"])
        return pd.DataFrame(list(rows.values()), index).join(printed)

    def plot(self, taxon: str | None = None) -> "Figure":
        """The four regressions before and after, with the new species: the papers' Figure 2."""
        from lengthwise.fitting.refitting import plots

        taxa = (
            [find_taxon(taxon, self._after.taxa)] if taxon else self._taxa or list(self._after.taxa)
        )
        return plots.regressions({name: (self._panels(name), self._after) for name in taxa})

    def plot_checks(self) -> "Figure":
        """The new species' residuals against those of replicated species, step by step."""
        from lengthwise.fitting.refitting import plots

        if not self._with_species:
            raise InputError("This model has no rows to check. Refit it with a trait table.")
        return plots.predictive_checks(self._with_species)

    def _sections(self) -> list[tuple[str, list[str], pd.DataFrame, list[str]]]:
        after = self._after
        lines = [
            f"{len(after.studies)} rows; {len(after._resampled)} of "
            f"{len(after._fits)} regressions were resampled.",
            *reasons(after.studies),
        ]
        tables = {
            "Forms for new taxa, by PSIS-LOO; the first is used": after.forms,
            "Coefficients": self.coefficients[:0]
            if isinstance(after, PooledModel)
            else self.coefficients,
            "Posterior predictive checks": self.checks,
            "Outliers, still in the fit": self.outliers,
            "Life-history ratios": self.ratios,
        }
        return [
            ("Priors before and after", lines, self.priors, after.warnings),
            *((title, [], table, []) for title, table in tables.items() if len(table)),
        ]

    def __repr__(self) -> str:
        return "\n\n".join(as_text(*section) for section in self._sections())

    def _repr_html_(self) -> str:
        return "".join(as_html(*section) for section in self._sections())


def review(model: ModelLike, before: ModelLike = "bayes") -> Review:
    """What a refit changed, and whether its regressions suit the new studies.

    Parameters
    ----------
    model
        A result of `refit`, or the file that one was saved to.
    before
        The model to compare it with: a bundled one by name, another refit, or its file.

    Returns
    -------
    Review
        Tables of `coefficients` and `priors` before and after, `outliers`, predictive `checks`
        and life-history `ratios`; and plots of the regressions.

    References
    ----------
    Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884. The plot follows its Figure 2.

    Examples
    --------
    >>> import pandas as pd
    >>> made_up = {"taxon": ["goatfishes"], "species": ["Upeneus exemplum"], "amax": [9]}
    >>> model = refit(pd.DataFrame(made_up), seed=1)
    >>> list(review(model).checks.index)
    ['Mullidae C']
    """
    models = get_model(model), get_model(before)
    if any(isinstance(x, FishBaseModel) for x in models):
        raise InputError(
            "The model fishbase has no regressions by taxon to review. See its summary(), or "
            "score it with validate."
        )
    return Review(*models)
