"""Fits each species' conversion factor, and borrows strength for the rare ones."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from lengthwise.data import checks
from lengthwise.data.reading.read import Source, paths_of
from lengthwise.data.surveys import Survey, read_traits
from lengthwise.fitting.results.base import summarise
from lengthwise.fitting.sampling import nuts
from lengthwise.fitting.surveys.factors import UNSEEN, Factors
from lengthwise.fitting.surveys.tallies import Tallies, tally
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.surveys import delta
from lengthwise.models.surveys.factors import Evidence, draw_effects, factor_data, factor_model

_LEAST_SIGHTINGS = 10
_WIDEST = 2.0  # the 95% interval of a log factor that stands alone
_MOST_STORED = 50_000_000  # draws times species times methods
_THIN = 2


def _design(occupancy: Array, traits: pd.DataFrame) -> tuple[pd.DataFrame, Array]:
    """Standardised numbers and indicators of levels, with a last row for a species never seen."""
    rarity = np.log(np.r_[occupancy, occupancy.min()])
    table = traits.reset_index(drop=True).reindex(range(len(rarity)))
    columns: dict[str, pd.Series] = {}
    owners: list[str] = []
    for name, values in [("log occupancy", pd.Series(rarity)), *table.items()]:
        if not pd.api.types.is_numeric_dtype(values):
            levels = {f"{name}: {x}": 1.0 * (values == x) for x in sorted(values.dropna().unique())}
            columns, owners = columns | levels, owners + [name] * len(levels)
            continue
        if values.min() > 0 and values.max() > 5 * values.min():
            name, values = f"log {name}", np.log(values)
        columns[name] = ((values - values.mean()) / max(values.std(), 1e-9)).fillna(0)
        owners.append("")
    categories = sorted(set(owners) - {""}) or ["none"]  # the model needs one, if only an empty one
    return pd.DataFrame(columns), np.array(
        [[x == own for x in categories] for own in owners], float
    )


def _pooled(
    evidence: Evidence, design: pd.DataFrame, groups: Array, draws: int, seed: list[int]
) -> tuple[Array, dict[str, Any], dict[str, dict[str, float]]]:
    """Effects by (draw, species), diagnostics, and the regression's summary."""
    data, rng = factor_data(evidence, design.to_numpy(), groups), np.random.default_rng(seed)
    names = ["intercept", "beta", "species_sd"]
    trace = nuts.sample(
        nuts.compile_model(factor_model(data), names),
        names,
        draws=draws,
        thin=_THIN,
        seed=int(rng.integers(2**62)),
        target_accept=0.95,
    )
    intercept, beta, sd = (trace.flat(name) for name in names)
    centres = (a + design.to_numpy() @ b for a, b in zip(intercept, beta, strict=True))
    effects = [draw_effects(evidence, *own, rng) for own in zip(centres, sd, strict=True)]
    terms = {"intercept": intercept, **dict(zip(design, beta.T, strict=True)), "species_sd": sd}
    summary = {name: summarise(x) for name, x in terms.items()}
    return np.array(effects), trace.diagnostics(trace.posterior), summary


def _convert(
    cells: delta.Cells,
    design: tuple[pd.DataFrame, Array],
    distribution: str,
    draws: int,
    seed: list[int],
) -> tuple[xr.Dataset, dict[str, dict[str, Any]], dict[str, Any]]:
    """One method's factors, and each part's diagnostics and regression."""
    presence, positive = delta.occurrence(cells), delta.positive_density(cells, distribution)
    parts = {
        "occurrence": Evidence.binomial(**presence),
        "positive": Evidence.normal(positive["effect"], positive["variance"]),
    }
    sightings = np.array([cells.by_species(x) for x in cells.total().T])
    variance = sum(part.variance * part.room**2 for part in parts.values())
    alone = (sightings.min(axis=0) >= _LEAST_SIGHTINGS) & (
        2 * ndtri(0.975) * variance**0.5 <= _WIDEST
    )

    logs, diagnostics, regressions = {}, {}, {}
    for i, (name, evidence) in enumerate(parts.items()):
        logs[name], diagnostics[name], regressions[name] = _pooled(
            evidence, *design, draws, [*seed, i]
        )
        noise = np.random.default_rng([*seed, i, 1]).standard_normal(logs[name][:, alone].shape)
        logs[name][:, alone] = evidence.effect[alone] + noise * evidence.variance[alone] ** 0.5
        logs[name] *= evidence.room
    with np.errstate(divide="ignore", invalid="ignore"):
        separate = (
            presence["other"]
            / presence["standard"]
            * np.exp(positive["effect"] - presence["offset"])
        )
    by_species = {
        "estimated": alone,
        "gamma": positive["gamma"],
        "sightings": sightings[1],
        "standard_sightings": sightings[0],
        "separate": np.where(np.isfinite(positive["variance"]), separate, np.nan),
    }
    factors = {"density": logs["occurrence"] + logs["positive"], "occurrence": logs["occurrence"]}
    variables = {name: (("draw", "species"), np.exp(x).astype("f4")) for name, x in factors.items()}
    return (
        xr.Dataset(variables | {k: ("species", x) for k, x in by_species.items()}),
        diagnostics,
        regressions,
    )


