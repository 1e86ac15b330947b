"""The six workflows of Sun et al. (2018) from lengths to SPR, beside the stepwise posterior."""

import warnings
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data import checks
from lengthwise.data.reading.read import Source
from lengthwise.fitting.assessment.assess import assess
from lengthwise.fitting.growth.catch_curve import draw_z, fit_line
from lengthwise.fitting.growth.elefan import DRAWS, aged_lengths, elefan
from lengthwise.fitting.growth.growth_result import Growth
from lengthwise.fitting.lengths.frequencies import Frequencies, frequencies
from lengthwise.fitting.lengths.given import LengthsLike, takes_lengths
from lengthwise.fitting.results.assumptions import assume
from lengthwise.fitting.results.base import Saved, sources_of, summarise_existing, without_nan
from lengthwise.fitting.results.draws import draws_of
from lengthwise.fitting.results.quantities import RATIO_LABELS
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError, LengthwiseWarning
from lengthwise.models.life_history.growth import length_at_age, pauly_t0
from lengthwise.models.life_history.mortality import NAMED_RULES
from lengthwise.models.management.rules import RULES, Rule
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.ogives import L95_RATIO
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
            f"{name} {workflow}": Rule(name, own["Linf"], own["Lmat"], own["Lopt"], offset=offset)
            for name in RULES
            for workflow, own in self.table.to_dict().items()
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
    traits: Mapping[str, Array], f: Array, lc: float, given: Mapping[str, Any]
) -> Array:
    """Fishing starts at birth at the earliest, as in the paper."""
    assumed = assume(
        Assumptions(), l95_ratio=given["l95_ratio"], weight_exponent=given["weight_exponent"]
    )
    birth = length_at_age(0.0, traits["Linf"], traits["K"], traits["t0"])
    with np.errstate(over="ignore", invalid="ignore"):
        return spawning_ratio(assumed, {**traits, "SL50": np.maximum(lc, birth)}, f)


def consequences(traits: Mapping[str, Array], given: Mapping[str, Any]) -> dict[str, Array]:
    """Ratios, SPR four ways, Lopt and the rules' limits, from a life history and Z."""
    linf, exponent, f = traits["Linf"], given["weight_exponent"], traits["Z"] - traits["M"]
    found = {**traits, "F": f, "M_K": traits["M"] / traits["K"], "F_M": f / traits["M"]}
    for name, lc in (("knife", given["lc"]), ("full", -1.0)):
        ratios = found["M_K"], found["F_M"], traits["Lmat"] / linf, max(lc, 0) / linf
        found[f"SPR_ratios_{name}"] = spr_from_ratios(*ratios, exponent)
        found[f"SPR_age_{name}"] = _spr_by_age(traits, f, lc, given)
    lopt = optimal_length(linf, found["M_K"], exponent)
    lengths: Any = linf, traits["Lmat"], lopt
    minimum = Rule("minlenLopt1", *lengths).limits()
    slot = Rule("slotlim", *lengths, offset=given["slot_offset"]).limits()  # type: ignore[misc]
    upper = np.where(np.isfinite(slot["upper"]), slot["upper"], np.nan)
    limits: dict[str, Any] = {"LFR": minimum["lfr"], "LR5": minimum["lr5"], "MLL": upper}
    return found | {"Lopt": lopt} | limits


def _from_growth(
    growth: Growth, m_method: str, pooled: Frequencies, given: Mapping[str, Any], seed: int
) -> dict[str, Array]:
    """The best fit, then the bootstrap draws."""
    linf, k = (
        np.r_[growth.best[name], np.resize(draws_of(growth)[name], given["draws"])]
        for name in ("Linf", "K")
    )
    z = draw_z(pooled, linf, k, given["length_range"], np.random.default_rng(seed))
    z[0] = fit_line(pooled, linf[0], k[0], given["length_range"])[0]
    amax, lmat = (np.full(len(k), given[name]) for name in ("amax", "lmat"))
    values = linf, k, pauly_t0(linf, k), NAMED_RULES[m_method](amax, k, linf), amax, lmat, z
    return consequences(dict(zip(_TRAITS, values, strict=True)), given)


def _doubts(best: Mapping[str, Mapping[str, float]]) -> list[Caution]:
    doubts = []
    if no_z := [name for name, own in best.items() if np.isnan(own["Z"])]:
        doubts.append(
            Caution(
                "uncertain-z",
                f"{', '.join(no_z)} leave too few bins for a catch curve. Give length_range.",
            )
        )
    if negative := [name for name, own in best.items() if own["F"] < 0]:
        doubts.append(
            Caution(
                "negative-f",
                f"{', '.join(negative)} put Z below M, so F is negative and SPR above 1.",
            )
        )
    return doubts


