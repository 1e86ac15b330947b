"""One taxon's step of the default model, opened out as a regression across its species."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lengthwise.data.studies.evidence import as_rows
from lengthwise.fitting.priors.regressions import DRAWS, Fit, own_seed
from lengthwise.fitting.priors.tree_regression import TreeRegression
from lengthwise.models.backend import Array
from lengthwise.models.life_history.mixture import Mixture
from lengthwise.models.life_history.regression import RESPONSES, Regression, Statistics
from lengthwise.models.life_history.relatives import CENTRES, Joint

_PREDICTORS = {"A": ("Lmax",), "B": ("Linf",), "C": ("K", "Linf"), "D": ("Linf",)}
_LEAST_SPECIES = 5


def as_evidence(
    taxon: str,
    step: str,
    joint: Joint,
    regressions: Mapping[str, TreeRegression],
    lineage: Array,
) -> tuple[Regression, Statistics]:
    """The prediction for the taxon, as the fit that a table of its species would give.

    That table has as many species as it takes to know the taxon's level as well as the model does.
    """
    predictors = _PREDICTORS[step]
    estimate, sigma = joint.regression(RESPONSES[step], *predictors)
    level_sd = regressions["Lmax" if step == "A" else step].effects["sd"][lineage[lineage >= 0][0]]
    count = int(np.fmax(_LEAST_SPECIES, round(np.nan_to_num(sigma / level_sd) ** 2)))
    mean, covariance = joint.moments(*predictors)
    centre = np.r_[1.0, mean + np.log([CENTRES[x] for x in predictors])]
    gram = count * (np.outer(centre, centre) + np.pad(covariance, (1, 0)))
    statistics = Statistics(count, sigma, estimate, sigma**2 * np.linalg.inv(gram))
    return Regression(taxon, step, predictors, "power", "lognormal"), statistics


def with_rows(
    regression: Regression, statistics: Statistics, species: pd.DataFrame, seed: int
) -> Fit:
    """Exact draws given both kinds of evidence, under flat priors on the slopes and ln sigma."""
    rows = as_rows(regression, species)
    design = rows.design if rows else np.zeros((0, len(statistics.estimate)))
    response = np.log(rows.response) if rows else np.zeros(0)
    gram = statistics.gram + design.T @ design
    best = np.linalg.solve(gram, statistics.gram @ statistics.estimate + design.T @ response)
    shift = best - statistics.estimate
    squares = statistics.n * statistics.sigma**2 + shift @ statistics.gram @ shift
    squares += np.square(response - design @ best).sum()

    rng = np.random.default_rng(own_seed(seed, regression))
    sigma = np.sqrt(squares / rng.chisquare(statistics.n + len(response) - len(best), DRAWS))
    errors = np.linalg.cholesky(np.linalg.inv(gram)) @ rng.standard_normal((len(best), DRAWS))
    mixture = Mixture(regression, best[:, None] + sigma * errors, sigma)
    return Fit(mixture, None, len(species), {}, species=species)
