"""How well add_life_history follows the prior: python -m tests.studies.smooth_prior"""

import warnings

import numpy as np
import pandas as pd

import lengthwise as lw
from lengthwise.fitting.priors.arguments import Stock
from lengthwise.fitting.priors.specify import specify_chain
from lengthwise.fitting.priors.stock_prior import AddedStock, stock_prior
from lengthwise.fitting.priors.transport_fit import errors_of, fit_transport

PLACES = {"smallest": 0.0, "middle": 0.5, "largest": 1.0}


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


def main():
    import pymc as pm

    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    for name, place in PLACES.items():
        table = pd.DataFrame([errors(taxon, place) for taxon in lw.get_model("bayes").taxa])
        print(name, table.agg(["median", "max"]).round(3).to_dict(), flush=True)
    sizes = [250, 250, 400, 400, 800, 800]
    with pm.Model():
        grunts = [{"taxon": "grunts", "lmax": x, "model": "bayes"} for x in sizes]
        life = lw.add_life_history(dict(enumerate(grunts)))
    ours = np.corrcoef(np.log(pm.draw(life["M"], 40_000, random_seed=1).T))
    exact = m_with_shared_coefficients(sizes).corr()
    for i in (0, 2, 4):
        print(
            f"Two grunts of {sizes[i]} mm: {ours[i, i + 1]:.2f}, and {exact[i][i + 1]:.2f} exactly"
        )


if __name__ == "__main__":
    main()
