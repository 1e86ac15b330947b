"""A life history inside a user's own PyMC model, against the draws that it stands for."""

import warnings

import numpy as np
import pandas as pd
import pytest

import lengthwise as lw
from lengthwise.fitting.priors.stock_prior import AddedStock, stock_prior
from lengthwise.fitting.priors.transport_fit import errors_of, fit_transport
from lengthwise.fitting.sampling.library_versions import group
from lengthwise.models.life_history.chain import with_longevity
from lengthwise.models.life_history.transport import life_history_at
from lengthwise.models.population.trait_errors import as_fitted

from tests.helpers import FIXTURES
from tests.studies.smooth_prior import m_with_shared_coefficients

TRAITS = ["Linf", "K", "M", "Lmat"]
LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
STOCKS = {
    "uhu": {"taxon": "Scaridae", "lmax": 653, "lmax_sd": 12},
    "fast": {"taxon": "Scaridae", "lmax": 653, "k": 0.45, "k_sd": 0.02},
    "uku": {"taxon": "snappers", "lmax": 900, "lmat": 450, "m_method": "hamel-cope"},
    "weke": {"taxon": "goatfishes", "lmax": 400},
}


@pytest.fixture
def pm():
    import pymc

    return pymc


def assert_same_distribution(drawn, wanted, effective):
    """Within four Monte Carlo errors, for this many effective draws."""
    drawn, wanted = (pd.DataFrame(x).filter(TRAITS) for x in (drawn, wanted))
    exact = wanted.nunique() == 1
    np.testing.assert_allclose(drawn.loc[:, exact].mean(), wanted.loc[:, exact].mean())
    drawn, wanted = (np.log(x.loc[:, ~exact]) for x in (drawn, wanted))
    for name in wanted:
        below = (wanted[name].to_numpy()[:, None] < drawn[name].quantile(LEVELS).to_numpy()).mean(0)
        assert (abs(below - LEVELS) < 4 * np.sqrt(LEVELS * (1 - LEVELS) / effective)).all(), name
    assert (drawn.corr() - wanted.corr()).abs().max().max() < 4 / np.sqrt(effective)


def in_numpy(stock, size=20_000):
    varying = [name for name, values in stock.traits.items() if np.ptp(values)]
    steps = fit_transport(stock.traits, varying, stock.upper).steps
    rng = np.random.default_rng(5)
    return life_history_at(steps, {name: rng.standard_normal(size) for name in varying})


@pytest.mark.parametrize(
    "arguments",
    [
        *STOCKS.values(),
        {"taxon": "Scaridae", "lmax": 653, "linf": 560, "t0": -0.3, "t0_sd": 0.3},
        {"taxon": "Scaridae", "lmax": 653, "m": 0.3, "m_sd": 0.05, "amax": 15},
        {"taxon": "Gadus morhua"},
    ],
    ids=str,
)
def test_the_smooth_function_gives_the_draws_of_life_history(arguments):
    stock = stock_prior(AddedStock(**arguments))
    drawn = in_numpy(stock)
    wanted = lw.life_history(**arguments, draws=20_000, seed=2).to_dataframe()
    assert_same_distribution(drawn, wanted, effective=5000)
    assert (drawn["Lmat"] < drawn["Linf"]).all()
    assert (drawn["K"] < stock.upper["K"]).all()


@pytest.mark.parametrize("kind", ["assessment", "life_history", "growth", "yearly_assessment"])
def test_a_result_keeps_its_correlations_and_reports_its_error(kind, pm):
    result = lw.load(FIXTURES / "format-2" / f"{kind}.nc")
    draws = result.to_dataframe()
    assert_same_distribution(
        in_numpy(stock_prior(AddedStock(result))), as_fitted(dict(draws.items())), effective=400
    )
    with pm.Model(), warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        life = lw.add_life_history(result)
    assert {"Linf", "K", "t0"} <= life.keys() <= set(result.to_dataframe())
    assert any(getattr(x.message, "code", "").endswith("approximation") for x in raised)


