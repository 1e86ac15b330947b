"""Logistic maturity and selection."""

import numpy as np
from scipy.special import expit

from lengthwise.models.backend import Tensor, namespace

L95_RATIO = 1.15  # length at 95% maturity over that at 50%, where nothing says otherwise


def ogive_logit(length: Tensor, l50: Tensor, l95: Tensor) -> Tensor:
    return np.log(19) * (length - l50) / (l95 - l50)


def ogive(length: Tensor, l50: Tensor, l95: Tensor) -> Tensor:
    return expit(ogive_logit(length, l50, l95))


def ogive_between(edges: Tensor, l50: Tensor, l95: Tensor) -> Tensor:
    """The ogive's mean over each cell, which stays smooth in `l50` however steep it is."""
    logit = ogive_logit(edges, l50, l95)
    xp = namespace(logit)
    area = np.logaddexp(0, logit) if xp is np else xp.softplus(logit)
    return (area[..., 1:] - area[..., :-1]) / (logit[..., 1:] - logit[..., :-1])
