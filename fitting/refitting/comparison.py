"""What a refit changed, and whether its regressions suit the new studies."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lengthwise.data.bundled import dataset
from lengthwise.data.studies import evidence
from lengthwise.data.studies.rules import reasons
from lengthwise.data.taxa import find_taxon
from lengthwise.fitting.priors.regressions import USER, Fit
from lengthwise.fitting.priors.stepwise import StepwiseModel
from lengthwise.fitting.refitting.panel import Panel
from lengthwise.fitting.results.base import summarise
from lengthwise.fitting.results.display import as_html, as_text
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.regression import RESPONSES, Regression

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A title, lines of text, a table and warnings.
Section = tuple[str, list[str], pd.DataFrame, list[Caution]]

_DRAWS = 20_000
_RATIOS = {
    "Lmax/Linf": ("Lmax", "Linf"),
    "M/K": ("M05", "K"),
    "Lmat/LAmax": ("Lmat", "LAmax"),
    "Lmat/Linf": ("Lmat", "Linf"),
}


def side_by_side(rows: dict[Any, dict[str, Any]], names: list[str]) -> pd.DataFrame:
    columns = [
        f"{side}_{name}" for side in ("before", "after") for name in ("q05", "median", "q95")
    ]
    flat = {
        key: {f"{side}_{k}": v for side, summary in row.items() for k, v in summary.items()}
        for key, row in rows.items()
    }
    index = pd.MultiIndex.from_tuples(list(flat), names=names)
    return pd.DataFrame(list(flat.values()), index, columns, dtype=float)


def _counterpart(model: StepwiseModel, regression: Regression) -> Fit | None:
    """The model's fit for the same taxon, step and size, as it predicts a species of any genus."""
    if regression.taxon not in model.taxa:
        return None
    return model._for_any_genus(regression.taxon, regression.step, regression.lmax_above + 1)


class Review:
    """A refitted model beside the one before it, from `review`. It covers the taxa with rows."""

    def __init__(self, after: StepwiseModel, before: StepwiseModel) -> None:
        self._after = after
        self._before = before
        self._studies = after._used_studies
        changed = set(self._studies["taxon"])
        changed |= {fit.regression.taxon for fit in after._fits if fit.source == USER}
        self._taxa = [taxon for taxon in after.taxa if taxon in changed]

    def _panels(self, taxon: str) -> list[Panel]:
        panels = []
        for fit in self._after._fits:
            if fit.regression.taxon == taxon:
                after = _counterpart(self._after, fit.regression) or fit
                before = _counterpart(self._before, fit.regression)
                panels.append(Panel(after, before, self._after._species_of(fit)))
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
        for panel in (panel for taxon in self._taxa for panel in self._panels(taxon)):
            regression = panel.after.regression
            if panel.species.empty and panel.after.source != USER:
                continue
            for side, fit in (("before", panel.before), ("after", panel.after)):
                if fit and fit.regression == regression:
                    for name, draws in fit.parameters.items():
                        rows.setdefault((regression.label, name), {})[side] = summarise(draws)
        return side_by_side(rows, ["regression", "parameter"])

    @cached_property
    def priors(self) -> pd.DataFrame:
        """Each taxon's life history at the geometric middle of its range of Lmax."""
        rows: dict[Any, dict[str, Any]] = {}
        for taxon in self._taxa:
            lmax = float(np.sqrt(np.prod(self._after.taxa[taxon])).round(-1))
            for side, model in (("before", self._before), ("after", self._after)):
                if taxon in model.taxa:
                    chain = model._chain(taxon, lmax)
                    traits = chain.propose(_DRAWS, np.random.default_rng(0)).traits
                    for name in ("Linf", "K", "Amax", "Lmat"):
                        rows.setdefault((taxon, lmax, name), {})[side] = summarise(traits[name])
        return side_by_side(rows, ["taxon", "Lmax", "trait"])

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
        rng = np.random.default_rng(0)
        rows = {}
        statistics = {
            "p_mean": lambda z: z.mean(axis=1),
            "p_spread": lambda z: (z**2).mean(axis=1),
            "p_largest": lambda z: np.abs(z).max(axis=1),
        }
        for panel in self._with_species:
            replicated = rng.standard_normal(panel.residuals.shape)
            p_values = {
                name: np.mean(of(replicated) > of(panel.residuals))
                for name, of in statistics.items()
            }
            rows[panel.after.regression.label] = {"species": len(panel.species), **p_values}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("regression")

    @cached_property
    def ratios(self) -> pd.DataFrame:
        """Life-history ratios across the table's species, beside those that the papers print."""
        rows = {}
        printed = dataset("published_ratios").set_index(["taxon", "ratio"]).add_prefix("papers_")
        for taxon in self._taxa:
            species = evidence.by_species(
                self._studies[self._studies["taxon"] == taxon], self._after._ignored_rules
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

    @property
    def _ranks(self) -> dict[str, Array]:
        """By step, each new species' quantile in its prediction."""
        ranks: dict[str, list[float]] = {step: [] for step in RESPONSES}
        for panel in self._with_species:
            ranks[panel.after.regression.step].extend(panel.ranks)
        return {step: np.array(values) for step, values in ranks.items()}

    def plot_checks(self) -> "Figure":
        """The new species' residuals against those of replicated species, step by step."""
        from lengthwise.fitting.refitting import plots

        if not any(map(len, self._ranks.values())):
            raise InputError(
                "This model has no rows to check. Refit it with a trait table.", code="wrong-result"
            )
        return plots.predictive_checks(self._ranks)

    def _laid_out(
        self, title: str, did: str, priors: pd.DataFrame, tables: Mapping[str, pd.DataFrame]
    ) -> list[Section]:
        after = self._after
        lines = [f"{len(after.studies):,} rows; {did}.", *after._notes, *reasons(after.studies)]
        if after._unchanged:  # which is then the first line
            title, lines = after._unchanged, [*lines, f"{title}:"] if len(priors) else lines
        warnings = [warning for warning in after.warnings if warning.code != "nothing-changed"]
        return [
            (title, lines, priors, warnings),
            *((name, [], table, []) for name, table in tables.items() if len(table)),
        ]

    def _sections(self) -> list[Section]:
        after = self._after
        did = f"{len(after._resampled)} of {len(after._fits)} regressions were resampled"
        if after._is_update:
            did = f"they were added to the posterior of {after.name.removeprefix('updated ')}"
        tables = {
            "Forms for new taxa, by PSIS-LOO; the first is used": after.forms,
            "Coefficients": self.coefficients,
            "Posterior predictive checks": self.checks,
            "Outliers, still in the fit": self.outliers,
            "Life-history ratios": self.ratios,
        }
        return self._laid_out("Priors before and after", did, self.priors, tables)

    def __repr__(self) -> str:
        return "\n\n".join(as_text(*section) for section in self._sections())

    def _repr_html_(self) -> str:
        return "".join(as_html(*section) for section in self._sections())
