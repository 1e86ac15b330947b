"""Per-recruit reference points, with the uncertainty of the life history."""

from collections.abc import Collection
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.base import sample_record, sources_of, summarise_existing
from lengthwise.fitting.results.draws import Draws, draws_of
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.fitting.results.quantities import as_dataset
from lengthwise.fitting.sampling.importance import take
from lengthwise.fitting.sampling.progress import track
from lengthwise.models.backend import Array, Tensor
from lengthwise.models.errors import InputError
from lengthwise.models.population import solving
from lengthwise.models.population.per_recruit import MORTALITIES, SELECTIVITIES, Schedule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TRAITS = ("Linf", "K", "t0", "M", "Amax", "LAmax", "Amat")
SPR_POINTS = {"F10": 0.1, "F30": 0.3, "F40": 0.4}

_CURVE_DRAWS = 500
_MOST_DRAWS = 200_000


def rate_points(
    schedule: Schedule, traits: dict[str, Array], lc: Tensor, most_f: float
) -> dict[str, Array]:
    stock = schedule.stock(traits, lc)
    found = {
        name: solving.f_at_slope(stock.ypr, share, most_f)
        for name, share in (("Fmax", 0.0), ("F01", 0.1))
    }
    found |= {
        name: solving.f_at_spr(stock.spr, target, most_f) for name, target in SPR_POINTS.items()
    }
    return found | {"Lbar0": stock.mean_length(0.0), "Lbar30": stock.mean_length(found["F30"])}


def _points(
    schedule: Schedule, traits: dict[str, Array], lc: float, most_f: float
) -> dict[str, Array]:
    found = rate_points(schedule, traits, lc, most_f)
    if "F" not in traits:
        return found
    f = traits["F"]
    found["F_F30"] = f / found["F30"]
    if schedule.selectivity != "dome":  # moving a dome changes SPR both ways
        best = solving.eumetric_lc(schedule, traits, f)
        now = schedule.stock(traits, lc).ypr(f)
        found["Lc30"] = solving.lc_at_spr(schedule, traits, f, SPR_POINTS["F30"])
        found["Lc_eumetric"] = best
        found["yield_gain"] = (
            schedule.stock(traits, best).ypr(f) / np.where(now > 0, now, np.nan) - 1
        )
    return found


def life_history_of(result: Any, *extra: str) -> dict[str, Array]:
    if not isinstance(result, LifeHistory | Assessment):
        raise InputError("Give a result of life_history, local_life_history or assess.")
    draws = draws_of(result)
    if "Lmat" not in draws:
        raise InputError("This life history has no Lmat. Give maturity records, or use bayes.")
    if "F" in extra and (draws.get("F", np.zeros(1)) < 0).any():
        raise InputError("Some draws have a negative F. Assess with the method bayes.")
    return {name: draws[name] for name in (*TRAITS, *extra) if name in draws}


def checked_schedule(months: Collection[int] | None, **given: Any) -> Schedule:
    season = (
        None
        if months is None
        else tuple(sorted({checks.whole_number("A spawning month", m, 1, 12) for m in months}))
    )
    if season == ():
        raise InputError("spawning_months is empty. Give months from 1 to 12.")
    return Schedule(
        checks.choice("selectivity", given["selectivity"], SELECTIVITIES),
        checks.number("width", given["width"], 0.01, 5, allow_low=True),
        checks.choice("mortality", given["mortality"], MORTALITIES),
        season,
        checks.number("weight_exponent", given.get("weight_exponent", 3), 1, 6, allow_low=True),
        given.get("age_limit", 1.0),
    )


