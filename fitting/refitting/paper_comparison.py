"""The papers' test: stepwise priors against full studies of seven species (Table 5 of each)."""

from dataclasses import replace
from typing import Any

import numpy as np

from lengthwise.data.bundled import dataset
from lengthwise.data.taxa import genus_of
from lengthwise.fitting.priors.stepwise import StepwiseModel
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.chain import life_histories
from lengthwise.models.life_history.growth import length_at_age
from lengthwise.models.population.equilibrium import spawning_potential_ratio

_TIMES_M = {"SPR at F=0.1M": 0.1, "SPR at F=M": 1.0, "SPR at F=2M": 2.0}
_AGE_LIMIT = 1.5  # stated in 2016; the 2021 table also follows it, though its text says Amax
_CAPTURE_AGE_2021 = 2.0


def compare_with_studies(model: StepwiseModel, draws: int, seed: int) -> list[dict[str, Any]]:
    records = []
    for species, table in dataset("test_species").groupby("species", sort=False):
        stock = table.fillna(0).iloc[0]
        printed = table.set_index("quantity")
        try:
            entry = model._find(stock.taxon)[1]
        except InputError:
            continue
        chain = model._chain(entry, stock.lmax, stock.lmax_sd, genus_of(species))
        chain = replace(chain, matures_below="LAmax")  # SPR needs fish to mature before they die.
        traits = life_histories(chain.propose(draws, np.random.default_rng(seed)).traits, draws)
        lc = stock.lc or length_at_age(_CAPTURE_AGE_2021, traits["Linf"], traits["K"], traits["t0"])
        for quantity, row in printed.iterrows():
            if quantity in _TIMES_M:
                # F is a multiple of the study's M, not of each draw's.
                f = _TIMES_M[quantity] * printed.loc["M", "study_median"]
                traits[quantity] = spawning_potential_ratio(traits, f, lc, age_limit=_AGE_LIMIT)
            median = float(np.median(traits[quantity]))
            sd = float(traits[quantity].std())
            records.append(
                {
                    "species": species,
                    "quantity": quantity,
                    "study": row.study_median,
                    "paper": row.stepwise_median,
                    "median": median,
                    "sd_ratio": sd / row.study_sd,
                    "relative_error": median / row.study_median - 1,
                }
            )
    return records
