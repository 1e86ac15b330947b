"""A life history from local fish."""

from typing import Any

import numpy as np

from lengthwise.data import checks
from lengthwise.data.aged_fish import OPTIONS, AgedFish, read_aged_fish
from lengthwise.data.reading.read import Source
from lengthwise.data.taxa import canonical_taxon
from lengthwise.fitting.lengths import statistics as length_statistics
from lengthwise.fitting.lengths.given import check_against_fish
from lengthwise.fitting.priors.bootstrap import bootstrap
from lengthwise.fitting.priors.chain_nuts import with_life_histories
from lengthwise.fitting.priors.fishbase import FishBaseModel
from lengthwise.fitting.priors.life_history import draw_prior
from lengthwise.fitting.priors.model_lookup import ModelLike, get_model
from lengthwise.fitting.priors.specify import mortality_rule, specify_chain
from lengthwise.fitting.results.assumptions import measured_as
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.fitting.results.quantities import as_dataset
from lengthwise.fitting.sampling import nuts
from lengthwise.models.backend import Array, take
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.chain import (
    Chain,
    life_histories,
    with_longevity,
)
from lengthwise.models.life_history.growth import DEFAULT_T0
from lengthwise.models.life_history.mortality import MortalityRule, swap_m05_and_amax
from lengthwise.models.observation.aged_fish import T0_SD, local_model
from lengthwise.models.population.assumptions import Assumptions

METHODS = ("bayes", "bootstrap")


def _by_nuts(
    chain: Chain, fish: AgedFish, draws: int, seed: int
) -> tuple[dict[str, Any], dict[str, Any], list[Caution]]:
    oldest = np.nanmax(fish.age, initial=0.0)
    if chain.exact("M05") and swap_m05_and_amax(chain.known["M05"].value) < oldest:
        raise InputError(
            f"A fish is {oldest:g} years old, above amax. Raise or drop amax.",
            code="implausible-input",
        )
    others = ["L95", "CV"]
    names = [*chain.variables, *others]
    compiled = nuts.compile_model(local_model(chain, fish.length, fish.age, fish.mature), names)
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


def local_life_history(
    taxon: str,
    fish: Source,
    lmax: float | None = None,
    lmax_sd: float = 0.0,
    *,
    method: str = "bayes",
    model: ModelLike | None = None,
    m_method: str | float | None = None,
    draws: int = 4000,
    seed: int | None = None,
    **options: Any,
) -> LifeHistory:
    """Von Bertalanffy growth and a maturity ogive from your own aged or staged fish.

    Parameters
    ----------
    taxon
        A family, genus, species or common name, in any case: "Scaridae", "snappers".
    fish
        A table with a row per fish: its length, and its age in years, its maturity, or both.
    lmax, lmax_sd
        Local maximum total length and its SD, in mm. By default, the table's 99th percentile.
    method
        "bayes" updates the stepwise prior with NUTS. "bootstrap" is Nadon & Ault's stratified
        bootstrap, which uses the fish alone.
    model
        "fishbase", the default, for any fish; "bayes" or "published", for the papers' method; or a
        result of `refit`, or its file.
    m_method
        A rule for M, in place of the model's own: a survivorship at maximum age ("survivorship" is
        the papers' 0.05), "hamel-cope", "then-tmax" or "then-growth"; or, with an error,
        "uncertain" or "hamel-cope-prior".
    draws
        The number of posterior draws or resamples.
    seed
        Makes the result repeatable. Without one, a seed is chosen and kept in the result.
    **options
        Known traits: `linf` and `lmat` (mm), `k` and `m` (per year), `t0` and `amax` (years), each
        exact or with an SD (`linf_sd` and so on). To read the table: `species`, `column`,
        `where`, `unit`, `length_type`, `tl_ratio`, `count`, `fish_id`, `age_column`,
        `maturity_column`, and `mature`, the stages that count as mature.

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
    seed = checks.seed_or_random(seed)
    draws = checks.whole_number("draws", draws, 100, 100_000)
    given = {name: value for name, value in options.items() if value is not None}
    records = read_aged_fish(
        fish, {name: given.pop(name) for name in OPTIONS if name in given}, str(taxon)
    )
    sample, rng = records.sample, np.random.default_rng(seed)
    doubts, sources = list(sample.record.warnings), list(sample.sources)

    doubts += check_against_fish(sample, given | {"lmax": lmax})
    if checks.choice("method", method, METHODS) == "bootstrap":
        if given or lmax is not None:
            raise InputError(
                "The bootstrap uses the fish alone. Drop lmax and known traits.",
                code="conflicting-options",
            )
        rule, m_method = mortality_rule(m_method, is_fitted=False)
        assert rule
        inputs = {
            "taxon": canonical_taxon(taxon),
            "lmax": None,
            "lmax_sd": 0.0,
            "model": "none",
            "m_method": m_method,
        }
        groups, diagnostics, troubles = _by_bootstrap(records, rule, draws, rng)
        diagnostics["cut_off"] = {}
    else:
        lmax_is_theirs = lmax is None
        if lmax is None:
            lmax, sd, few = length_statistics.lmax_of(sample, rng)
            lmax_sd, doubts = lmax_sd or sd, doubts + few
        # The papers' t0 is a constant, which aged fish must be free to move.
        if "t0" not in given and not isinstance(get_model(model), FishBaseModel):
            given = {"t0": DEFAULT_T0, "t0_sd": T0_SD} | given
        stock = specify_chain(taxon, lmax, lmax_sd, model, m_method, given, also=OPTIONS)
        assert isinstance(stock.chain, Chain)
        prior = draw_prior(stock.chain, draws, rng)
        groups, diagnostics, troubles = _by_nuts(stock.chain, records, draws, seed)
        diagnostics["cut_off"] = prior.diagnostics["cut_off"]
        inputs, doubts = stock.inputs, doubts + stock.warnings + prior.warnings
        if lmax_is_theirs:  # The prior that is reported owes nothing to these fish.
            prior = draw_prior(stock.chain.of_taxons_size(), draws, rng)
            inputs = inputs | {"lmax_from": "catch"}
        groups["prior"] = as_dataset(prior.traits)
        sources += stock.sources  # type: ignore[arg-type]
    maturity = "logistic" if "L95" in groups["posterior"] else "knife-edge"
    return LifeHistory._create(
        groups,
        sources,
        inputs=inputs | {"method": method, "fish": sample.record.source, "draws": draws},
        assumptions=measured_as(Assumptions(maturity=maturity), sample.record),
        seed=seed,
        diagnostics=diagnostics,
        lengths=sample.record,
        notes=records.notes,
        warnings=doubts + troubles,
    )._warn()
