"""The papers' data-rich method: a size-stratified bootstrap of one study (Nadon & Ault 2016)."""

import numpy as np

from lengthwise.data.aged_fish import AgedFish
from lengthwise.fitting.sampling.progress import track
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.growth import length_at_age
from lengthwise.models.population.ogives import ogive_logit

_LEAST_FISH = 10


def _resample(length: Array, rng: np.random.Generator) -> Array:
    """Within the bottom 30%, the middle and the top 30% of the range of lengths."""
    sizes = np.digitize(length, length.min() + np.ptp(length) * np.array([0.3, 0.7]))
    return np.concatenate(
        [
            rng.choice(rows, len(rows))
            for size in range(3)
            if len(rows := np.flatnonzero(sizes == size))
        ]
    )


def _growth(age: Array, length: Array, start: Array) -> Array:
    """Least-squares Linf, K and t0; NaN if there is no curve with an asymptote."""
    from scipy.optimize import leastsq

    with np.errstate(over="ignore", invalid="ignore"):
        growth, *_, status = leastsq(
            lambda p: length_at_age(age, *p) - length, start, full_output=True
        )
    return growth if status in (1, 2, 3, 4) and (growth[:2] > 0).all() else np.full(3, np.nan)


def _ogive(length: Array, mature: Array) -> Array:
    """Maximum-likelihood Lmat and L95; NaN unless maturity rises with length."""
    from scipy.optimize import minimize

    scale = length.mean()
    sign = 2 * mature - 1

    def deviance(p: Array) -> float:
        return np.logaddexp(0, -sign * ogive_logit(length / scale, p[0], p[0] + np.exp(p[1]))).sum()

    if np.ptp(mature) == 0 or length[mature == 1].mean() <= length[mature == 0].mean():
        return np.full(2, np.nan)
    middle, log_width = minimize(deviance, [1.0, -2.0], bounds=[(0.01, 5), (-6, 2)]).x
    return scale * np.array([middle, middle + np.exp(log_width)])


def bootstrap(fish: AgedFish, draws: int, rng: np.random.Generator) -> dict[str, Array]:
    """A row per resample, NaN where its fit failed. Without stages there is no Lmat."""
    aged = np.isfinite(fish.age)
    staged = np.isfinite(fish.mature)
    age = fish.age[aged]
    length = fish.length[aged]
    if len(age) < _LEAST_FISH or len(np.unique(age)) < 3:
        raise InputError(
            f"The bootstrap needs {_LEAST_FISH} aged fish of 3 ages. Use the method bayes.",
            code="too-few-data",
        )
    guess = np.array([length.max(), 3 / age.max(), -0.5])
    start = np.where(np.isnan(whole := _growth(age, length, guess)), guess, whole)
    rows = []
    for _ in track(range(draws), "Resamples"):
        picked = _resample(length, rng)
        row = [*_growth(age[picked], length[picked], start), age[picked].max()]
        if staged.any():
            picked = np.flatnonzero(staged)[_resample(fish.length[staged], rng)]
            row += list(_ogive(fish.length[picked], fish.mature[picked]))
        rows.append(row)
    return dict(zip(("Linf", "K", "t0", "Amax", "Lmat", "L95"), np.transpose(rows), strict=False))
