"""Logistic maturity and selection."""

import numpy as np

from lengthwise.models.backend import Tensor, namespace

L95_RATIO = 1.15  # length at 95% maturity over that at 50%, where nothing says otherwise


def ogive_logit(length: Tensor, l50: Tensor, l95: Tensor) -> Tensor:
    return (length - l50) * (np.log(19) / (l95 - l50))


def ogive(length: Tensor, l50: Tensor, l95: Tensor) -> Tensor:
    # Several times quicker than SciPy's expit.
    return 1 / (1 + np.exp(np.minimum(-ogive_logit(length, l50, l95), 700)))


def ogive_between(edges: Tensor, l50: Tensor, l95: Tensor) -> Tensor:
    """The ogive's mean over each cell, which stays smooth in `l50` however steep it is."""
    logit = ogive_logit(edges, l50, l95)
    xp = namespace(logit)
    area = np.logaddexp(0, logit) if xp is np else xp.softplus(logit)
    return (area[..., 1:] - area[..., :-1]) / (logit[..., 1:] - logit[..., :-1])
