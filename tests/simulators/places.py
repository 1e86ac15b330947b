"""Many species at several places, fish by fish. It imports nothing from lengthwise."""

import numpy as np
import pandas as pd

from tests.simulators.individuals import Fish


def simulated_places(life_histories, fishing, rng, sizes=(30, 400), shared_sd=0.04, own_sd=0.05):
    """Lengths by species and place. `fishing` has each place's multiple of a species' own F/M.

    `life_histories` has species, linf, k, t0, m, amax and lmat. Fish are larger or smaller at each
    place: all of them by `shared_sd`, and each species by `own_sd`. Year classes vary.
    """
    tables, shared = [], rng.lognormal(0, shared_sd, len(fishing))
    for row in life_histories.itertuples():
        level = rng.lognormal(np.log(0.7), 0.7)
        l50 = row.linf * rng.uniform(0.35, 0.5)
        for (place, multiple), larger in zip(fishing.items(), shared, strict=True):
            linf = row.linf * larger * rng.lognormal(0, own_sd)
            traits = linf, row.k, row.t0, row.m, row.amax, row.lmat
            f = row.m * level * multiple * rng.lognormal(0, 0.3)
            classes = rng.lognormal(0, 0.4, int(row.amax) + 1)
            fish = Fish(*traits, f, l50, 1.2 * l50, cv=0.1, year_classes=classes)
            lengths = fish.sample(int(np.exp(rng.uniform(*np.log(sizes)))), rng, born=20_000)[0]
            tables.append(
                pd.DataFrame({"species": row.species, "place": place, "length_mm": lengths.round()})
            )
    return pd.concat(tables, ignore_index=True)
