"""One recommendation for a stock, in a manager's words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lengthwise.data import checks
from lengthwise.data.lengths.conversion import LENGTH_TYPES
from lengthwise.fitting.management.advice import RISKS
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.inputs import StockInputs
from lengthwise.models.errors import InputError

RISK = 0.2
_STEP = 5  # mm: as fine as a measuring board is read
_NEARLY_ALL = 0.9


@dataclass(frozen=True)
class Recommendation:
    brief: str
    headline: str
    sentences: list[str]
    sizes: dict[str, float]


def checked_risk(risk: float) -> float:
    if not np.isclose(RISKS, risk := checks.number("risk", risk, 0, 100)).any():
        raise InputError(
            f"risk is {risk:g}. Give one of 0.05, 0.1, 0.15 and so on, up to 0.5.", code="bad-value"
        )
    return risk


def _caught_from(stock: Mapping[str, Any]) -> dict[str, float]:
    if gears := stock.get("by_gear"):
        return {f"Half are caught today ({x['gear']})": x["SL50_median"] for x in gears}
    if "SL50" in stock["summary"]:
        return {"Half are caught today": stock["summary"]["SL50"]["median"]}
    lc = StockInputs.of(stock["inputs"]).lc
    assert lc is not None  # Capture is knife-edge where no selection was fitted.
    return {"Fully caught today": lc}


def _share_below(size: float, sample: Mapping[str, Any]) -> float | None:
    if not sample.get("edges"):
        return None
    return float(np.interp(size, sample["edges"], np.r_[0, np.cumsum(sample["shares"])]))


def _size_limit(stock: Mapping[str, Any], size: int, risk: float) -> tuple[str, str, list[str]]:
    sample = stock.get("lengths") or {}
    brief, headline = f"{size} mm", f"Set a minimum size of {size} mm, for a risk of {risk:.0%}."
    sentences = [
        f"That size would cut the long-run chance of being overfished to {risk:.0%}, if fishing "
        "effort stays as it is and smaller fish are spared or survive release."
    ]
    if (kind := sample.get("length_type", "TL")) != "TL":
        sentences.append(f"It is {size / sample['tl_ratio']:.0f} mm of {LENGTH_TYPES[kind]}.")
    if (below := _share_below(size, sample)) is not None:
        sentences.append(f"Of the fish measured, {verdict.chance(below)} were smaller.")
        if below > _NEARLY_ALL:
            brief = "fish less"
            headline = f"Fish less: no workable size limit is enough for a risk of {risk:.0%}."
            sentences[0] = f"At today's effort it would take a minimum size of {size} mm."
    if stock["verdict"] == verdict.CANNOT_TELL:
        sentences.append("This allows for today's doubt, and better data may ease it.")
    return brief, headline, sentences


def _without_a_limit(stock: Mapping[str, Any], risk: float) -> tuple[str, str, list[str]]:
    """A low probability that the verdict does not trust is no ground for leaving a stock alone."""
    if stock["reservations"]:
        reason = "The figures call for none, but they cannot be relied on. See the cautions."
        if stock["reservations"] == [verdict.UNKNOWN_SIZE]:
            reason = f"The figures call for none, but {verdict.UNKNOWN_SIZE}."
        return "none can be given", "No size limit can be recommended yet.", [reason]
    sentences = [f"At today's fishing, the chance of being overfished is within {risk:.0%}."]
    if stock["verdict"] != verdict.NOT_OVERFISHED:
        sentences.append("That does not show that the stock is healthy, so keep measuring it.")
    return "no limit needed", f"No size limit is needed at a risk of {risk:.0%}.", sentences


def recommend(stock: Mapping[str, Any], risk: float) -> Recommendation | None:
    if not stock.get("advice"):
        return None
    row = {k: x[int(np.abs(RISKS - risk).argmin())] for k, x in stock["advice"]["table"].items()}
    sizes = _caught_from(stock) | {"Half are mature": stock["summary"]["Lmat"]["median"]}
    if row["size_limit_needed"] and row["minimum_size"]:
        size = _STEP * math.ceil(row["minimum_size"] / _STEP)
        sizes = {"Minimum size needed": size} | sizes
        brief, headline, sentences = _size_limit(stock, size, risk)
    else:
        brief, headline, sentences = _without_a_limit(stock, risk)
    if "catch_limit" in row:
        given = "catch" if "catch" in stock["advice"]["given"] else "biomass"
        limit = float(f"{row['catch_limit']:.3g}")
        sentences.append(
            f"Yearly catch limit at the same risk, in place of a size limit: {limit:,.12g}, in the "
            f"unit of the {given} that was given."
        )
    return Recommendation(brief, headline, sentences, sizes)
