"""A life history from local fish."""

from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from lengthwise.data import checks
from lengthwise.data.aged_fish import AgedFish, AgedOptions, read_aged_fish
from lengthwise.data.arguments import REQUIRED, Arguments, choice, same_as, takes, text, whole
from lengthwise.data.files import PathLike
from lengthwise.data.reading.read import Source
from lengthwise.data.taxa import canonical_taxon
from lengthwise.fitting.lengths import statistics as length_statistics
from lengthwise.fitting.lengths.given import check_against_fish
from lengthwise.fitting.priors.arguments import Stock
from lengthwise.fitting.priors.chain_nuts import with_life_histories
from lengthwise.fitting.priors.life_history import draw_prior
from lengthwise.fitting.priors.model_lookup import get_model
from lengthwise.fitting.priors.specify import mortality_rule, specify_chain
from lengthwise.fitting.reproductions.nadon_bootstrap import bootstrap
from lengthwise.fitting.results.assumptions import measured_as
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.fitting.results.quantities import as_dataset
from lengthwise.fitting.sampling import nuts
from lengthwise.fitting.sampling.options import Seeded
from lengthwise.models.backend import Array, take
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.biology import Biology
from lengthwise.models.life_history.chain import (
    Chain,
    life_histories,
    with_longevity,
)
from lengthwise.models.life_history.growth import DEFAULT_T0
from lengthwise.models.life_history.mortality import MortalityRule, swap_m05_and_amax
from lengthwise.models.observation.aged_fish import T0_SD, AgesAndStages, local_model
from lengthwise.models.population.assumptions import Assumptions

AnyStock = TypeVar("AnyStock", bound=Stock)


@dataclass(frozen=True)
class _Records(Arguments):
    """These come first in a call."""

    taxon: Any = same_as(Stock, "taxon")
    fish: Source = text(
        "A table with a row per fish: its length, and its age in years, its maturity, or both.",
        "FILE",
        default=REQUIRED,
    )


@dataclass(frozen=True, kw_only=True)
class LocalFish(Stock, AgedOptions, Seeded, _Records):
    method: str = choice(
        '"bayes" updates the prior with NUTS. "bootstrap" is Nadon & Ault\'s stratified bootstrap, '
        "which uses the fish alone.",
        ("bayes", "bootstrap"),
        default="bayes",
    )
    draws: int = whole("The number of posterior draws or resamples.", 100, 100_000, default=4000)


def with_free_t0(given: AnyStock) -> AnyStock:
    """The papers' t0 is a constant, which aged fish must be free to move."""
    if given.t0 is not None or get_model(given.model)._fits_t0_and_m:
        return given
    return replace(given, t0=DEFAULT_T0, t0_sd=T0_SD)


def as_observation(fish: AgedFish, chain: Chain) -> AgesAndStages:
    observed = AgesAndStages(length=fish.length, age=fish.age, mature=fish.mature)
    if chain.exact("M05") and swap_m05_and_amax(chain.known["M05"].value) < observed.oldest:
        raise InputError(
            f"A fish is {observed.oldest:g} years old, above amax. Raise or drop amax.",
            code="implausible-input",
        )
    return observed


def _by_nuts(
    chain: Chain, biology: Biology, fish: AgedFish, draws: int, seed: int
) -> tuple[dict[str, Any], dict[str, Any], list[Caution]]:
    others = ["L95", "CV"]
    names = [*chain.variables, *others]
    compiled = nuts.compile_model(local_model(chain, as_observation(fish, chain), biology), names)
    trace = nuts.sample(
        compiled, names, draws=draws, thin=2, seed=seed, target_accept=0.95, progress=True
    )
    posterior = as_dataset(with_life_histories(trace.posterior, others), nuts.CHAINS)
    diagnostics = {"sampler": "nuts", **trace.diagnostics(posterior)}
    groups = {"posterior": posterior, "sample_stats": trace.sample_stats}
    return groups, diagnostics, nuts.trouble(diagnostics)


