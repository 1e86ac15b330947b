"""How well each indicator ranks the assessed stocks: python -m tests.studies.indicators

The AUC is the chance that an overfished period has a lower value than one that is not.
"""

import warnings

import pandas as pd
from scipy import stats

import lengthwise as lw

from tests.studies.assessed_periods import known_traits, lengths, periods
from tests.studies.assessed_series import table_of
from tests.studies.verdict_scores import LIMIT


def of_period(period):
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    rows, sample = [], lengths(period)
    for case, known in {"by name": {}, "known traits": known_traits(period)}.items():
        table = lw.indicators(period.species, lengths=sample, **known, draws=500, seed=1)
        rows += table.reset_index().assign(case=case, spr=period.spr).to_dict("records")
    return rows


def scores(table):
    bad, value = table["spr"] < LIMIT, table["median"]
    higher = stats.mannwhitneyu(value[~bad], value[bad]).statistic
    found = {"periods": len(table), "AUC": higher / bad.sum() / (~bad).sum()}
    for light in ("green", "red"):
        found[light] = (lit := table["light"] == light).sum()
        found[f"{light} and overfished"] = (lit & bad).sum()
    return pd.Series(found)


def main():
    table = table_of(of_period, list(periods().index))
    print(table.groupby(["case", "indicator"], sort=False).apply(scores).round(2).to_string())


if __name__ == "__main__":
    main()
