"""The six workflows of Sun et al. (2018) from lengths to SPR, beside the stepwise posterior."""

import warnings
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data import checks
from lengthwise.data.arguments import (
    REQUIRED,
    length,
    number,
    same_as,
    switch,
    takes,
    text,
    whole,
)
from lengthwise.fitting.assessment.arguments import MeanLengths
from lengthwise.fitting.assessments import assess
from lengthwise.fitting.growth.arguments import CatchCurveArguments, WithAges
from lengthwise.fitting.growth.catch_curve import draw_z, fit_line
from lengthwise.fitting.growth.elefan import aged_lengths, elefan
from lengthwise.fitting.growth.growth_result import Growth
from lengthwise.fitting.lengths.frequencies import Frequencies, frequencies
from lengthwise.fitting.lengths.given import BinnedLengths, LengthsLike, checked_lengths
from lengthwise.fitting.lengths.sample import Lengths
from lengthwise.fitting.priors.arguments import Stock
from lengthwise.fitting.reproductions.classic_elefan import RESAMPLES
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.assumptions import Spawning, assume
from lengthwise.fitting.results.base import Saved, sources_of, summarise_existing, without_nan
from lengthwise.fitting.results.draws import draws_of
from lengthwise.fitting.results.quantities import RATIO_LABELS
from lengthwise.fitting.sampling.options import Parallel, Seeded
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, LengthwiseWarning
from lengthwise.models.life_history.growth import length_at_age, pauly_t0
from lengthwise.models.life_history.mortality import NAMED_RULES
from lengthwise.models.management.rules import RULES, Rule
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.per_recruit import spawning_ratio
from lengthwise.models.population.ratios import optimal_length, spr_from_ratios

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GROWTH = ("surface", "optimiser", "joint")
_PLAN = {
    f"WF{3 * i + j + 1}": (growth, m_method)
    for i, m_method in enumerate(("then-tmax", "then-growth"))
    for j, growth in enumerate(_GROWTH)
}
_LABELS = {name: ", ".join(steps) for name, steps in _PLAN.items()} | {"WF7": "stepwise"}
_TRAITS = ("Linf", "K", "t0", "M", "Amax", "Lmat", "Z")
_OLDEST = 300.0


@dataclass(frozen=True)
class WorkflowArguments(WithAges, Seeded, Parallel):
    taxon: str = text("A family, genus, species or common name.", "taxon", default=REQUIRED)
    lmax: float | None = length("For WF7: the maximum total length of unfished fish, if known.")
    lmax_sd: float = same_as(Stock, "lmax_sd")
    _: KW_ONLY
    lengths: LengthsLike = same_as(BinnedLengths, "lengths")
    lc: float | None = same_as(MeanLengths, "lc")
    amax: float | None = same_as(
        Stock, "amax", help="For WF1-6. By default the oldest aged fish, or else WF7's median."
    )
    lmat: float | None = same_as(Stock, "lmat", help="For WF1-6. By default WF7's median.")
    l95_ratio: float = number(
        "Length at 95% maturity divided by that at 50%.", 1, 2, above=True, default=1.15
    )
    weight_exponent: float = same_as(Spawning, "weight_exponent", default=3.0)
    seasonal: bool | None = switch(
        "Whether to estimate seasonal growth. By default, if the samples cover six months."
    )
    length_range: tuple[float, float] | None = same_as(CatchCurveArguments, "length_range")
    bin_width: float | None = same_as(BinnedLengths, "bin_width")
    slot_offset: float = number(
        "Added to slotlim's minimum size. Sun et al. add 14, and DLMtool nothing.",
        0,
        1000,
        "mm",
        default=14.0,
    )
    draws: int = whole("The number of bootstrap resamples.", 10, 5000, default=RESAMPLES)


class Workflows(Saved):
    """From `compare_workflows`: each workflow's estimates, with draws for their uncertainty."""

    _kind = "workflows"

    @property
    def table(self) -> pd.DataFrame:
        """The best fits, a column per workflow; for WF7, posterior medians."""
        table = self._tree["best"].to_dataset().to_dataframe().T
        return table.rename(index=RATIO_LABELS).rename_axis("quantity")

    def summary(self) -> pd.DataFrame:
        """A row per workflow and quantity. `missing` is the share of draws without a value."""
        draws = self._tree["draws"].to_dataset()
        rows = {
            (str(workflow), RATIO_LABELS.get(str(name), name)): summarise_existing(values[i].values)
            for i, workflow in enumerate(draws["workflow"].values)
            for name, values in draws.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["workflow", "quantity"])

    def to_dict(self) -> dict[str, Any]:
        summary = without_nan(self.summary())
        return self._described() | {
            "summary": {name: summary.loc[name].to_dict("index") for name in self.table},
            "best": without_nan(self.table).to_dict(),
        }

    def rules(self) -> dict[str, Rule]:
        """The three rules under each workflow's estimates, for `closed_loop`."""
        offset = self.inputs["slot_offset"]
        return {
            f"{name} {workflow}": Rule(
                name, best["Linf"], best["Lmat"], best["Lopt"], offset=offset
            )
            for name in RULES
            for workflow, best in self.table.to_dict().items()
        }

    def plot(self) -> "Figure":
        """The main estimates of each workflow."""
        from lengthwise.fitting.growth import plots

        return plots.workflows(self.summary(), _LABELS, self.inputs["taxon"])

    def _view(self) -> tuple[str, list[str], pd.DataFrame]:
        lines = [
            "; ".join(f"{name}: {_LABELS[name]}" for name in self.table) + ".",
            f"Best fits, and WF7's medians; lengths in mm. Knife-edge selection is at "
            f"{self.inputs['lc']:.4g} mm. Seed {self.seed}.",
        ]
        return f"Workflows: {self.inputs['taxon']}", lines, self.table


