"""Draws life histories from the stepwise prior."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lengthwise.data import checks
from lengthwise.fitting.priors.from_growth import growth_result, specify_with_growth
from lengthwise.fitting.priors.model_lookup import ModelLike
from lengthwise.fitting.priors.specify import Specification, specify_chain
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.fitting.results.quantities import as_dataset
from lengthwise.fitting.sampling.importance import resample
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.chain import (
    Prior,
    Proposal,
    life_histories,
)
from lengthwise.models.population.assumptions import Assumptions

DRAWS = 5000

_MUCH_CUT_OFF = 0.10
_SURPRISING_RANK = 0.005
_SHOWN_AS = {"M05": "longevity"}


@dataclass(frozen=True)
class PriorDraws:
    traits: dict[str, Array]
    diagnostics: dict[str, Any]
    warnings: list[Caution]


def _doubts(proposal: Proposal) -> list[Caution]:
    doubts = [
        Caution(
            "cut-off",
            f"{share:.0%} of the predicted {_SHOWN_AS.get(name, name)} lay outside its possible "
            "range and was cut off, so the regression suits this stock poorly.",
        )
        for name, share in proposal.cut_off.items()
        if share > _MUCH_CUT_OFF
    ]
    surprises = [
        Caution(
            "surprising-value",
            f"The known {_SHOWN_AS.get(name, name)} lies outside 99% of what the taxon and Lmax "
            "predict. Check its value and unit.",
        )
        for name, rank in proposal.known_rank.items()
        if min(rank, 1 - rank) < _SURPRISING_RANK
    ]
    return surprises + doubts


def draw_prior(chain: Prior, draws: int, rng: np.random.Generator) -> PriorDraws:
    """Equally weighted life histories, given any known traits."""
    weighted_by_known = bool(chain.known)
    proposal = chain.propose(DRAWS if weighted_by_known else draws, rng)
    warnings = _doubts(proposal)
    if np.ndim(proposal.log_weight) or np.isinf(proposal.log_weight):

        def weighted(size: int) -> tuple[dict[str, Any], Array]:
            batch = chain.propose(size, rng)
            return batch.traits, np.broadcast_to(batch.log_weight, size)

        resampled = resample(weighted, draws, rng)
        if resampled is None:
            raise InputError(
                "No life history of this taxon and Lmax has the known traits. Check their units.",
                code="implausible-input",
            )
        traits, diagnostics = resampled.draws, resampled.diagnostics
        if not resampled.reliable:
            warnings.append(
                Caution(
                    "unreliable-prior",
                    f"{resampled.trouble} That concerns the prior; a posterior has its own checks. "
                    "Check the known traits, or give them an SD.",
                )
            )
    else:
        traits = (chain.propose(draws, rng) if weighted_by_known else proposal).traits
        diagnostics = {"sampler": "direct", "ess": float(draws), "divergences": 0}
    cut_off = {name.replace("M05", "M"): share for name, share in proposal.cut_off.items()}
    return PriorDraws(life_histories(traits, draws), diagnostics | {"cut_off": cut_off}, warnings)


def specify_life_history(
    taxon: str,
    lmax: float | None,
    lmax_sd: float,
    model: ModelLike | None,
    m_method: str | float | None,
    known: Mapping[str, Any],
) -> Specification:
    """From the arguments of `life_history`."""
    others = {name: value for name, value in known.items() if name != "growth"}
    if known.get("growth") is None:
        return specify_chain(taxon, lmax, lmax_sd, model, m_method, others)
    growth = growth_result(known["growth"])
    return specify_with_growth(growth, taxon, lmax, lmax_sd, model, m_method, others)


def life_history(
    taxon: str,
    lmax: float | None = None,
    lmax_sd: float = 0.0,
    *,
    model: ModelLike | None = None,
    m_method: str | float | None = None,
    draws: int = DRAWS,
    seed: int | None = None,
    **known: Any,
) -> LifeHistory:
    """Joint draws of growth, mortality and maturity from a taxon and a maximum length.

    Parameters
    ----------
    taxon
        A family, genus, species or common name, in any case: "Scaridae", "snappers".
    lmax, lmax_sd
        Local maximum total length (the 99th percentile of an unfished sample) and its SD, in mm.
    model
        "fishbase", the default, for any fish; "bayes" or "published", for the papers' method; or a
        result of `refit`, or its file.
    m_method
        A rule for M, in place of the model's own: a survivorship at maximum age ("survivorship" is
        the papers' 0.05), "hamel-cope", "then-tmax" or "then-growth"; or, with an error,
        "uncertain" or "hamel-cope-prior".
    draws
        The number of life histories.
    seed
        Makes the result repeatable. Without one, a seed is chosen and kept in the result.
    **known
        Any of `linf` and `lmat` (mm), `k` and `m` (per year), `t0` and `amax` (years), each
        exact or with an SD (`linf_sd` and so on). They inform the other traits. With `linf`,
        `k`, `amax` and `lmat` all given, `lmax` may be left out, and no regression is used.
        `growth`, a result of `elefan` or its file, gives joint draws of Linf, K and t0.

        The model "fishbase" needs no `lmax`. It also takes `record_length`, the species' record in
        mm; the water's `temperature` in C; and `fishbase`, a folder of FishBase's tables in which
        to look up the species' accepted name and record.

    Returns
    -------
    LifeHistory
        Draws of Linf, Lmat and LAmax (mm), K and M (per year), and t0, Amax and Amat (years).

    References
    ----------
    Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884.
    Erickson & Nadon (2021), Fish. Bull. 119(1).

    Examples
    --------
    >>> prior = life_history("Scaridae", lmax=653, lmax_sd=12, k=0.25, k_sd=0.04, seed=1)
    >>> prior.to_dataframe().shape
    (5000, 11)
    """
    stock = specify_life_history(taxon, lmax, lmax_sd, model, m_method, known)
    draws = checks.whole_number("draws", draws, 1, checks.MOST_DRAWS)
    seed = checks.seed_or_random(seed)
    prior = draw_prior(stock.chain, draws, np.random.default_rng(seed))
    return LifeHistory._create(
        {"prior": as_dataset(prior.traits)},
        stock.sources,
        inputs=stock.inputs | {"draws": draws},
        assumptions=Assumptions(),
        seed=seed,
        diagnostics=prior.diagnostics,
        warnings=stock.warnings + prior.warnings,
    )._warn()
