"""What the report says of the verdicts, their grounds and their doubts, without statistics."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from lengthwise.fitting.assessment.arguments import UNKNOWN_ORIGIN
from lengthwise.fitting.management.stock_draws import failed_checks
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.biology import sex_change_note
from lengthwise.fitting.results.inputs import StockInputs
from lengthwise.fitting.results.next_measurement import IN_WORDS, NONE_HELPS, worth_offering
from lengthwise.models.errors import warnings_in
from lengthwise.models.life_history.biology import Biology

Stock = Mapping[str, Any]

ALONE = "published studies alone"
NO_DIRECTION = verdict.NO_DIRECTION
_SERIES = "the catch by year"
_LMAX, _TRAITS = "an unfished maximum length", "growth, longevity or maturity that was given"
_RESERVATIONS = {
    verdict.FISHED_LMAX: "the largest fish were taken to be as large as they would be unfished",
    verdict.CONFLICT: "the lengths disagree with what else was given or expected",
    verdict.UNRELIABLE: "the calculation failed its own checks",
    verdict.SUGGESTED_LC: "the length from which fish are caught was only guessed from the sample",
    verdict.EXACT_TRAITS: "the growth or longevity that was given was taken as exact",
    verdict.NO_SPREAD: "the answer depends on all fish of one age being of one length",
    verdict.UNSTATED_LMAX: "the maximum length that was given may be of fish that were fished down",
    verdict.FEW_FISH: f"the figures rest on fewer than {verdict.LEAST_FISH} fish",
    verdict.SERIOUS: "a serious warning puts the figures in doubt",
    verdict.UNSEEN_FISH: "the figures count on large fish that escape the gear, and were not seen",
}
_SIZE_IN_DOUBT = (verdict.UNKNOWN_SIZE, verdict.UNSTATED_LMAX, verdict.SIZE_BY_NAME)


def counted(number: int, one: str, many: str) -> str:
    return f"{number:,} {one if number == 1 else many}"


def _lowered(text: str) -> str:
    return text[0].lower() + text[1:]


def knowledge(stock: Stock) -> list[str]:
    """What was known of a stock besides its lengths."""
    given = StockInputs.of(stock["inputs"])
    known = []
    if given.has_unfished_lmax:
        known.append(_LMAX)
    elif given.lmax and given.lmax_from == UNKNOWN_ORIGIN:
        known.append("a maximum length that may be of fished fish")
    elif given.lmax and not given.lmax_from and verdict.FISHED_LMAX not in stock["reservations"]:
        known.append("a maximum length that was given")  # Version 0.1 did not ask whose it was.
    if given.reference:
        known.append("a reference sample from a less fished place or time")
    if given.given_traits or given.is_drawn:
        known.append(_TRAITS)
    if given.method == "history":
        known.append(f"{_SERIES}, with an index of abundance" if given.index else _SERIES)
    return known or [ALONE]


def fish_measured(stock: Stock) -> float:
    sample = stock.get("lengths") or {}
    return sample.get("all_fish") or sample.get("n") or StockInputs.of(stock["inputs"]).n or 0


def grounds(stock: Stock) -> str:
    fish, known = fish_measured(stock), knowledge(stock)
    lengths = f"the lengths of {fish:,.0f} fish" if stock.get("lengths") else "a mean length"
    if "SL50" in stock["summary"]:
        lengths += ", taken to be the catch"
    given = StockInputs.of(stock["inputs"])
    prior = f"Growth, mortality and maturity rest on {given.prior_rests_on}."
    if known == [ALONE]:
        return f"This rests on published studies and {lengths}. No local study was given. {prior}"
    return f"This rests on published studies; {lengths}; and {' and '.join(known)}. {prior}"


def in_plain_words(text: str) -> str:
    for technical, plain in _RESERVATIONS.items():
        text = text.replace(technical, plain)
    return text.replace("SPR", "its spawning potential").replace("probability", "chance")


def reason(stock: Stock) -> str:
    text = in_plain_words(stock["verdict_reason"])
    text = text.replace("The chance is", "The chance that it is overfished is")
    return text[0].upper() + text[1:]


def assumes_a_gear(stock: Stock) -> bool:
    """Whether it is overfished only if its gear, which nobody named, catches the largest fish."""
    return stock["verdict"] == verdict.OVERFISHED and bool(stock.get("if_a_dome"))


def qualifiers(stock: Stock) -> list[str]:
    """What must stand beside the verdict, even in a table."""
    said = ["in recent years"] if stock.get("recent_only") else []
    return [*said, "unless the gear is a net or trap"] if assumes_a_gear(stock) else said


def direction(stock: Stock) -> str:
    text = stock["direction_reason"].replace("SPR", "Its spawning potential")
    text = text.replace(verdict.UNRELIABLE, _RESERVATIONS[verdict.UNRELIABLE])
    if stock["p_improving"] is not None:
        text += f" The chance that it has risen is {verdict.chance(stock['p_improving'])}."
    last = stock["by_year"][-1]
    return (
        f"{text} The spawning biomass is about {last['depletion_median']:.0%} of an unfished "
        f"stock's; the 90% range is {last['depletion_q05']:.0%} to {last['depletion_q95']:.0%}."
    )


def _reservations(stock: Stock) -> list[str]:
    """Some doubts are already in the probability, and matter only where that is hopeful."""
    matters_up_to = dict.fromkeys(_SIZE_IN_DOUBT, verdict.SAFE) | {verdict.UNSEEN_FISH: 0.5}
    return [x for x in stock["reservations"] if stock["p_overfished"] <= matters_up_to.get(x, 1)]


def is_distrusted(stock: Stock) -> bool:
    """Whether its fit failed a check; or its figures are hopeful, and there is reason to doubt."""
    if failed_checks(stock):
        return True
    doubts = [x for x in _reservations(stock) if x != verdict.DEPLETED]  # That is a finding.
    if stock["p_overfished"] > verdict.SAFE:  # Such a chance already allows for the dome.
        doubts = [x for x in doubts if x != verdict.UNSEEN_FISH]
    return bool(doubts) and stock["p_overfished"] < 0.5


def needs_measuring(stock: Stock) -> bool:
    if failed_checks(stock):  # What a measurement is worth comes from the same fit.
        return False
    lacks_a_size = any(x in _SIZE_IN_DOUBT for x in _reservations(stock))
    return not verdict.is_firm(stock["p_overfished"]) or _is_unconfirmed(stock) or lacks_a_size


def to_measure(stock: Stock) -> dict[str, Mapping[str, float]]:
    return worth_offering(stock["what_to_measure"]) if needs_measuring(stock) else {}


def _is_unconfirmed(stock: Stock) -> bool:
    known = [x for x in knowledge(stock) if not x.startswith(_SERIES)]
    return stock["verdict"] == verdict.OVERFISHED and known in ([], [ALONE])


def cautions(stock: Stock) -> list[str]:
    """The warnings that need no statistics, and in plain words what the others come to."""
    shown = [x for x in warnings_in(stock) if x.audience == "everyone"]
    found = [f"Serious: {x.finding}" for x in shown if x.severity == "serious"]
    doubts = _reservations(stock)
    if verdict.SERIOUS in doubts and not found:
        found.append("Serious: a warning in the technical part puts the figures in doubt.")
    found += [f"Take care: {in_plain_words(x)}." for x in doubts if x != verdict.SERIOUS]
    if verdict.UNSTATED_LMAX in doubts:
        found.append("If that length is of unfished fish, say so and assess again.")
    if leaning := stock["f_prior_sensitivity"]:
        low, high = (leaning[x]["p_overfished"] for x in ("lighter", "heavier"))
        if len({answer.get("verdict") for answer in leaning.values()}) > 1:
            found.append(
                "The verdict leans on what one expects beforehand. The chance of being overfished "
                f"is {verdict.chance(low)} if fishing is thought light, and "
                f"{verdict.chance(high)} if it is thought heavy."
            )
    if _is_unconfirmed(stock):
        found.append("From lengths alone this can be a false alarm, if the fish just stay small.")
    if stock.get("biology") and (note := sex_change_note(Biology.restored(stock["biology"]))):
        found.append(note.replace("SPR", "its spawning potential"))
    return found + [x.finding for x in shown if x.severity != "serious"]


def headline(rows: Sequence[Stock], failed: int) -> str:
    if len(rows) == 1 and not failed:
        text = f"This stock is {rows[0]['verdict'].replace(verdict.CANNOT_TELL, 'undecided')}."
        text = ", ".join([text.removesuffix("."), *rows[0]["qualifiers"]]) + "."
        moving = rows[0]["direction"]
        return text if moving in (None, verdict.CANNOT_TELL) else f"{text} It is {moving}."
    counts = Counter(row["verdict"] for row in rows)
    bad, good, undecided = (counted(counts[word], "is", "are") for word in verdict.WORDS)
    text = (
        f"Of {counted(len(rows), 'stock', 'stocks')} assessed, {bad} overfished, {good} not "
        f"overfished and {undecided} undecided."
    )
    return f"{text} Another {failed:,} could not be assessed." if failed else text


def _chances(undecided: Sequence[Stock]) -> str:
    chances = [row["p"] for row in undecided if not row["distrusted"]]
    distrusted = len(undecided) - len(chances)
    if len(undecided) == 1:
        if distrusted:
            return "Its figures cannot be relied on: see the cautions."
        return f"The chance that it is overfished is {verdict.chance(chances[0])}."
    said = []
    if likely := sum(p > 0.5 for p in chances):
        more = counted(likely, "is", "are")
        said.append(f"Of those {len(undecided):,}, {more} more likely than not to be overfished.")
    elif not distrusted:
        said.append(f"The chance of being overfished is as high as {verdict.chance(max(chances))}.")
    if distrusted:
        said.append(f"The figures for {distrusted:,} cannot be relied on: see the cautions.")
    return " ".join(said)


def undecided(rows: Sequence[Stock]) -> str | None:
    own = [row for row in rows if row["verdict"] == verdict.CANNOT_TELL]
    text = "Undecided, or \u201ccannot tell\u201d, does not mean healthy."
    return f"{text} {_chances(own)}" if own else None


def shared_grounds(rows: Sequence[Stock]) -> str:
    known = Counter(name for row in rows for name in row["knowledge"])
    sentences = ["Fish lengths, and published studies of these or related species."]
    for name, count in known.most_common():
        stocks = f"{count:,} of the {len(rows):,} stocks" if count < len(rows) else "these stocks"
        stocks = stocks if len(rows) > 1 else "this stock"
        sentences.append(
            f"Nothing else was known of {stocks}, and lengths alone can seldom tell a heavily "
            "fished stock from one of small fish."
            if name == ALONE
            else f"For {stocks}, also {name}."
        )
    return " ".join(sentences)


def next_step(rows: Sequence[Stock]) -> str:
    """Other measurements cannot settle a verdict that has too few fish."""
    others = [row for row in rows if not row["has_few_fish"]]
    if len(others) == len(rows):
        return _best_measurement(rows)
    needed = f"a verdict needs at least {verdict.LEAST_FISH}"
    if not others:
        return f"Measure more fish: {needed}."
    few = counted(len(rows) - len(others), "stock", "stocks")
    return (
        f"Measure more fish of {few}: {needed}. For the rest: {_lowered(_best_measurement(others))}"
    )


def _best_measurement(rows: Sequence[Stock]) -> str:
    open_rows = [row for row in rows if row["verdict"] == verdict.CANNOT_TELL]
    open_rows = open_rows or [row for row in rows if row["knowledge"] == [ALONE]][:1]
    best = Counter(row["measure"] for row in open_rows if row["measure"]).most_common(2)
    if not best and any(row["distrusted"] for row in rows):
        return "First settle what the cautions raise, then assess again."
    if not best and any(row["verdict"] == verdict.CANNOT_TELL for row in rows):
        return NONE_HELPS
    if not best:
        return "Keep measuring the catch, and assess again when the fishery changes."
    (first, count), *rest = best
    text = f"{IN_WORDS[first]} would help most"
    if len(open_rows) > 1:
        text += f" for {count:,} of the {len(open_rows):,} undecided stocks"
    return text + "".join(f", and {_lowered(IN_WORDS[name])} for {n:,}" for name, n in rest) + "."
