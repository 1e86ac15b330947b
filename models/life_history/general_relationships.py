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
        return np.exp(self.log_scale + z[0] * self.log_scale_se) * x ** (
            self.power + z[1] * self.power_se
        )

    def correlation(self, x: Array, cv: Array) -> float:
        """The coefficients' correlation that best explains predictions' printed CVs."""
        first, second = self.log_scale_se, self.power_se * np.log(x)
        cross = 2 * first * second
        return float(cross @ (cv**2 - first**2 - second**2) / (cross @ cross))


LINF_FROM_LMAX = PowerLaw(0.068260 * np.log(10), 0.010451 * np.log(10), 0.969112, 0.006318)
K_FROM_LINF = PowerLaw(np.log(2.15), 0.67 / 2.15, -0.46, 0.09)
LMAT_FROM_LINF = PowerLaw(np.log(0.64), 0.15 / 0.64, 0.95, 0.05)