def _spr_by_age(
    traits: Mapping[str, Array], f: Array, lc: float, given: WorkflowArguments
) -> Array:
    """Fishing starts at birth at the earliest, as in the paper."""
    assumed = assume(
        Assumptions(), l95_ratio=given.l95_ratio, weight_exponent=given.weight_exponent
    )
    birth = length_at_age(0.0, traits["Linf"], traits["K"], traits["t0"])
    with np.errstate(over="ignore", invalid="ignore"):
        return spawning_ratio(assumed, {**traits, "SL50": np.maximum(lc, birth)}, f)


def consequences(traits: Mapping[str, Array], given: WorkflowArguments) -> dict[str, Array]:
    """Ratios, SPR four ways, Lopt and the rules' limits, from a life history and Z."""
    linf = traits["Linf"]
    f = traits["Z"] - traits["M"]
    derived = {**traits, "F": f, "M_K": traits["M"] / traits["K"], "F_M": f / traits["M"]}
    assert given.lc is not None
    for name, lc in (("knife", given.lc), ("full", -1.0)):
        ratios = derived["M_K"], derived["F_M"], traits["Lmat"] / linf, max(lc, 0) / linf
        derived[f"SPR_ratios_{name}"] = spr_from_ratios(*ratios, given.weight_exponent)
        derived[f"SPR_age_{name}"] = _spr_by_age(traits, f, lc, given)
    lopt = optimal_length(linf, derived["M_K"], given.weight_exponent)
    lengths: Any = linf, traits["Lmat"], lopt
    minimum = Rule("minlenLopt1", *lengths).limits()
    slot = Rule("slotlim", *lengths, offset=given.slot_offset).limits()  # type: ignore[misc]
    upper = np.where(np.isfinite(slot["upper"]), slot["upper"], np.nan)
    limits: dict[str, Any] = {"LFR": minimum["lfr"], "LR5": minimum["lr5"], "MLL": upper}
    return derived | {"Lopt": lopt} | limits


def _from_growth(
    growth: Growth, m_method: str, pooled: Frequencies, given: WorkflowArguments, seed: int
) -> dict[str, Array]:
    """The best fit, then the bootstrap draws."""
    linf, k = (
        np.r_[growth.best[name], np.resize(draws_of(growth)[name], given.draws)]
        for name in ("Linf", "K")
    )
    z = draw_z(pooled, linf, k, given.length_range, np.random.default_rng(seed))
    z[0] = fit_line(pooled, linf[0], k[0], given.length_range).z
    amax = np.full(len(k), given.amax)
    lmat = np.full(len(k), given.lmat)
    values = linf, k, pauly_t0(linf, k), NAMED_RULES[m_method](amax, k, linf), amax, lmat, z
    return consequences(dict(zip(_TRAITS, values, strict=True)), given)


def _doubts(best: Mapping[str, Mapping[str, float]]) -> list[Caution]:
    doubts = []
    if no_z := [name for name, traits in best.items() if np.isnan(traits["Z"])]:
        doubts.append(
            Caution(
                "uncertain-z",
                f"{', '.join(no_z)} leave too few bins for a catch curve. Give length_range.",
            )
        )
    if negative := [name for name, traits in best.items() if traits["F"] < 0]:
        doubts.append(
            Caution(
                "negative-f",
                f"{', '.join(negative)} put Z below M, so F is negative and SPR above 1.",
            )
        )
    return doubts


def _with_traits(
    given: WorkflowArguments, fit: Assessment, longest: float, doubts: list[Caution]
) -> WorkflowArguments:
    """With the Lc, Amax and Lmat that WF1-6 take."""
    aged = aged_lengths(given)
    oldest = None if aged is None else aged[0].max()
    traits = {"amax": given.amax or oldest, "lmat": given.lmat}
    for name, value in traits.items():
        if value is None:
            traits[name] = median = np.median(draws_of(fit)[name.capitalize()])
            finding = f"{name} is not given, so WF1-6 take WF7's median, {median:.3g}."
            doubts.append(Caution("assumed-trait", finding))
    return replace(
        given,
        lc=fit.inputs["lc"],
        amax=checks.number("amax", traits["amax"], _OLDEST / 1000, _OLDEST),
        lmat=checks.number("lmat", traits["lmat"], longest / 10, longest),
    )


