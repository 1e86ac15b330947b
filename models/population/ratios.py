"""What follows from the ratios M/K and F/M alone (Hordyk et al. 2015; Sun et al. 2018).

This SPR is kept apart from `per_recruit` to reproduce those papers.
"""

import numpy as np

from lengthwise.models.backend import Array, Tensor

_AGES = np.linspace(0, 1, 101)  # They are shares of the maximum age.
_SURVIVING = 0.01  # This share of unfished fish reaches the maximum age.


def optimal_length(linf: Tensor, m_k: Tensor, weight_exponent: Tensor) -> Tensor:
    """Lopt, at which an unfished cohort's biomass peaks."""
    return linf * weight_exponent / (weight_exponent + m_k)


def spr_from_ratios(
    m_k: Tensor, f_m: Tensor, mature: Tensor, caught: Tensor, exponent: float
) -> Array:
    """SPR with knife-edge maturity and capture, each at a share of Linf."""
    m_k, f_m, mature, caught = (np.expand_dims(x, -1) for x in (m_k, f_m, mature, caught))
    log_left = _AGES * np.log(_SURVIVING) / m_k  # This is ln(1 - L / Linf).
    length = -np.expm1(log_left)
    eggs = np.exp(m_k * log_left) * length**exponent * (length >= mature)
    exposure = np.minimum(log_left - np.log(np.maximum(1 - caught, 1e-300)), 0)
    with np.errstate(invalid="ignore"):  # The result is NaN where no fish matures.
        return (eggs * np.exp(m_k * f_m * exposure)).sum(axis=-1) / eggs.sum(axis=-1)
