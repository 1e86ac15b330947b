"""The option that a report recommends for a stock, in a manager's words."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.data.lengths.conversion import LENGTH_TYPES
from lengthwise.fitting.management.advice import RISKS
from lengthwise.fitting.management.compare_options import as_records, choose
from lengthwise.fitting.management.measures import Measure
from lengthwise.fitting.management.stock_draws import failed_checks
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.display import amount
from lengthwise.models.errors import InputError
from lengthwise.reporting import plain_words

Stock = Mapping[str, Any]
Option = Mapping[str, Any]

RISK = verdict.USUAL_RISK
_NO_CHANGE = str(Measure())
_HEAVY_LOSS = 0.5
_ROUNDING = 0.005  # Risks count to the whole percent.
_CLOSURE = 0.85
_MOST_TIMES = 3  # Greater gains rest on a stock near collapse, of which the model knows little.


@dataclass(frozen=True)
class Recommendation:
    """`option` is None where none can be recommended."""

    option: str | None
    brief: str
    headline: str
    sentences: list[str]


def checked_risk(risk: float) -> float:
    if not np.isclose(RISKS, risk := checks.number("risk", risk, 0, 100)).any():
        raise InputError(
            f"risk is {risk:g}. Give one of 0.05, 0.1, 0.15 and so on, up to 0.5.", code="bad-value"
        )
    return risk


def change_in_catch(ratio: float | None) -> str:
    if ratio is None:
        return ""
    if ratio > _MOST_TIMES:
        return f"over {_MOST_TIMES} times as much"
    percent = round(100 * (ratio - 1))
    return f"{abs(percent)}% {'more' if percent > 0 else 'less'}" if percent else "the same"


def _called(name: str) -> str:
    return f"a {name}".replace("size ", "size of ") if name.startswith("minimum") else name


def _long_run(option: Option) -> str:
    cases = {"if the stock is overfished": "catch_if_overfished", "if it is not": "catch_if_not"}
    if any(option[column] is None for column in cases.values()):
        return change_in_catch(option["catch"])
    return ", and ".join(f"{change_in_catch(option[x])} {case}" for case, x in cases.items())


def effect_of(option: Option, today: float) -> str:
    """`today` is the chance of being overfished with no change."""
    now, then = verdict.chance(today), verdict.chance(option["p_overfished"])
    moved = f"stay at {now}" if now == then else f"go from {now} to {then}"
    loss = round(100 * option["first_loss"])
    first = f"About {loss}% of the catch would be lost at first"
    if loss <= 0:
        first = f"The catch would {f'rise by about {-loss}%' if loss else 'not fall'} at first"
    return (
        f"The long-run chance of being overfished would {moved}. {first}. The long-run catch would "
        f"be {_long_run(option)}."
    )


def _of_a_change(stock: Stock, name: str, keeps_to_risk: bool, risk: float) -> Recommendation:
    options = stock["options"]
    option = options[name]
    is_order = stock["verdict"] == verdict.OVERFISHED
    headline = f"{'Recommended' if is_order else 'A precaution to consider'}: {_called(name)}."
    sentences = [
        f"It is the cheapest option here that keeps the risk to {risk:.0%}."
        if keeps_to_risk
        else f"No option here keeps the risk to {risk:.0%}, and this one comes closest.",
        effect_of(option, stock["p_overfished"]),
    ]
    if option["first_loss"] > _CLOSURE:
        sentences.append("The first loss all but closes the fishery for a time.")
    assumed = stock["assumptions"]
    if option["minimum_size"] and assumed["length_type"] != "TL":
        size = option["minimum_size"] / assumed["tl_ratio"]
        sentences.append(f"That size is {size:.0f} mm of {LENGTH_TYPES[assumed['length_type']]}.")
    if round(option["first_loss"], 2) > _HEAVY_LOSS:
        cheaper = {k: x for k, x in options.items() if round(x["first_loss"], 2) <= _HEAVY_LOSS}
        lesser = min(cheaper, key=lambda other: cheaper[other]["p_overfished"])
        sentences.append(
            f"If that is too much to lose, {_called(lesser)} costs "
            f"{cheaper[lesser]['first_loss']:.0%} at first, and leaves a chance of "
            f"{verdict.chance(cheaper[lesser]['p_overfished'])}."
        )
    if plain_words.assumes_a_gear(stock):
        sentences.append("Check the gear first: if it is a gillnet or a trap, less may be needed.")
    brief = name.removeprefix("minimum size ")
    if not keeps_to_risk:
        brief += f" (risk {verdict.chance(option['p_overfished'])})"
    return Recommendation(name, brief, headline, sentences)


def _of_no_change(stock: Stock, risk: float) -> Recommendation:
    """A low probability that the verdict does not trust is no ground for fishing harder."""
    within = f"At today's fishing, the chance of being overfished is within {risk:.0%}"
    if stock["verdict"] == verdict.NOT_OVERFISHED:
        return Recommendation(_NO_CHANGE, _NO_CHANGE, "No change is needed.", [f"{within}."])
    headline = "A precaution to consider: hold effort at today's level, and keep measuring."
    doubt = "does not show that the stock is healthy"
    if stock["reservations"]:
        doubt = f"may be too hopeful, since {plain_words.in_plain_words(stock['reservations'][0])}"
    return Recommendation(_NO_CHANGE, "hold effort", headline, [f"{within}. That {doubt}."])


def _close_call(stock: Stock, chosen: str, risk: float) -> list[str]:
    """Where the sampler's own error could put an option on the other side of the risk."""
    options = stock["options"]
    error = np.sqrt(risk * (1 - risk) / max(stock["diagnostics"]["ess"], 1))
    near = [
        name
        for name, x in options.items()
        if 0 <= x["first_loss"] < options[chosen]["first_loss"]
        and x["p_overfished"] < risk + _ROUNDING + 2 * error
    ]
    if not near:
        return []
    name = min(near, key=lambda x: options[x]["p_overfished"])
    chance = verdict.chance(options[name]["p_overfished"])
    return [f"It is a close call: {_called(name)} costs less, and leaves a chance of {chance}."]


