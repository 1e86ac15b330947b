"""Draws life histories from the stepwise prior."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lengthwise.data import checks
from lengthwise.data.arguments import takes, whole
from lengthwise.fitting.priors.arguments import WholeStock
from lengthwise.fitting.priors.from_growth import specify_life_history
from lengthwise.fitting.priors.length_types import in_total_length, with_length_type
from lengthwise.fitting.priors.model_lookup import get_model
from lengthwise.fitting.priors.specify import with_other_traits
from lengthwise.fitting.results.biology import other_draws, with_median_shapes
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.fitting.results.quantities import as_dataset
from lengthwise.fitting.sampling.importance import resample
from lengthwise.fitting.sampling.options import Seeded
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.chain import (
    Prior,
    Proposal,
    life_histories,
)

DRAWS = 5000

_MUCH_CUT_OFF = 0.10
_MUCH_OF_LMAT = 0.30  # Lmat is often near the length at maximum age, which is its limit.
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
        if share > (_MUCH_OF_LMAT if name == "Lmat" else _MUCH_CUT_OFF)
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


@dataclass(frozen=True, kw_only=True)
class PriorArguments(WholeStock, Seeded):
    draws: int = whole("The number of life histories.", 1, checks.MOST_DRAWS, default=DRAWS)


@takes(PriorArguments)
def life_history(given: PriorArguments) -> LifeHistory:
    """Joint draws of a stock's whole life history, from its taxon and any maximum length.

    Known traits inform the others. With `linf`, `k`, `amax` and `lmat` all given, they stand as
    they are, and the taxon may be any name.

    Returns
    -------
    LifeHistory
        Draws of Linf, Lmat and LAmax (mm), K and M (per year), and t0, Amax and Amat (years).
        The default model adds weight at length, the spread of length at age, L95, males' growth,
        fecundity, recruitment, r and generation time.

    References
    ----------
    Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884.
    Erickson & Nadon (2021), Fish. Bull. 119(1).

    Examples
    --------
    >>> prior = life_history("Scaridae", lmax=653, lmax_sd=12, k=0.25, k_sd=0.04, seed=1)
    >>> prior.to_dataframe().shape
    (5000, 24)
    """
    given = in_total_length(given)
    stock = with_length_type(with_other_traits(specify_life_history(given), given), given)
    seed = checks.seed_or_random(given.seed)
    prior = draw_prior(stock.chain, given.draws, np.random.default_rng(seed))
    others = {}
    assumed = stock.assumed
    if get_model(given.model)._fits_t0_and_m:  # The papers' models end with maturity.
        others = other_draws(stock.biology, prior.traits, seed)
        assumed = with_median_shapes(assumed, stock.biology)
    return LifeHistory._create(
        {"prior": as_dataset(prior.traits | others)},
        stock.sources,
        inputs=stock.inputs | {"draws": given.draws},
        assumptions=assumed,
        biology=stock.biology,
        other_traits=list(others),
        seed=seed,
        diagnostics=prior.diagnostics,
        fitted_steps=dict(stock.chain.fitted_steps),
        warnings=stock.warnings + prior.warnings,
    )._warn()
