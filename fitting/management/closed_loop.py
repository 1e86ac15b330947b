"""Tests management rules on simulated stocks."""

import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from lengthwise.data import checks
from lengthwise.fitting.management.gear_changes import ByGear, gear_change
from lengthwise.fitting.management.operating_draws import draw_stocks
from lengthwise.fitting.management.rule_performance import RuleTest
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.base import sources_of
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.fitting.sampling.executors import in_order
from lengthwise.models.backend import Array, take
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.management.closed_loop import NOISES, RECORDED, Simulation
from lengthwise.models.management.rules import RULES, Decide, GearChange, Rule, current_effort
from lengthwise.models.population.age_classes import oldest_age
from lengthwise.models.population.assumptions import Assumptions, gear_names
from lengthwise.models.population.ratios import optimal_length
from lengthwise.models.population.solving import MOST_F

BASELINE, _CHANGED_GEAR = "current effort", "changed gear"
_BLOCK = 500  # simulations that advance together
_LONG_LIFE = 200  # Past this many years, fewer do, so that a block needs no more memory.
_MOST_STEPS = 20_000_000  # simulations times years times rules
_QUICK = 3_000_000  # fewer are not worth starting workers for


def rule(
    name: str,
    *,
    linf: float | None = None,
    lmat: float | None = None,
    m_k: float | None = None,
    weight_exponent: float = 3.0,
    buffer: float = 0.1,
    offset: float = 0.0,
) -> Rule:
    """A length-based management rule, for `closed_loop`.

    Parameters
    ----------
    name
        "minlenLopt1", a minimum size; "EtargetLopt", an effort control; or "slotlim", a slot.
    linf, lmat
        The manager's estimates of asymptotic length and length at maturity, in mm. Without them,
        the rule uses the medians of the simulated stocks.
    m_k, weight_exponent
        The manager's M/K, and the power of length that gives weight. With `linf` they give Lopt.
    buffer
        The precaution in the two Lopt rules, as a share.
    offset
        Added to slotlim's minimum size, in mm.

    Returns
    -------
    A rule, whose `limits()` are its lengths of 5% and full retention and any maximum size, in mm.

    References
    ----------
    The rules are DLMtool's, as tested by Sun et al. (2018), Can. J. Fish. Aquat. Sci.

    Examples
    --------
    >>> round(rule("minlenLopt1", linf=500, m_k=1.0).limits()["lfr"])
    300
    """
    name = checks.choice(
        "A rule", {x.lower(): x for x in RULES}.get(str(name).lower(), name), RULES
    )
    linf, lmat = (
        None if x is None else checks.length(k, x) for k, x in (("linf", linf), ("lmat", lmat))
    )
    if (linf is None) != (m_k is None) and (m_k is not None or name != "slotlim"):
        raise InputError(
            "Lopt needs both linf and m_k. Give both, or neither.", code="missing-input"
        )
    lopt = None
    if m_k is not None:
        exponent = checks.number("weight_exponent", weight_exponent, 1, 6, allow_low=True)
        lopt = optimal_length(linf, checks.number("m_k", m_k, 0, 20), exponent)
    buffer = checks.number("buffer", buffer, 0, 0.9, allow_low=True)
    return Rule(
        name,
        linf,
        lmat,
        lopt,
        buffer,
        checks.number("offset", offset, 0, 1000, "mm", allow_low=True),
    )


def _named(rules: Any) -> dict[str, Decide]:
    if isinstance(rules, str) or callable(rules):
        rules = [rules]
    if not isinstance(rules, Mapping):
        listed = list(rules) if isinstance(rules, Iterable) else [rules]
        rules = {
            getattr(x, "name", getattr(x, "__name__", x if isinstance(x, str) else "rule")): x
            for x in listed
        }
        if len(rules) < len(listed):
            raise InputError(
                "Two rules have one name. Give them as a dict, by name.", code="bad-value"
            )
    named = {str(name): x if callable(x) else rule(x) for name, x in rules.items()}
    return {BASELINE: current_effort} | named