def _better_either_way(options: Mapping[str, Option], chosen: str) -> list[str]:
    if not (paying := {name: x for name, x in options.items() if x["better_either_way"]}):
        return []
    name = chosen if chosen in paying else min(paying, key=lambda x: paying[x]["p_overfished"])
    which = "This option" if name == chosen else _called(name).capitalize()
    return [f"{which} gives more catch in the long run, whether or not the stock is overfished."]


def _catch_limit(stock: Stock, risk: float) -> list[str]:
    advice = stock["advice"]
    if not advice or "catch_limit" not in advice["table"]:
        return []
    limit = amount(advice["table"]["catch_limit"][int(np.abs(RISKS - risk).argmin())])
    instead = f"at a risk of {risk:.0%}, in place of these options: {limit}"
    held = [x for x in advice["notes"] if x.startswith("A catch limit is held")]
    if held and stock["verdict"] != verdict.NOT_OVERFISHED:
        held.append("The stock is not shown to be healthy, so it is safer to allow no rise.")
    if not advice["given"]:
        return [f"Next year's catch limit {instead} {stock['catch_unit']}.", *held]
    given = "catch" if "catch" in advice["given"] else "biomass"
    return [f"Yearly catch limit {instead}, in the unit of the {given} that was given.", *held]


def recommend(stock: Stock, risk: float) -> Recommendation | None:
    if not stock.get("options"):
        return None
    if failed_checks(stock):
        reason = "The figures cannot be relied on. Until the cautions are settled, hold effort at "
        headline = "No option can be recommended yet."
        return Recommendation(None, "none yet", headline, [reason + "today's level."])
    name, keeps_to_risk = choose(stock["options"], risk)
    if name == _NO_CHANGE and keeps_to_risk:
        found = _of_no_change(stock, risk)
    else:
        found = _of_a_change(stock, name, keeps_to_risk, risk)
        found.sentences.extend(_close_call(stock, name, risk) if keeps_to_risk else [])
    found.sentences.extend(_better_either_way(stock["options"], name) + _catch_limit(stock, risk))
    return found


def recommend_among(options: pd.DataFrame, fit: Assessment) -> Recommendation:
    """`options` is what `compare_options` gave for that fit."""
    stock = fit.to_dict() | {"options": as_records(options), "advice": None}
    advised = recommend(stock, options.attrs["risk"])
    assert advised is not None
    return advised
