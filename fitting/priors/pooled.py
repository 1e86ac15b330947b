"""The pooled model, which also serves known genera and families with no study."""

import difflib
from functools import cached_property

import numpy as np
import pandas as pd

from lengthwise.data.studies import evidence
from lengthwise.data.taxa import canonical_taxon, family_of, find_taxon, genus_of, is_listed
from lengthwise.fitting.priors.stepwise import StepwiseModel
from lengthwise.models.errors import Caution
from lengthwise.models.life_history.mixture import Mixture

OTHER = "Other"

_FEW_SPECIES = 5


def has_own_lmat(studies: pd.DataFrame) -> pd.Series:
    """The model is fitted to single studies, so it cannot use one that another lent."""
    return studies["lmat_kind"].str.casefold().isin(["", "study"])


class PooledModel(StepwiseModel):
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

    def rows(self, taxon: str, step: str, lmax: float | None = None) -> pd.DataFrame:
        """The taxon's studies that fed this step, a row each. The bundled model's are not kept."""
        regression, studies = self._fit(taxon, step, lmax).regression, self._used_studies
        studies = studies.assign(lmat_mm=studies["lmat_mm"].where(has_own_lmat(studies)))
        traits = evidence.by_study(studies[studies["taxon"] == regression.taxon])
        return evidence.complete(regression, traits).set_index("species")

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
