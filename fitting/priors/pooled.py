"""A model of the kind `pooled`, which releases before 0.4 could save. It can only predict."""

import difflib
from dataclasses import replace
from functools import cached_property
from typing import NoReturn

import numpy as np

from lengthwise.data.taxa import canonical_taxon, family_of, find_taxon, genus_of, is_listed
from lengthwise.fitting.priors.by_family import FamilyModel
from lengthwise.fitting.priors.regressions import Fit
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.mixture import Mixture

OTHER = "Other"
_CANNOT_CHANGE = (
    "A pooled model still predicts, but cannot be changed. Give its `studies` and any new ones to "
    "refit with no model: the default has all that the bundled pooled model had."
)

_FEW_SPECIES = 5


class PooledModel(FamilyModel):
    """Its fits leave out the genus term, which is added for the genus that is asked for."""

    _kind = "pooled_model"

    @cached_property
    def _genera(self) -> set[str]:
        return {
            str(name) for names in self._tree["genera"].coords.values() for name in names.values
        }

    @property
    def _genus_taxa(self) -> dict[str, str]:
        return self._record["genus_taxa"]

    def _refuse_changes(self) -> NoReturn:
        raise InputError(_CANNOT_CHANGE, code="wrong-result")

    def _for_any_genus(self, taxon: str, step: str, lmax: float) -> Fit:
        fit = self._fit(taxon, step, lmax)
        return replace(fit, mixture=self._steps(taxon, lmax)[fit.regression.response])

    def _find(self, name: str) -> tuple[str, str, list[Caution]]:
        taxon = self._genus_taxa.get(genus_of(name)) or canonical_taxon(name)
        if taxon not in self.taxa:
            taxon = family_of(name) or taxon
        misspelt = difflib.get_close_matches(taxon, self.taxa, n=1, cutoff=0.9)
        if taxon not in self.taxa and (
            is_listed(name) or (taxon.endswith("idae") and not misspelt)
        ):
            listed_as = OTHER
        else:
            listed_as = taxon = taxon if taxon in self.taxa else find_taxon(name, self.taxa)
        species = max(
            fit.rows + fit.diagnostics["published_species"]
            for fit in self._fits
            if fit.regression.taxon == listed_as
        )
        if species >= _FEW_SPECIES:
            return taxon, listed_as, []
        return (
            taxon,
            listed_as,
            [
                Caution(
                    "few-relatives",
                    f"The pooled model has studies of {species or 'no'} species of {taxon}, so "
                    "this prior leans on other warm-water reef families. It may not suit other "
                    "fish.",
                )
            ],
        )

    def _steps(self, taxon: str, lmax: float, genus: str = "") -> dict[str, Mixture]:
        steps, genera = super()._steps(taxon, lmax), self._tree["genera"].to_dataset()
        for response, mixture in steps.items():
            step, coefficients, sigma = (
                mixture.regression.step,
                mixture.coefficients.copy(),
                mixture.sigma,
            )
            if genus in genera.indexes[f"{step}_genus"]:
                coefficients[0] += genera[f"{step}_effect"].sel({f"{step}_genus": genus}).values
            else:
                sigma = np.hypot(sigma, genera[f"{step}_sd"].values)
            steps[response] = Mixture(mixture.regression, coefficients, sigma)
        return steps
