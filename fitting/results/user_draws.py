"""Checks a user's own draws of a life history."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data.checks import LONGEST_FISH
from lengthwise.data.reading.table import listed
from lengthwise.fitting.sampling import nuts
from lengthwise.fitting.sampling.library_versions import convergence
from lengthwise.fitting.sampling.user_trace import checked_draws, group_or_empty, steps_taken
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.chain import life_histories, with_longevity
from lengthwise.models.life_history.growth import DEFAULT_T0
from lengthwise.models.life_history.mortality import NAMED_RULES, swap_m05_and_amax

_M_TIMES_AMAX = NAMED_RULES["hamel-cope"].scale
# Each trait's possible values.
_LIMITS = {
    "Linf": (1, LONGEST_FISH),
    "K": (0.001, 20),
    "t0": (-20, 5),
    "M": (0.001, 20),
    "Amax": (0.1, 5000),
    "Lmat": (0, LONGEST_FISH),
    "L95": (0, LONGEST_FISH),
}
_LEAST_DRAWS = 100
_LEAST_PHI_PRIME = 1.0  # Pauly's index of growth, which is above this for nearly all fish


def _columns(source: Any) -> tuple[dict[str, Any], dict[str, Any], list[Caution]]:
    """The traits that it has, under our names; diagnostics; and warnings."""
    is_table = isinstance(source, pd.DataFrame)
    draws = (
        source
        if is_table or isinstance(source, xr.Dataset)
        else group_or_empty(source, "posterior")
    )
    trait_of = {name.casefold(): name for name in _LIMITS}
    used = {
        name: trait_of[str(name).casefold()] for name in draws if str(name).casefold() in trait_of
    }
    traits = list(used.values())
    lacking = [name for name in ("Linf", "K", "Lmat") if name not in traits]
    if not {"M", "Amax"} & set(traits):
        lacking.append("M or Amax")
    if lacking or len(set(traits)) < len(traits):
        raise InputError(
            f"The draws need Linf, K, Lmat, and M or Amax, each once; they have "
            f"{listed(map(str, draws), 30) or 'nothing'}. Give a DataFrame or a trace with those.",
            code="unusable-trace",
        )
    if is_table and "length_type" in draws and (draws["length_type"] != "TL").any():
        raise InputError(
            "These draws are not of total length. Export them with the length type TL, or convert "
            "their lengths and drop the column length_type.",
            code="unusable-trace",
        )
    if is_table:
        columns = {
            trait: pd.to_numeric(draws[name], errors="coerce") for name, trait in used.items()
        }
        distinct = len(pd.DataFrame(columns).drop_duplicates())
        return columns, {"ess": float(distinct), "divergences": 0}, []
    chains = checked_draws(draws, list(map(str, used)))
    if shaped := [str(name) for name in chains if chains[name].ndim > 2]:
        raise InputError(
            f"{listed(shaped)} has several values in each draw. Select one stock's.",
            code="unusable-trace",
        )
    diagnostics = convergence(chains) | steps_taken(source, chains)
    columns = {trait: chains[name].values.ravel() for name, trait in used.items()}
    return columns, diagnostics, nuts.trouble(diagnostics)


def _refuse(wrong: Array, problem: str) -> None:
    if wrong.any():
        raise InputError(
            f"In {wrong.sum():,} of {len(wrong):,} draws {problem}. Check that lengths are in mm, "
            "ages in years and rates per year; or remove those draws.",
            code="implausible-input",
        )


def checked_life_histories(source: Any) -> tuple[dict[str, Array], dict[str, Any], list[Caution]]:
    """Whole life histories, diagnostics and warnings."""
    columns, diagnostics, warnings = _columns(source)
    traits = {name: np.asarray(values, float) for name, values in columns.items()}
    size = len(traits["Linf"])
    if size < _LEAST_DRAWS:
        raise InputError(
            f"There are only {size} draws. Give at least {_LEAST_DRAWS}.", code="too-few-data"
        )
    for name, values in traits.items():
        least, most = _LIMITS[name]
        _refuse(~((values > least) & (values <= most)), f"{name} is not from {least:g} to {most:g}")
    _refuse(traits["Lmat"] >= traits["Linf"], "Lmat is not below Linf")
    if "L95" in traits:
        _refuse(traits["L95"] <= traits["Lmat"], "L95 is not above Lmat")

    if "t0" not in traits:
        traits["t0"] = np.full(size, DEFAULT_T0)
        warnings.append(Caution("assumed-trait", f"The draws have no t0, so it is {DEFAULT_T0}."))
    for name, other in (("M", "Amax"), ("Amax", "M")):
        if name not in traits:
            traits[name] = _M_TIMES_AMAX / traits[other]
            finding = f"The draws have no {name}, so it is {_M_TIMES_AMAX} / {other}."
            warnings.append(Caution("assumed-trait", finding))
    traits = with_longevity(traits | {"M05": swap_m05_and_amax(traits["Amax"])})
    _refuse(traits["Amax"] <= traits["t0"], "Amax is not above t0")
    if np.median(np.log10(traits["K"] * (traits["Linf"] / 10) ** 2)) < _LEAST_PHI_PRIME:
        warnings.append(
            Caution(
                "doubtful-unit",
                "These fish would grow very slowly. Check that their lengths are in mm.",
            )
        )
    diagnostics |= {"sampler": "the user's", "cut_off": {}}
    return life_histories(traits, size), diagnostics, warnings
