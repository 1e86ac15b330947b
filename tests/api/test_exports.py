"""Each export, read back as its tool would read it."""

import io
import json
import os
import re
import shutil
import subprocess
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import brentq

import lengthwise as lw
from lengthwise.exports.formats import FORMATS

from tests.helpers import fixture_rows

LEVELS = [0.05, 0.5, 0.95]
SS3_FIELDS = ["LO", "HI", "INIT", "PRIOR", "PR_SD", "PR_type", "PHASE", *range(7)]


@pytest.fixture(scope="module")
def prior():
    """The papers' traits are nearly lognormal, so that each format can be checked closely."""
    return lw.life_history("Scaridae", 653, 12, model="bayes", seed=1)


@pytest.fixture
def in_r(tmp_path):
    if not shutil.which("Rscript") and not os.environ.get("CI"):
        pytest.skip("needs R")

    def run(script, expression):
        (tmp_path / "script.R").write_text(
            f"{script}\ncat({expression}, sep='\\n')\n", encoding="utf-8"
        )
        return subprocess.run(
            ["Rscript", "script.R"], cwd=tmp_path, capture_output=True, text=True, check=True
        ).stdout.splitlines()

    return run


def notes(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        lw.export(*arguments, **options)
    return " ".join(str(warning.message) for warning in caught)


def read_ss3(text):
    rows = {
        line.partition("#")[2].strip().removesuffix("_Fem_GP_1"): line.partition("#")[0].split()
        for line in text.splitlines()
        if not line.startswith("#")
    }
    return pd.DataFrame.from_dict(rows, orient="index", columns=SS3_FIELDS).astype(float)


def test_stock_synthesis_lines_hold_the_priors(prior):
    table, d = (
        read_ss3(lw.export(prior, "ss3", length_type="FL", tl_ratio=1.1, l95_ratio=1.2)),
        prior.to_dataframe(),
    )
    assert list(table.index[[0, 1, 2, 3, 8, 9]]) == [
        "NatM_uniform",
        "L_at_Amin",
        "L_at_Amax",
        "VonBert_K",
        "Mat50%",
        "Mat_slope",
    ]
    assert ((table["LO"] <= table["INIT"]) & (table["INIT"] <= table["HI"])).all()
    draws = {
        "NatM_uniform": d.M,
        "L_at_Amax": d.Linf / 11,
        "VonBert_K": d.K,
        "Mat50%": d.Lmat / 11,
    }
    for label, values in draws.items():
        line = table.loc[label]
        assert (line.PR_type, line.LO > 0) == (3, True)
        np.testing.assert_allclose(
            stats.lognorm.ppf(LEVELS, line.PR_SD, scale=np.exp(line.PRIOR)),
            values.quantile(LEVELS),
            rtol=0.05,
        )
    l50, slope = table.loc[["Mat50%", "Mat_slope"], "INIT"]
    assert 1 / (1 + np.exp(slope * 0.2 * l50)) == pytest.approx(0.95, abs=1e-3)
    fixed = read_ss3(lw.export(lw.life_history("Scaridae", 653, k=0.25), "ss3")).loc["VonBert_K"]
    assert (fixed.INIT, fixed.PR_type, fixed.PHASE < 0) == (0.25, 0, True)


def test_stock_synthesis_names_the_switches_that_its_lines_assume(prior):
    header = " ".join(x[2:] for x in lw.export(prior, "ss3").splitlines() if x.startswith("# "))
    for switch in ("natM_type 0", "GrowthModel 1", "maturity_option 1", "fecundity_option 3"):
        assert switch in header


def test_lbspr_bins_are_padded_past_every_linf(prior, in_r):
    script = lw.export(prior, "lbspr") + (
        'setClass("LB_lengths", representation(LMids="vector", LData="matrix"))\n'
        'short <- new("LB_lengths", LMids=seq(11, 49, 2), LData=matrix(3, 20, 2))\n'
        "x <- lbspr_pad(short)"
    )
    shown = "max(x@LMids), range(diff(x@LMids)), sum(x@LData), nrow(x@LData) - length(x@LMids)"
    top, *rest = map(float, in_r(script, shown + ", 1 * identical(lbspr_pad(x), x)"))
    assert 0 <= top - prior.to_dataframe()["Linf"].max() / 10 < 2
    assert rest == [2, 2, 120, 0, 1]


def test_lbspr_script_and_a_name_that_stays_text(in_r):
    name = '"); stop("ran") #\nstop("ran")'
    prior = lw.life_history(name, linf=500, linf_sd=30, k=0.3, k_sd=0.05, amax=20, lmat=300, seed=1)
    numbers = ", ".join(
        f'{slot}="numeric"'
        for slot in (
            "Linf",
            "MK",
            "M",
            "L50",
            "L95",
            "Wbeta",
            "FecB",
            "Walpha",
            "CVLinf",
            "Steepness",
        )
    )
    script = (
        lw.export(prior, "lbspr")
        + 'setClass("LB_pars", representation(Species="character", L_units="character", '
        + 'Walpha_units="character", '
        + f"{numbers}))\np <- lbspr_pars()"
    )
    *found, species = in_r(script, "p@Linf, p@L50, quantile(draws$MK, c(.05, .5, .95)), p@Species")
    d = prior.to_dataframe()
    np.testing.assert_allclose(
        np.array(found, float), [d.Linf.median() / 10, 30, *d["M/K"].quantile(LEVELS)], rtol=1e-5
    )
    assert species == prior.inputs["taxon"]


@pytest.mark.parametrize("taxon", ["Scaridae", "snappers", "Gadus morhua", "Carcharhinus limbatus"])
def test_stock_synthesis_gets_the_length_at_its_first_age_when_t0_is_uncertain(taxon):
    life = lw.life_history(taxon, seed=1)
    d, text = life.to_dataframe(), lw.export(life, "ss3")
    age = float(
        re.search(r"Growth_Age_for_L1 ([\d.]+)", " ".join(text.replace("#", "").split()))[1]
    )
    young = d.Linf * (1 - np.exp(-d.K * (age - d.t0))) / 10
    line = read_ss3(text).loc["L_at_Amin"]
    assert age <= 3
    assert pytest.approx((young.median(), young.std()), rel=0.01) == (line.PRIOR, line.PR_SD)
    assert 0 < line.LO < line.INIT < line.HI < read_ss3(text).loc["L_at_Amax", "LO"]


def test_openmse_keeps_the_joint_draws(prior, in_r):
    found = in_r(
        lw.export(prior, "openmse", l95_ratio=1.15),
        "quantile(cpars$L50 + cpars$L50_95, c(.05, .5, .95)), cor(cpars$K, cpars$M), "
        "lengths(cpars)",
    )
    d = prior.to_dataframe()
    np.testing.assert_allclose(
        np.array(found, float),
        [*(0.115 * d.Lmat).quantile(LEVELS), d.K.corr(d.M), *[5000] * 10],
        rtol=1e-4,
    )


def test_jabba_and_cmsy_get_a_prior_on_r(prior, in_r):
    r = 1.6 * prior.to_dataframe().M
    jabba = in_r(
        lw.export(prior, "jabba", fmsy_over_m=0.8),
        "qlnorm(c(.05, .5, .95), log(r.prior[1]), r.prior[2])",
    )
    cmsy = in_r(
        lw.export(prior, "cmsy", fmsy_over_m=0.8),
        "qlnorm(c(.05, .5, .95), log(r.low * r.hi) / 2, log(r.hi / r.low) / 4)",
    )
    np.testing.assert_allclose(np.array([jabba, cmsy], float), [r.quantile(LEVELS)] * 2, rtol=0.05)
    assert in_r(lw.export(prior, "jabba", steepness=0.7), "model.type") == ["Schaefer"]
    with pytest.raises(lw.InputError, match="Drop one"):
        lw.export(prior, "jabba", steepness=0.7, fmsy_over_m=0.8)


def test_production_models_need_no_further_input(in_r):
    life = lw.life_history("Aprion virescens", seed=1)
    d = life.to_dataframe()
    wanted = [d.r.median(), np.log(d.r).std()]
    jabba = in_r(lw.export(life, "jabba"), "r.prior")
    spict = in_r(lw.export(life, "spict"), "exp(inp$priors$logr[1]), inp$priors$logr[2]")
    np.testing.assert_allclose(np.array([jabba, spict], float), [wanted] * 2, rtol=1e-4)
    found = in_r(lw.export(life, "jabba-select"), "aW * 500^bW, h, h * CV.h, maturity[1]")
    grams = (d.weight_a * 50**d.weight_b).median()
    wanted = [grams, d.steepness.mean(), d.steepness.std(), d.Lmat.median()]
    np.testing.assert_allclose(np.array(found, float), wanted, rtol=0.03)


def test_r_from_steepness_solves_euler_lotka():
    known = {"linf": 500, "k": 0.3, "t0": -0.6, "amax": 20, "lmat": 350, "fecundity_exponent": 3}
    life = lw.life_history("fish", **known, m_method="survivorship", draws=2)
    text = lw.export(life, "jabba", steepness=0.7)
    age = np.arange(0.0005, 20, 0.001)
    length = 500 * (1 - np.exp(-0.3 * (age + 0.6)))
    eggs = 0.05 ** (age / 20) * length**3 * (length >= 350)
    expected = brentq(lambda r: 4 * 0.7 / 0.3 * (eggs @ np.exp(-r * age)) / eggs.sum() - 1, 0, 3)
    assert float(text.split("c(")[-1].split(",")[0]) == pytest.approx(expected, rel=1e-3)


def test_tables_hold_the_draws_and_their_log_covariance(prior):
    d = prior.to_dataframe()
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(lw.export(prior, "csv"))), d)
    table = pd.read_csv(io.StringIO(lw.export(prior, "stepwiselh")))
    np.testing.assert_allclose(table, d[["Lmax", "Linf", "K", "t0", "Lmat", "Amat", "M", "Amax"]])
    found = json.loads(lw.export(prior, "lognormal"))
    again = np.exp(
        np.random.default_rng(1).multivariate_normal(
            found["log_mean"], found["log_covariance"], 50_000
        )
    )
    np.testing.assert_allclose(
        np.quantile(again, LEVELS, axis=0), d[found["names"]].quantile(LEVELS), rtol=0.05
    )