def _by_bootstrap(
    fish: AgedFish, rule: MortalityRule, draws: int, rng: np.random.Generator
) -> tuple[dict[str, Any], dict[str, Any], list[Caution]]:
    fits = bootstrap(fish, draws, rng)
    usable = np.isfinite(list(fits.values())).all(axis=0) & (fits.get("Lmat", 0) < fits["Linf"])
    if usable.sum() < 0.5 * draws:
        raise InputError(
            "Most resamples give no growth curve or ogive. Use the method bayes.",
            code="too-few-data",
        )
    traits: dict[str, Array] = take(fits, usable)
    traits = with_longevity(traits | {"M05": swap_m05_and_amax(traits["Amax"])})
    traits["M"] = rule.draw(traits, len(traits["K"]), rng)
    found = life_histories(traits | {"Lmat": traits.get("Lmat", np.nan)}, usable.sum())
    found = {name: x for name, x in found.items() if np.isfinite(x).all()}
    failed = int(draws - usable.sum())
    warnings = (
        [
            Caution(
                "draws-left-out",
                f"{failed} of {draws} resamples gave no usable fit, and were left out.",
            )
        ]
        if failed
        else []
    )
    diagnostics = {
        "sampler": "bootstrap",
        "ess": float(usable.sum()),
        "divergences": 0,
        "failed": failed,
    }
    return {"posterior": as_dataset(found)}, diagnostics, warnings


@takes(LocalFish)
def local_life_history(given: LocalFish) -> LifeHistory:
    """Von Bertalanffy growth and a maturity ogive from your own aged or staged fish.

    Without an `lmax`, that of the table's own fish is taken.

    Returns
    -------
    LifeHistory
        Joint draws, with L95 (mm). Every assessment takes it in place of a taxon.

    References
    ----------
    Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> age = np.repeat(np.arange(1, 16), 6)  # simulated
    >>> mm = 560 * (1 - np.exp(-0.28 * age)) * np.random.default_rng(1).normal(1, 0.05, 90)
    >>> fish = pd.DataFrame({"age": age, "length_mm": mm})
    >>> local = local_life_history("Scaridae", fish, method="bootstrap", draws=200, seed=1)
    >>> bool(530 < local.summary().loc["Linf", "median"] < 590)
    True
    """
    if given.growth is not None:
        raise InputError("These fish give the growth. Drop growth.", code="conflicting-options")
    seed = checks.seed_or_random(given.seed)
    rng = np.random.default_rng(seed)
    draws = given.draws
    records = read_aged_fish(given.fish, AgedOptions.of(given), str(given.taxon))
    sample = records.sample
    sources: list[PathLike] = list(sample.sources)
    doubts = sample.record.warnings + check_against_fish(sample, given)
    fitted_steps = {}
    biology = None
    assumed = Assumptions()
    if given.method == "bootstrap":
        if given.traits or given.about or given.lmax is not None:
            raise InputError(
                "The bootstrap uses the fish alone. Drop lmax and known traits.",
                code="conflicting-options",
            )
        rule, m_method = mortality_rule(given.m_method, is_fitted=False)
        assert rule
        inputs = {
            "taxon": canonical_taxon(str(given.taxon)),
            "lmax": None,
            "lmax_sd": 0.0,
            "model": "none",
            "m_method": m_method,
        }
        groups, diagnostics, troubles = _by_bootstrap(records, rule, draws, rng)
        diagnostics["cut_off"] = {}
    else:
        lmax_is_theirs = given.lmax is None
        if lmax_is_theirs:
            lmax, sd, few = length_statistics.lmax_of(sample, rng)
            given = replace(given, lmax=lmax, lmax_sd=given.lmax_sd or sd)
            doubts += few
        stock = specify_chain(with_free_t0(given))
        assert isinstance(stock.chain, Chain)
        prior = draw_prior(stock.chain, draws, rng)
        groups, diagnostics, troubles = _by_nuts(stock.chain, stock.biology, records, draws, seed)
        diagnostics["cut_off"] = prior.diagnostics["cut_off"]
        inputs, doubts = stock.inputs, doubts + stock.warnings + prior.warnings
        if lmax_is_theirs:  # The prior that is reported owes nothing to these fish.
            prior = draw_prior(stock.chain.of_taxons_size(), draws, rng)
            inputs = inputs | {"lmax_from": "catch"}
        groups["prior"] = as_dataset(prior.traits)
        fitted_steps = stock.chain.fitted_steps
        biology = stock.biology
        assumed = stock.assumed
        sources += stock.sources
    if "L95" in groups["posterior"]:
        assumed = replace(assumed, maturity="logistic", l95_ratio=None)
    return LifeHistory._create(
        groups,
        sources,
        inputs=inputs | {"method": given.method, "fish": sample.record.source, "draws": draws},
        assumptions=measured_as(assumed, sample.record),
        biology=biology,
        seed=seed,
        diagnostics=diagnostics,
        lengths=sample.record,
        notes=records.notes,
        fitted_steps=fitted_steps,
        warnings=doubts + troubles,
    )._warn()
