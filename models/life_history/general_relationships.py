"""Life history of any fish from its maximum length (Garcia-Carreras et al. 2016, eqs 2-5)."""

from typing import NamedTuple

import numpy as np

from lengthwise.models.backend import Array, Tensor


class PowerLaw(NamedTuple):
    """y = exp(log_scale) x^power, with lengths in cm, and the coefficients' standard errors."""

    log_scale: float
    log_scale_se: float
    power: float
    power_se: float

    def __call__(self, x: Tensor, z: Tensor = (0.0, 0.0)) -> Array:
        """The prediction with the coefficients moved by `z` standard errors."""
        log_scale = self.log_scale + z[0] * self.log_scale_se
        power = self.power + z[1] * self.power_se
        return np.exp(log_scale) * x**power

    def correlation(self, x: Array, cv: Array) -> float:
        """The coefficients' correlation that best explains predictions' printed CVs."""
        first = self.log_scale_se
        second = self.power_se * np.log(x)
        cross = 2 * first * second
        return float(cross @ (cv**2 - first**2 - second**2) / (cross @ cross))


LINF_FROM_LMAX = PowerLaw(
    log_scale=0.068260 * np.log(10),
    log_scale_se=0.010451 * np.log(10),
    power=0.969112,
    power_se=0.006318,
)
K_FROM_LINF = PowerLaw(log_scale=np.log(2.15), log_scale_se=0.67 / 2.15, power=-0.46, power_se=0.09)
LMAT_FROM_LINF = PowerLaw(
    log_scale=np.log(0.64), log_scale_se=0.15 / 0.64, power=0.95, power_se=0.05
)