def test_a_posterior_enters_with_the_errors_of_its_given_traits():
    lengths = 200 + np.random.default_rng(1).gamma(4, 40, 600)
    fit = lw.assess("snappers", lengths=lengths, linf=660, k=0.2, seed=1)
    draws = fit.to_dataframe()
    draws["Linf"] *= draws["Linf_error"]
    draws["Lmat"] *= draws["Linf_error"]
    draws["K"] /= draws["M_K_error"]
    drawn = in_numpy(stock_prior(AddedStock(fit)))
    assert_same_distribution(drawn, draws, effective=5000)
    assert (drawn["Lmat"] < drawn["Linf"]).all()


def test_the_reported_error_is_large_where_the_fit_is_poor(pm):
    rng = np.random.default_rng(1)
    linf = rng.normal(600, 40, 4000)
    k = np.where(rng.random(4000) < 1 / (1 + np.exp((linf - 600) / 5)), 0.6, 0.15)
    draws = pd.DataFrame(
        {"Linf": linf, "K": k * rng.lognormal(0, 0.02, 4000), "M": 0.2, "Lmat": 300}
    )
    stock = stock_prior(AddedStock(draws))
    errors = errors_of(fit_transport(stock.traits, ["Linf", "K"], {}).steps, stock.traits, False)
    gaps = np.quantile(in_numpy(stock)["K"], [0.05, 0.5, 0.95]) / draws["K"].quantile(
        [0.05, 0.5, 0.95]
    )
    assert errors.quantile > 0.8 * abs(gaps - 1).max() > 0.05
    with pm.Model(), pytest.warns(lw.LengthwiseWarning) as raised:
        lw.add_life_history(draws)
    assert raised[-1].message.code == "poor-approximation"


def test_variables_are_named_and_nothing_enters_the_log_likelihood(pm):
    with pytest.raises(lw.InputError, match="inside"):
        lw.add_life_history("Scaridae", 653)
    with pm.Model() as model:
        life = lw.add_life_history({x: STOCKS[x] | {"model": "bayes"} for x in ("fast", "uku")})
        small = lw.add_life_history("Scaridae", 500, model="bayes", name="small")
    assert small["K"] is model["small::K"]
    assert model.coords["stock"] == ("fast", "uku")
    assert {"K", "fast::K", "uku::Amat", "small::Lmat"} <= model.named_vars.keys()
    assert (model.observed_RVs, model.potentials) == ([], [])
    shared = [x.name for x in model.free_RVs if x.name.startswith("Scaridae")]
    assert shared == [f"Scaridae_{step}_coefficients" for step in "ABCD"]
    k, lmat = pm.draw([life["K"], life["Lmat"]], 100, random_seed=1, mode="FAST_COMPILE")
    assert k[:, 0].mean() == pytest.approx(0.445, abs=0.01)
    assert (lmat[:, 1] == 450).all()


def test_a_life_history_that_is_wholly_known_has_no_variables(pm):
    with pm.Model() as model:
        known = {"linf": 500, "k": 0.3, "t0": -0.6, "amax": 20, "lmat": 300}
        life = lw.add_life_history("fish", **known, m_method="survivorship")
    assert model.free_RVs == []
    assert life["M"].eval(mode="FAST_COMPILE") == pytest.approx(np.log(20) / 20)


