"""Takes a regression that a user sampled, and checks that it was understood."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data import checks
from lengthwise.data.reading.table import listed
from lengthwise.fitting.priors.regressions import USER, Fit, as_stored
from lengthwise.fitting.sampling import nuts
from lengthwise.fitting.sampling.library_versions import convergence
from lengthwise.fitting.sampling.user_trace import checked_draws, group_or_empty, steps_taken
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.mixture import Mixture
from lengthwise.models.life_history.regression import ERRORS_OF_FORM, Regression

# What the chain has drawn by each step, and a regression may use at most two of.
_AVAILABLE = {
    "A": ("Lmax",),
    "B": ("Linf",),
    "C": ("K", "Lmax", "Linf"),
    "D": ("LAmax", "Linf", "K"),
}
_SLOPE = re.compile(r"slope_(ln_)?(.+)")
_OUR_OWN = re.compile(r"standardised|log_sigma|.*__")
_ROUNDING = 1e-3  # This share of a variable's SD can be left over in single precision.
_SURPRISING, _MISREAD = 1.6, 10  # times


def checked_form(regression: Regression, form: str | None, error: str | None) -> Regression:
    """With this form and error. Where only one is given, the other stays if it can."""
    form = checks.choice("form", form or regression.form, ERRORS_OF_FORM)
    errors = ERRORS_OF_FORM[form]
    if error is None:
        error = regression.error if regression.error in errors else errors[0]
    error = checks.choice(f"The error of the form {form}", error, errors)
    predictors = () if form == "intercept" else regression.predictors
    return replace(regression, form=form, error=error, predictors=predictors)


def _regression_in(
    posterior: xr.Dataset, replaced: Regression, form: str | None, error: str | None
) -> tuple[Regression, list[str]]:
    """The regression that the variables' names describe, and its coefficients' variables."""
    slopes = [match for name in posterior if (match := _SLOPE.fullmatch(str(name)))]
    available, logged = _AVAILABLE[replaced.step], {bool(match[1]) for match in slopes}
    predictors = tuple(x for x in available if x in [match[2] for match in slopes])
    if len(predictors) != len(slopes) or len(slopes) > 2 or len(logged) > 1:
        raise InputError(
            f"Step {replaced.step} cannot use {listed(match[0] for match in slopes)}. It takes at "
            f"most two slopes, on {' or '.join(available)}, and all or none of them on logs.",
            code="unusable-trace",
        )
    if form is None and logged == {True}:
        form = "power"
    elif form is None and not slopes:
        form = "intercept"
    elif form is None and replaced.form not in ("linear", "exponential"):
        raise InputError(
            f"Say how {slopes[0][0]} predicts {replaced.response}: give form='linear' or "
            f"'exponential'. For a slope on the log, name it slope_ln_{slopes[0][2]}.",
            code="missing-input",
        )
    regression = checked_form(replace(replaced, predictors=predictors), form, error)
    if set(regression.coefficient_names[1:]) != {match[0] for match in slopes}:
        raise InputError(
            f"The form {regression.form} has {listed(regression.coefficient_names)}, but the trace "
            f"has {listed(match[0] for match in slopes)}. Rename them, or give another form.",
            code="unusable-trace",
        )
    return regression, regression.coefficient_names


def _draws(posterior: xr.Dataset, names: list[str]) -> xr.Dataset:
    draws = checked_draws(posterior, names)
    for name, values in draws.items():
        if values.ndim > 2:
            raise InputError(
                f"{name} must be one number in each draw. Check the model.", code="unusable-trace"
            )
        if name in ("sigma", "nu") and (values <= 0).any():
            raise InputError(
                f"{name} must be above zero in every draw. Give it a positive prior.",
                code="unusable-trace",
            )
    return draws


def _follows_from(variable: xr.DataArray, used: xr.Dataset) -> bool:
    """Whether it only restates the used variables, as a centred intercept does."""
    draws = {name: x.transpose("chain", "draw").values.ravel() for name, x in used.items()}
    of_sigma = [np.log(draws["sigma"]), draws["sigma"] ** 2, draws["sigma"] ** -2.0]
    terms = np.column_stack([*draws.values(), *of_sigma])
    terms = terms - terms.mean(axis=0)
    terms /= np.maximum(np.linalg.norm(terms, axis=0), 1e-300)
    values = variable.transpose("chain", "draw", ...).values.reshape(len(terms), -1).astype(float)
    if not np.isfinite(values).all():
        return False
    for scale in [values, np.log(values)] if (values > 0).all() else [values]:
        centred = scale - scale.mean(axis=0)
        left = centred - terms @ np.linalg.lstsq(terms, centred)[0]
        if np.all(left.std(axis=0) < _ROUNDING * centred.std(axis=0)):
            return True
    return False


def _refuse_other_terms(posterior: xr.Dataset, used: xr.Dataset, regression: Regression) -> None:
    """Without a term that was fitted, the others would predict as if its predictor were zero."""
    others = [x for x in map(str, posterior) if x not in used and not _OUR_OWN.fullmatch(x)]
    if unusable := [name for name in others if not _follows_from(posterior[name], used)]:
        raise InputError(
            f"{regression.label} cannot use the trace's {listed(unusable)}, and would predict "
            f"wrongly without a term that was fitted. It takes only {listed(used)}, and nu for "
            "Student's t. Fit the regression without the others, or fold them into these: the "
            "intercept at your stock's own value of a covariate, and all scatter in sigma.",
            code="unusable-trace",
        )


def _rows_in(trace: Any, regression: Regression, known: pd.DataFrame) -> pd.DataFrame:
    """What the trace was fitted to: the model's `known` rows, its own named data, or nothing."""
    needed = [regression.response, *regression.predictors]
    rows = known.reindex(columns=list(dict.fromkeys([*known, *needed]))).dropna(subset=needed)
    observed, constant = (
        group_or_empty(trace, "observed_data"),
        group_or_empty(trace, "constant_data"),
    )
    response = rows[regression.response].to_numpy(float)
    for values in (x.values for x in observed.values() if x.shape == response.shape):
        if np.allclose(values, response) or np.allclose(values, np.log(response)):
            return rows
    named = {name: x for own in (observed, constant) for name, x in own.items() if name in needed}
    if len(named) == len(needed) and all(x.dims == ("species",) for x in named.values()):
        own_rows = xr.Dataset(named).to_dataframe().rename(index=str)
        return own_rows.assign(weight=1.0)
    return rows[:0]


