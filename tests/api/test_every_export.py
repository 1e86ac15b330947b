"""Every kind of result and assumption in every format, read back and set against the result."""

import io
import json
import re
import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import lengthwise as lw
from lengthwise.exports.formats import FORMATS

from tests.api.test_exports import read_ss3
from tests.helpers import FIXTURES, PARROTFISH

LENGTHS = 200 + np.random.default_rng(1).gamma(4, 40, 600)
QUICK = {"draws": 1000, "seed": 1}
ASSUMED = {"weight_exponent": 3.2, "age_limit": 1.5, "l95_ratio": 1.2, "spr_limit": 0.4}


def fork_lengths():
    table = pd.DataFrame({"length_mm": LENGTHS})
    return lw.read_lengths(table, length_type="FL", tl_ratio=1.1)


RESULTS = {
    "prior": lambda: lw.life_history("Scaridae", 653, 12, k=0.3, k_sd=0.03, **QUICK),
    "late maturity": lambda: lw.life_history("goatfishes", 250, **QUICK),
    "user's draws": lambda: lw.LifeHistory.from_draws(made("prior").to_dataframe()),
    "local fish": lambda: lw.load(FIXTURES / "format-2" / "life_history.nc"),
    "mean length": lambda: lw.assess("Scaridae", **PARROTFISH, **ASSUMED, cv_linf=0.12, **QUICK),
    "file": lambda: lw.assess("Scaridae", 653, 12, lengths=LENGTHS, **QUICK),
    "file alone": lambda: lw.assess("Scaridae", lengths=LENGTHS, **QUICK),
    "given traits": lambda: lw.assess("snappers", lengths=fork_lengths(), linf=660, k=0.2, **QUICK),
    "lorenzen": lambda: lw.assess_composition(
        "snappers", 700, lengths=LENGTHS, mortality="lorenzen", l95_ratio=1.15, **QUICK
    ),
    "gears": lambda: lw.load(FIXTURES / "format-2" / "yearly_assessment-gears.nc"),
}
# The words by which each assumption is named as lost.
LOST = {
    "mortality": "Lorenzen's M",
    "age_limit": "ages up to",
    "spr_limit": "SPR limit",
}


@cache
def made(kind):
    return RESULTS[kind]()


def exported(result, to, **options):
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        text = lw.export(result, to, **options)
    return text, {x.message.code: str(x.message) for x in raised}


def as_fitted(result, length_type):
    """The stock that the fit took, in mm, from the result's own table."""
    draws, assumed = result.to_dataframe(length_type), result.assumptions
    # NaN stands for a trait that the export draws from the prior.
    l95_ratio = draws["L95"] / draws["Lmat"] if "L95" in draws else result.inputs.get("l95_ratio")
    if "L95" not in draws and l95_ratio not in (1.15, 1.2):
        l95_ratio = np.nan
    draws["Linf"] *= draws.get("Linf_error", 1)
    draws["Lmat"] *= draws.get("Linf_error", 1)
    draws["K"] /= draws.get("M_K_error", 1)
    draws["L95"] = draws["Lmat"] * l95_ratio
    draws["CV"] = draws.get("CV_Linf", assumed.cv_linf if assumed.cv_linf == 0.12 else np.nan)
    draws["Amat"] = draws["t0"] - np.log(1 - draws["Lmat"] / draws["Linf"]) / draws["K"]
    return draws


def r_vectors(text):
    vectors = re.findall(r"^  (\w+) = c\((.*)\)", text, re.MULTILINE)
    return pd.DataFrame({name: np.array(values.split(","), float) for name, values in vectors})


def close(found, wanted, tolerance=1e-4):
    assert np.isfinite(np.asarray(found, float)).all()
    wanted = np.where(np.isnan(np.asarray(wanted, float)), found, wanted)
    np.testing.assert_allclose(found, wanted, rtol=tolerance, atol=1e-9)


def lorenzen_at_linf(fish):
    def relative_m(age):
        return 1 / (1 - np.exp(-fish.K * (age - fish.t0)))

    return fish.M * (fish.Amax - fish.Amat) / integrate.quad(relative_m, fish.Amat, fish.Amax)[0]


# Each reader checks its format's numbers, and gives the assumptions that it found carried.


