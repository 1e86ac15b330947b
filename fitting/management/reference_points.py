"""Per-recruit reference points, with the uncertainty of the life history."""

from collections.abc import Collection
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.fitting.management.gear_changes import ByGear, gear_change
from lengthwise.fitting.management.stock_draws import life_history_of, maturing, tiny_capture
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.assumptions import assume, described
from lengthwise.fitting.results.base import group_of, sample_record, sources_of, summarise_existing
from lengthwise.fitting.results.draws import StockDraws
from lengthwise.fitting.results.gears import draws_by_gear
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.fitting.results.quantities import SUMMARY_LEVELS, as_dataset
from lengthwise.fitting.sampling.progress import track
from lengthwise.models.backend import Array, Tensor, take
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.growth import Traits
from lengthwise.models.management.rules import GearChange
from lengthwise.models.population import solving
from lengthwise.models.population.assumptions import Assumptions, gear_names, per_draw
from lengthwise.models.population.gears import BY_GEAR, refitted
from lengthwise.models.population.per_recruit import blocks, per_recruit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SPR_POINTS = {"F10": 0.1, "F30": 0.3, "F40": 0.4}

_ASSUMED = ("selectivity", "width", "mortality", "spawning_months", "weight_exponent", "age_limit")
_CURVE_DRAWS = 500
_MOST_DRAWS = 200_000


def rate_points(assumed: Assumptions, traits: Traits, most_f: Tensor) -> dict[str, Array]:
    stock = per_recruit(assumed, traits)
    found = {
        name: solving.f_at_slope(stock.ypr, share, most_f)
        for name, share in (("Fmax", 0.0), ("F01", 0.1))
    }
    targets = SPR_POINTS | ({} if assumed.spr_limit == 0.3 else {"Flimit": assumed.spr_limit})
    found |= {name: solving.f_at_spr(stock.spr, spr, most_f) for name, spr in targets.items()}
    return found | {"Lbar0": stock.mean_length(0.0), "Lbar30": stock.mean_length(found["F30"])}


def _points(assumed: Assumptions, traits: Traits, f_max: float | None) -> dict[str, Array]:
    # A draw whose own F is past the end of the search would seem to have no F30 to exceed.
    found = rate_points(assumed, traits, f_max or np.maximum(solving.MOST_F, traits.get("F", 0)))
    if "F" not in traits:
        return found
    f, stock = traits["F"], per_recruit(assumed, traits)
    found["SPR"] = stock.spr(f)
    found |= {f"F_{name}": f / found[name] for name in ("F30", "Flimit") if name in found}
    shapes = {shape for _, shape in assumed.gears} or {assumed.selectivity}
    if shapes <= {"knife-edge", "logistic"}:  # Moving any other curve changes SPR both ways.
        best, now = solving.eumetric_lc(assumed, traits, f), stock.ypr(f)
        found["Lc30"] = solving.lc_at_spr(assumed, traits, f, SPR_POINTS["F30"])
        found["Lc_eumetric"] = best
        found["yield_gain"] = stock.caught_from(best).ypr(f) / np.where(now > 0, now, np.nan) - 1
    return found