def test_bad_input_is_refused(pm, fit):
    with pm.Model():
        cases = {
            "already drawn": lambda: lw.add_life_history(fit, lmax=600),
            "no life history": lambda: lw.add_life_history(lw.reference_points(fit)),
            "Drop lmax_sd": lambda: lw.add_life_history("Scaridae", pm.Normal("a", 600, 9), 5),
            "proper one": lambda: lw.add_life_history("Scaridae", pm.Flat("b")),
            "several values": lambda: lw.add_life_history("Scaridae", pm.Normal("c", 600, shape=2)),
            "lower tail": lambda: lw.add_life_history("Scaridae", pm.Normal("d", 600, 600)),
            "at least 100": lambda: lw.add_life_history(lw.life_history("Scaridae", 653, draws=20)),
            "each stock": lambda: lw.add_life_history({"a": {"lmax": 600}}),
        }
        for words, call in cases.items():
            with pytest.raises(lw.InputError, match=words):
                call()


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["forward", "pymc", "nutpie", "numpyro", "blackjax"])
def test_every_sampler_gives_the_prior_of_life_history(sampler, pm):
    with pm.Model():
        life = lw.add_life_history(STOCKS)
        if sampler == "forward":
            drawn = dict(zip(life, pm.draw(list(life.values()), 4000, random_seed=1), strict=True))
        else:
            settings = {"chains": 2, "cores": 1, "tune": 400, "progressbar": False}
            trace = pm.sample(2000, nuts_sampler=sampler, random_seed=1, **settings)
            assert not group(trace, "sample_stats")["diverging"].any()
            drawn = {x: group(trace, "posterior")[x].values.reshape(-1, len(STOCKS)) for x in life}
    for i, arguments in enumerate(STOCKS.values()):
        wanted = lw.life_history(**arguments, draws=40_000, seed=2).to_dataframe()
        assert_same_distribution({x: drawn[x][:, i] for x in TRAITS}, wanted, effective=2500)


@pytest.mark.slow
def test_stocks_of_one_taxon_share_their_coefficients(pm):
    grunt = {"taxon": "grunts", "model": "bayes"}
    with pm.Model():
        pair = lw.add_life_history({x: grunt | {"lmax": 800} for x in "ab"})["M"]
        small = lw.add_life_history(**grunt, lmax=300, name="small")["M"]
        later = lw.add_life_history(**grunt, lmax=700, name="later")["M"]
        snapper = lw.add_life_history("snappers", 800, model="bayes", name="snapper")["M"]
    drawn = np.column_stack(pm.draw([pair, small, later, snapper], 20_000, random_seed=1))
    found = np.corrcoef(np.log(drawn.T))
    wanted = m_with_shared_coefficients([800, 800, 300, 700]).corr()
    assert wanted.loc[0, 1] == pytest.approx(0.38, abs=0.02)
    np.testing.assert_allclose(found[:4, :4], wanted, atol=0.05)
    np.testing.assert_allclose(found[4, :4], 0, atol=0.03)


@pytest.mark.slow
def test_lmax_may_be_a_variable_and_a_posterior_matches_weighted_draws(pm):
    import arviz

    observed = np.array([0.72, 0.82, 0.78, 0.88, 0.74])  # These are made-up estimates of M.
    with pm.Model():
        lmax = pm.LogNormal("Lmax", np.log(550), 0.2)
        life = lw.add_life_history("Scaridae", lmax)
        pm.LogNormal("estimates", pm.math.log(life["M"]), 0.2, observed=observed)
        trace = pm.sample(2000, chains=2, nuts_sampler="nutpie", random_seed=1, progressbar=False)
        pm.compute_log_likelihood(trace, progressbar=False)
    assert list(group(trace, "log_likelihood")) == ["estimates"]
    assert arviz.loo(trace) is not None

    rng = np.random.default_rng(1)
    sizes = 550 * np.exp(
        0.2 * np.quantile(rng.standard_normal(10**6), (np.arange(200) + 0.5) / 200)
    )
    prior = pd.concat(
        lw.life_history("Scaridae", size, draws=1000, seed=i).to_dataframe()
        for i, size in enumerate(sizes)
    )
    misfit = (np.log(observed) - np.log(prior[["M"]].to_numpy())) / 0.2
    wanted = prior.sample(
        20_000, replace=True, weights=np.exp(-0.5 * (misfit**2).sum(axis=1)), random_state=1
    )
    posterior = {x: values.values.ravel() for x, values in group(trace, "posterior").items()}
    assert_same_distribution({x: posterior[x] for x in TRAITS}, wanted, effective=1200)
    assert np.median(posterior["Lmax"]) == pytest.approx(wanted["Lmax"].median(), rel=0.02)
    assert wanted["Lmax"].median() < 0.97 * 550  # So the prior itself would fail that.
    assert (
        posterior["Lmat"]
        < with_longevity({x: posterior[x] for x in ("Linf", "K", "t0", "M05")})["LAmax"]
    ).all()