def test_what_an_export_loses_is_warned_of(prior, fit):
    ordinary = lw.life_history("Variola louti", lmax=470, length_type="FL", seed=1)
    assert not any(notes(ordinary, to) for to in FORMATS)
    assert "count them twice" in notes(fit, "csv")
    assert "twice" not in notes(fit, "csv", prior=True) + notes(prior, "csv")


def test_the_command_writes_an_export(cli, fit, tmp_path):
    fit.save(path := tmp_path / "fit.nc")
    code, out, err = cli("export", path, "--to", "ss3")
    assert (code, out) == (0, lw.export(fit, "ss3"))
    assert "count them twice" in err
    assert "is an input" in cli("export", path, "--to", "csv", "--out", path)[2]


def test_stepwiselhs_own_arguments_are_taken():
    table = lw.stepwiselh(8, 653, 12, n_iter=50_000, seed=1)
    np.testing.assert_allclose(table.M * table.Amax, 5.4)
    expected = next(
        row
        for row in fixture_rows("stepwiselh_quantiles.csv")
        if (row["taxon"], row["trait"]) == ("Scaridae", "M")
    )
    found = lw.stepwiselh("Scaridae", 653, 12, 0.05, 50_000, seed=1).M.quantile(LEVELS)
    np.testing.assert_allclose(
        found, [expected[name] for name in ("q05", "median", "q95")], rtol=0.04
    )
