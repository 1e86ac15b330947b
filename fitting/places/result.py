"""A comparison of places, as users hold it."""

from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lengthwise.data.reading.table import listed
from lengthwise.fitting.results.base import Saved, summarise
from lengthwise.fitting.sampling.library_versions import to_arviz

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIRM, LEAST_SPECIES = 0.95, 3
RULE = (
    f"A difference is firm if its chance is at least {FIRM:.0%}, the two places share at least "
    f"{LEAST_SPECIES} species, and there is no serious warning."
)
_CLEAR_EVIDENCE = 1.0  # in standard errors


class Places(Saved):
    """From `compare_places`. The typical place is the geometric mean of those compared."""

    _kind = "places"

    @property
    def _relative(self) -> pd.DataFrame:
        """A row for each draw, and a column for each place."""
        draws = self._tree["posterior"].to_dataset()["relative_fishing"]
        places = pd.Index(draws["place"].values.astype(str), name="place")
        return pd.DataFrame(draws.values.reshape(-1, len(places)), columns=places)

    @property
    def stocks(self) -> pd.DataFrame:
        """What was fitted: each species' `mean_length` at or above `lc` (mm), at each place."""
        table = self._tree["observed_data"].to_dataset().to_dataframe()
        return table.rename(columns={"at": "place"})

    @property
    def left_out(self) -> pd.Series:
        """The reason for each species that was not used."""
        return pd.Series(self._record["left_out"], dtype=str, name="reason").rename_axis("species")

    @property
    def p_heavier(self) -> pd.DataFrame:
        """The chance that the row's place is fished harder than the column's."""
        draws = self._relative
        chances = pd.DataFrame({x: draws.gt(draws[x], axis=0).mean() for x in draws})
        return chances.mask(np.eye(len(chances), dtype=bool))

    def summary(self) -> pd.DataFrame:
        """By place, the heaviest first: its F/M over that of the typical place."""
        table = pd.DataFrame(
            {x: summarise(draws.to_numpy()) for x, draws in self._relative.items()}
        )
        table = table.T[["median", "q05", "q95"]].rename_axis("place")
        stocks = self.stocks.groupby("place")
        table["species"] = stocks["species"].nunique()
        table["fish"] = stocks["fish"].sum().round().astype(int)
        return table.sort_values("median", ascending=False, kind="stable")

    def differences(self) -> pd.DataFrame:
        """For each two places: the ratio of their F/M, its chance `p` of exceeding one, the
        `species` that they share, and whether the difference is `firm`."""
        draws, stocks = self._relative, self.stocks
        levels = stocks.groupby("place")["level"].agg(set)
        species_of = dict(zip(stocks["level"], stocks["species"], strict=True))
        is_sound = all(warning.severity != "serious" for warning in self.warnings)
        rows = {}
        for heavier, lighter in combinations(self.summary().index, 2):
            ratio = (draws[heavier] / draws[lighter]).to_numpy()
            shared = len({species_of[x] for x in levels[heavier] & levels[lighter]})
            p = float((ratio > 1).mean())
            found = {x: value for x, value in summarise(ratio).items() if x not in ("mean", "sd")}
            is_firm = is_sound and p >= FIRM and shared >= LEAST_SPECIES
            rows[heavier, lighter] = found | {"p": p, "species": shared, "firm": is_firm}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["heavier", "lighter"])

    def species(self) -> pd.DataFrame:
        """Each species' `evidence`, in standard errors: above zero if its fish are smaller where
        fishing is found to be heavier, and below if it goes against the rest."""
        stocks, posterior = self.stocks, self._tree["posterior"]
        sampling = float(posterior["se_factor"].median()) * stocks["se"] / stocks["mean_length"]
        weight = 1 / (float(posterior["departure_sd"].median()) ** 2 + sampling**2)

        def centred(values: pd.Series) -> pd.Series:
            total = (weight * values).groupby(stocks["level"]).transform("sum")
            return values - total / weight.groupby(stocks["level"]).transform("sum")

        fishing = centred(np.log(stocks["place"].map(self._relative.median())))
        size = centred(np.log(stocks["mean_length"]))
        shrinks = (-weight * fishing * size).groupby(stocks["species"]).sum()
        information = (weight * fishing**2).groupby(stocks["species"]).sum()
        by_species = stocks.groupby("species")
        table = pd.DataFrame(
            {
                "evidence": shrinks / np.sqrt(information),
                "places": by_species["place"].nunique(),
                "fish": by_species["fish"].sum().round().astype(int),
            }
        )
        return table.sort_values("evidence", ascending=False, kind="stable")

    def findings(self) -> list[str]:
        """The answer, in plain words."""
        differences, evidence = self.differences(), self.species()["evidence"]
        firm = differences[differences["firm"]]
        shown = firm if len(firm) else differences
        (heavier, lighter), widest = max(shown.iterrows(), key=lambda row: row[1]["median"])
        ratio = "{median:.1f} times as heavy (90% range {q05:.1f} to {q95:.1f})".format(**widest)
        if firm.empty:
            return [
                "These lengths show no firm difference in fishing between the places. That does "
                "not show that there is none.",
                f"The widest gap is of {heavier} over {lighter}: {ratio}.",
            ]
        lines = [f"Fishing is firmly heavier at {heavier} than at {lighter}: {ratio}."]
        if len(differences) > 1:
            lines.append(f"Of the {len(differences)} comparisons, {len(firm)} are firm.")
        for words, strength in (("clearest in", evidence), ("the other way in", -evidence)):
            if len(clear := strength[strength > _CLEAR_EVIDENCE].nlargest(3)):
                lines.append(f"The difference is {words} {listed(clear.index)}.")
        return lines

    def grounds(self) -> str:
        """What the answer rests on."""
        used, unused = self.stocks["species"].nunique(), len(self.left_out)
        return " ".join(
            [f"{used} species are used, and {unused} left out.", *self._record["notes"]]
        )

    def to_dict(self) -> dict[str, Any]:
        tables = {"differences": self.differences(), "species": self.species()}
        return super().to_dict() | {
            name: table.reset_index().to_dict("records") for name, table in tables.items()
        }

    def to_arviz(self) -> Any:
        """`InferenceData` under ArviZ 0.x, and a `DataTree` under ArviZ 1."""
        return to_arviz(self._tree)

    def plot(self) -> "Figure":
        """Each place's fishing beside the typical place's."""
        from lengthwise.fitting.places import plots

        return plots.places(self.summary(), self.inputs["by"])

    def _view(self) -> tuple[str, list[str], pd.DataFrame]:
        last = f"The table has F/M over that of the typical place. Seed {self.seed}."
        lines = [" ".join(self.findings()), RULE, f"{self.grounds()} {last}"]
        return f"Fishing by {self.inputs['by']}: {self.inputs['source']}", lines, self.summary()