def _times_off(mixture: Mixture, traits: Mapping[str, Array], expected: Array) -> float:
    """The factor between its typical prediction and `expected`."""
    at_each = [
        {x: traits[x][i] for x in mixture.regression.predictors} for i in range(len(expected))
    ]
    with np.errstate(all="ignore"):
        gap = np.median(np.log([mixture.typical(x) for x in at_each]) - np.log(expected))
        return float(np.exp(abs(gap))) if np.isfinite(gap) else np.inf


def _check_predictions(fit: Fit, typical: Mapping[str, Array]) -> list[Caution]:
    """A trace in other units, or of another form, predicts neither its rows nor the taxon."""
    regression, response = fit.regression, fit.regression.response
    times = _times_off(fit.mixture, typical, typical[response])
    if fit.species is not None and len(fit.species):
        rows = {str(name): values.to_numpy() for name, values in fit.species[:200].items()}
        times = min(times, _times_off(fit.mixture, rows, rows[response]))
    unit = 1.0 if regression.log_response else np.median(typical[response])
    scatter = np.median(fit.mixture.sigma) / unit
    read_as = f"Read as {regression.equation}, with sigma on that scale"
    remedy = (
        "Lengths must be in mm, logs natural, and predictors not centred. If the form or error is "
        "another, give form and error."
    )
    if times > _MISREAD or not 0.002 < scatter < 3:
        raise InputError(
            f"{read_as}, the trace gives impossible values of {response}. {remedy}",
            code="unusable-trace",
        )
    if times > _SURPRISING:
        finding = f"{read_as}, your {regression.label} is {times:.2g} times off its data."
        return [Caution("surprising-value", finding, remedy=remedy, subject=regression.label)]
    return []


def fit_from_trace(
    trace: Any,
    replaced: Regression,
    known_rows: pd.DataFrame,
    typical: Mapping[str, Array],
    form: str | None,
    error: str | None,
) -> tuple[Fit, list[Caution]]:
    """The fit and warnings. `typical` are some life histories of the taxon, as it stood."""
    posterior = group_or_empty(trace, "posterior")
    regression, coefficients = _regression_in(posterior, replaced, form, error)
    names = [*coefficients, "sigma", *(["nu"] if "nu" in posterior else [])]
    draws = _draws(posterior, names)
    _refuse_other_terms(posterior, draws, regression)
    flat = {name: as_stored(draws[name].values.ravel()) for name in names}
    species = _rows_in(trace, regression, known_rows)
    fit = Fit(
        Mixture(regression, np.array([flat[name] for name in coefficients]), flat["sigma"]),
        statistics=None,
        rows=len(species),
        diagnostics=convergence(draws) | steps_taken(trace, draws),
        species=species,
        source=USER,
        nu=flat.get("nu"),
        chains=draws.sizes["chain"],
    )
    warnings = _check_predictions(fit, typical)
    warnings += [trouble.about(regression.label) for trouble in nuts.trouble(fit.diagnostics)]
    return fit, warnings
