"""The von Bertalanffy growth curve."""

from lengthwise.models.backend import Tensor, namespace

DEFAULT_T0 = -0.6  # Erickson & Nadon (2021)


def length_at_age(age: Tensor, linf: Tensor, k: Tensor, t0: Tensor) -> Tensor:
    return -linf * namespace(age, k, t0).expm1(-k * (age - t0))


def age_at_length(length: Tensor, linf: Tensor, k: Tensor, t0: Tensor) -> Tensor:
    return t0 - namespace(length, linf).log1p(-length / linf) / k
