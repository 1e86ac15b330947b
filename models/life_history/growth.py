"""The von Bertalanffy growth curve."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lengthwise.models.backend import Tensor, namespace

Traits = Mapping[str, Tensor]

DEFAULT_T0 = -0.6  # Erickson & Nadon (2021)
# A curve's length at age zero lies between these shares of Linf. Below zero, t0 is positive.
AT_AGE_ZERO = (-0.4, 0.85)


def length_at_age(age: Tensor, linf: Tensor, k: Tensor, t0: Tensor) -> Tensor:
    return -linf * namespace(age, k, t0).expm1(-k * (age - t0))


def age_at_length(length: Tensor, linf: Tensor, k: Tensor, t0: Tensor) -> Tensor:
    return t0 - namespace(length, linf).log1p(-length / linf) / k


def age_at(length: Tensor, traits: Traits) -> Tensor:
    return age_at_length(length, traits["Linf"], traits["K"], traits["t0"])


def share_at_age_zero(k: Tensor, t0: Tensor) -> Tensor:
    return length_at_age(0.0, 1.0, k, t0)


def logit_at_age_zero(k: Tensor, t0: Tensor) -> Tensor:
    """That share on a scale with no limits, which is how step t0 takes it."""
    low, high = AT_AGE_ZERO
    share = share_at_age_zero(k, t0)
    return np.log((share - low) / (high - share))


class T0Rule(NamedTuple):
    """`logit_at_age_zero` is normal, and linear in ln Linf and ln K."""

    intercept: Tensor
    linf_slope: Tensor
    k_slope: Tensor
    sd: Tensor

    def _expected(self, linf: Tensor, k: Tensor) -> Tensor:
        xp = namespace(linf, k)
        return self.intercept + self.linf_slope * xp.log(linf) + self.k_slope * xp.log(k)

    def __call__(self, linf: Tensor, k: Tensor, z: Tensor) -> Tensor:
        """t0, where `z` is a standard normal value."""
        logit = self._expected(linf, k) + self.sd * z
        xp = namespace(logit)
        low, high = AT_AGE_ZERO
        return xp.log1p(-low - (high - low) / (1 + xp.exp(-logit))) / k

    def z_of(self, linf: Tensor, k: Tensor, t0: Tensor) -> Tensor:
        return (logit_at_age_zero(k, t0) - self._expected(linf, k)) / self.sd


def seasonal_age(age: Tensor, born: Tensor, amplitude: Tensor, ts: Tensor) -> Tensor:
    """The age at which steady growth would match growth that is fastest at `ts` of each year.

    This is Somers' form. `born` is the time of year at age zero.
    """
    phase = 2 * np.pi * (born - ts)
    return age + amplitude / (2 * np.pi) * (np.sin(phase + 2 * np.pi * age) - np.sin(phase))


def phi_prime(linf: Tensor, k: Tensor) -> Tensor:
    """The growth performance index, with Linf in cm as is customary."""
    return np.log10(k) + 2 * np.log10(linf / 10)


def pauly_t0(linf: Tensor, k: Tensor) -> Tensor:
    """Pauly's (1983) t0, as in Sun et al. (2018, eq. 6). The formula is for cm."""
    return -(10 ** (-0.3922 - 0.275 * np.log10(linf / 10) - 1.038 * np.log10(k)))
