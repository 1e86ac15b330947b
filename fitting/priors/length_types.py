"""Turns the fork or standard lengths of a call into total lengths."""

from dataclasses import replace
from typing import TypeVar

from lengthwise.data.biology import Ratio
from lengthwise.data.lengths.conversion import ratio_for
from lengthwise.fitting.priors.arguments import WholeStock
from lengthwise.fitting.priors.specify import Specification
from lengthwise.fitting.results.inputs import StockInputs

Given = TypeVar("Given", bound=WholeStock)


def _ratio(given: WholeStock) -> Ratio:
    taxon = given.taxon
    name = taxon if isinstance(taxon, str) else StockInputs.of(getattr(taxon, "inputs", {})).taxon
    return ratio_for(given.length_type or "TL", given.tl_ratio, [name])


def in_total_length(given: Given) -> Given:
    """It keeps its `length_type`, to say how they were measured. So call this only once."""
    ratio = _ratio(given).value
    stated = given.stated()
    changes = {x: stated[x] * ratio for x in stated if given.declared()[x].unit == "mm"}
    if given.weight_a and given.weight_b:
        changes["weight_a"] = given.weight_a / ratio**given.weight_b
    return given if ratio == 1 else replace(given, **changes)


def with_length_type(stock: Specification, given: WholeStock) -> Specification:
    if given.length_type in (None, "TL"):
        return stock
    ratio = _ratio(given)
    note = f"Lengths were given as {given.length_type}, and converted. {ratio.note}"
    return replace(
        stock,
        assumed=replace(stock.assumed, length_type=given.length_type, tl_ratio=ratio.value),
        inputs=stock.inputs | {"notes": f"{stock.given.notes} {note}".strip()},
    )
