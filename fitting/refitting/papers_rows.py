"""The papers' evidence, in the form that the default model's regressions take.

A Gaussian regression sees its rows only through their number, means and covariance. So points that
have a published fit's own give that fit's likelihood. They are no studies, and are never counted,
kept or shown as such.
"""

import numpy as np
import pandas as pd

from lengthwise.data.bundled import northwestern_hawaii, published_fits
from lengthwise.data.studies.published import published_sources, taxa_with_species_lists
from lengthwise.data.studies.table import restored
from lengthwise.data.taxa import canonical_taxon
from lengthwise.models.backend import Array
from lengthwise.models.life_history.mortality import swap_m05_and_amax
from lengthwise.models.life_history.regression import Regression, Statistics
from lengthwise.models.life_history.relatives import scaled
from lengthwise.models.population.solving import unfished_mortality

# The papers' sharks are of several families, and most are of this one.
_FAMILY_OF = {"Shark": "Carcharhinidae"}
_TRAIT_OF_STEP = {"A": "Lmax", "B": "K", "C": "Amax", "D": "Lmat"}
_LEAST_SPECIES = 4  # Fewer points cannot have a fit's covariance.


def _log_moments(regression: Regression, statistics: Statistics) -> tuple[Array, Array]:
    """Mean and covariance of the logs of a published fit's predictors."""
    moments = statistics.gram / statistics.gram[0, 0]
    mean = moments[0, 1:]
    covariance = moments[1:, 1:] - np.outer(mean, mean)
    if regression.form == "power":
        return mean, covariance
    variance = np.log1p(covariance / mean**2)  # This takes the predictor as lognormal.
    return np.log(mean) - np.diag(variance) / 2, variance


def _log_log_tangent(
    regression: Regression, statistics: Statistics, at: Array
) -> tuple[float, Array, float]:
    """A published fit on log scales, at log predictors `at`: its level, slopes and residual SD.

    Exact for a power form; otherwise the delta method.
    """
    intercept = statistics.estimate[0]
    slopes = statistics.estimate[1:]
    if regression.form == "power":
        return intercept + slopes @ at, slopes, statistics.sigma
    terms = slopes * np.exp(at)
    prediction = intercept + terms.sum()
    if regression.form == "exponential":
        return prediction, terms, statistics.sigma
    sigma = statistics.sigma / (1.0 if regression.log_response else prediction)
    return np.log(prediction), terms / prediction, sigma


def points_of(regression: Regression, statistics: Statistics, count: int) -> pd.DataFrame:
    """`count` values of the predictors and the response, whose logs have the fit's moments."""
    width = len(regression.predictors)
    # These columns have a mean of zero and a variance of one, and are uncorrelated.
    waves = np.cos(np.outer(np.arange(count) + 0.5, np.arange(1, width + 2)) * np.pi / count)
    standard = np.sqrt(2) * waves
    mean, covariance = _log_moments(regression, statistics)
    level, slopes, sigma = _log_log_tangent(regression, statistics, mean)
    gaps = standard[:, :width] @ np.linalg.cholesky(covariance).T
    logs = np.column_stack([mean + gaps, level + gaps @ slopes + sigma * standard[:, -1]])
    return pd.DataFrame(np.exp(logs), columns=[*regression.predictors, regression.response])


def _unshared(regression: Regression, rows: pd.DataFrame) -> float:
    """The share of a published fit's species that the rows do not also hold.

    For the 2021 taxa, which have no species list, every species in the rows is taken as shared.
    """
    families = [x for x in rows["family"].unique() if canonical_taxon(x) == regression.taxon]
    having = rows[rows["family"].isin(families)].dropna(subset=_TRAIT_OF_STEP[regression.step])
    species = set(having["species"])
    if regression.taxon in taxa_with_species_lists():
        listed = published_sources(regression.step)
        return float(np.mean([x not in species for x in listed if _is_in(x, regression.taxon)]))
    same_step = (regression.taxon, regression.step)
    total = sum(s.n for r, s in published_fits().items() if (r.taxon, r.step) == same_step)
    return max(0.0, 1 - len(species) / total)


def _is_in(species: str, taxon: str) -> bool:
    return canonical_taxon(species) == taxon


def _as_rows(step: str, points: pd.DataFrame) -> pd.DataFrame:
    """Under the regressions' names. A predictor that the fit lacks is left to the family's."""
    rows = pd.DataFrame(index=points.index)
    if size := next((x for x in ("Linf", "LAmax", "Lmax") if x in points), None):
        rows["size"] = scaled("Linf", points[size])
    if step == "C":
        points = points.assign(Amax=swap_m05_and_amax(points["M05"]))
        if "K" in points:
            rows["pace"] = scaled("K", points["K"])
    trait = _TRAIT_OF_STEP[step]
    return rows.assign(**{trait: scaled(trait, points[trait])}, greatest_age=step == "C")


def with_published_fits(rows: pd.DataFrame) -> pd.DataFrame:
    """`rows`, and points for the share of each published fit whose species those rows lack."""
    parts = [rows.assign(is_study=True)]
    for regression, statistics in published_fits().items():
        family = rows[rows["family"] == _FAMILY_OF.get(regression.taxon, regression.taxon)]
        count = round(statistics.n * _unshared(regression, rows))
        # Large jacks' step A has no covariance, and so no known range of sizes.
        if family.empty or count < _LEAST_SPECIES or not statistics.free.all():
            continue
        names = [f"{regression.label}, point {i}" for i in range(count)]
        parts.append(
            _as_rows(regression.step, points_of(regression, statistics, count)).assign(
                **family[["family", "order", "group"]].iloc[0],
                **dict.fromkeys(["study", "species", "genus"], names),
                record=family["record"].mean(),
                fish=family["fish"].median(),
            )
        )
    joined = pd.concat(parts, ignore_index=True)
    flags = [*rows.select_dtypes(bool), "is_study"]
    return joined.assign(**{name: joined[name].eq(True) for name in flags})


def unfished_hawaiian_stocks() -> pd.DataFrame:
    """As a trait table: the M that each one's mean length gives, and its species' greatest age."""
    stocks = northwestern_hawaii()
    columns = {
        "source": "Nadon (2014)",
        "row": stocks.index,
        "taxon": stocks["taxon"],
        "species": stocks["species"],
        "m": unfished_mortality(stocks),
        "amax": stocks["amax"],
        "amax_kind": "species",
        "reference": "Nadon 2014",
    }
    return restored(columns)
