"""The posterior of one pooled regression's coefficients and effects, in a form that takes new rows.

Given the SDs, it is multivariate normal. Its precision matrix is sparse, and each new study or
taxon adds a few entries to it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from lengthwise.models.backend import Array
from lengthwise.models.life_history.pooled import MEAN_SD, WITHOUT_LMAX_SD
from lengthwise.models.life_history.regression_model import WIDTH

MEANS = [f"mean {i}" for i in range(WIDTH)]
WITHOUT_LMAX = "without Lmax"


def coefficients_of(family: str) -> list[str]:
    return [f"family {family} {i}" for i in range(WIDTH)]


@dataclass(frozen=True)
class Variances:
    """Posterior means. `scale` multiplies a family's `species` and `study`, and is 1 if absent."""

    family: Array  # It has an element for each coefficient.
    genus: float
    species: float
    study: float
    scale: Mapping[str, float]


@dataclass(frozen=True)
class Effects:
    """`terms` name the elements: `MEANS`, `WITHOUT_LMAX`, `coefficients_of`, genera and species."""

    terms: pd.Index
    mean: Array
    precision: sparse.csr_array

    @classmethod
    def prior(cls) -> Self:
        variances = np.square([*[MEAN_SD] * WIDTH, WITHOUT_LMAX_SD])
        terms = pd.Index([*MEANS, WITHOUT_LMAX])
        return cls(terms, np.zeros(len(terms)), sparse.diags_array(1 / variances).tocsr())

    def _design(self, columns: Sequence[tuple[Sequence[str], Array | float]]) -> sparse.csr_array:
        """A matrix with these (term, value) in each of its rows."""
        count = len(columns[0][0])
        positions = np.concatenate([self.terms.get_indexer(terms) for terms, _ in columns])
        values = np.concatenate([np.broadcast_to(value, count) for _, value in columns])
        rows = np.tile(np.arange(count), len(columns))
        return sparse.csr_array((values.astype(float), (rows, positions)), (count, len(self.terms)))

    def _plus(self, design: sparse.csr_array, weights: sparse.sparray) -> Self:
        return replace(self, precision=(self.precision + design.T @ weights @ design).tocsr())

    def _with_terms(self, variances: Mapping[str, float], around: Mapping[str, str]) -> Self:
        """Adds the terms that it lacks, each normal around another term or else around zero."""
        if not (new := [term for term in variances if term not in self.terms]):
            return self
        centres = [around.get(term, MEANS[0]) for term in new]
        is_centred = np.array([term in around for term in new], float)
        precision = sparse.block_diag([self.precision, sparse.csr_array((len(new),) * 2)], "csr")
        mean = np.r_[self.mean, is_centred * self.mean[self.terms.get_indexer(centres)]]
        grown = replace(
            self, terms=self.terms.append(pd.Index(new)), mean=mean, precision=precision
        )
        weights = sparse.diags_array([1 / variances[term] for term in new])
        return grown._plus(grown._design([(new, 1.0), (centres, -is_centred)]), weights)

    def with_taxa(self, families: Sequence[str], rows: pd.DataFrame, variances: Variances) -> Self:
        """With a prior for each of these families, and each genus and species of `rows`."""
        prior_variances: dict[str, float] = {}
        around: dict[str, str] = {}
        for family in families:
            prior_variances |= dict(zip(coefficients_of(family), variances.family, strict=True))
            around |= dict(zip(coefficients_of(family), MEANS, strict=True))
        for row in rows.sort_values("species").itertuples():
            prior_variances[f"genus {row.genus}"] = variances.genus
            scale = variances.scale.get(row.taxon, 1.0)
            prior_variances[f"species {row.species}"] = variances.species * scale
        return self._with_terms(prior_variances, around)

    def with_published(self, family: str, precision: Array) -> Self:
        """Adds a published fit's precision, and leaves the mean as it is."""
        return self._plus(
            self._design([(coefficients_of(family), 1.0)]), sparse.csr_array(precision)
        )

    def with_rows(
        self, rows: pd.DataFrame, design: Array, response: Array, variances: Variances
    ) -> Self:
        """The posterior given these studies, whose taxa it must already have."""
        by_family = np.array([coefficients_of(family) for family in rows["taxon"]])
        whole = self._design(
            [
                *((by_family[:, i].tolist(), design[:, i]) for i in range(WIDTH)),
                (("genus " + rows["genus"]).tolist(), 1.0),
                (("species " + rows["species"]).tolist(), 1.0),
                ([WITHOUT_LMAX] * len(rows), rows["Lmax"].isna().to_numpy()),
            ]
        )
        scale = np.array([variances.scale.get(family, 1.0) for family in rows["taxon"]])
        weights = sparse.diags_array(1 / (variances.study * scale))
        after = self._plus(whole, weights)
        pull = whole.T @ (weights @ (response - whole @ self.mean))
        shift = sparse.linalg.spsolve(after.precision.tocsc(), pull)
        return replace(after, mean=self.mean + shift)

    def draw(self, count: int, rng: np.random.Generator) -> pd.DataFrame:
        """A column for each term but the species, which are integrated out."""
        is_species = self.terms.str.startswith("species ")
        kept = np.flatnonzero(~is_species)
        species = np.flatnonzero(is_species)
        # No two species share a row, so their block of the matrix is diagonal.
        across = self.precision[kept][:, species]
        within = sparse.diags_array(1 / self.precision.diagonal()[species])
        precision = (self.precision[kept][:, kept] - across @ within @ across.T).toarray()
        normal = rng.standard_normal((len(kept), count))
        errors = linalg.solve_triangular(linalg.cholesky(precision), normal)
        return pd.DataFrame(self.mean[kept] + errors.T, columns=self.terms[kept])
