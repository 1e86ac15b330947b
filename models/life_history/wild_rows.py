"""Some rows of a compilation are simply wrong. This finds how far each can be trusted."""

import numpy as np
from scipy.special import expit

from lengthwise.models.backend import Array, normal_logpdf

_SHARE_WRONG = 0.005
_WRONG_SD = 1.5  # A slip of a digit or a unit moves a log trait by about this much.
_ROUNDS = 10
_LEAST_TRUST = 1e-6


def doubted(variance: Array, trust: Array) -> Array:
    """The variance to add to a row that has `variance`, so that it counts for `trust` of one."""
    return variance * (1 / trust - 1)


def trust_in_rows(
    residuals: Array,
    variances: tuple[Array, Array],
    parents: tuple[Array, Array],
    species_mean: Array,
    species_variance: Array,
    furthest: float,
) -> Array:
    """The chance that each row is right, judged against its species' other studies.

    `variances` are by row and by study; `parents` are each row's study and each study's species.
    The mean and variance are each species' prior, which owes nothing to these rows. A row that
    is more than `furthest` from what those others lead one to expect is not trusted at all.
    """
    row_variance, study_variance = variances
    study, species = parents
    own_variance = row_variance + study_variance[study]
    trust = np.ones(len(residuals))
    for _ in range(_ROUNDS):
        weights = 1 / (row_variance + doubted(own_variance, trust))
        estimate = np.bincount(study, weights * residuals) / np.bincount(study, weights)
        precision = 1 / (1 / np.bincount(study, weights) + study_variance)
        pull = precision * estimate
        all_precision = np.bincount(species, precision) + 1 / species_variance
        all_pull = np.bincount(species, pull) + species_mean / species_variance
        others = all_precision[species] - precision
        expected = ((all_pull[species] - pull) / others)[study]
        variance = 1 / others[study] + own_variance
        if_right = normal_logpdf(residuals, expected, np.sqrt(variance))
        if_wrong = normal_logpdf(residuals, expected, np.sqrt(variance + _WRONG_SD**2))
        chance = expit(if_right - if_wrong + np.log((1 - _SHARE_WRONG) / _SHARE_WRONG))
        chance[np.abs(residuals - expected) > furthest] = _LEAST_TRUST
        # Half steps stop two studies that disagree from blaming each other by turns.
        trust = (trust + chance) / 2
    return np.maximum(chance, _LEAST_TRUST)