class ReferencePoints(Draws):
    """Draws of reference points, from `reference_points`. NaN is a draw without that point."""

    _kind = "reference_points"

    def summary(self, length_type: str = "TL") -> pd.DataFrame:
        """Over the draws that have each point; `missing` is the share that do not."""
        rows = {name: summarise_existing(x) for name, x in self._measured_as(length_type).items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")

    def _schedule(self) -> Schedule:
        return Schedule(**{name: self.inputs[name] for name in asdict(Schedule())})

    def curves(self, f: Any = None) -> pd.DataFrame:
        """Quantiles of SPR and of yield per recruit (in asymptotic weights) at each F."""
        traits = self._draws("life_history")
        traits = take(
            traits, np.arange(len(traits["K"]))[:: max(1, len(traits["K"]) // _CURVE_DRAWS)]
        )
        if f is None:
            f = np.linspace(0, min(self.inputs["f_max"], 6 * np.median(traits["M"])), 61)
        stock = self._schedule().stock(traits, self.inputs["lc"])
        rows = {}
        for rate in (checks.number("f", x, 0, 100, allow_low=True) for x in np.ravel(f)):
            found = {"SPR": stock.spr(rate), "YPR": stock.ypr(rate)}
            rows[rate] = {
                f"{name}_{level}": value
                for name, draws in found.items()
                for level, value in zip(
                    ("q05", "median", "q95"), np.nanquantile(draws, [0.05, 0.5, 0.95]), strict=True
                )
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("F")

    def plot(self) -> "Figure":
        """SPR and yield against F, and their isopleths over F and Lc."""
        from lengthwise.fitting.management import plots

        return plots.per_recruit(
            self.curves(),
            self.summary(),
            self._schedule(),
            self._draws("life_history"),
            self.inputs["lc"],
            self._stock(),
        )

    def _view(self) -> tuple[str, list[str], pd.DataFrame]:
        given = self.inputs
        lines = [
            f"Lc {given['lc']:.4g} mm, {given['selectivity']} selection, {given['mortality']} "
            f"M; seed {self.seed}.",
            "missing is the share of draws without that point; F is searched up to "
            f"{given['f_max']:g}.",
        ]
        table = self._table().assign(missing=self.summary()["missing"])
        return f"Reference points: {self._stock()}", lines, table


def reference_points(
    result: LifeHistory | Assessment,
    lc: float | None = None,
    *,
    f: float | None = None,
    selectivity: str = "knife-edge",
    width: float = 0.2,
    mortality: str = "constant",
    spawning_months: Collection[int] | None = None,
    weight_exponent: float | None = None,
    f_max: float = solving.MOST_F,
) -> ReferencePoints:
    """Fmax, F0.1, F10, F30, F40 and mean lengths for each draw; with an F, also F/F30 and Lc30.

    Parameters
    ----------
    result
        A life history or an assessment, which also supplies `lc`, `f` and `weight_exponent`.
    lc, selectivity, width
        "knife-edge" at `lc` (mm); "logistic", half selected at `lc` and 95% at `lc * (1 + width)`;
        or "dome", the slope of that logistic, peaking at `lc`.
    f
        The current fishing mortality.
    mortality
        "constant", or falling with size after "charnov" or "gislason", in place of the draws' M.
    spawning_months
        Months of spawning, counted from the month of birth as 1.
    f_max
        The highest F that is searched.

    Examples
    --------
    >>> points = reference_points(life_history("Scaridae", 653, seed=1), lc=260)
    >>> bool(points.summary().loc["F40", "median"] < points.summary().loc["F30", "median"])
    True
    """
    traits, source = life_history_of(result, *([] if f is not None else ["F"])), result.inputs
    size = checks.whole_number("The number of draws", len(traits["K"]), 1, _MOST_DRAWS)
    if (lc := source.get("lc") if lc is None else lc) is None:
        raise InputError("lc is missing. Give the length at capture, in mm.")
    lc, f_max = checks.length("lc", lc), checks.number("f_max", f_max, 0.01, 100)
    if np.mean(traits["LAmax"] > lc) < 0.01:
        raise InputError(
            f"No plausible fish reaches lc ({lc:g} mm). Check lc and lmax, both in mm."
        )
    if f is not None:
        traits["F"] = np.full(size, f := checks.number("f", f, 0, 100))
    schedule = checked_schedule(
        spawning_months,
        selectivity=selectivity,
        width=width,
        mortality=mortality,
        weight_exponent=source.get("weight_exponent", 3)
        if weight_exponent is None
        else weight_exponent,
        age_limit=source.get("age_limit", 1.0),
    )
    blocks = schedule.blocks(size)
    parts = [_points(schedule, take(traits, block), lc, f_max) for block in track(blocks, "Draws")]
    points = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    warnings = result.warnings
    missing = {name: float(np.isnan(x).mean()) for name, x in points.items()}
    if often := [
        f"{name} ({share:.0%})"
        for name, share in missing.items()
        if share > 0.1 and name not in ("F_F30", "Lbar30")
    ]:
        warnings.append(
            "These points do not exist in a share of the draws, and are summarised over the "
            f"rest: {', '.join(often)}."
        )
    fitted = "logistic" if source.get("method") == "composition" else "knife-edge"
    if (
        isinstance(result, Assessment)
        and f is None
        and (selectivity, mortality) != (fitted, "constant")
    ):
        warnings.append(
            f"F was estimated with {fitted} selection and constant M, unlike these points."
        )
    described = {name: source[name] for name in ("taxon", "lmax", "lmax_sd", "model", "m_method")}
    return ReferencePoints._create(
        {"posterior": as_dataset(points), "life_history": as_dataset(traits)},
        sources_of(result),
        inputs=described | {"lc": lc, "f": f, "f_max": f_max, **asdict(schedule), "source": source},
        seed=result.seed,
        diagnostics=result.diagnostics | {"missing": missing},
        lengths=sample_record(result),
        warnings=warnings,
    )._warn()