@takes_lengths
def compare_workflows(
    taxon: str,
    lmax: float | None = None,
    lmax_sd: float = 0.0,
    *,
    lengths: LengthsLike,
    lc: float | None = None,
    amax: float | None = None,
    lmat: float | None = None,
    l95_ratio: float = L95_RATIO,
    weight_exponent: float = 3.0,
    ages: Source | None = None,
    age_options: Mapping[str, Any] | None = None,
    seasonal: bool | None = None,
    length_range: tuple[float, float] | None = None,
    bin_width: float | None = None,
    slot_offset: float = 14.0,
    draws: int = DRAWS,
    seed: int | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
) -> Workflows:
    """How far SPR and length limits depend on the way that life history is estimated.

    WF1-3 take growth from ELEFAN's surface, its optimiser and the joint score, with M from the
    maximum age. WF4-6 take M from growth. Z is from the catch curve. WF7 is `assess`.

    Parameters
    ----------
    taxon
        A family, genus, species or common name, in any case: "Scaridae", "snappers".
    lmax, lmax_sd
        For WF7: the maximum total length of unfished fish and its SD, in mm, if they are known.
    lengths
        A file, a DataFrame, an array in mm or a result of `read_lengths`,
        with dates, or years and months.
    lc
        The smallest fully selected total length, in mm. By default it is suggested.
    amax, lmat
        For WF1-6: maximum age (years) and length at 50% maturity (mm). By default the oldest aged
        fish, or else WF7's medians.
    l95_ratio
        Length at 95% maturity divided by that at 50%.
    weight_exponent
        Weight goes as length to this power.
    ages, age_options
        A table of fish with ages (years) and lengths, and a dict of options to read it. Without
        them there is no WF3 or WF6.
    seasonal
        Whether to estimate seasonal growth. By default, if the samples cover six months.
    length_range
        The least and greatest midpoints of the catch curve's bins, in mm.
    bin_width
        The width of length bins, in mm. By default there are at most 40 bins.
    slot_offset
        Added to slotlim's minimum size, in mm. Sun et al. add 14, and DLMtool nothing.
    draws
        The number of bootstrap resamples.
    seed
        Makes the result repeatable. Without one, a seed is chosen and kept in the result.
    executor, workers
        A `concurrent.futures` executor, or a number of local processes. The result is the same.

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
    seed, pooled = checks.seed_or_random(seed), frequencies(lengths, bin_width, None)
    aged = aged_lengths(ages, age_options or {})
    given: dict[str, Any] = {
        "l95_ratio": checks.number("l95_ratio", l95_ratio, 1, 2),
        "slot_offset": checks.number("slot_offset", slot_offset, 0, 1000, "mm", allow_low=True),
        "length_range": length_range
        and checks.span("length_range", length_range, 1, checks.LONGEST_FISH, "mm"),
        "draws": checks.whole_number("draws", draws, 10, 5000),
    }
    shared: dict[str, Any] = dict(
        bin_width=bin_width, draws=draws, executor=executor, workers=workers
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LengthwiseWarning)  # they are gathered below
        fit = assess(
            taxon, lmax, lmax_sd, lengths=lengths, lc=lc, weight_exponent=weight_exponent, seed=seed
        )
        posterior, doubts = draws_of(fit), fit.warnings
        amax = aged[0].max() if amax is None and aged is not None else amax
        for name, value, most in (("amax", amax, _OLDEST), ("lmat", lmat, pooled.edges[-1])):
            if value is None:
                value = np.median(posterior[name.capitalize()])
                doubts.append(
                    Caution(
                        "assumed-trait",
                        f"{name} is not given, so WF1-6 take WF7's median, {value:.3g}.",
                    )
                )
            given[name] = checks.number(
                name, value, most / 1000 if name == "amax" else most / 10, most
            )
        given |= {
            name: fit.inputs[name] for name in ("taxon", "lmax", "lmax_sd", "lc", "weight_exponent")
        }
        if not isinstance(seasonal, bool | None):
            raise InputError(f"seasonal is {seasonal!r}. Give True or False.", code="bad-value")
        searches: dict[str, dict[str, Any]] = {
            "surface": {"method": "surface"},
            "optimiser": {"method": "optimiser", "seasonal": seasonal},
        }
        if aged is None:
            doubts.append(
                Caution(
                    "workflows-left-out", "There are no aged fish, so WF3 and WF6 are left out."
                )
            )
        else:
            searches["joint"] = searches["optimiser"] | {"ages": ages, "age_options": age_options}
        curves = {
            name: elefan(lengths, **own, **shared, seed=seed) for name, own in searches.items()
        }

    found = {
        name: _from_growth(curves[growth], m_method, pooled, given, seed)
        for name, (growth, m_method) in _PLAN.items()
        if growth in curves
    }
    stepwise = consequences({name: posterior[name] for name in _TRAITS}, given)
    found["WF7"] = {
        k: np.r_[summarise_existing(x)["median"], x[:draws]] for k, x in stepwise.items()
    }
    tables = xr.Dataset(
        {k: (("workflow", "draw"), [own[k] for own in found.values()]) for k in stepwise},
        {"workflow": list(found)},
    )
    for name, curve in curves.items():
        doubts += [doubt.about(f"By {name}") for doubt in curve.warnings if doubt not in doubts]
    best = tables.isel(draw=0)
    return Workflows._create(
        {"best": best, "draws": tables.isel(draw=slice(1, None))},
        [*sources_of(fit), *(path for curve in curves.values() for path in sources_of(curve))],
        inputs=given
        | {
            "seasonal": seasonal,
            "bin_width": bin_width,
            "ages": 0 if aged is None else len(aged[0]),
        },
        seed=seed,
        diagnostics=fit.diagnostics | {"scores": {k: x.best["score"] for k, x in curves.items()}},
        lengths=pooled.record,
        warnings=doubts + _doubts(best.to_dataframe().to_dict("index")),
    )._warn()
