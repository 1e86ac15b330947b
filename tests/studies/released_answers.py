"""Varied assessments whose answers were recorded with version 0.2.0. The lengths are made up."""

import numpy as np
import pandas as pd

import lengthwise as lw

PARROTFISH = {"taxon": "Scaridae", "lmax": 653, "lmax_sd": 12}
MEAN = {"lc": 260, "mean_length": 401, "se": 5}
KNOWN = {"linf": 560, "k": 0.25, "amax": 20, "lmat": 330}


def catch(scale=45, years=(2020,), seed=1):
    rng = np.random.default_rng(seed)
    length = 190 + rng.gamma(3.5, scale, 900 * len(years))
    table = pd.DataFrame({"length_mm": length, "year": np.repeat(years, 900)})
    return table[length < 640]


def two_gears():
    net = pd.DataFrame({"length_mm": np.random.default_rng(2).normal(290, 35, 500), "year": 2020})
    return pd.concat([catch().assign(gear="line"), net.assign(gear="net")])


def from_a_mean(**options):
    return lambda seed: lw.assess(**PARROTFISH | MEAN | options, seed=seed)


def from_fish(function="assess", lengths=catch, **options):
    """By the former method, as the changelog gives it."""
    options["structural_error"] = False
    return lambda seed: getattr(lw, function)("snappers", lengths=lengths(), **options, seed=seed)


def four_years():
    return catch(years=(2017, 2018, 2019, 2020))


QUICK = {
    "mean": from_a_mean(),
    "short mean": from_a_mean(mean_length=310),
    "published": from_a_mean(model="published"),
    "monte carlo": from_a_mean(method="monte-carlo"),
    "known K": from_a_mean(k=0.25, k_sd=0.04),
    "known M": from_a_mean(m=0.15),
    "every trait": from_a_mean(lmax=None, lmax_sd=0, **KNOWN),
    "hamel-cope": from_a_mean(m_method="hamel-cope"),
    "light prior": from_a_mean(exploitation_prior=(1, 4)),
    "model error": from_a_mean(model_error=0.08),
    "assumptions": from_a_mean(age_limit=1.5, weight_exponent=3.3, l95_ratio=1.2, spr_limit=0.4),
    "spread": from_a_mean(cv_linf=0.1),
    "reach": from_a_mean(likelihood="reach"),
    "Lmax of the catch": from_a_mean(lmax=560, lmax_from="catch"),
    "shark": from_a_mean(taxon="sharks", lmax=2500, lc=900, mean_length=1400, se=20),
    "fish": from_fish(),
    "small fish": from_fish(lengths=lambda: catch(20), lmax=640),
    "fish, Lmax": from_fish(lmax=680, lmax_sd=20),
    "fish, Lc, SL50": from_fish(lc=320, sl50=250, lmax=680),
    "fish, traits": from_fish(**KNOWN),
    "fish, exact traits": from_fish(**KNOWN, linf_error=0, m_k_error=0),
    "fish, the papers' model": from_fish(likelihood="mean", lc=320),
    "fish, CV": from_fish(lmax=680, cv_linf=0.15, most_effective=30),
    "composition": from_fish("assess_composition", lmax=680),
    "composition, traits": from_fish("assess_composition", **KNOWN, mortality="lorenzen"),
}
SLOW = {
    "NUTS": from_a_mean(sampler="nuts"),
    "fish, Lc": from_fish(lc=320),  # whose weights fail
    "two gears": from_fish(
        "assess_composition",
        two_gears,
        lmax=680,
        gear="gear",
        selectivity={"net": "dome"},
        catch_share={"line": 0.6, "net": 0.4},
    ),
    "compositions by year": from_fish("assess_composition", four_years, lmax=680, draws=2000),
    "means by year": from_fish("assess_mean_lengths", four_years, lmax=680, lc=320, draws=2000),
}
