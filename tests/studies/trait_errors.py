"""How far two studies of one species disagree: python -m tests.studies.trait_errors

This is the evidence for `linf_error` and `m_k_error`.
"""

import numpy as np
import pandas as pd

from tests.simulators.published_stocks import REFERENCE


def main():
    table = pd.read_csv(REFERENCE / "traits" / "studies.csv")
    table = table[table["age_based"].eq(True) & table["length_type"].eq("TL")]
    oldest = table["amax"].where(table["amax_kind"].eq("study"))
    logs = {"Linf": np.log(table["linf_mm"]), "M/K": -np.log(oldest * table["k"])}
    for place in ("locality", "country"):
        for name, values in logs.items():
            groups = values.groupby([table[x] for x in ("species", "sex", place)])
            freedom = (groups.count() - 1).clip(lower=0)
            sd = np.sqrt((groups.var() * freedom).sum() / freedom.sum())
            print(f"Same {place}: SD of ln {name} {sd:.3f}, {freedom.sum()} degrees of freedom")


if __name__ == "__main__":
    main()
