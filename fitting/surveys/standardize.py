"""Fits each species' conversion factor, and borrows strength for the rare ones."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from lengthwise.data import checks
from lengthwise.data.arguments import (
    REQUIRED,
    choice,
    takes,
    text,
    whole,
)
from lengthwise.data.reading.read import Source, paths_of
from lengthwise.data.surveys import Survey, SurveyOptions, read_traits
from lengthwise.fitting.results.base import summarise
from lengthwise.fitting.sampling import nuts
from lengthwise.fitting.sampling.options import Seeded
from lengthwise.fitting.surveys.factors import UNSEEN, Factors
from lengthwise.fitting.surveys.tallies import ABSENCES, Tallies, tally
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.surveys import delta
from lengthwise.models.surveys.factors import Evidence, draw_effects, factor_data, factor_model

_LEAST_SIGHTINGS = 10
_WIDEST = 2.0  # the 95% interval of a log factor that stands alone
_MOST_STORED = 50_000_000  # draws times species times methods
_THIN = 2


class Design(NamedTuple):
    """`columns` are by species. `categories` says, by column, whose level it is, if any."""

    columns: pd.DataFrame
    categories: Array


class Pooled(NamedTuple):
    """`effects` are by (draw, species)."""

    effects: Array
    diagnostics: dict[str, Any]
    regression: dict[str, dict[str, float]]


def _design(occupancy: Array, traits: pd.DataFrame) -> Design:
    """Standardised numbers and indicators of levels, with a last row for a species never seen."""
    rarity = np.log(np.r_[occupancy, occupancy.min()])
    table = traits.reset_index(drop=True).reindex(range(len(rarity)))
    columns: dict[str, pd.Series] = {}
    category_of: dict[str, str] = {}
    for name, values in [("log occupancy", pd.Series(rarity)), *table.items()]:
        if not pd.api.types.is_numeric_dtype(values):
            for level in sorted(values.dropna().unique()):
                columns[f"{name}: {level}"] = 1.0 * (values == level)
                category_of[f"{name}: {level}"] = name
            continue
        if values.min() > 0 and values.max() > 5 * values.min():
            name = f"log {name}"
            values = np.log(values)
        columns[name] = ((values - values.mean()) / max(values.std(), 1e-9)).fillna(0)
    categories = sorted(set(category_of.values())) or ["none"]  # The model needs at least one.
    belongs = [[category_of.get(column) == x for x in categories] for column in columns]
    return Design(pd.DataFrame(columns), np.array(belongs, float))


def _pooled(evidence: Evidence, design: Design, draws: int, seed: list[int]) -> Pooled:
    rng = np.random.default_rng(seed)
    predictors = design.columns.to_numpy()
    model = factor_model(factor_data(evidence, predictors, design.categories))
    names = ["intercept", "beta", "species_sd"]
    trace = nuts.sample(
        nuts.compile_model(model, names),
        names,
        draws=draws,
        thin=_THIN,
        seed=int(rng.integers(2**62)),
        target_accept=0.95,
    )
    intercept, beta, sd = (trace.flat(name) for name in names)
    effects = [
        draw_effects(evidence, intercept[i] + predictors @ beta[i], sd[i], rng)
        for i in range(len(sd))
    ]
    slopes = dict(zip(design.columns, beta.T, strict=True))
    terms = {"intercept": intercept, **slopes, "species_sd": sd}
    regression = {name: summarise(x) for name, x in terms.items()}
    return Pooled(np.array(effects), trace.diagnostics(trace.posterior), regression)


def _convert(
    cells: delta.Cells, design: Design, distribution: str, draws: int, seed: list[int]
) -> tuple[xr.Dataset, dict[str, Pooled]]:
    """One method's factors, and the fit of each of their two parts."""
    presence = delta.occurrence(cells)
    positive = delta.positive_density(cells, distribution)
    parts = {
        "occurrence": Evidence.binomial(**presence),
        "positive": Evidence.normal(positive["effect"], positive["variance"]),
    }
    sightings = np.array([cells.by_species(x) for x in cells.total().T])
    variance = sum(part.variance * part.room**2 for part in parts.values())
    is_precise = 2 * ndtri(0.975) * variance**0.5 <= _WIDEST
    stands_alone = is_precise & (sightings.min(axis=0) >= _LEAST_SIGHTINGS)

    fits = {}
    logs = {}
    for i, (name, evidence) in enumerate(parts.items()):
        fits[name] = _pooled(evidence, design, draws, [*seed, i])
        effects = fits[name].effects
        noise = np.random.default_rng([*seed, i, 1]).standard_normal(effects[:, stands_alone].shape)
        sd = evidence.variance[stands_alone] ** 0.5
        effects[:, stands_alone] = evidence.effect[stands_alone] + noise * sd
        logs[name] = effects * evidence.room
    with np.errstate(divide="ignore", invalid="ignore"):
        by_occurrence = presence["other"] / presence["standard"]
        separate = by_occurrence * np.exp(positive["effect"] - presence["offset"])
    by_draw = ("draw", "species")
    factors = xr.Dataset(
        {
            "density": (by_draw, np.exp(logs["occurrence"] + logs["positive"]).astype("f4")),
            "occurrence": (by_draw, np.exp(logs["occurrence"]).astype("f4")),
            "estimated": ("species", stands_alone),
            "gamma": ("species", positive["gamma"]),
            "sightings": ("species", sightings[1]),
            "standard_sightings": ("species", sightings[0]),
            "separate": ("species", np.where(np.isfinite(positive["variance"]), separate, np.nan)),
        }
    )
    return factors, fits