def _worst(runs: list[dict[str, Any]]) -> dict[str, Any]:
    ways: dict[str, Any] = dict(rhat=max, ess=min, ess_tail=min, divergences=sum, iterations=sum)
    return {"sampler": "nuts"} | {
        name: way(run[name] for run in runs) for name, way in ways.items()
    }


def _cells(tallies: Tallies, standard: str) -> dict[str, delta.Cells]:
    """With one more species, never seen, whose factor is a pure prediction."""
    cells = {
        other: tallies.cells(standard, other) for other in tallies.methods if other != standard
    }
    for other, own in cells.items():
        if not len(own.cell):
            raise InputError(
                f"No species was found in a block that has both {other} and {standard}. Check the "
                "blocks and the densities.",
                code="too-few-data",
            )
    return {
        other: replace(own, species_count=own.species_count + 1) for other, own in cells.items()
    }


def standardize(
    surveys: Source,
    standard: str,
    *,
    traits: Source | None = None,
    distribution: str = "auto",
    absences: str | None = None,
    draws: int = 2000,
    seed: int | None = None,
    **options: Any,
) -> Factors:
    """Each species' density by another survey method, divided by its density by the standard one.

    Dividing a density by this factor converts it to the standard method. Species with few sightings
    borrow from a regression on how rare they are, and on any traits.

    Parameters
    ----------
    surveys
        A table with the columns species, block, site, method and density, in any one unit. Within
        a block, the methods must have met the same stock.
    standard
        The method to convert to.
    traits
        A table with a row per species, and any columns of numbers or categories: family, size.
    distribution
        Of positive densities: "lognormal", "gamma", or "auto" for gamma where the logs are skewed.
    absences
        "implied" if a species with no row at a listed site was absent, or "explicit" if only a
        zero says so. By default the file decides, and the result says how.
    draws
        The number of draws of each factor.
    seed
        Makes the result repeatable. Without one, a seed is chosen and kept in the result.
    **options
        `species_column`, `method_column`, `column` (density), `block` and `site` name unusual
        columns; the last two may be several. `where` keeps some rows, such as "year>=2010".
        `sheet`, `encoding` and `decimal` settle what the file leaves in doubt.

    Returns
    -------
    Factors
        `summary()` by species, `apply()` to convert a table, and `series()` through time.

    References
    ----------
    Nadon (2014), dissertation, University of Miami, chapter 2.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> levels = {"species": list("ABCDEF"), "site": range(40), "method": ["belt", "point"]}
    >>> table = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    >>> noise = np.random.default_rng(1).lognormal(0, 0.3, len(table))  # simulated
    >>> table = table.assign(block=1, density=noise * np.where(table["method"] == "belt", 2, 1))
    >>> factors = standardize(table, "point", seed=1)
    >>> round(factors.summary()["median"].median())
    2
    """
    seed, draws = checks.seed_or_random(seed), checks.whole_number("draws", draws, 100, 20_000)
    checks.choice("distribution", distribution, delta.DISTRIBUTIONS)
    survey = Survey.read(surveys, options)
    tallies, standard = tally(survey, absences), survey.method(standard)
    cells = _cells(tallies, standard)
    if draws * len(tallies.species) * len(cells) > _MOST_STORED:
        raise InputError(
            f"Draws times species times methods is over {_MOST_STORED:,}. Lower draws.",
            code="too-large",
        )
    described, notes = (
        (pd.DataFrame(index=tallies.species), [])
        if traits is None
        else read_traits(traits, tallies.species)
    )
    design = _design(tallies.occupancy(), described)

    fits = [
        _convert(own, design, distribution, draws, [seed, i])
        for i, own in enumerate(cells.values())
    ]
    factors = xr.concat([fit[0] for fit in fits], "method")
    diagnostics = _worst([run for fit in fits for run in fit[1].values()])
    doubts = [
        Caution(
            "small-sample",
            f"Under 5 species were seen often enough by {method} to stand alone, so its predicted "
            "factors lean on the priors.",
        )
        for method, alone in zip(cells, factors["estimated"].sum("species").values, strict=True)
        if alone < 5 and len(tallies.species) > alone
    ]
    return Factors._create(
        {"factors": factors.assign_coords(method=list(cells), species=[*tallies.species, UNSEEN])},
        paths_of(surveys, traits),
        inputs={
            "surveys": tallies.name,
            "standard": standard,
            "traits": list(described),
            "distribution": distribution,
            "absences": tallies.absences,
            "draws": draws,
            "options": {name: np.asarray(x).tolist() for name, x in survey.options.items()},
        },
        seed=seed,
        diagnostics=diagnostics,
        regressions={method: fit[2] for method, fit in zip(cells, fits, strict=True)},
        notes=tallies.notes + notes,
        warnings=tallies.warnings + doubts + nuts.trouble(diagnostics),
    )._warn()
