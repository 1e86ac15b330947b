"""StepwiseLH's table, from its own arguments."""

import warnings

import pandas as pd

from lengthwise.data import checks
from lengthwise.data.bundled import published_lmax_ranges
from lengthwise.fitting.priors.life_history import life_history
from lengthwise.fitting.results.draws import draws_of
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, LengthwiseWarning

STEPWISELH_COLUMNS = ["Lmax", "Linf", "K", "A0", "Lmat", "Amat", "M", "Amax"]


def stepwiselh_table(draws: dict[str, Array]) -> pd.DataFrame:
    return pd.DataFrame(draws).rename(columns={"t0": "A0"}).reindex(columns=STEPWISELH_COLUMNS)


_STEPWISELH_METHODS = {
    "Hamel_Cope_2022": "hamel-cope",
    "Then_2014": "then-tmax",
    "Pauly_Then_2014": "then-growth",
}


def stepwiselh(
    family: str | int,
    lmax_mean: float,
    lmax_sd: float,
    m_method: str | float = "Hamel_Cope_2022",
    n_iter: int = 5000,
    *,
    seed: int | None = None,
) -> pd.DataFrame:
    """The table of StepwiseLH's `Get_distributions`, from its arguments and with its defaults.

    Parameters
    ----------
    family
        A family's name, or StepwiseLH's number for it, from 1 to 10.
    lmax_mean, lmax_sd
        Local maximum total length and its SD, in mm.
    m_method
        "Hamel_Cope_2022", "Then_2014", "Pauly_Then_2014", or a survivorship at maximum age.
    n_iter
        The number of draws.
    seed
        Makes the draws repeatable. Without one, a seed is chosen and kept in `attrs`.

    Returns
    -------
    pandas.DataFrame
        A row per draw, with lengths in mm, ages in years and rates per year. `A0` is t0.

    References
    ----------
    Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884. Erickson & Nadon (2021), Fish.
    Bull. 119(1).

    Examples
    --------
    >>> list(stepwiselh(8, 653, 12, n_iter=10))
    ['Lmax', 'Linf', 'K', 'A0', 'Lmat', 'Amat', 'M', 'Amax']
    """
    if not isinstance(family, str):
        family = sorted(published_lmax_ranges())[checks.whole_number("family", family, 1, 10) - 1]
    if m_method == "Pauly_Then_2014":
        message = Caution(
            "stepwiselh-units",
            "This formula needs Linf in cm. StepwiseLH passes mm, so its M is 2.1 times lower.",
        )
        warnings.warn(message, LengthwiseWarning, stacklevel=2)
    method = _STEPWISELH_METHODS.get(str(m_method), m_method)
    prior = life_history(
        family, lmax_mean, lmax_sd, model="published", m_method=method, draws=n_iter, seed=seed
    )
    table = stepwiselh_table(draws_of(prior))
    table.attrs = {"inputs": prior.inputs, "seed": prior.seed, "version": prior.version}
    return table
