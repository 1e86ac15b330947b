"""A fitted set of regressions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data.files import PathLike
from lengthwise.data.studies.table import restored
from lengthwise.data.taxa import find_taxon
from lengthwise.fitting.priors.regressions import Fit
from lengthwise.fitting.results.base import Saved, summarise
from lengthwise.fitting.sampling.library_versions import to_arviz
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.chain import UPPER
from lengthwise.models.life_history.mixture import Mixture
from lengthwise.models.life_history.regression import Regression, Statistics


def _describe(fit: Fit) -> dict[str, Any]:
    regression = asdict(fit.regression)
    if math.isinf(regression["lmax_up_to"]):
        del regression["lmax_up_to"]
    statistics = fit.statistics and {
        name: np.asarray(value).tolist() for name, value in asdict(fit.statistics).items()
    }
    return {
        "regression": regression,
        "statistics": statistics,
        "rows": fit.rows,
        "draws": len(fit.mixture.sigma),
        "diagnostics": fit.diagnostics,
    }


def _restore(described: Mapping[str, Any], values: Any) -> Fit:
    fields, stats = described["regression"], described["statistics"]
    regression = Regression(**fields | {"predictors": tuple(fields["predictors"])})
    statistics = stats and Statistics(
        stats["n"], stats["sigma"], np.array(stats["estimate"]), np.array(stats["covariance"])
    )
    mixture = Mixture(regression, values[:-1], values[-1])
    return Fit(mixture, statistics, described["rows"], described["diagnostics"])


class StepwiseModel(Saved):
    """Draws of regressions A-D for a set of taxa. Pass it as `model=`."""

    _kind = "model"
    _upper: Mapping[str, float] = UPPER

    @classmethod
    def _of(
        cls,
        fits: Sequence[Fit],
        sources: Sequence[PathLike] = (),
        groups: Mapping[str, xr.Dataset] = {},
        **record: Any,
    ) -> Self:
        # One array for all fits: a group for each would take a second to open.
        values = np.concatenate(
            [np.vstack([fit.mixture.coefficients, fit.mixture.sigma]).ravel() for fit in fits]
        )
        draws = xr.Dataset({"values": ("position", values.astype(np.float32))})
        return cls._create(
            {"draws": draws, **groups}, sources, fits=list(map(_describe, fits)), **record
        )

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
        described = self._record["fits"]
        sizes = [(len(fit["regression"]["predictors"]) + 2) * fit["draws"] for fit in described]
        blocks = np.split(self._values, np.cumsum(sizes)[:-1])
        return [
            _restore(fit, block.reshape(-1, fit["draws"]))
            for fit, block in zip(described, blocks, strict=True)
        ]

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

    def _find(self, name: str) -> tuple[str, str, list[str]]:
        """The taxon that `name` means, the entry that serves it, and warnings."""
        taxon = find_taxon(name, self.taxa)
        return taxon, taxon, []

    def _serving(self, taxon: str, species: str) -> str:
        """The entry that predicts a study of this species."""
        return self._find(taxon)[1]

    def _steps(self, taxon: str, lmax: float, genus: str = "") -> dict[str, Mixture]:
        return {
            fit.regression.response: fit.mixture
            for fit in self._fits
            if fit.regression.taxon == taxon and fit.regression.covers(lmax)
        }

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
        rows = {
            fit.regression.label: {
                "form": fit.regression.form,
                "error": fit.regression.error,
                "published_species": fit.statistics.n if fit.statistics else 0,
                "table_species": fit.rows,
                **{
                    key: value
                    for key, value in fit.diagnostics.items()
                    if key not in ("seed", "iterations")
                },
            }
            for fit in self._fits
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("regression")

    def to_xarray(self) -> xr.DataTree:
        """A group of draws per regression."""
        return xr.DataTree.from_dict({fit.regression.label: fit.posterior for fit in self._fits})

    def to_arviz(self, taxon: str, step: str, lmax: float | None = None) -> Any:
        """One regression's draws. `lmax` picks among size classes."""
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
                "Give a step from A to D, and lmax where step A has size classes."
            )
        return to_arviz(xr.DataTree.from_dict({"posterior": found[0].posterior}))

    def to_dict(self) -> dict[str, Any]:
        table = self.summary()
        summary = {
            label: rows.droplevel(0).to_dict("index")
            for label, rows in table.groupby(level=0, sort=False)
        }
        shown = ("name", "inputs", "seed", "version", "diagnostics", "warnings")
        studies = self.studies
        left_out = studies.loc[studies["left_out"] != "", ["source", "row", "species", "left_out"]]
        return {key: self._record[key] for key in shown} | {
            "summary": summary,
            "left_out": left_out.to_dict("records"),
            "forms": self._record.get("forms", []),
        }

    def _view(self) -> tuple[str, list[str], pd.DataFrame]:
        lines = [f"{len(self._fits)} regressions for {len(self.taxa)} taxa."]
        lines += filter(None, [self._record["inputs"].get("credit")])
        return f"Stepwise model {self.name!r}", lines, self.regressions()
