"""Errors in a yearly statistic of lengths, which partly last from one year to the next.

A strong year class, or a change in where boats fish, shifts the lengths for several years running.
If such errors were taken as independent, the model would put each shift down to fishing.
"""

import numpy as np

from lengthwise.models.backend import Array

LASTING_SHARE = 0.7  # This share of the variance lasts, and the rest is new each year.
_KEPT_EACH_YEAR = 0.8


def lasting_correlation(years: Array) -> Array:
    """That of the part which lasts."""
    return _KEPT_EACH_YEAR ** np.abs(years[:, None] - years)


def decorrelated(years: Array, sampling_variances: Array, contrasts: Array) -> tuple[Array, Array]:
    """Combinations of the years whose errors are independent, and the sampling variance of each.

    The result's rows are by year, and span those of `contrasts`. The yearly errors have the same
    variance in each combination as in one year, so the likelihood needs no matrix algebra.
    """
    from scipy.linalg import eigh

    yearly = LASTING_SHARE * lasting_correlation(years) + (1 - LASTING_SHARE) * np.eye(len(years))
    sampling = contrasts * sampling_variances @ contrasts.T
    variances, vectors = eigh(sampling, contrasts @ yearly @ contrasts.T)
    return vectors.T @ contrasts, variances
