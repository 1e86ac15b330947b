"""How well add_life_history follows the prior."""

import numpy as np
import pandas as pd

import lengthwise as lw
from lengthwise.fitting.priors.arguments import Stock
from lengthwise.fitting.priors.specify import specify_chain
from lengthwise.fitting.priors.stock_prior import AddedStock, stock_prior
from lengthwise.fitting.priors.transport_fit import errors_of, fit_transport

PLACES = {"The smallest": 0.0, "The middle": 0.5, "The largest": 1.0}


def m_with_shared_coefficients(sizes, count=100_000):
    """ln M of grunts, by the regressions' own equations with one draw of coefficients for all."""
    rng = np.random.default_rng(1)
    chains = [specify_chain(Stock("grunts", lmax, model="bayes")).chain for lmax in sizes]
    draw = {name: rng.integers(len(x.sigma), size=count) for name, x in chains[0].steps.items()}
    stocks = []
    for chain in chains:
        traits = {"Lmax": chain.lmax}
        for name in ("Linf", "K", "M05"):
            centre, sigma = chain.steps[name].given(traits)(slice(None), draw[name])
            value = rng.normal(centre, sigma)
            value = np.exp(value) if chain.steps[name].regression.log_response else value
            traits[name] = np.where((value > 0) & (value < chain.upper[name]), value, np.nan)
        stocks.append(np.log(traits["M05"]))
    return pd.DataFrame(np.transpose(stocks))


def errors(taxon, place):
    """Against new draws of the prior, at this place on the log scale of the fitted range."""
    low, high = lw.get_model("bayes").taxa[taxon]
    lmax = low * (high / low) ** place
    stock = stock_prior(AddedStock(taxon, lmax, model="bayes"))
    varying = [name for name, values in stock.traits.items() if np.ptp(values)]
    steps = fit_transport(stock.traits, varying, stock.upper).steps
    new = stock_prior(
        AddedStock(lw.life_history(taxon, lmax, model="bayes", draws=100_000, seed=1))
    )
    return errors_of(steps, new.traits, lmax_is_given=False)


def errors_by_size(taxon):
    return [
        dict(zip(("size", "quantile", "correlation"), (name, *errors(taxon, place)), strict=True))
        for name, place in PLACES.items()
    ]


def two_grunts(lmax):
    import pymc as pm

    with pm.Model():
        grunt = {"taxon": "grunts", "lmax": lmax, "model": "bayes"}
        life = lw.add_life_history({"one": grunt, "other": grunt})
    ours = np.corrcoef(np.log(pm.draw(life["M"], 40_000, random_seed=1).T))[0, 1]
    exact = m_with_shared_coefficients([lmax, lmax]).corr()[0][1]
    return [{"Lmax": lmax, "`add_life_history`": ours, "Exactly": exact}]


def median_and_worst(errors, form):
    return f"{errors.median():{form}}, {errors.max():{form}}"


def tables(run):
    found = run.each("smooth-prior", errors_by_size, lw.get_model("bayes").taxa)
    rows = [
        {
            "Lmax, in the fitted range": size,
            "In a 5%, 50% or 95% point": median_and_worst(own["quantile"], ".1%"),
            "In a correlation": median_and_worst(own["correlation"], ".3f"),
        }
        for size, own in found.groupby("size", sort=False)
    ]
    grunts = run.each("two-grunts", two_grunts, (250, 400, 800))
    return {"smooth-prior": pd.DataFrame(rows), "two-grunts": grunts}
