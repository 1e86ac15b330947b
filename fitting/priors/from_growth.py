"""A chain that starts from joint draws of growth, in place of steps A and B."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from lengthwise.data.netcdf import read_tree
from lengthwise.fitting.priors.arguments import Stock
from lengthwise.fitting.priors.specify import Specification, specify_chain
from lengthwise.fitting.results.base import kind_of, sources_of
from lengthwise.fitting.results.draws import Draws, draws_of
from lengthwise.fitting.results.migration import upgraded
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.chain import Chain


def growth_result(growth: Any) -> Draws:
    """From a result of `elefan`, or its file."""
    if isinstance(growth, str | os.PathLike):
        growth = Draws(upgraded(read_tree(growth)), [growth])
    if (kind := kind_of(growth)) != "'growth'":
        raise InputError(
            f"growth cannot be a {kind}. Give a result of elefan, or its file.", code="bad-value"
        )
    if contradictions := growth.diagnostics.get("contradictions"):
        raise InputError(
            f"This growth cannot be used. {contradictions[0]}", code="implausible-input"
        )
    return growth


def specify_life_history(given: Stock) -> Specification:
    if given.growth is None:
        return specify_chain(given)
    growth = growth_result(given.growth)
    lmax = given.lmax
    if twice := [name for name in ("linf", "k") if name in given.traits]:
        raise InputError(
            f"growth already gives {twice[0]}. Drop one of them.", code="conflicting-options"
        )
    names = ["Linf", "K", "t0"] if given.t0 is None else ["Linf", "K"]
    draws = {name: draws_of(growth)[name] for name in names}
    size = float(np.median(draws["Linf"])) if lmax is None else lmax
    stock = specify_chain(replace(given, lmax=size, growth=None))
    assert isinstance(stock.chain, Chain)
    chain = stock.chain.of_unknown_size() if lmax is None else stock.chain
    inputs = stock.inputs | {"growth": growth.inputs | {"seed": growth.seed}}
    return replace(
        stock,
        chain=replace(chain, growth=draws, matures_below="LAmax"),
        inputs=inputs | ({"lmax": None, "lmax_sd": 0.0} if lmax is None else {}),
        warnings=growth.warnings + stock.warnings,
        sources=(*stock.sources, *sources_of(growth)),
    )
