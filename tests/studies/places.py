"""Comparisons of places: on real reefs, on visits dealt at random, and on simulated fish."""

import numpy as np
import pandas as pd
from scipy import stats

import lengthwise as lw

from tests.simulators.places import simulated_places
from tests.simulators.published_stocks import REFERENCE
from tests.studies.running import percent

HAWAII = REFERENCE / "surveys/hawaii_islands.parquet"
RESERVES = {
    "Philippines": (
        "surveys/philippines_reserves.parquet",
        {"by": "status", "pairs": "area", "cluster": ["area", "site"]},
    ),
    "Abrolhos": (
        "lengths/abrolhos_reserves.csv",
        {"by": "Status", "pairs": "Location", "cluster": "Opcode", "unit": "mm"},
    ),
    "Karimunjawa": (
        "lengths/karimunjawa_landings_lengths.csv",
        {"by": "inside_area", "cluster": "date", "where": "inside_area!=Tidak tahu"},
    ),
}
_PEOPLED = 1000
_WELL_VISITED = 100
_SIMULATIONS, _PLACES = 10, 12


def ranking(fishing, people):
    people = people[fishing.index]
    peopled = people > _PEOPLED
    higher = stats.mannwhitneyu(fishing[peopled], fishing[~peopled]).statistic
    return {
        "AUC": higher / peopled.sum() / (~peopled).sum(),
        "Rank correlation with people": stats.spearmanr(fishing, people)[0],
    }


def by_regression(stocks):
    """How much shorter each island's fish are, by least squares on the same mean lengths."""
    design = pd.get_dummies(stocks[["place", "species"]], dtype=float)
    slopes = pd.Series(np.linalg.lstsq(design, np.log(stocks["mean_length"]))[0], design.columns)
    return -slopes.filter(like="place_").rename(lambda name: name.removeprefix("place_"))


def difference(name, fit, row):
    found = fit.differences().iloc[0] if row is None else fit.differences().loc[row]
    return {
        "Where": name,
        "Heavier, lighter": ", ".join(found.name),
        "Species": int(found["species"]),
        "Ratio of F/M (90% interval)": "{median:.2f} ({q05:.2f} to {q95:.2f})".format(**found),
        "Chance": float(found["p"]),
        "Firm": "yes" if found["firm"] else "no",
        "rhat": fit.diagnostics["rhat"],
    }


def real(name):
    if name in RESERVES:
        path, given = RESERVES[name]
        return [difference(name, lw.compare_places(REFERENCE / path, **given, seed=1), None)]
    fit = lw.compare_places(HAWAII, by="island", cluster="visit", seed=1)
    people = pd.read_parquet(HAWAII).groupby("island")["people_within_20km"].first()
    pairs = fit.differences()
    remote = pairs[[people[list(pair)].max() == 0 for pair in pairs.index]]
    scores = {
        "model": ranking(fit.summary()["median"], people),
        "regression": ranking(by_regression(fit.stocks), people),
        "remote": [len(remote), int(remote["firm"].sum())],
    }
    return [difference(name, fit, ("Oahu", "French Frigate")) | scores]


def dealt(island):
    fish = pd.read_parquet(HAWAII).query("island == @island")
    visits = np.random.default_rng(1).permutation(fish["visit"].unique())
    fish["half"] = np.where(fish["visit"].isin(visits[::2]), "first", "second")
    fit = lw.compare_places(fish, by="half", cluster="visit", draws=2000, seed=1)
    return [difference(island, fit, None)]


def simulated(index):
    rng = np.random.default_rng([39, index])
    effects = rng.normal(0, 0.6, _PLACES)
    truth = pd.Series(np.exp(effects - effects.mean())).rename("place {}".format)
    fish = simulated_places(lw.dataset("hawaii_studied_stocks"), truth, rng)
    fit = lw.compare_places(fish, by="place", draws=2000, seed=index)
    pairs = fit.differences()
    pairs["truth"] = [truth[heavier] / truth[lighter] for heavier, lighter in pairs.index]
    places = fit.summary().assign(truth=truth)
    return pd.concat([places.assign(kind="place"), pairs.assign(kind="pair")])


def tables(run):
    found = run.each("places-real", real, ["Hawaii", *RESERVES])
    hawaii = found.iloc[0]
    visits = pd.read_parquet(HAWAII).groupby("island")["visit"].nunique()
    halves = run.each("places-dealt", dealt, list(visits.index[visits >= _WELL_VISITED]))
    known = run.each("places-simulated", simulated, range(_SIMULATIONS))
    held = known["truth"].between(known["q05"], known["q95"]).groupby(known["kind"]).mean()
    firm = known[known["firm"].eq(True)]
    checks = {
        "One island's visits, dealt at random into two places: firm": (
            f"{(halves['Firm'] == 'yes').sum()} of {len(halves)}"
        ),
        "Pairs of uninhabited islands: firm": "{1} of {0}".format(*hawaii["remote"]),
        "Simulated: intervals that hold a place's ratio to the typical one": percent(held["place"]),
        "Simulated: intervals that hold the ratio of two places": percent(held["pair"]),
        "Simulated: firm differences that are the wrong way": (
            f"{(firm['truth'] < 1).sum()} of {len(firm)}"
        ),
    }
    methods = {"`compare_places`": "model", "A regression of log mean length": "regression"}
    return {
        "places-ranks": pd.DataFrame({"Method": x} | hawaii[key] for x, key in methods.items()),
        "places-found": found.loc[:, "Where":"Firm"],
        "places-checks": pd.DataFrame(checks.items(), columns=["Check", "Result"]),
    }
