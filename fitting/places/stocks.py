"""From a file of many species to the mean lengths that can be compared between places."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.data.lengths.meanings import names_gears, says
from lengthwise.data.lengths.options import Options
from lengthwise.data.lengths.sample import LengthFile, Sample
from lengthwise.data.lengths.screening import select
from lengthwise.data.reading import headers
from lengthwise.data.reading.table import listed
from lengthwise.data.stocks import check_stock_count
from lengthwise.fitting.batch.stock_lists import most_exact_taxon, taxon_in
from lengthwise.fitting.lengths import statistics
from lengthwise.fitting.places.arguments import PlaceArguments
from lengthwise.fitting.priors.life_history import life_history
from lengthwise.fitting.sampling.progress import track
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError, LengthwiseWarning
from lengthwise.models.observation.largest_fish import LMAX_LEVEL
from lengthwise.models.places import PlaceData

MOST_PLACES = 100
_LEAST_FISH = 10  # at or above Lc, in each stock
_LEAST_LMAX = 1.5  # times the smallest fish that is used, so that its mean has room to fall
_LMAX_CV = 0.1  # The largest fish of the file may themselves have been fished.
# Few clusters cannot show their own spread, so each is then worth only a few independent fish.
_FEW_CLUSTERS, _FISH_PER_CLUSTER = 5, 3
_PLACE_WORDS = frozenset(
    headers.words(
        "place island site area region zone location locality reef village port coast district "
        "status reserve protection mpa management period year isla sitio zona lugar ilha ile pulau"
    )
)
_BIN_ERROR = 0.1  # of its width. Midpoints hide where fish lie in a bin, however many they are.
# A rare species' few rows can look like bins. A question about more rows is one about the file.
_MOST_IN_QUESTION = 0.05
_TOO_FEW = f"No two places have {_LEAST_FISH} fish of a size that is fully sampled."


@dataclass(frozen=True)
class Chosen:
    """`left_out` has each other species' reason."""

    data: PlaceData
    source: str
    left_out: dict[str, str]
    notes: list[str]
    warnings: list[Caution]


def place_columns(file: LengthFile) -> list[str]:
    """Those whose names and values suggest places or periods."""
    named = [x for x in file.columns if says(x, _PLACE_WORDS) and x not in file.names.columns]
    return [x for x in named if 2 <= len(file.table.present(x)) <= MOST_PLACES]


def _gear_columns(file: LengthFile, given: PlaceArguments, by: str) -> list[str]:
    if given.gear is not None:
        return [] if given.gear == "none" else [file.table.column(given.gear)]
    if names_gears(by):
        raise InputError(
            f"{by!r} seems to name gears, whose selection would pass for fishing. Compare by a "
            "column of places or, if it does name places, give --gear none.",
            code="conflicting-options",
        )
    return list(filter(names_gears, file.columns))


def _temperatures(file: LengthFile, given: str | Mapping[str, float], places: pd.Series) -> Array:
    if isinstance(given, Mapping):
        degrees = places.map({str(place): value for place, value in given.items()})
    else:
        file.roles[column := file.table.column(given)] = "temperatures"
        degrees = pd.Series(file.table.numbers(column), places.index)
    means = degrees.groupby(places).mean().drop("", errors="ignore")
    if means.isna().any():
        raise InputError(
            f"There is no temperature for {listed(means.index[means.isna()])}. Give one for each "
            "place, or for none.",
            code="missing-input",
        )
    for place, mean in means.items():
        checks.number(f"The temperature of {place}", mean, -2, 40, "degrees Celsius")
    return degrees.fillna(places.map(means)).to_numpy(float)


