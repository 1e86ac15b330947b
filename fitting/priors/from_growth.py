"""A chain that starts from joint draws of growth, in place of steps A and B."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lengthwise.data.netcdf import read_tree
from lengthwise.fitting.priors.model_lookup import ModelLike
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


def specify_with_growth(
    growth: Draws,
    taxon: str,
    lmax: float | None,
    lmax_sd: float,
    model: ModelLike | None,
    m_method: str | float | None,
    known: Mapping[str, Any],
) -> Specification:
    if twice := [name for name in ("linf", "k") if known.get(name) is not None]:
        raise InputError(
            f"growth already gives {twice[0]}. Drop one of them.", code="conflicting-options"
        )
    names = ["Linf", "K", "t0"] if known.get("t0") is None else ["Linf", "K"]
    draws = {name: draws_of(growth)[name] for name in names}
    size = float(np.median(draws["Linf"])) if lmax is None else lmax
    stock = specify_chain(taxon, size, lmax_sd, model, m_method, known)
    assert isinstance(stock.chain, Chain)
    chain = stock.chain.of_unknown_size() if lmax is None else stock.chain
    inputs = stock.inputs | {"growth": growth.inputs | {"seed": growth.seed}}
    return Specification(
        replace(chain, growth=draws, matures_below="LAmax"),
        inputs | ({"lmax": None, "lmax_sd": 0.0} if lmax is None else {}),
        growth.warnings + stock.warnings,
        (*stock.sources, *sources_of(growth)),
    )