def read_stock_synthesis(text, stock, assumed):
    lines = read_ss3(text)
    is_lorenzen = assumed.mortality == "lorenzen"
    assert f"natM_type {2 if is_lorenzen else 0}" in " ".join(text.replace("#", "").split())
    traits = {
        **({} if is_lorenzen else {"NatM_uniform": stock.M}),
        "L_at_Amax": stock.Linf / 10,
        "VonBert_K": stock.K,
        "Mat50%": stock.Lmat / 10,
    }
    for line, values in traits.items():
        close(lines.loc[line, ["INIT", "PR_SD"]], [values.median(), np.log(values).std()])
    close(lines.loc["Mat_slope", "INIT"], -10 * np.log(19) / (stock.L95 - stock.Lmat).median())
    close(lines.loc["CV_old", "INIT"], stock.CV.median())
    close(lines.loc["Wtlen_2", "INIT"], assumed.weight_exponent, 0.03)
    return {"mortality"}


def read_lbspr(text, stock, assumed):
    draws = r_vectors(text)
    close(draws[["Linf", "L50", "L95"]], stock[["Linf", "Lmat", "L95"]] / 10)
    close(draws.CVLinf, stock.CV)
    close(draws.MK, draws.M / stock.K)
    assert ("Mpow <- 1" in text) == (assumed.mortality == "lorenzen")
    if assumed.mortality == "lorenzen":
        close(draws.M[:5], [lorenzen_at_linf(fish) for fish in stock[:5].itertuples()])
    else:
        close(draws.M, stock.M)
    close(draws.Wbeta.median(), assumed.weight_exponent, 0.03)
    return {"mortality"}


def read_openmse(text, stock, assumed):
    draws = r_vectors(text)
    close(draws[["M", "K", "t0"]], stock[["M", "K", "t0"]])
    close(draws.LenCV, stock.CV)
    close(draws.Linf, stock.Linf / 10)
    l95, is_early = draws.L50 + draws.L50_95, 0.97 * stock.Linf > stock.L95
    close(np.c_[draws.L50, l95][is_early], stock.loc[is_early, ["Lmat", "L95"]] / 10)
    assert ((l95 > draws.L50) & (l95 < 0.99 * draws.Linf)).all()
    is_lowered = np.isclose(l95, 0.985 * draws.Linf, rtol=2e-5)
    assert ("is lowered" in " ".join(text.replace("#", "").split())) == is_lowered.any()
    assert int(text.split("maxage <- ")[-1].split()[0]) >= assumed.age_limit * stock.Amax.median()
    return {"age_limit"}


def read_jabba(text, stock, assumed):
    prior = np.array(re.search(r"r.prior <- c\((.*)\)", text)[1].split(","), float)
    close(prior, [1.6 * stock.M.median(), np.log(stock.M).std()])
    return set()


def read_cmsy(text, stock, assumed):
    bounds = np.array(re.findall(r"^r.\w+ <- (.*)", text, re.MULTILINE), float)
    close(bounds, 1.6 * stock.M.median() * np.exp(np.array([-2, 2]) * np.log(stock.M).std()))
    return set()


def read_stepwiselh(text, stock, assumed):
    names = ["Linf", "K", "Lmat", "Amat", "M", "Amax"]
    close(pd.read_csv(io.StringIO(text))[names], stock[names])
    return set()


def read_lognormal(text, stock, assumed):
    content = json.loads(text)
    logs = np.log(stock[content["names"]])
    close(content["log_mean"], logs.mean())
    close(content["log_covariance"], logs.cov())
    assert content["length_type"] == assumed.length_type
    return {name for name in LOST if content["assumptions"][name] == getattr(assumed, name)}


def read_csv(text, stock, assumed):
    table = pd.read_csv(io.StringIO(text))
    names = ["Linf", "K", "t0", "Lmat", "Amat", "M", "Amax"]
    close(table[names], stock[names])
    close(table["M/K"], stock.M / stock.K)
    assert set(table.get("length_type", ["TL"])) == {assumed.length_type}
    assert set(table.get("mortality", ["constant"])) == {assumed.mortality}
    return {"mortality"}


def read_spict(text, stock, assumed):
    prior = np.array(re.search(r"logr <- c\((.*)\)", text)[1].split(","), float)
    close(prior, [np.log(1.6 * stock.M.median()), max(np.log(stock.M).std(), 1e-3), 1])
    return set()


