"""What a column's contents say of it, whatever its name. Each test takes a few thousand rows."""

import numpy as np
import pandas as pd
from scipy import special

from lengthwise.models.backend import Array

LEAST_REPEATED = 5  # fish
_LEAST_ROWS = 6
_BEYOND_AGES = 50


def _rank_correlation(x: Array, y: Array) -> float:
    both = np.isfinite(x) & np.isfinite(y)
    ranks = pd.DataFrame({"x": x[both], "y": y[both]}).rank()
    return float(ranks.corr().iloc[0, 1]) if ranks.std().min() > 0 else 0.0


def falls_with(values: Array, lengths: Array) -> bool:
    """As counts do, since small fish are many."""
    return _rank_correlation(values, lengths) < -0.2


def is_serial(values: Array) -> bool:
    """Whether it numbers the rows: rising throughout, by ones with restarts, or in any order."""
    values = values[np.isfinite(values)]
    if len(values) < _LEAST_ROWS or (values % 1).any():
        return False
    steps = np.diff(values)
    restarts = (steps <= 0) & (values[1:] == values.min())
    by_ones = np.mean(steps == 1) > 0.5 and np.mean((steps == 1) | restarts) > 0.85
    distinct = len(np.unique(values)) == len(values) >= 20 and np.ptp(values) < 1.5 * len(values)
    return bool(by_ones or distinct)


def is_weight(values: Array, lengths: Array) -> bool:
    """Whether it rises as about the cube of length."""
    both = (values > 0) & (lengths > 0)
    if both.sum() < 10 or _rank_correlation(values, lengths) < 0.85:
        return False
    return bool(2 < np.polyfit(np.log(lengths[both]), np.log(values[both]), 1)[0] < 4)


def is_graded(labels: pd.Categorical, lengths: Array, common: pd.Index) -> bool:
    """Whether numbers that split the fish by size are ages, stages or classes, and not codes."""
    groups = pd.Series(lengths).groupby(labels, observed=True).agg(["min", "mean", "max"])
    groups = groups.loc[common].rename(index=float).sort_index()
    if abs(np.corrcoef(range(len(groups)), groups["mean"])[0, 1]) < 0.65:
        return False
    are_apart = (groups["min"].to_numpy()[1:] >= groups["max"].to_numpy()[:-1]).all()
    return bool(len(groups) > 3 or groups.index[0] < _BEYOND_AGES or are_apart)


def is_tabulated(lengths: Array) -> bool:
    """Whether rows are classes, not fish: lengths mostly move by one step from row to row."""
    steps = np.diff(lengths[np.isfinite(lengths)]).round(6)
    if len(steps) < 10 or not steps.any():
        return False
    return bool(np.unique(steps[steps != 0], return_counts=True)[1].max() > 0.6 * len(steps))


def _is_even(values: Array) -> bool:
    """Whether whole numbers are about equally common, as the codes of sites are."""
    parts = min(int(np.ptp(values)) + 1, 10)
    edges = np.round(np.linspace(values.min(), values.max() + 1, parts + 1))
    expected = len(values) * np.diff(edges) / np.ptp(edges)
    misfit = np.sum((np.histogram(values, edges - 0.5)[0] - expected) ** 2 / expected)
    return bool(len(values) >= 100 and special.chdtrc(parts - 1, misfit) > 0.001)


def numbers_replicates(values: Array) -> bool:
    """Whether it stays at one number for some rows, then goes to the next or starts again."""
    values = values[np.isfinite(values)]
    if len(values) < 3 * _LEAST_ROWS or (values % 1).any() or len(np.unique(values)) < 3:
        return False
    steps = np.diff(values)
    changes, is_first = steps != 0, values == values.min()
    in_order = ((steps == 1) | is_first[1:])[changes].mean() > 0.6
    # Counts that were sorted also run in order, but most of them are the least.
    return bool(changes.mean() < 0.4 and in_order and is_first.mean() < 0.45)


def may_be_codes(values: Array, lengths: Array) -> bool:
    given = values[np.isfinite(values)]
    is_whole = len(given) > 0 and not (given % 1).any() and np.ptp(given) >= 3
    return bool(is_whole and not is_tabulated(lengths) and _is_even(given))


def _is_measured(values: Array) -> bool:
    """Whether nearly all differ, in many decimals. Raised counts are multiples, and so repeat."""
    has_decimals = np.mean(values != np.round(values, 2)) > 0.8
    return bool(has_decimals and len(np.unique(values)) > 0.9 * len(values))


def _has_most_at_its_least(values: Array) -> bool:
    """Fish come singly more often than in any one larger number."""
    tallies = np.unique(values[values > 0], return_counts=True)[1]
    return bool(len(tallies) > 1 and tallies[0] >= 0.8 * tallies.max())


def may_be_counts(values: Array, lengths: Array, hinted: bool) -> bool:
    """False for what places, dates, codes and a fish's other measurements look like."""
    # An absence has a length and a count of zero, which would make counts seem to rise with length.
    values, lengths = values[lengths != 0], lengths[lengths != 0]
    given = values[np.isfinite(values) & np.isfinite(lengths)]
    if len(given) < max(2, 0.3 * len(values)) or given.min() < 0 or np.ptp(given) == 0:
        return False
    if 1900 <= given.min() and given.max() <= 2100:  # noqa: SIM300
        return False
    if is_serial(values) or is_weight(values, lengths):
        return False
    unusual = given[:-1] > 1
    if unusual.any() and np.mean(np.diff(given)[unusual] == 0) > 0.7:  # in runs, as a haul's are
        return False
    if hinted or is_tabulated(lengths):
        return True
    if given.max() <= 2 and not (given % 1).any():
        return np.mean(given == 1) > 0.75 and given.min() == 1
    if _rank_correlation(values, lengths) > 0.35:
        return False
    if (given % 1).any() or given.min() > 100:
        return bool(pd.Series(given).skew() > 1.5) and not _is_measured(given[given > 0])
    return falls_with(values, lengths) or (_has_most_at_its_least(given) and not _is_even(given))


def may_name_fish(codes: Array, values: Array, lengths: Array) -> bool:
    """Whether rows that share a label are one fish. Labels may start again with each trip."""
    starts = np.diff(codes, prepend=-1) != 0
    is_sorted = np.mean(np.diff(lengths[starts]) == 0) > 0.4 if starts.sum() > 1 else True
    by_run = np.where(codes < 0, -1, starts.cumsum())
    return _share_lengths(codes, values, lengths) or (
        not is_sorted and _share_lengths(by_run, values, lengths)
    )


def _share_lengths(codes: Array, values: Array, lengths: Array) -> bool:
    known = (codes >= 0) & np.isfinite(lengths)
    by_label = pd.Series(lengths[known]).groupby(codes[known]).agg(["size", "nunique", "first"])
    repeated = by_label[by_label["size"] > 1]
    if len(repeated) < LEAST_REPEATED or known.sum() - len(by_label) < 0.2 * len(codes):
        return False
    if np.mean(repeated["nunique"] == 1) < 0.95 or by_label["first"].nunique() < 5:
        return False
    if np.isfinite(values).any():  # a weight or an age that was computed from length
        return abs(_rank_correlation(values, lengths)) < 0.9
    return True
