"""A fitted set of regressions."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data.files import PathLike
from lengthwise.data.fishbase.studies import CREDIT
from lengthwise.data.netcdf import make_tree
from lengthwise.data.studies import evidence
from lengthwise.data.studies.published import published_sources
from lengthwise.data.studies.rules import apply_rules
from lengthwise.data.studies.table import restored
from lengthwise.data.taxa import find_taxon
from lengthwise.fitting.priors.regression_trace import as_trace
from lengthwise.fitting.priors.regressions import BORROWED, Fit
from lengthwise.fitting.priors.stored_fits import restored_fits, stored_fits
from lengthwise.fitting.priors.user_regression import fit_from_trace
from lengthwise.fitting.results.base import Saved, summarise
from lengthwise.fitting.sampling import nuts
from lengthwise.fitting.sampling.library_versions import to_arviz
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.chain import UPPER, Chain
from lengthwise.models.life_history.mixture import Mixture
from lengthwise.models.life_history.regression import Regression

_ORIGIN = "origin_"


def worst_diagnostics(fits: Sequence[Fit]) -> dict[str, Any]:
    runs = pd.DataFrame([fit.diagnostics for fit in fits if fit.diagnostics])
    return {"sampler": "nuts", **nuts.worst(runs)}


def described_fits(fits: Iterable[Fit]) -> pd.DataFrame:
    rows = {
        fit.regression.label: {
            "form": fit.regression.form,
            "error": fit.regression.error,
            "published_species": fit.statistics.n if fit.statistics else 0,
            "table_species": fit.rows,
            "predictors": "+".join(fit.regression.predictors),
            "source": fit.source,
            **{
                key: value
                for key, value in fit.diagnostics.items()
                if key not in ("seed", "iterations")
            },
        }
        for fit in fits
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("regression")


class StepwiseModel(Saved):
    """Draws of regressions A-D for a set of taxa. Pass it as `model=`."""

    _kind = "model"
    _upper: Mapping[str, float] = UPPER
    _fits_t0_and_m = False  # The papers have rules for those.
    _needless_rules: tuple[str, ...] = ()  # It serves the fish that these would leave out.

    @classmethod
    def _of(
        cls,
        fits: Sequence[Fit],
        sources: Sequence[PathLike] = (),
        groups: Mapping[str, xr.Dataset] = {},
        **record: Any,
    ) -> Self:
        draws, described = stored_fits(fits)
        return cls._create({"draws": draws, **groups}, sources, fits=described, **record)

    @cached_property
    def _groups(self) -> dict[str, xr.Dataset]:
        children = self._tree.children.items()
        return {name: x.to_dataset() for name, x in children if not name.startswith(_ORIGIN)}

    @property
    def _fingerprints(self) -> Array:
        """Of the studies that it holds without their rows. Format 2 has none."""
        counted = self._groups.get("counted")
        return np.zeros(0, int) if counted is None else counted["fingerprints"].values

    @property
    def _is_update(self) -> bool:
        """Whether its studies were added to another model's posterior."""
        return "origin" in self._record

    @cached_property
    def _origin(self) -> Self | None:
        """The model whose posterior its studies were added to, if it kept that."""
        if not self._record.get("origin"):
            return None
        groups = {
            name.removeprefix(_ORIGIN): group.to_dataset()
            for name, group in self._tree.children.items()
            if name.startswith(_ORIGIN)
        }
        return type(self)(make_tree(self._kind, groups, self._record["origin"]))

    def _without_studies(self) -> Self:
        """It keeps its draws, so that a refit can reuse any whose evidence is the same."""
        record: dict[str, Any] = self._record | {"studies": {}, "warnings": []}
        return self._origin or self._create(self._groups, **record)

    def _with_studies(
        self,
        groups: Mapping[str, xr.Dataset],
        sources: Sequence[PathLike] = (),
        *,
        keep_origin: bool,
        **changes: Any,
    ) -> Self:
        """An update of this model. It keeps this one, so that later studies start from here too."""
        origin = {_ORIGIN + name: x for name, x in self._groups.items()} if keep_origin else {}
        record: dict[str, Any] = self._record | {"warnings": self.warnings} | changes
        record |= {"origin": self._record if keep_origin else None, "fits": []}
        return self._create({**groups, **origin}, sources, **record)

    @property
    def _values(self) -> Array:
        return np.asarray(self._tree["draws/values"], float)

    @property
    def _matures_below(self) -> str:
        return self._record["matures_below"]

    @property
    def _evidence(self) -> dict[str, str]:
        """A fingerprint of the rows behind each regression that has any."""
        return self._record.get("evidence", {})

    @property
    def _resampled(self) -> list[str]:
        """The regressions that the last refit sampled afresh."""
        return self._record.get("resampled", [fit.regression.label for fit in self._fits])

    def _compared_forms(self, label: str) -> list[dict[str, Any]]:
        return [row for row in self._record.get("forms", []) if row["regression"] == label]

    @cached_property
    def _fits(self) -> list[Fit]:
        return restored_fits(self._record["fits"], self._values)

    def _fit(self, taxon: str, step: str, lmax: float | None) -> Fit:
        taxon = find_taxon(taxon, self.taxa)
        found = [
            fit
            for fit in self._fits
            if (fit.regression.taxon, fit.regression.step) == (taxon, step)
            and (lmax is None or fit.regression.covers(lmax))
        ]
        if len(found) != 1:
            raise InputError(
                f"{len(found)} regressions match {taxon} step {step!r}. "
                "Give a step from A to D, and lmax where step A has size classes.",
                code="unknown-name",
            )
        return found[0]

    @cached_property
    def _used_studies(self) -> pd.DataFrame:
        """Its studies, with whatever it left out blanked."""
        return apply_rules(self.studies, self._ignored_rules)

    @property
    def _ignored_rules(self) -> list[str]:
        return self._record["inputs"].get("ignore_rules", [])

    def _species_of(self, fit: Fit) -> pd.DataFrame:
        """A regression's rows, by species."""
        if fit.species is not None:
            return fit.species
        regression, ignored = fit.regression, self._ignored_rules
        species = evidence.species_for(regression, self._used_studies, ignored, published=False)
        if fit.statistics is None or "published-species" in ignored:
            return species
        # Formats 1 and 2 kept only the studies, and counted none of a species in the 2016 fits.
        return species.drop(list(published_sources(regression.step)), errors="ignore")

    @property
    def _unchanged(self) -> str | None:
        """Why the refit that made it changed nothing, if that is so."""
        return self._record.get("unchanged")

    @property
    def _notes(self) -> list[str]:
        """On how its last trait table was read."""
        return self._record.get("reading", {}).get("notes", [])

    def _borrowed(self, taxon: str) -> list[str]:
        """In a model of format 3, the steps that a family with too few species took from others."""
        fits = [fit for fit in self._fits if fit.regression.taxon == taxon]
        return [fit.regression.step for fit in fits if fit.source == BORROWED]

    @property
    def name(self) -> str:
        return self._record["name"]

    @property
    def taxa(self) -> dict[str, tuple[float, float]]:
        """Each taxon, with the range of Lmax (mm) that it was fitted on."""
        return {taxon: (low, high) for taxon, (low, high) in self._record["taxa"].items()}

    @property
    def studies(self) -> pd.DataFrame:
        """The trait-table rows given to this model, with why any were `left_out`."""
        return restored(self._record.get("studies", {}))

    @property
    def forms(self) -> pd.DataFrame:
        """The PSIS-LOO comparison behind each new taxon's regressions, best first."""
        columns = [
            "regression",
            "form",
            "error",
            "predictors",
            "elpd",
            "elpd_diff",
            "dse",
            "pareto_k",
        ]
        return pd.DataFrame(self._record.get("forms", []), columns=columns).set_index("regression")

    @property
    def _genera(self) -> set[str]:
        """Genera with predictions of their own."""
        return set()

    def _find(self, name: str) -> tuple[str, str, list[Caution]]:
        """The taxon that `name` means, the entry that serves it, and warnings."""
        taxon = find_taxon(name, self.taxa)
        if not (steps := self._borrowed(taxon)):
            return taxon, taxon, []
        warning = Caution(
            "borrowed-steps",
            f"{taxon} has too few species for step {', '.join(steps)}, which it borrows from its "
            f"relatives in the model fishbase. {CREDIT}",
        )
        return taxon, taxon, [warning]

    def _serving(self, taxon: str, species: str) -> str:
        """The entry that predicts a study of this species."""
        return self._find(taxon)[1]

    def _steps(self, taxon: str, lmax: float, genus: str = "") -> dict[str, Mixture]:
        return {
            fit.regression.response: fit.step
            for fit in self._fits
            if fit.regression.taxon == taxon and fit.regression.covers(lmax)
        }

    def _chain(self, taxon: str, lmax: float, lmax_sd: float = 0.0, genus: str = "") -> Chain:
        """The prior that it gives for an entry from `_find` or `_serving`."""
        steps = self._steps(taxon, lmax, genus)
        return Chain(steps, lmax, lmax_sd, matures_below=self._matures_below, upper=self._upper)

    def summary(self) -> pd.DataFrame:
        """A row per regression and parameter."""
        rows = {
            (fit.regression.label, str(name)): summarise(draws.values)
            for fit in self._fits
            for name, draws in fit.posterior.items()
        }
        table = pd.DataFrame.from_dict(rows, orient="index")
        return table.rename_axis(["regression", "parameter"])

    def regressions(self) -> pd.DataFrame:
        """A row per regression: its form, evidence and convergence."""
        return described_fits(self._fits)

    def to_xarray(self) -> xr.DataTree:
        """A group of draws per regression."""
        return xr.DataTree.from_dict({fit.regression.label: fit.posterior for fit in self._fits})

    def to_arviz(self, taxon: str, step: str, lmax: float | None = None) -> Any:
        """One regression's draws. `lmax` picks among size classes.

        The coefficients are `intercept` and a slope named for each predictor. A fit to rows also
        has `observed_data`, `constant_data`, `log_likelihood` and `posterior_predictive`, along
        `species`.
        """
        return to_arviz(as_trace(self._fit(taxon, step, lmax), self.seed))

    def rows(self, taxon: str, step: str, lmax: float | None = None) -> pd.DataFrame:
        """What one regression was fitted to: a row per species, with its traits and `weight`.

        The papers' own rows are not at hand; `attrs["published_species"]` counts them. `lmax` picks
        among size classes.
        """
        fit = self._fit(taxon, step, lmax)
        rows = self._species_of(fit).drop(columns="maybe_published", errors="ignore")
        rows.attrs = {"published_species": fit.statistics.n if fit.statistics else 0}
        return rows

    def with_regression(
        self,
        taxon: str,
        step: str,
        trace: Any,
        *,
        lmax: float | None = None,
        form: str | None = None,
        error: str | None = None,
    ) -> "StepwiseModel":
        """A new model in which your own fit takes the place of one regression.

        Parameters
        ----------
        taxon, step
            The regression to replace. `lmax` picks among the size classes of step A.
        trace
            What `pm.sample` gave. It needs `intercept`, `sigma`, and a slope named for each
            predictor: `slope_Linf`, or `slope_ln_Linf` in a power curve. With `nu`, the errors
            are Student's t. Lengths are in mm, and predictors are not centred.
        form, error
            As `regressions()` names them. By default, slopes on logs mean "power", no slope means
            "intercept", and otherwise they are those of the regression that is replaced.
        """
        old = self._fit(taxon, step, lmax)
        label = old.regression.label
        regression, species, chain = self._replaced(old)
        traits = chain.propose(101, np.random.default_rng(0)).traits
        typical = {name: np.broadcast_to(values, 101) for name, values in traits.items()}
        new, warnings = fit_from_trace(trace, regression, species, typical, form, error)
        by_label = {fit.regression.label: fit for fit in self._fits} | {label: new}
        warnings += [x for x in self.warnings if x.code != "nothing-changed" and x.subject != label]
        record = {k: v for k, v in self._record.items() if k not in ("fits", "unchanged")}
        record |= {
            "forms": [row for row in record.get("forms", []) if row["regression"] != label],
            "resampled": [label],
            "warnings": warnings,
        }
        return self._with_fits(list(by_label.values()), record)._warn()

    def _replaced(self, fit: Fit) -> tuple[Regression, pd.DataFrame, Chain]:
        """What a user's trace is read against: a regression, its rows, and a typical prior."""
        regression = fit.regression
        middle = np.sqrt(np.prod(self.taxa[regression.taxon]))
        size = float(np.clip(middle, regression.lmax_above + 1, regression.lmax_up_to))
        return regression, self._species_of(fit), self._chain(regression.taxon, size)

    def _with_fits(self, fits: list[Fit], record: Mapping[str, Any]) -> "StepwiseModel":
        changes = {"name": "refit", "diagnostics": worst_diagnostics(fits)}
        return self._of(fits, self._sources, **{**record, **changes})

    def to_dict(self) -> dict[str, Any]:
        table = self.summary()
        summary = {
            label: rows.droplevel(0).to_dict("index")
            for label, rows in table.groupby(level=0, sort=False)
        }
        shown = ("name", "inputs", "seed", "version", "diagnostics", "warnings", "warning_details")
        studies = self.studies
        left_out = studies.loc[studies["left_out"] != "", ["source", "row", "species", "left_out"]]
        return {key: self._record[key] for key in shown} | {
            "summary": summary,
            "left_out": left_out.to_dict("records"),
            "forms": self._record.get("forms", []),
            "borrowed": {taxon: steps for taxon in self.taxa if (steps := self._borrowed(taxon))},
            "reading": self._record.get("reading"),
        }

    def _view(self) -> tuple[str, list[str], pd.DataFrame]:
        lines = [f"{len(self._fits)} regressions for {len(self.taxa)} taxa."]
        lines += filter(None, [self._record["inputs"].get("credit")])
        return self._unchanged or f"Stepwise model {self.name!r}", lines, self.regressions()
