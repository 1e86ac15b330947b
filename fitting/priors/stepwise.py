"""What every fitted set of regressions provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data.biology import bundled_biology
from lengthwise.data.netcdf import make_tree
from lengthwise.data.studies import evidence
from lengthwise.data.studies.rules import apply_rules
from lengthwise.data.studies.table import restored
from lengthwise.data.taxa import canonical_taxon
from lengthwise.fitting.priors.basis import Basis, Fish
from lengthwise.fitting.priors.regression_trace import as_trace
from lengthwise.fitting.priors.regressions import Fit
from lengthwise.fitting.priors.stored_fits import restored_fits
from lengthwise.fitting.priors.user_regression import fit_from_trace
from lengthwise.fitting.results.base import Saved
from lengthwise.fitting.sampling import nuts
from lengthwise.fitting.sampling.library_versions import to_arviz
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution
from lengthwise.models.life_history.biology import Biology
from lengthwise.models.life_history.chain import UPPER, Chain, Known
from lengthwise.models.life_history.regression import Regression

ORIGIN = "origin_"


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


class StepwiseModel(Saved, ABC):
    """Draws of regressions A-D for a set of taxa. Pass it as `model=`."""

    _upper: Mapping[str, float] = UPPER
    _fits_t0_and_m = False  # The papers have rules for those.
    _needless_rules: tuple[str, ...] = ()  # It serves the fish that these would leave out.

    @property
    @abstractmethod
    def taxa(self) -> dict[str, tuple[float, float]]:
        """Each taxon, with the range of Lmax (mm) that it was fitted on."""

    @abstractmethod
    def regressions(self) -> pd.DataFrame:
        """A row per regression: its form, evidence and convergence."""

    @abstractmethod
    def _basis_for(self, fish: Fish) -> Basis:
        """The prior that it gives for a user's fish."""

    @abstractmethod
    def _find(self, name: str) -> tuple[str, str, list[Caution]]:
        """The taxon that `name` means, the entry that serves it, and warnings."""

    @abstractmethod
    def _serving(self, taxon: str, species: str) -> str:
        """The entry that predicts a study of this species."""

    @abstractmethod
    def _chain(self, taxon: str, lmax: float, lmax_sd: float = 0.0, genus: str = "") -> Chain:
        """The prior that it gives for such an entry."""

    @abstractmethod
    def _fit(self, taxon: str, step: str, lmax: float | None) -> Fit:
        """One taxon's regression."""

    @abstractmethod
    def _replaced(self, fit: Fit) -> tuple[Regression, pd.DataFrame, Chain]:
        """What a user's trace is read against: a regression, its rows, and a typical prior."""

    @abstractmethod
    def _with_fits(self, fits: list[Fit], record: Mapping[str, Any]) -> "StepwiseModel":
        """A new model, with these in place of its `_fits`."""

    @property
    def _values(self) -> Array:
        """Numbers that differ between any two models."""
        return np.asarray(self._tree["draws/values"], float)

    @cached_property
    def _fits(self) -> list[Fit]:
        """The regressions that it holds for single taxa."""
        if not (described := self._record.get("fits")):
            return []
        return restored_fits(described, np.asarray(self._tree["draws/values"], float))

    @cached_property
    def _used_studies(self) -> pd.DataFrame:
        """Its studies, with whatever it left out blanked."""
        return apply_rules(self.studies, self._ignored_rules)

    def _beside_known_traits(self, taxon: str, known: Mapping[str, Known]) -> Basis:
        """What it adds where growth and maturity stand as given. The taxon may be any name."""
        return Basis(canonical_taxon(taxon), Chain({}, None, matures_below=self._matures_below))

    def _biology_of(self, name: str) -> Biology:
        """The papers have no other traits, so these are of all bony fishes, or sharks and rays."""
        trees = bundled_biology()
        return trees.of_fish([trees.tree.names[trees.lineage([name])[-1]]])

    def _is_within(self, name: str, taxon: str) -> bool:
        """Whether it can use the name of a fish in place of that of this higher taxon."""
        return False

    @property
    def _species(self) -> Sequence[str]:
        """Those with predictions of their own."""
        return ()

    def _without_studies(self) -> Self:
        """It keeps its draws, so that a refit can reuse any whose evidence is the same."""
        record: dict[str, Any] = self._record | {"studies": {}, "warnings": []}
        return self._origin or self._create(self._groups, **record)

    @property
    def _has_its_rows(self) -> bool:
        return self.inputs.get("keep_rows", True)

    def _for_any_genus(self, taxon: str, step: str, lmax: float) -> Fit:
        return self._fit(taxon, step, lmax)

    def _refuse_changes(self) -> None:
        """Of a model that can only predict."""

    @cached_property
    def _groups(self) -> dict[str, xr.Dataset]:
        children = self._tree.children.items()
        return {name: x.to_dataset() for name, x in children if not name.startswith(ORIGIN)}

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
            name.removeprefix(ORIGIN): group.to_dataset()
            for name, group in self._tree.children.items()
            if name.startswith(ORIGIN)
        }
        return type(self)(make_tree(self._kind, groups, self._record["origin"]))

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

    @property
    def _ignored_rules(self) -> list[str]:
        return self._record["inputs"].get("ignore_rules", [])

    def _species_of(self, fit: Fit) -> pd.DataFrame:
        """A regression's rows, by species."""
        if fit.species is not None:
            return fit.species
        return evidence.species_for(
            fit.regression, self._used_studies, self._ignored_rules, published=False
        )

    @property
    def _unchanged(self) -> str | None:
        """Why the refit that made it changed nothing, if that is so."""
        return self._record.get("unchanged")

    @property
    def _notes(self) -> list[str]:
        """On how its last trait table was read."""
        return self._record.get("reading", {}).get("notes", [])

    @property
    def name(self) -> str:
        return self._record["name"]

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
        self._refuse_changes()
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
            "borrowed": self._record.get("borrowed", {}),
            "reading": self._record.get("reading"),
        }
