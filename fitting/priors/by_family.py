"""A model of the papers' kind, in which each family has four regressions of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data.files import PathLike
from lengthwise.data.fishbase.studies import CREDIT
from lengthwise.data.taxa import find_taxon, genus_of, is_excluded, is_listed
from lengthwise.fitting.priors.basis import Basis, Fish
from lengthwise.fitting.priors.regressions import Fit
from lengthwise.fitting.priors.stepwise import StepwiseModel, described_fits, worst_diagnostics
from lengthwise.fitting.priors.stored_fits import stored_fits
from lengthwise.fitting.priors.surprises import range_warnings
from lengthwise.fitting.results.base import summarise
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.chain import Chain
from lengthwise.models.life_history.mixture import Mixture
from lengthwise.models.life_history.regression import Regression


class FamilyModel(StepwiseModel):
    _kind = "model"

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

    @property
    def taxa(self) -> dict[str, tuple[float, float]]:
        """Each taxon, with the range of Lmax (mm) that it was fitted on."""
        return {taxon: (low, high) for taxon, (low, high) in self._record["taxa"].items()}

    @property
    def _genera(self) -> set[str]:
        """Genera with predictions of their own."""
        return set()

    def _find(self, name: str) -> tuple[str, str, list[Caution]]:
        taxon = find_taxon(name, self.taxa)
        if not (steps := self._record.get("borrowed", {}).get(taxon)):
            return taxon, taxon, []
        warning = Caution(
            "borrowed-steps",
            f"{taxon} has too few species for step {', '.join(steps)}, which it borrows from its "
            f"relatives in the model fishbase. {CREDIT}",
        )
        return taxon, taxon, [warning]

    def _serving(self, taxon: str, species: str) -> str:
        return self._find(taxon)[1]

    def _steps(self, taxon: str, lmax: float, genus: str = "") -> dict[str, Mixture]:
        return {
            fit.regression.response: fit.step
            for fit in self._fits
            if fit.regression.taxon == taxon and fit.regression.covers(lmax)
        }

    def _chain(self, taxon: str, lmax: float, lmax_sd: float = 0.0, genus: str = "") -> Chain:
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

    def _replaced(self, fit: Fit) -> tuple[Regression, pd.DataFrame, Chain]:
        regression = fit.regression
        middle = np.sqrt(np.prod(self.taxa[regression.taxon]))
        size = float(np.clip(middle, regression.lmax_above + 1, regression.lmax_up_to))
        return regression, self._species_of(fit), self._chain(regression.taxon, size)

    def _with_fits(self, fits: list[Fit], record: Mapping[str, Any]) -> Self:
        changes = {"name": "refit", "diagnostics": worst_diagnostics(fits)}
        return self._of(fits, self._sources, **{**record, **changes})

    def _view(self) -> tuple[str, list[str], pd.DataFrame]:
        lines = [f"{len(self._fits)} regressions for {len(self.taxa)} taxa."]
        lines += filter(None, [self._record["inputs"].get("credit")])
        return self._unchanged or f"Stepwise model {self.name!r}", lines, self.regressions()

    def _basis_for(self, fish: Fish) -> Basis:
        for name in fish.about:
            raise InputError(
                f"Only the default model takes {name}. Drop it, or drop model.",
                code="conflicting-options",
            )
        if fish.lmax is None:
            raise InputError(
                "lmax is missing. Give the local maximum length (mm), or all of linf, k, amax and "
                "lmat; or use the default model, which can do without.",
                code="missing-input",
            )
        name = fish.entry.family if fish.entry and not is_listed(fish.name) else fish.name
        genus = genus_of(name)
        taxon, listed_as, warnings = self._find(name)
        if is_excluded(name):
            finding = f"The papers left {genus} out: its family's fits suit it badly."
            warnings.insert(0, Caution("excluded-genus", finding))
        warnings += range_warnings(taxon, fish.lmax, *self.taxa[listed_as])
        inputs = {"genus": genus} if genus in self._genera else {}
        chain = self._chain(listed_as, fish.lmax, fish.lmax_sd, genus)
        return Basis(taxon, replace(chain, taxon_sizes=self.taxa[listed_as]), inputs, warnings)
