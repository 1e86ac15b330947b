"""The von Bertalanffy growth curve."""

from collections.abc import Mapping

import numpy as np

from lengthwise.models.backend import Tensor, namespace

Traits = Mapping[str, Tensor]

DEFAULT_T0 = -0.6  # Erickson & Nadon (2021)


def length_at_age(age: Tensor, linf: Tensor, k: Tensor, t0: Tensor) -> Tensor:
    return -linf * namespace(age, k, t0).expm1(-k * (age - t0))


def age_at_length(length: Tensor, linf: Tensor, k: Tensor, t0: Tensor) -> Tensor:
    return t0 - namespace(length, linf).log1p(-length / linf) / k


def age_at(length: Tensor, traits: Traits) -> Tensor:
    return age_at_length(length, traits["Linf"], traits["K"], traits["t0"])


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
