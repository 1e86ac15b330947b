"""A fitted set of regressions, and the ones that ship with the package."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data.bundled import POSTERIORS, published_fits, published_lmax_ranges
from lengthwise.data.files import PathLike
from lengthwise.data.netcdf import read_tree
from lengthwise.data.taxa import find_taxon
from lengthwise.fitting.regressions import Fit, normal_approximation
from lengthwise.fitting.saved import Saved, summarise
from lengthwise.fitting.stacks import to_arviz
from lengthwise.models.errors import InputError
from lengthwise.models.mixture import Mixture
from lengthwise.models.regression import Regression, Statistics

BUNDLED = ("bayes", "published")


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

    @classmethod
    def _of(
        cls,
        fits: Sequence[Fit],
        sources: Sequence[PathLike] = (),
        **record: Any,
    ) -> Self:
        # One array for all fits: a group for each would take a second to open.
        values = np.concatenate(
            [np.vstack([fit.mixture.coefficients, fit.mixture.sigma]).ravel() for fit in fits]
        )
        draws = xr.Dataset({"values": ("position", values.astype(np.float32))})
        return cls._create({"draws": draws}, sources, fits=list(map(_describe, fits)), **record)

    @cached_property
    def _fits(self) -> list[Fit]:
        described = self._record["fits"]
        sizes = [(len(fit["regression"]["predictors"]) + 2) * fit["draws"] for fit in described]
        blocks = np.split(np.asarray(self._tree["draws/values"], float), np.cumsum(sizes)[:-1])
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

    def _steps(self, taxon: str, lmax: float) -> dict[str, Mixture]:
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
                **{key: value for key, value in fit.diagnostics.items() if key != "seed"},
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
        return {key: self._record[key] for key in shown} | {"summary": summary}

    def _view(self) -> tuple[str, list[str], pd.DataFrame]:
        count = f"{len(self._fits)} regressions for {len(self.taxa)} taxa."
        return f"Stepwise model {self.name!r}", [count], self.regressions()


ModelLike: TypeAlias = PathLike | StepwiseModel


def _read(path: PathLike) -> StepwiseModel:
    tree = read_tree(path)
    if tree.attrs["kind"] != StepwiseModel._kind:
        raise InputError(f"{path} holds a result, not a model. Give a file saved by refit.")
    return StepwiseModel(tree, [Path(path).expanduser().resolve()])


@cache
def _bundled(name: str) -> StepwiseModel:
    if name != "published":
        return _read(POSTERIORS / f"{name}.nc")
    return StepwiseModel._of(
        [normal_approximation(*fit) for fit in published_fits().items()],
        name=name,
        taxa=published_lmax_ranges(),
        matures_below="Linf",
        inputs={},
        seed=0,
        diagnostics={"sampler": "normal approximation"},
        warnings=[],
    )


def get_model(model: ModelLike = "bayes") -> StepwiseModel:
    """A bundled model by name, or one saved by `refit`."""
    if isinstance(model, StepwiseModel):
        return model
    if model in BUNDLED:
        return _bundled(str(model))
    if not isinstance(model, str | Path) or not Path(model).expanduser().is_file():
        raise InputError(
            f"There is no model {model!r}. Give {', '.join(BUNDLED)}, or a file saved by refit."
        )
    return _read(model)
