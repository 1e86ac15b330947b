"""Chooses a new taxon's regressions among the papers' forms, by PSIS-LOO."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data.studies.evidence import as_rows, complete
from lengthwise.fitting.priors.regressions import Fit
from lengthwise.fitting.sampling import nuts
from lengthwise.fitting.sampling.library_versions import loo
from lengthwise.models.life_history.mixture import Mixture, component_log_density
from lengthwise.models.life_history.regression import PREDICTORS, Regression, Rows

SPARE_SPECIES = 3  # beyond one per coefficient


def is_identified(rows: Rows | None) -> bool:
    """Whether these rows alone can carry a regression."""
    if rows is None or len(rows.response) < rows.design.shape[1] + SPARE_SPECIES:
        return False
    scaled = np.column_stack([rows.design, rows.response])
    return bool(
        np.linalg.matrix_rank(scaled / np.abs(scaled).max(axis=0).clip(1e-12), 1e-8)
        == scaled.shape[1]
    )


def candidates(
    taxon: str, step: str, traits: pd.DataFrame
) -> tuple[list[Regression], pd.DataFrame]:
    """The forms that can be fitted, and the species that all of them are fitted to."""
    usual = PREDICTORS[step]
    for predictors in [usual, usual[:1], ()] if step in "BC" else [usual]:
        widest = Regression(taxon, step, predictors, "power", "lognormal")
        if is_identified(as_rows(widest, species := complete(widest, traits))):
            break
    else:
        return [], traits[:0]
    shapes = [
        ("linear", "normal"),
        ("linear", "lognormal"),
        ("exponential", "lognormal"),
        ("power", "lognormal"),
    ]
    regressions = [Regression(taxon, step, predictors, *shape) for shape in shapes if predictors]
    if len(predictors) > 1:
        regressions.append(Regression(taxon, step, predictors[:1], "power", "lognormal"))
    if step in "BC":
        regressions += [
            Regression(taxon, step, (), "intercept", error) for error in ("normal", "lognormal")
        ]
    return regressions, species


def log_likelihood(mixture: Mixture, rows: Rows) -> Any:
    """By (draw, row), as a density of ln y under every form, so that forms can be compared."""
    log = mixture.regression.log_response
    return component_log_density(
        rows.response, mixture.at(rows.design), mixture.sigma[:, None], log
    )


def choose(
    options: list[Regression],
    species: pd.DataFrame,
    sample: Callable[[Regression, Rows | None], Fit],
) -> tuple[Fit, list[dict[str, Any]]]:
    """The fit with the best expected log predictive density, and the comparison."""
    scored = []
    for regression in options:
        rows = as_rows(regression, species)
        assert rows is not None
        fit = sample(regression, rows)
        scored.append((fit, *loo(log_likelihood(fit.mixture, rows), nuts.CHAINS)))
    scored.sort(key=lambda entry: -entry[1].sum())
    best = scored[0][1]
    return scored[0][0], [
        {
            "regression": fit.regression.label,
            "form": fit.regression.form,
            "error": fit.regression.error,
            "predictors": "+".join(fit.regression.predictors),
            "elpd": float(scores.sum()),
            "elpd_diff": float((scores - best).sum()),
            "dse": float(np.sqrt(len(best) * (scores - best).var())),
            "pareto_k": float(np.nan_to_num(shapes, posinf=99).max()),
        }
        for fit, scores, shapes in scored
    ]
