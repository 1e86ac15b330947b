"""How well each indicator ranks the assessed stocks.

The AUC is the chance that an overfished period has a lower value than one that is not.
"""

import warnings
from functools import partial

from scipy import stats

import lengthwise as lw

from tests.studies.assessed_periods import known_traits, lengths, periods
from tests.studies.assessed_series import outcomes
from tests.studies.verdict_scores import LIMIT


def of_period(period):
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    rows, sample = [], lengths(period)
    for case, known in {"by name": {}, "known traits": known_traits(period)}.items():
        table = lw.indicators(period.species, lengths=sample, **known, draws=500, seed=1)
        rows += table.reset_index().assign(case=case, spr=period.spr).to_dict("records")
    return rows


def auc(table):
    bad, value = table["spr"] < LIMIT, table["median"]
    return stats.mannwhitneyu(value[~bad], value[bad]).statistic / bad.sum() / (~bad).sum()


def tables(run):
    table = run.each("indicators", partial(outcomes, of_period), periods().index)
    found = table.dropna(subset="median").groupby(["case", "indicator"], sort=False).apply(auc)
    return {"indicators": found.unstack().rename(str.capitalize).reset_index(names="Given")}