class ReferencePoints(StockDraws):
    """Draws of reference points, from `reference_points`. NaN is a draw without that point."""

    _kind = "reference_points"

    def summary(self, length_type: str = "TL") -> pd.DataFrame:
        """Over the draws that have each point; `missing` is the share that do not."""
        rows = {name: summarise_existing(x) for name, x in self._measured_as(length_type).items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")

    def _life_histories(self) -> dict[str, Array]:
        return self._draws("life_history") | draws_by_gear(group_of(self, "life_history"))

    def curves(self, f: Any = None) -> pd.DataFrame:
        """Quantiles of SPR and of yield per recruit (in asymptotic weights) at each F."""
        traits = self._life_histories()
        traits = take(
            traits, np.arange(len(traits["K"]))[:: max(1, len(traits["K"]) // _CURVE_DRAWS)]
        )
        if f is None:
            f = np.linspace(0, min(self.inputs["f_max"], 6 * np.median(traits["M"])), 61)
        stock = per_recruit(self.assumptions, traits)
        rows = {}
        for rate in (checks.number("f", x, 0, 100, allow_low=True) for x in np.ravel(f)):
            found = {"SPR": stock.spr(rate), "YPR": stock.ypr(rate)}
            rows[rate] = {
                f"{name}_{level}": value
                for name, draws in found.items()
                for level, value in zip(
                    ("q05", "median", "q95"), np.nanquantile(draws, SUMMARY_LEVELS), strict=True
                )
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("F")

    def plot(self) -> "Figure":
        """SPR and yield against F, and their isopleths over F and Lc."""
        from lengthwise.fitting.management import plots

        return plots.per_recruit(
            self.curves(),
            self.summary(),
            self.assumptions,
            self._life_histories(),
            self._stock(),
        )

    def _view(self) -> tuple[str, list[str], pd.DataFrame]:
        points, limit = self._draws(), self.assumptions.spr_limit
        lines = [
            f"{described(self.assumptions)} Seed {self.seed}.",
            "missing is the share of draws without that point; F is searched up to "
            f"{self.inputs['f_max']:g}.",
        ]
        if "mesh" in (given := self.inputs):
            named = gear_names(self.assumptions) or ["The gear"]
            changes = zip(named, given["mesh"], given["effort"], strict=True)
            lines += [f"{x}: mesh times {a:g}, and effort times {b:g}." for x, a, b in changes]
        for name, spr in (("F30", 0.3), ("Flimit", limit)):
            if f"F/{name}" in points:
                chance = np.mean(points[f"F/{name}"] > 1)
                lines.append(f"P(F > {name}) = {chance:.2f}; at {name}, SPR is {spr:.2f}.")
        table = self._table().assign(missing=self.summary()["missing"])
        return f"Reference points: {self._stock()}", lines, table


def _departures(own: Assumptions, assumed: Assumptions) -> list[Caution]:
    if (own.selectivity, own.mortality) == (assumed.selectivity, assumed.mortality):
        return []
    return [
        Caution(
            "assumption-changed",
            f"F was estimated with {own.selectivity} selection and {own.mortality} M, unlike these "
            "points.",
        )
    ]


def _after(
    change: GearChange, assumed: Assumptions, traits: dict[str, Array]
) -> tuple[Assumptions, dict[str, Array]]:
    if assumed.gears and assumed.sl50 is not None:
        raise InputError(
            "sl50 moves every gear, so it cannot go with mesh or effort. Drop it.",
            code="conflicting-options",
        )
    moved = assumed.sl50 and assumed.sl50 * change.mesh[0]
    return assume(assumed, sl50=moved), refitted(traits, change.mesh, change.effort)


def reference_points(
    result: LifeHistory | Assessment,
    lc: float | None = None,
    *,
    f: float | None = None,
    selectivity: str | None = None,
    sl50: float | None = None,
    width: float | None = None,
    mesh: ByGear | None = None,
    effort: ByGear | None = None,
    mortality: str | None = None,
    spawning_months: Collection[int] | None = None,
    weight_exponent: float | None = None,
    f_max: float | None = None,
) -> ReferencePoints:
    """Per-recruit reference points for each draw of a life history or an assessment.

    The points follow the result's `assumptions`, fitted selection included, unless an argument
    changes one.

    Parameters
    ----------
    result
        A life history or an assessment.
    lc
        Total length (mm) from which all fish are caught, and below which none are. A life history
        needs this or `sl50`. With a logistic or bell `selectivity`, it is another name for `sl50`.
    f
        Today's fishing mortality (per year), in place of the assessment's.
    selectivity
        "knife-edge", "logistic", or "bell": the slope of that logistic.
    sl50
        Total length (mm) at 50% selection, or at a bell's peak. It moves the result's own curve.
    width
        The distance from 50% to 95% selection, as a share of `sl50`. 0.2 if none was fitted.
    mesh, effort
        What a change of gear would do: these multiply the lengths that a gear selects, and its F.
        One number for all gears, or a dict by fitted gear.
    mortality
        "constant"; "lorenzen", inverse to length with the draws' M as its mean over mature ages;
        or falling with size after "charnov" or "gislason", in place of the draws' M.
    spawning_months
        Months of spawning, counted from the month of birth as 1.
    weight_exponent
        Weight and spawning output go as length to this power.
    f_max
        The highest F (per year) that is searched: by default 3, or a draw's own F if that is more.

    Returns
    -------
    ReferencePoints
        Draws of Fmax, F01, F10, F30 and F40 (per year), and of the mean length when unfished and
        at F30 (mm). With an F, also SPR, F/F30, Lc30, the eumetric Lc and the gain in yield at it.
        If the SPR limit is not 0.3, also `Flimit`.

    References
    ----------
    Nadon (2014), chapter 3. Garcia-Carreras, Jennings & Le Quesne (2016), ICES J. Mar. Sci.

    Examples
    --------
    >>> points = reference_points(life_history("Scaridae", 653, seed=1), lc=260)
    >>> bool(points.summary().loc["F40", "median"] < points.summary().loc["F30", "median"])
    True
    """
    traits, source = life_history_of(result, with_f=f is None), result.inputs
    size = checks.whole_number("The number of draws", len(traits["K"]), 1, _MOST_DRAWS)
    if lc is not None:
        if sl50 is not None:
            raise InputError(
                "lc and sl50 both say where capture starts. Give one.", code="conflicting-options"
            )
        sl50, selectivity = checks.length("lc", lc), selectivity or "knife-edge"
    assumed = assume(
        result.assumptions,
        selectivity=selectivity,
        sl50=sl50,
        width=width,
        mortality=mortality,
        spawning_months=spawning_months,
        weight_exponent=weight_exponent,
    )
    if not assumed.gears:
        traits = {name: x for name, x in traits.items() if name not in BY_GEAR}
    if f is not None:
        traits["F"] = np.full(size, f := checks.number("f", f, 0, 100))
    changed = {}
    if mesh is not None or effort is not None:
        change = gear_change(assumed, traits, mesh, effort)
        assumed, traits = _after(change, assumed, traits)
        changed = asdict(change)
    if (capture := per_draw(assumed, traits).get("SL50")) is None:
        raise InputError("lc is missing. Give the length at capture, in mm.", code="missing-input")
    lc = float(np.median(capture))
    f_max = None if f_max is None else checks.number("f_max", f_max, 0.01, 100)
    if np.mean(solving.largest_fish(assumed, traits) > capture) < 0.01:
        raise InputError(
            f"No plausible fish reaches lc ({lc:g} mm). Check lc and lmax, both in mm.",
            code="implausible-input",
        )

    rows = track(blocks(assumed, size), "Draws")
    parts = [_points(assumed, take(traits, block), f_max) for block in rows]
    points = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    warnings = result.warnings + maturing(assumed, traits, "they count as missing")[1]
    warnings += tiny_capture(capture, traits)
    missing = {name: float(np.isnan(x).mean()) for name, x in points.items()}
    if often := [
        f"{name} ({share:.0%})"
        for name, share in missing.items()
        if share > 0.1 and name not in ("F_F30", "F_Flimit", "Lbar30")
    ]:
        warnings.append(
            Caution(
                "missing-points",
                "These points do not exist in a share of the draws, and are summarised over the "
                f"rest: {', '.join(often)}.",
            )
        )
    if isinstance(result, Assessment) and f is None:
        warnings += _departures(result.assumptions, assumed)
    if width is not None and assumed.selectivity == "knife-edge":
        warnings.append(
            Caution(
                "option-not-used",
                "A knife edge has no width, so that was not used. Give selectivity too.",
            )
        )

    inputs = {name: source[name] for name in ("taxon", "lmax", "lmax_sd", "model", "m_method")}
    inputs |= {
        "lmax_from": source.get("lmax_from"),
        "lc": lc,
        "f": f,
        "f_max": f_max or solving.MOST_F,
    }
    inputs |= {name: getattr(assumed, name) for name in _ASSUMED} | changed | {"source": source}
    return ReferencePoints._create(
        {
            "posterior": as_dataset(points),
            "life_history": as_dataset(traits, gears=gear_names(assumed)),
        },
        sources_of(result),
        inputs=inputs,
        assumptions=assumed,
        seed=result.seed,
        diagnostics=result.diagnostics | {"missing": missing},
        lengths=sample_record(result),
        warnings=warnings,
    )._warn()
