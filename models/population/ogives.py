"""Logistic maturity and selection."""

import math

import numpy as np

from lengthwise.models.backend import Tensor, namespace, softplus

_LOG_19 = math.log(19)


def ogive_slope(width: Tensor) -> Tensor:
    """The rise of the logit per unit of length, where `width` is L95 less L50."""
    return _LOG_19 / width


def ogive_logit(length: Tensor, l50: Tensor, l95: Tensor) -> Tensor:
    return (length - l50) * ogive_slope(l95 - l50)


def ogive(length: Tensor, l50: Tensor, l95: Tensor) -> Tensor:
    # This is several times quicker than SciPy's expit.
    logit = ogive_logit(length, l50, l95)
    xp = namespace(logit)
    return 1 / (1 + xp.exp(xp.minimum(-logit, 700)))


def ogive_across(middle: Tensor, span: Tensor, l50: Tensor, l95: Tensor) -> Tensor:
    """Nearly the ogive's mean over a class that spans some length, and quicker to compute.

    It is the ogive whose variance is greater by that of the class.
    """
    widened = ((l95 - l50) ** 2 + (span * (_LOG_19 / (2 * np.pi))) ** 2) ** 0.5
    return ogive(middle, l50, l50 + widened)


def ogive_between(edges: Tensor, l50: Tensor, l95: Tensor) -> Tensor:
    """The ogive's mean over each cell, which stays smooth in `l50` however steep it is."""
    logit = ogive_logit(edges, l50, l95)
    area = softplus(logit)
    return (area[..., 1:] - area[..., :-1]) / (logit[..., 1:] - logit[..., :-1])