def _blocks(oldest: Array) -> list[Array]:
    """The simulations that advance together, given each one's oldest age in rising order."""
    blocks = []
    for rows in np.split(np.arange(len(oldest)), [np.searchsorted(oldest, _LONG_LIFE, "right")]):
        if len(rows):
            most = _BLOCK * _LONG_LIFE / max(oldest[rows].max(), _LONG_LIFE)
            blocks += np.array_split(rows, min(math.ceil(len(rows) / most), len(rows)))
    return blocks


def simulate(
    assumed: Assumptions,
    traits: Mapping[str, Array],
    normal: Array,
    history: int,
    rules: Mapping[str, Decide],
    known: Mapping[str, float],
) -> tuple[Array, dict[str, Array]]:
    """One block's runs by (quantity, rule, simulation, year), and its points of greatest yield."""
    simulation = Simulation(assumed, traits, normal, history)
    runs = np.empty((len(RECORDED), len(rules), normal.shape[1], normal.shape[2] - history), "f4")
    for i, (name, decide) in enumerate(rules.items()):
        found = simulation.run(name, decide, known)
        runs[:, i] = [found[quantity] for quantity in RECORDED]
    return runs, simulation.msy


def closed_loop(
    stock: Assessment | LifeHistory | None = None,
    rules: Iterable[str | Decide] | Mapping[str, str | Decide] = RULES,
    *,
    mesh: ByGear | None = None,
    effort: ByGear | None = None,
    simulations: int = 1000,
    years: int = 30,
    history: int = 50,
    seed: int | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    **options: float | tuple[float, float],
) -> RuleTest:
    """Yield and risk under each rule, and under the current effort, on the same simulated stocks.

    Parameters
    ----------
    stock
        A life history or an assessment. Its joint draws give the simulated stocks, and its
        `assumptions` their selection, maturity, spread of length at age and age limit.
    rules
        Names, results of `rule`, or functions; as a list, or a dict by name. Each year a function
        gets what the manager knows: `year`, `linf`, `lmat`, `lopt`, and with a row per simulation
        `effort` and the past years' `mean_length` and `catch`. It returns a dict with any of
        `effort` (1 is today's), `lr5`, `lfr` and `upper` (mm). A measure holds until it is changed.
    mesh, effort
        Either adds the rule "changed gear", which multiplies the lengths that a gear selects, and
        its F. One number for all gears, or a dict by fitted gear.
    simulations
        The number of simulated stocks.
    years, history
        Each stock is fished at its F for `history` years from the unfished state, and then
        managed for `years`. A result of `assess_history` gives its own past and steepness.
    seed
        Makes the result repeatable. Without one, a seed is chosen and kept in the result.
    executor, workers
        A `concurrent.futures` executor, or a number of local processes. The result is the same.
    **options
        Each a number or a uniform range (low, high). `linf`, `lmat` and `sl50` (mm), `k`, `m` and
        `f` (per year), `t0` and `amax` (years) replace or complete the stock's draws. `sl50` is the
        length at 50% selection; `lc` is another name for it. The others, with their defaults:

        - `steepness`, `recruitment_sd` and its `autocorrelation`: the stock's prior.
        - SDs of the logarithm: `observation_error` of mean length (0.05), `catch_error` (0.2),
          and `implementation_error` of effort (0.1).
        - `discard_mortality` (0.1): the share of released fish that die.
        - The stock's assumptions, or those of bony fishes: `length_cv`, `l95_ratio`,
          `weight_exponent`, `width` of selection as a share of `sl50` (0.1), and the single
          numbers `age_limit` (1) and `spr_limit` (0.3).

    Returns
    -------
    RuleTest
        Every run, with `summary()` of yield and risk by rule, `kobe()` and `trajectories()`.

    References
    ----------
    Sun et al. (2018), Can. J. Fish. Aquat. Sci.

    Examples
    --------
    >>> ranges = dict(linf=(240, 270), k=(0.25, 0.4), m=(0.3, 0.45), lmat=148, f=(0.6, 0.9))
    >>> risk = closed_loop(**ranges, sl50=100, simulations=200, seed=1).summary()["p_below_bmsy"]
    >>> bool(risk["slotlim"] < risk["current effort"])
    True
    """
    seed, named = checks.seed_or_random(seed), _named(rules)
    size = checks.whole_number("simulations", simulations, 1, 50_000)
    years, history = (
        checks.whole_number("years", years, 1, 300),
        checks.whole_number("history", history, 3, 300),
    )
    changes_gear = mesh is not None or effort is not None
    if (steps := size * years * (len(named) + changes_gear)) > _MOST_STEPS:
        raise InputError(
            f"Simulations times years times rules is {steps:,}, and the limit is {_MOST_STEPS:,}. "
            "Lower one of them.",
            code="too-large",
        )
    drawn = draw_stocks(stock, options, size, seed)
    assumed, traits, doubts = drawn.assumed, drawn.traits, drawn.warnings
    if changes_gear:
        named[_CHANGED_GEAR] = gear_change(assumed, traits, mesh, effort)
    lopt = optimal_length(traits["Linf"], traits["M"] / traits["K"], traits["weight_exponent"])
    known = {
        k: float(np.median(x))
        for k, x in dict(linf=traits["Linf"], lmat=traits["Lmat"], lopt=lopt).items()
    }

    # Stocks of like longevity advance together, so that few age classes are empty.
    order = np.argsort(traits["Amax"], kind="stable")
    traits = take(traits, order)
    normal = np.random.default_rng([seed, 2]).standard_normal((len(NOISES), size, history + years))
    blocks = _blocks(np.maximum.accumulate(oldest_age(assumed, traits)))
    tasks = [
        (assumed, take(traits, rows), normal[:, rows], history, named, known) for rows in blocks
    ]
    workers = 1 if workers is None and steps < _QUICK else workers
    runs, points = zip(*in_order(simulate, tasks, "Simulations", executor, workers), strict=True)

    msy = {f"{k}_msy": np.concatenate([own[k] for own in points]) for k in ("F", "SPR")}
    if (rising := np.mean(msy["F_msy"] == MOST_F)) > 0.05:
        doubts.append(
            Caution(
                "no-fmsy",
                f"In {rising:.0%} of simulations yield rises with F up to {MOST_F:g}, which stands "
                "for FMSY. Their risks are small by construction.",
            )
        )
    if uncaught := sum(np.count_nonzero(own["yield"] == 0) for own in points):
        doubts.append(
            Caution(
                "few-reach-capture",
                f"In {uncaught:,} of {size:,} simulations no fish is ever caught, so there is no "
                "MSY. Yield and fishing intensity leave them out; the risks count them.",
            )
        )
    kept = {name: x for name, x in (traits | msy).items() if not name.startswith("past_")}
    stocks = xr.Dataset(
        {name: (("simulation", "gear")[: x.ndim], x) for name, x in kept.items()},
        {"gear": gear_names(assumed)} if assumed.gears else {},
    )
    dimensions = ("rule", "simulation", "year")
    return RuleTest._create(
        {
            "runs": xr.Dataset(
                {
                    k: (dimensions, x)
                    for k, x in zip(RECORDED, np.concatenate(runs, axis=2), strict=True)
                },
                {"rule": list(named), "year": np.arange(1, years + 1)},
            ),
            "stocks": stocks,
        },
        sources_of(stock),
        inputs={
            "stock": stock and stock.inputs | {"seed": stock.seed},
            "rules": list(named),
            "rule_settings": {
                k: asdict(x) for k, x in named.items() if isinstance(x, Rule | GearChange)
            },
            "simulations": size,
            "years": years,
            "history": history,
            **drawn.settings,
        },
        seed=seed,
        diagnostics={"sampler": "simulation", "ess": float(size), "no_msy": float(rising), **known},
        warnings=(stock.warnings if stock else []) + doubts,
    )._warn()