def _labels(file: LengthFile, given: PlaceArguments) -> pd.DataFrame:
    """Each row's place, pair, gear and any temperature. The file learns what the columns are."""
    table = file.table
    if given.by is None:
        raise InputError(
            f"Name the column of places with --by. The columns are {listed(table.columns)}.",
            code="missing-input",
        )
    by = table.column(given.by)
    pairs = [table.column(given.pairs)] if given.pairs else []
    labels = pd.DataFrame("", table.rows, ["place", "pair", "gear"])
    for role, columns in zip(labels, ([by], pairs, _gear_columns(file, given, by)), strict=True):
        for column in columns:
            file.roles[column] = f"{role}s"
            labels[role] = (labels[role] + " " + np.asarray(table.labels(column))).str.strip()
    places = list(filter(None, labels["place"].unique()))
    if not 2 <= len(places) <= MOST_PLACES:
        raise InputError(
            f"{by!r} names {len(places):,} place{'s' * (len(places) != 1)}. Give a column that "
            f"names from 2 to {MOST_PLACES}.",
            code="unusable-table",
        )
    if given.temperature is not None:
        labels["temperature"] = _temperatures(file, given.temperature, labels["place"])
    return labels


def _mean_lengths(sample: Sample, labels: pd.DataFrame, smallest: float) -> pd.DataFrame:
    """Of one species. Each gear has one Lc, so that all places are measured from one size."""
    rows = []
    own = labels.loc[sample.fish["row"]].reset_index(drop=True)
    for gear, of_gear in own[own["place"] != ""].groupby("gear"):
        lengths = statistics.Distribution(sample.of(own.index.isin(of_gear.index)))
        edges, shares = statistics.histogram(lengths, float(lengths.at(np.array(LMAX_LEVEL))))
        least = max(smallest, statistics.past_recruits(lengths))
        if edges[:-1].max() < least:
            continue
        lc = statistics.suggest_lc(edges, shares, least)
        of_gear = of_gear[sample.fish["length"][of_gear.index] >= lc]
        spread = sample.fish["length"][of_gear.index].std()
        for (pair, place), of_stock in of_gear.groupby(["pair", "place"]):
            fish = select(sample.fish, own.index.isin(of_stock.index))
            if (count := fish["count"].sum()) < _LEAST_FISH or not spread > 1e-6:
                continue
            mean, se = statistics.mean_and_se(fish, sample.design)
            clusters = len(np.unique(fish["cluster"])) if "cluster" in fish else count
            worth = min(count, _FISH_PER_CLUSTER * clusters) if clusters < _FEW_CLUSTERS else count
            width = np.average(fish.get("width", 0 * fish["count"]), weights=fish["count"])
            se = np.hypot(max(se, spread / np.sqrt(worth)), _BIN_ERROR * width)
            rows.append(
                {"place": place, "pair": pair, "gear": gear, "fish": count, "lc": lc}
                | {"mean_length": mean, "se": se}
                | of_stock.filter(["temperature"]).mean().to_dict()
            )
    return pd.DataFrame(rows)


def _comparable(stocks: pd.DataFrame, is_within_pairs: bool) -> pd.DataFrame:
    """Those of a species that have another place to be compared with."""
    if stocks.empty:
        return stocks
    parts = stocks[["species", "gear", "pair"] if is_within_pairs else ["species", "gear"]]
    level = parts.agg(lambda row: ", ".join(filter(None, row)), axis=1)
    if is_within_pairs:
        area = stocks["pair"] + ", " + stocks["place"]
    else:
        area = stocks["pair"].where(stocks["pair"] != "", stocks["place"])
    stocks = stocks.assign(level=level, area=area)
    return stocks[stocks.groupby("level")["place"].transform("nunique") > 1]


def _traits(taxon: str, lmax: float, given: PlaceArguments, seed: int) -> Array:
    """Draws of ln Linf and ln M/K, by (trait, draw)."""
    choice = {name: getattr(given, name) for name in ("model", "m_method", "fishbase")}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LengthwiseWarning)  # A prior's errors cancel here.
        prior = life_history(taxon, lmax, lmax_sd=_LMAX_CV * lmax, draws=1000, seed=seed, **choice)
    draws = prior.to_dataframe()
    return np.log([draws["Linf"], draws["M"] / draws["K"]])


def _connected(stocks: pd.DataFrame) -> pd.DataFrame:
    """The largest set of places that are linked, directly or not, by what they share."""
    from scipy.sparse.csgraph import connected_components

    present = pd.crosstab(stocks["place"], stocks["level"])
    group = connected_components((present @ present.T).to_numpy())[1]
    return stocks[stocks["place"].isin(present.index[group == np.bincount(group).argmax()])]


