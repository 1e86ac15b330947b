"""Scores the traits beyond growth, mortality and maturity.

Each of five folds leaves out a fifth of the species. The levels' variances are the bundled ones.
"""

import numpy as np
import pandas as pd
from scipy.stats import norm, spearmanr

import lengthwise as lw
from lengthwise.data.biology import bundled_biology
from lengthwise.fitting.refitting.biology_fit import with_studies, without_studies
from lengthwise.models.life_history.biology import SCALES, SEX_CHANGES

from tests.simulators.published_stocks import REFERENCE
from tests.studies.biology_sources import accepted, evidence, fishbase, of_code, table, weights
from tests.studies.prior_scores import FOLDS, fifth_of
from tests.studies.running import percent


def scores(value, mean, sd):
    z = np.asarray((value - mean) / sd)
    crps = sd * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5)
    return np.mean(np.abs(z) < 1.645), np.mean(crps)


def beliefs(trees, trait, species):
    by_name = {x: trees.belief(trait, trees.lineage([x])) for x in species.unique()}
    return np.array([(by_name[x].mean, by_name[x].sd) for x in species]).T


def folds():
    rows, sexes, tree = evidence()
    bundled = bundled_biology().dataset
    spreads = {x: {k: v.values for k, v in bundled.sel(trait=x).items()} for x in SCALES}
    for fold in range(FOLDS):
        kept = {trait: x[fifth_of(x["species"]) != fold] for trait, x in rows.items()}
        sexes_kept = sexes[fifth_of(sexes["species"]) != fold]
        yield fold, kept, with_studies(without_studies(tree, spreads), kept, sexes_kept)[0]


def weight_at_length(fold, kept, trees):
    """At the middle of each study's lengths, and at the top. Linf is 0.71 of the record."""
    rows = accepted(weights().dropna()).query("2 < weight_b < 4 and 5 < weighed_mm < longest_mm")
    rows = rows[fifth_of(rows["species"]) == fold]
    codes = rows["species"].map(fishbase().code_of)
    pivot = np.log(of_code(codes, "record_length_mm") / 20)
    theirs = table("fishbase/estimate").set_index("SpecCode").loc[codes].set_axis(rows.index)
    condition, condition_sd = beliefs(trees, "condition", rows["species"])
    log_b, log_b_sd = beliefs(trees, "weight_b", rows["species"])
    for label, column in {
        "Weight, mid length": "weighed_mm",
        "Weight, longest": "longest_mm",
    }.items():
        length = np.log(rows[column] / 10)
        away = length - pivot
        yield pd.DataFrame(
            {
                "trait": label,
                "species": rows["species"],
                "value": np.log(rows["weight_a"]) + (rows["weight_b"] - 3) * length,
                "mean": condition + (np.exp(log_b) - 3) * away,
                "sd": np.hypot(condition_sd, np.exp(log_b) * log_b_sd * away),
                "all_mean": kept["condition"]["value"].mean(),
                "all_sd": kept["condition"]["value"].std(),
                "peer_mean": np.log(theirs["a"]) + (theirs["b"] - 3) * length,
                "peer_sd": np.log(10) * theirs["sd_log10a"],
            }
        ).dropna()


def held_out():
    rows, sexes, _ = evidence()
    predicted, chances = [], []
    for fold, kept, trees in folds():
        predicted += weight_at_length(fold, kept, trees)
        for trait in [x for x in SCALES if x != "condition"]:
            own = rows[trait][fifth_of(rows[trait]["species"]) == fold]
            mean, sd = beliefs(trees, trait, own["species"])
            mean = mean + trees.dataset["slope"].sel(trait=trait).item() * own["predictor"]
            values = kept[trait]["value"]
            sd = np.sqrt(sd**2 + own["variance"])
            predicted.append(
                own.assign(
                    trait=trait, mean=mean, sd=sd, all_mean=values.mean(), all_sd=values.std()
                )
            )
        own = sexes[fifth_of(sexes["species"]) == fold]
        none = [trees.sex_change(trees.lineage([x]))[SEX_CHANGES[0]] for x in own["species"]]
        chances.append(pd.DataFrame({"p": none, "is_so": own["sex_change"] == "none"}))

    def row(x):
        held, crps = scores(x["value"], x["mean"], x["sd"])
        return pd.Series(
            {
                "Studies": len(x),
                "Species": x["species"].nunique(),
                "90% intervals hold": held,
                "CRPS": crps,
                "CRPS, one distribution": scores(x["value"], x["all_mean"], x["all_sd"])[1],
                "CRPS, FishBase": scores(x["value"], x["peer_mean"], x["peer_sd"])[1],
            }
        )

    result = pd.concat(predicted).groupby("trait", sort=False).apply(row)
    chances = pd.concat(chances)
    brier = [np.mean((p - chances["is_so"]) ** 2) for p in (chances["p"], chances["is_so"].mean())]
    result.loc["Sex change (Brier score)"] = [len(chances), len(chances), np.nan, *brier, np.nan]
    return result.rename_axis("Trait")


def against_others():
    """By name, against values that no regression saw."""
    stocks = pd.read_csv(REFERENCE / "assessed_series/stocks.csv")
    stocks["male"] = stocks["linf_male"] / stocks["linf"]
    fitted = table("fishbase/pop_r").query("Doubtful == 0")
    fitted = fitted.assign(species=of_code(fitted["SpecCode"])).dropna(subset="species")
    sharks = pd.read_csv(REFERENCE / "traits/shark_rmax.csv")
    checks = {
        "r: FishBase's pop_r": ("r", fitted, "r"),
        "r: sharks' rmax": ("r", sharks, "rmax"),
        "Steepness: assessments, under 0.99": (
            "steepness",
            stocks.query("steepness < 0.99"),
            "steepness",
        ),
        "sigma_R: assessments": ("sigma_R", stocks, "sigma_r"),
        "male_Linf_ratio: assessments": ("male_Linf_ratio", stocks, "male"),
    }
    result = {}
    for label, (trait, rows, column) in checks.items():
        truth = rows.groupby("species")[column].median().dropna()
        truth = truth[[lw.get_model()._taxa.knows(x) for x in truth.index]]
        draws = (lw.life_history(x, draws=500, seed=1).to_dataframe()[trait] for x in truth.index)
        low, median, high = np.array([x.quantile([0.05, 0.5, 0.95]) for x in draws]).T
        result[label] = {
            "Species": len(truth),
            "90% intervals hold": truth.between(low, high).mean(),
            "Median over theirs": np.median(median / truth),
            "Rank correlation": spearmanr(median, truth)[0],
        }
    return pd.DataFrame(result).T.rename_axis("Trait and source")


def tables(run):
    def written(table):
        table = table.assign(Coverage=table.pop("90% intervals hold").map(percent))
        for name in table:
            if name.startswith("CRPS"):
                table[name] = table[name].map("{:.3f}".format).replace("nan", "")
            if name in ("Studies", "Species"):
                table[name] = table[name].astype(int)
        return table.reset_index()

    return {"other-traits": written(held_out()), "other-traits-beside": written(against_others())}