def _growth_curves(lengths: Lengths, given: WorkflowArguments, seed: int) -> dict[str, Growth]:
    search = partial(
        elefan,
        lengths,
        bin_width=given.bin_width,
        draws=given.draws,
        seed=seed,
        executor=given.executor,
        workers=given.workers,
    )
    optimise = partial(search, method="optimiser", seasonal=given.seasonal)
    curves = {"surface": search(method="surface"), "optimiser": optimise()}
    if given.ages is not None:
        curves["joint"] = optimise(ages=given.ages, age_options=given.age_options)
    return curves


def _compared(lengths: Lengths, given: WorkflowArguments) -> Workflows:
    seed = checks.seed_or_random(given.seed)
    pooled = frequencies(lengths, given.bin_width, None)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LengthwiseWarning)  # They are gathered below.
        fit = assess(
            given.taxon,
            given.lmax,
            given.lmax_sd,
            lengths=lengths,
            lc=given.lc,
            weight_exponent=given.weight_exponent,
            seed=seed,
        )
        doubts = fit.warnings
        given = _with_traits(given, fit, pooled.edges[-1], doubts)
        curves = _growth_curves(lengths, given, seed)
    if given.ages is None:
        finding = "There are no aged fish, so WF3 and WF6 are left out."
        doubts.append(Caution("workflows-left-out", finding))
    for name, curve in curves.items():
        doubts += [doubt.about(f"By {name}") for doubt in curve.warnings if doubt not in doubts]

    by_workflow = {
        name: _from_growth(curves[growth], m_method, pooled, given, seed)
        for name, (growth, m_method) in _PLAN.items()
        if growth in curves
    }
    stepwise = consequences({name: draws_of(fit)[name] for name in _TRAITS}, given)
    by_workflow["WF7"] = {
        name: np.r_[summarise_existing(x)["median"], x[: given.draws]]
        for name, x in stepwise.items()
    }
    tables = xr.Dataset(
        {x: (("workflow", "draw"), [each[x] for each in by_workflow.values()]) for x in stepwise},
        {"workflow": list(by_workflow)},
    )
    best = tables.isel(draw=0)
    not_kept = ("lengths", "age_options", "seed", *Parallel.declared())
    inputs = {name: value for name, value in vars(given).items() if name not in not_kept}
    inputs |= {name: fit.inputs[name] for name in ("taxon", "lmax", "lmax_sd")}
    inputs["ages"] = curves["joint"].inputs["ages"] if "joint" in curves else 0
    return Workflows._create(
        {"best": best, "draws": tables.isel(draw=slice(1, None))},
        [*sources_of(fit), *(path for curve in curves.values() for path in sources_of(curve))],
        inputs=inputs,
        seed=seed,
        diagnostics=fit.diagnostics | {"scores": {k: x.best["score"] for k, x in curves.items()}},
        lengths=pooled.record,
        warnings=doubts + _doubts(best.to_dataframe().to_dict("index")),
    )._warn()


@takes(WorkflowArguments)
def compare_workflows(given: WorkflowArguments) -> Workflows:
    """How far SPR and length limits depend on the way that life history is estimated.

    WF1-3 take growth from ELEFAN's surface, its optimiser and the joint score, with M from the
    maximum age. WF4-6 take M from growth. Z is from the catch curve. WF7 is `assess`.
    The lengths need dates, or years and months. Without `ages` there is no WF3 or WF6.

    Returns
    -------
    Workflows
        `table` has a column per workflow, `summary()` the intervals, and `rules()` each
        workflow's size and effort rules for `closed_loop`.

    References
    ----------
    Sun et al. (2018), Can. J. Fish. Aquat. Sci.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> rng = np.random.default_rng(1)  # simulated fish, all born at the new year
    >>> month = rng.integers(12, size=3000)
    >>> age = rng.geometric(0.6, 3000) - 1 + (month + 0.5) / 12
    >>> mm = 350 * (1 - np.exp(-0.6 * age)) * rng.normal(1, 0.05, 3000)
    >>> table = pd.DataFrame({"year": 2020, "month": month + 1, "length_mm": mm})
    >>> lengths = read_lengths(table[mm > 90])
    >>> found = compare_workflows("goatfishes", lengths=lengths, lc=100, draws=10, seed=1)
    >>> list(found.table)
    ['WF1', 'WF2', 'WF4', 'WF5', 'WF7']
    """
    with checked_lengths(given.lengths, given, given.taxon) as lengths:
        return _compared(lengths, given)