def _cells(tallies: Tallies, standard: str, other: str) -> delta.Cells:
    """With one more species, never seen, whose factor is a pure prediction."""
    cells = tallies.cells(standard, other)
    if not len(cells.cell):
        raise InputError(
            f"No species was found in a block that has both {other} and {standard}. Check the "
            "blocks and the densities.",
            code="too-few-data",
        )
    return replace(cells, species_count=cells.species_count + 1)


@dataclass(frozen=True)
class SurveyArguments(SurveyOptions, Seeded):
    surveys: Source = text(
        "A table with the columns species, block, site, method and density, in any one unit. "
        "Within a block, the methods must have met the same stock.",
        "FILE",
        default=REQUIRED,
    )
    standard: str = text("The method to convert to.", "METHOD", default=REQUIRED)
    _: KW_ONLY
    traits: Source | None = text(
        "A table with a row per species, and any columns of numbers or categories: family, size.",
        "FILE",
    )
    distribution: str = choice(
        'Of positive densities. "auto" is gamma where the logs are skewed.',
        delta.DISTRIBUTIONS,
        default="auto",
    )
    absences: str | None = choice(
        '"implied" if a species with no row at a listed site was absent, or "explicit" if only a '
        "zero says so. By default the file decides, and the result says how.",
        ABSENCES,
    )
    draws: int = whole("The number of draws of each factor.", 100, 20_000, default=2000)


@takes(SurveyArguments)
def standardize(given: SurveyArguments) -> Factors:
    """Each species' density by another survey method, divided by its density by the standard one.

    Dividing a density by this factor converts it to the standard method. Species with few sightings
    borrow from a regression on how rare they are, and on any traits.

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
    seed = checks.seed_or_random(given.seed)
    survey = Survey.read(given.surveys, SurveyOptions.of(given))
    tallies = tally(survey, given.absences)
    standard = survey.method(given.standard)
    cells = {x: _cells(tallies, standard, x) for x in tallies.methods if x != standard}
    if given.draws * len(tallies.species) * len(cells) > _MOST_STORED:
        raise InputError(
            f"Draws times species times methods is over {_MOST_STORED:,}. Lower draws.",
            code="too-large",
        )
    traits = pd.DataFrame(index=tallies.species)
    notes: Sequence[str] = []
    if given.traits is not None:
        traits, notes = read_traits(given.traits, tallies.species)
    design = _design(tallies.occupancy(), traits)

    by_method = []
    regressions = {}
    runs = []
    doubts = []
    for i, method in enumerate(cells):
        factors, fits = _convert(cells[method], design, given.distribution, given.draws, [seed, i])
        by_method.append(factors)
        regressions[method] = {part: fit.regression for part, fit in fits.items()}
        runs += [fit.diagnostics for fit in fits.values()]
        if factors["estimated"].sum() < min(5, len(tallies.species)):
            finding = (
                f"Under 5 species were seen often enough by {method} to stand alone, so its "
                "predicted factors lean on the priors."
            )
            doubts.append(Caution("small-sample", finding))
    diagnostics = {"sampler": "nuts", **nuts.worst(pd.DataFrame(runs))}
    diagnostics["iterations"] = sum(run["iterations"] for run in runs)
    labels = {"method": list(cells), "species": [*tallies.species, UNSEEN]}
    return Factors._create(
        {"factors": xr.concat(by_method, "method").assign_coords(labels)},
        paths_of(given.surveys, given.traits),
        inputs={
            "surveys": tallies.name,
            "standard": standard,
            "traits": list(traits),
            "distribution": given.distribution,
            "absences": tallies.absences,
            "draws": given.draws,
            "options": {name: np.asarray(x).tolist() for name, x in survey.options.items()},
        },
        seed=seed,
        diagnostics=diagnostics,
        regressions=regressions,
        notes=[*tallies.notes, *notes],
        warnings=tallies.warnings + doubts + nuts.trouble(diagnostics),
    )._warn()