def _lmax(sample: Sample, smallest: float) -> float:
    if sample.means:
        raise InputError("The file has mean lengths, and no fish.", code="unusable-table")
    for doubt in sample.record.warnings:
        if doubt.code in ("mixed-units", "doubtful-unit"):
            raise InputError(doubt, code="implausible-input")
    lmax = float(statistics.Distribution(sample).at(np.array(LMAX_LEVEL)))
    if lmax < _LEAST_LMAX * smallest:
        raise InputError(
            f"It seldom reaches {_LEAST_LMAX * smallest:.0f} mm, and is taken to be little fished.",
            code="too-few-data",
        )
    return lmax


def _nothing_to_compare(left_out: Mapping[str, str], gears: int) -> InputError:
    reason = pd.Series(left_out).mode()[0]
    why = " Places are compared only where they were sampled with the same gear." * (gears > 1)
    return InputError(
        f"No species can be compared between two places.{why} The commonest reason is: {reason} "
        "Check the unit or, if small fish are caught, lower --smallest.",
        code="too-few-data",
    )


def choose_stocks(given: PlaceArguments, seed: int) -> Chosen:
    file = LengthFile(given.source, Options.of(given))
    if not (names := sorted(filter(None, file.names.present))):
        raise InputError(
            f"{file.table.name} has no column of species. Give --species-column.",
            code="unusable-table",
        )
    check_stock_count(file.table.name, len(names))
    labels = _labels(file, given)
    named = labels[labels["place"] != ""]
    # Either "reserve" and "open" recur in each pair, or each place has a name of its own.
    is_within_pairs = bool(named.groupby("place")["pair"].nunique().max() > 1)

    tables, traits, left_out = [], {}, {}
    doubts: list[Caution] = []
    in_question = 0.0
    for name in track(names, "Species"):
        try:
            sample = file.sample(name)
            lmax = _lmax(sample, given.smallest)
            own = _mean_lengths(sample, labels, given.smallest).assign(species=name)
            own = _comparable(own, is_within_pairs)
            if own.empty:
                raise InputError(_TOO_FEW, code="too-few-data")
            taxon = most_exact_taxon(name, taxon_in(file, name), given.model, given.fishbase)
            traits[name] = _traits(taxon, lmax, given, seed)
        except InputError as refusal:
            if refusal.code in ("ambiguous-file", "missing-input"):
                in_question += file.names.rows_of(name).mean()
                if in_question > _MOST_IN_QUESTION:
                    raise
            left_out[name] = str(refusal)
            continue
        tables.append(own)
        for doubt in sample.record.warnings:
            if doubt.severity == "serious" or doubt.code == "impossible-lengths":
                doubts.append(doubt.about(name))
    gears = named["gear"].nunique()
    if not tables:
        raise _nothing_to_compare(left_out, gears)

    stocks = _connected(pd.concat(tables)).reset_index(drop=True)
    used = sorted(stocks["species"].unique())
    left_out |= {x: "It was found only at places that are left out." for x in traits.keys() - used}
    if lost := sorted(set(named["place"]) - set(stocks["place"])):
        finding = (
            "These places are left out, since they have too few fish of a "
            f"species{' and gear' * (gears > 1)} that the rest have: {listed(lost)}."
        )
        doubts.append(Caution("rows-left-out", finding))
    if unnamed := len(labels) - len(named):
        doubts.append(
            Caution("rows-left-out", f"{unnamed:,} rows name no place, and are left out.")
        )
    notes = [
        "Only fish of the same gear are compared."
        if gears > 1
        else "All places are taken to have been sampled in the same way."
    ]
    notes += ["Places are compared within each pair."] * is_within_pairs
    means = np.array([traits[name].mean(axis=1) for name in used])
    roots = np.linalg.cholesky([np.cov(traits[name]) + 1e-10 * np.eye(2) for name in used])
    data = PlaceData(stocks, means, roots)
    return Chosen(data, file.table.name, dict(sorted(left_out.items())), notes, doubts)
