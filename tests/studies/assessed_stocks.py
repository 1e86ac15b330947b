"""An earlier set of assessed stocks, which the tests use."""

import sys
import warnings
import zlib

import numpy as np
import pandas as pd

import lengthwise as lw

from tests.simulators.published_stocks import HALVES, REFERENCE
from tests.studies.verdict_scores import LIMIT, outcome

FOLDER = REFERENCE / "assessed_stocks"


def periods():
    stocks = pd.read_csv(FOLDER / "stocks.csv").fillna({"tl_ratio": 1.0})
    return stocks.assign(half=[HALVES[zlib.crc32(name.encode()) % 2] for name in stocks["stock"]])


def arguments(stock):
    """Its lengths, taxon and known traits, in total length."""
    bins = pd.read_csv(FOLDER / "lengths.csv").query("id == @stock.id")
    middle = bins["length_mid_mm"].to_numpy()
    lower = np.r_[1.5 * middle[0] - middle[1] / 2, (middle[1:] + middle[:-1]) / 2].clip(min=0)
    table = pd.DataFrame({"lower_mm": lower, "count": bins["count"].to_numpy()})
    lengths = lw.read_lengths(
        table, column="lower_mm", length_type="FL", tl_ratio=stock.tl_ratio, outliers="keep"
    )
    taxon = {"taxon": stock.family}
    known = {name: getattr(stock, name) for name in ("k", "t0", "m", "amax")}
    known |= {name: getattr(stock, name) * stock.tl_ratio for name in ("linf", "lmat")}
    return {"lengths": lengths, **taxon}, {k: x for k, x in known.items() if np.isfinite(x)}


def by_lbspr(lengths, known, spr):
    """It has no interval. Without a length at maturity it cannot run."""
    if "lmat" not in known:
        return None
    ratios = {"m_k": known["m"] / known["k"], "l95": 1.15 * known["lmat"]}
    found = lw.lbspr(lengths, linf=known["linf"], lmat=known["lmat"], **ratios)["SPR"].item()
    verdict = "overfished" if found < LIMIT else "not overfished"
    levels = {"q05": np.nan, "median": found, "q95": np.nan}
    return {"truth": spr, "p": float(found < LIMIT), "verdict": verdict, **levels}


def outcomes(stock, compositions=False, only=None):
    """`only` names the cases that are wanted, if not all."""
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    given, known = arguments(stock)
    named = {"taxon": stock.species}
    cases = {
        "file alone": (lw.assess, {}),
        "papers', alone": (lw.assess, {"likelihood": "mean"}),
        "by species": (lw.assess, named),
        "species, record": (lw.assess, named | {"fishbase": REFERENCE / "fishbase"}),
        "species, Hamel-Cope": (lw.assess, named | {"m_method": "hamel-cope"}),
        "known traits": (lw.assess, known),
        "papers', known": (lw.assess, known | {"likelihood": "mean"}),
    }
    if compositions:
        short = {"draws": 1000}
        cases = {
            "composition, alone": (lw.assess_composition, short),
            "composition, known": (lw.assess_composition, known | short),
            "unknown shape, alone": (lw.assess_composition, short | {"selectivity": "unknown"}),
            "unknown shape, known": (
                lw.assess_composition,
                known | short | {"selectivity": "unknown"},
            ),
        }
    found = {} if compositions else {"lbspr": by_lbspr(given["lengths"], known, stock.spr)}
    for case in only or cases:
        assess, own = cases[case]
        try:
            found[case] = outcome(assess(**given | own, seed=1), stock.spr)
        except lw.InputError as refusal:
            print(f"{stock.id}, {case}: {refusal}", file=sys.stderr)
    about = {"id": stock.id, "half": stock.half}
    return [about | {"case": case} | row for case, row in found.items() if row]