def read_jabba_select(text, stock, assumed):
    numbers = dict(re.findall(r"^(Linf|kappa|M) <- (.*)", text, re.MULTILINE))
    close(
        np.array([*numbers.values()], float),
        [stock.Linf.median(), stock.K.median(), stock.M.mean()],
    )
    return set()


def read_continuum(text, stock, assumed):
    table = pd.read_csv(io.StringIO(text), index_col="Parameter")
    close(table.loc[["Linf", "L50%"], "Female"], stock[["Linf", "Lmat"]].median() / 10)
    close(table.loc["M", "Female SD"], np.log(stock.M).std())
    return set()


READERS = {"ss3": read_stock_synthesis} | {
    name: globals()[f"read_{name}".replace("-", "_")] for name in FORMATS if name != "ss3"
}


@pytest.mark.parametrize("to", FORMATS)
@pytest.mark.parametrize("kind", RESULTS)
def test_an_export_gives_back_its_result_and_names_what_it_loses(kind, to):
    result = made(kind)
    assumed = result.assumptions
    text, notes = exported(result, to, fmsy_over_m=0.8)
    stock = as_fitted(result, "TL" if to == "stepwiselh" else assumed.length_type)
    carried = READERS[to](text, stock, assumed)
    lost = notes.get("assumption-lost", "")
    for name, words in LOST.items():
        departs = getattr(assumed, name) != getattr(lw.Assumptions(), name)
        assert (words in lost) == (departs and name not in carried), name


def prior_of(result):
    return pd.read_csv(io.StringIO(lw.export(result, "csv", prior=True, length_type="TL")))


def assert_same_prior(found, wanted, tolerance=0.08):
    names, levels = ["Linf", "K", "M", "Lmat"], [0.05, 0.5, 0.95]
    close(found[names].quantile(levels), wanted[names].quantile(levels), tolerance)


def test_the_prior_of_a_fit_to_a_file_is_that_of_its_lmax():
    wanted = lw.life_history("Scaridae", 653, 12, seed=2).to_dataframe()
    assert_same_prior(prior_of(made("file")), wanted)
    assert_same_prior(made("file").to_xarray()["prior"].to_dataset().to_dataframe(), wanted)


def test_a_prior_owes_nothing_to_the_lengths_that_gave_its_lmax():
    smaller = lw.assess("Scaridae", lengths=0.6 * LENGTHS, **QUICK)
    assert_same_prior(prior_of(smaller), prior_of(made("file alone")), tolerance=1e-9)
    low, high = lw.get_model("bayes").taxa["Scaridae"]
    assert prior_of(smaller)["Linf"].quantile([0.05, 0.95]).between(0.5 * low, 1.3 * high).all()
    text, notes = exported(smaller, "ss3", prior=True)
    assert "unknown-size" in notes
    assert "the catch's Lmax" not in text


def test_the_prior_of_given_traits_has_their_errors():
    linf = prior_of(made("given traits"))["Linf"]
    assert (linf.mean(), np.log(linf).std()) == pytest.approx((660, 0.075), rel=0.08)


def test_the_wide_start_that_format_2_saved_is_not_passed_off_as_a_prior():
    fit = lw.load(FIXTURES / "format-2" / "assessment.nc")
    assert fit.inputs["likelihood"] == "reach"
    with pytest.raises(lw.InputError, match="without its prior"):
        prior_of(fit)
    assert not fit.plot().axes[-1].patches[1:]


def test_fork_lengths_are_not_read_back_as_total_length():
    draws = pd.read_csv(io.StringIO(lw.export(made("given traits"), "csv")))
    with pytest.raises(lw.InputError, match="not of total length"):
        lw.LifeHistory.from_draws(draws)


def test_advice_gives_fork_length(cli, tmp_path):
    fit = made("given traits")
    total, fork = (lw.advice(fit, length_type=x)["minimum_size"] for x in ("TL", "FL"))
    assert total.any()
    close(fork, total / 1.1)
    fit.save(tmp_path / "fit.nc")
    rows = json.loads(cli("reference-points", tmp_path / "fit.nc", "--json")[1])["advice"]
    close([row["minimum_size_FL"] for row in rows], fork)
