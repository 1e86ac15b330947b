"""Assessments still give the answers of version 0.2.0, within Monte Carlo error."""

import json

import numpy as np
import pytest

from tests.helpers import FIXTURES, compiles_assessment, compiles_composition, compiles_series
from tests.studies.released_answers import QUICK, SLOW

RECORDED = json.loads((FIXTURES / "answers-0.2.json").read_bytes())
COMPILES = {"NUTS": compiles_assessment, "means by year": compiles_series}
_MOST_ERRORS = 4


@pytest.mark.parametrize(
    "name",
    [
        *QUICK,
        *(
            pytest.param(name, marks=[pytest.mark.slow, COMPILES.get(name, compiles_composition)])
            for name in SLOW
        ),
    ],
)
def test_the_recorded_quartiles_are_still_quartiles(name):
    fit = (QUICK | SLOW)[name](seed=2)  # another seed than the recorded one
    draws = fit.to_dataframe()
    # Each run has a binomial error in the share of draws below a quantile.
    sizes = np.minimum([fit.diagnostics["ess"], RECORDED[name]["ess"]], 2000)
    error = np.sqrt(np.sum(0.25 / sizes))
    for quantity, quartiles in RECORDED[name]["quartiles"].items():
        if draws[quantity].nunique() == 1:
            assert quartiles == pytest.approx([draws[quantity][0]] * 3, rel=1e-5)
        else:
            below = [np.mean(draws[quantity] < x) for x in quartiles]
            assert below == pytest.approx([0.25, 0.5, 0.75], abs=_MOST_ERRORS * error), quantity
