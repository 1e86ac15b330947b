"""Compositions of stocks with nets and lines.

A line and a net are fitted together; or there is one gear, and half of the stocks' is a dome. Life
histories are published ones, and no curve of a net has the model's own form.
"""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import lengthwise as lw

from tests.simulators.published_stocks import simulated_stock
from tests.studies.verdict_scores import outcome, scores_by

_STOCKS = 30
SHAPES = ("logistic", "dome", "unknown")


def normal(length, mode, cv):
    return np.exp(-0.5 * ((length / mode - 1) / cv) ** 2)


def lognormal(length, mode, cv):
    return np.exp(-0.5 * (np.log(np.maximum(length, 1e-3) / mode) / cv) ** 2)


def net(fish, rng):
    oldest = fish.linf * -np.expm1(-fish.k * (fish.amax - fish.t0))
    shape = (normal, lognormal)[rng.integers(2)]
    return partial(shape, mode=oldest * rng.uniform(0.4, 0.75), cv=rng.uniform(0.12, 0.3))


def fitted(stock, table, spr, index, **given):
    lengths = table.assign(length_mm=5 * np.round(table["length_mm"] / 5))
    given["lmax_from"] = "unfished" if given.get("lmax") else None
    fit = lw.assess_composition(stock.taxon, lengths=lengths, draws=1000, seed=index, **given)
    return outcome(fit, spr) | {"sampler": fit.diagnostics["sampler"]}


def two_gears(index, half, **given):
    """The net has a fifth to four fifths of F. The catch shares are given with 10% error."""
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    stock, rng = simulated_stock(index, half), np.random.default_rng([16, index])
    share, fish = rng.uniform(0.2, 0.8), stock.fish
    fish = replace(
        fish, f=1.5 * fish.f, gears=((1 - share, fish.selected), (share, net(fish, rng)))
    )
    sizes = np.exp(rng.uniform(np.log(150), np.log(2000), 2)).astype(int)
    drawn, shares, spr = fish.sample_gears(sizes, rng)
    table = pd.DataFrame({"gear": np.repeat(["Line", "Net"], sizes), "length_mm": np.hstack(drawn)})
    told = dict(zip(("Line", "Net"), 1000 * shares * rng.lognormal(0, 0.1, 2), strict=True))
    apart = {"gear": "gear", "selectivity": {"Net": "dome"}, "catch_share": told}
    given |= {"lmax": stock.unfished_lmax, **apart}
    return [{"case": "two gears"} | fitted(stock, table, spr, index, **given)]


def hidden_dome(index, half, **given):
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    stock, rng = simulated_stock(index // 2, half), np.random.default_rng([17, index])
    fish, truth = stock.fish, SHAPES[index % 2]
    if truth == "dome":
        fish = replace(fish, f=1.5 * fish.f, gears=((1.0, net(fish, rng)),))
    lengths, spr = fish.sample(len(stock.lengths), rng)
    table, given["lmax"] = pd.DataFrame({"length_mm": lengths}), stock.unfished_lmax
    return [
        {"case": f"{truth} as {shape}"}
        | fitted(stock, table, spr, index, **given, selectivity=shape)
        for shape in SHAPES
    ]


def tables(run):
    two = run.each("two-gears", partial(two_gears, half="held out"), range(_STOCKS))
    hidden = run.each("hidden-dome", partial(hidden_dome, half="held out"), range(_STOCKS))
    shown = scores_by(pd.concat([two, hidden]), title="The gear, and how it is fitted")
    return {"gears": shown.drop(columns="Skill")}
