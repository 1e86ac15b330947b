"""NUTS on the regressions, against closed forms and simulated tables."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lengthwise as lw
from lengthwise.data.bundled import published_fits
from lengthwise.fitting.priors.regressions import sample_regression
from lengthwise.fitting.sampling.library_versions import convergence
from lengthwise.models.life_history.regression import Regression, Rows

from tests.helpers import compiles_regression, maximum_likelihood

pytestmark = compiles_regression

PUBLISHED = {regression.label: (regression, fit) for regression, fit in published_fits().items()}


def draws(fit):
    return np.vstack([fit.mixture.coefficients, fit.mixture.sigma])


def largest_gap(first, second):
    """The largest Kolmogorov distance between two fits' parameters."""
    return max(
        stats.ks_2samp(a, b).statistic for a, b in zip(draws(first), draws(second), strict=True)
    )


def simulate(form, error, n, seed):
    rng = np.random.default_rng(seed)
    x = rng.uniform(150, 700, n)
    if form == "power":
        regression = Regression("Simulated", "B", ("Linf",), form, error)
        traits = {"Linf": x, "K": np.exp(rng.normal(4.5 - 0.9 * np.log(x), 0.4))}
    else:
        regression = Regression("Simulated", "D", ("LAmax",), form, error)
        noise = rng.standard_normal(n)
        mean = 40 + 0.55 * x
        y = mean * np.exp(0.15 * noise) if error == "lognormal" else mean + 20 * noise
        traits = {"LAmax": x, "Lmat": y}
    return regression, Rows.of(regression, traits)


def test_covariances_give_back_the_published_counts():
    assert len(PUBLISHED) == 43
    for label, (regression, fit) in PUBLISHED.items():
        n = fit.estimate @ fit.gram @ fit.estimate if regression.log_link else fit.gram[0, 0]
        assert n == pytest.approx(fit.n, abs=0.25 if label == "Carangidae A > 900 mm" else 0.1)


@pytest.mark.parametrize(
    "label",
    [
        "Acanthuridae C",
        "Carangidae A > 900 mm",
        "Haemulidae D",
        "Labridae D",
        "Scaridae B",
        "Scaridae C",
    ],
)
def test_flat_priors_match_the_closed_form(label):
    regression, published = PUBLISHED[label]
    fit = sample_regression(regression, published, seed=1, flat=True)
    freedom = published.n - published.free.sum()
    scales = np.sqrt(np.diag(published.covariance) * published.n / freedom)
    for i, sampled in enumerate(fit.mixture.coefficients):
        if published.free[i]:
            exact = stats.t(freedom, published.estimate[i], scales[i])
            assert stats.kstest(sampled, exact.cdf).statistic < 0.035
        else:
            assert sampled == pytest.approx(published.estimate[i])
    pivot = published.n * published.sigma**2 / fit.mixture.sigma**2
    assert stats.kstest(pivot, stats.chi2(freedom).cdf).statistic < 0.035


@pytest.mark.parametrize(("form", "error"), [("linear", "normal"), ("power", "lognormal")])
def test_rows_and_their_statistics_give_one_posterior(form, error):
    regression, rows = simulate(form, error, 24, seed=1)
    first, rest = (Rows(rows.design[s], rows.response[s]) for s in (slice(12), slice(12, None)))
    from_rows = sample_regression(regression, rows=rows, seed=1)
    from_statistics = sample_regression(regression, maximum_likelihood(regression, rows), seed=2)
    from_both = sample_regression(regression, maximum_likelihood(regression, first), rest, seed=3)
    assert largest_gap(from_rows, from_statistics) < 0.045
    assert largest_gap(from_rows, from_both) < 0.045
    assert largest_gap(from_rows, sample_regression(regression, rows=first, seed=4)) > 0.1


def test_lognormal_linear_statistics_are_close_to_their_rows():
    regression, rows = simulate("linear", "lognormal", 12, seed=1)
    exact = sample_regression(regression, rows=rows, seed=1)
    approximate = sample_regression(regression, maximum_likelihood(regression, rows), seed=2)
    assert largest_gap(exact, approximate) < 0.07


def test_every_bundled_fit_converged():
    model = lw.get_model("bayes")
    groups = model.to_xarray().children
    assert set(groups) == set(PUBLISHED)
    for group in groups.values():
        found = convergence(group.to_dataset())
        assert found["rhat"] <= 1.01
        assert min(found["ess"], found["ess_tail"]) >= 1000
    assert (model.regressions()["divergences"] == 0).all()


def test_refit_rebuilds_the_bundled_draws(cli, tmp_path):
    path = tmp_path / "model.nc"
    assert cli("refit", "--taxon", "goatfish", "--seed", 5, "--out", path)[0] == 0
    bundled = {fit.regression.label: fit for fit in lw.get_model("bayes")._fits}
    rebuilt = [fit for fit in lw.load(path)._fits if fit.regression.taxon == "Mullidae"]
    assert len(rebuilt) == 4
    for fit in rebuilt:
        assert 0 < largest_gap(fit, bundled[fit.regression.label]) < 0.05


def test_new_rows_move_the_prior_and_survive_saving(tmp_path):
    simulated = pd.DataFrame(
        {"taxon": "goatfishes", "species": [f"Simulated {i}" for i in range(30)], "amax": 15.0}
    )
    model = lw.refit(simulated, model="bayes", taxon="Mullidae", draws=1000, seed=1)
    model.save(tmp_path / "model.nc")
    before, after, loaded = (
        lw.life_history("Mullidae", 400, model=source, seed=1).summary()
        for source in ("bayes", model, tmp_path / "model.nc")
    )
    assert before.loc["Amax", "median"] < 5 < 10 < after.loc["Amax", "median"]
    pd.testing.assert_frame_equal(after, loaded)


def test_one_seed_gives_one_fit_whatever_ran_before():
    first = sample_regression(*PUBLISHED["Shark C"], seed=7, draws=400)
    sample_regression(*PUBLISHED["Mullidae B"], seed=7, draws=400)
    again = sample_regression(*PUBLISHED["Shark C"], seed=7, draws=400)
    np.testing.assert_array_equal(draws(first), draws(again))
