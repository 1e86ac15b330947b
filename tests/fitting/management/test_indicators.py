"""The length-based indicators, against published values and a sample worked by arithmetic."""

import json

import numpy as np
import pandas as pd
import pytest

import lengthwise as lw

from tests.helpers import reference

EXACT = {"linf": 600, "k": 0.2, "m": 0.3, "lmat": 300, "amax": 20, "seed": 1}


def catch(size, seed=1):
    return 220 + np.random.default_rng(seed).gamma(3, 40, size)


def test_the_pollacks_published_indicators():
    lengths = lw.read_lengths(reference("known_answers/pollack_lengths.csv"), unit="cm", bins="mid")
    traits = {"linf": 982, "lmat": 423, "k": 0.182, "m": 0.182 * 1.648}
    table = lw.indicators("Pollachius pollachius", lengths=lengths, bin_width=40, **traits, seed=1)
    published = {"Lc/Lmat": 0.80, "L25/Lmat": 0.99, "Lmax5/Linf": 0.82, "Pmega": 0.11}
    published |= {"Lmean/Lopt": 0.86, "Lmean/LF=M": 1.12}
    found = table.loc[2018, "median"][list(published)].to_dict()
    assert found == pytest.approx(published, abs=0.01)


def test_a_small_table_gives_what_arithmetic_does():
    """Lopt is 400 mm, and the classes' middles run from 225 to 525."""
    lengths = np.repeat(np.arange(225, 526, 50), [5, 20, 30, 25, 12, 6, 2])
    found = lw.indicators("snappers", lengths=lengths, bin_width=50, **EXACT).loc[0, "median"]
    mean = lengths[lengths >= 275].mean()
    assert found.to_dict() == pytest.approx(
        {
            "Lc/Lmat": 275 / 300,
            "L25/Lmat": 275 / 300,
            "Lmax5/Linf": (3 * 475 + 2 * 525) / 5 / 600,
            "L95/Linf": 475 / 600,
            "Pmega": 0.08,
            "Lmean/LF=M": mean / (0.75 * 275 + 0.25 * 600),
            "Lmean/Lopt": mean / 400,
            "Pmat": 0.75,
            "Popt": 0.37,
        }
    )


def test_an_interval_holds_the_catchs_true_share():
    truth = np.mean(catch(1_000_000) >= 300)
    years = np.repeat(np.arange(1901, 2021), 150)
    sample = pd.DataFrame({"year": years, "length_mm": catch(len(years), 2)})
    found = lw.indicators("snappers", lengths=sample, bin_width=10, **EXACT, draws=400)
    mature = found.xs("Pmat", level="indicator")
    assert 0.83 < np.mean((mature["q05"] < truth) & (truth < mature["q95"])) < 0.96


def test_a_light_needs_the_whole_interval():
    known = lw.indicators("snappers", lengths=catch(3000), **EXACT)
    unknown = lw.indicators("snappers", lengths=catch(3000), seed=1)
    for table in (known, unknown):
        spans = (table["q05"] < table["threshold"]) & (table["threshold"] <= table["q95"])
        assert list(spans) == list(table["light"] == "none")
        assert list(table["q05"] >= table["threshold"]) == list(table["light"] == "green")
    assert {"green", "red"} <= set(known["light"])
    # The catch's own largest fish must not stand in for the unfished size.
    assert unknown.loc[(0, "Lmax5/Linf"), "light"] == "none"


def test_fish_that_come_in_trips_widen_the_intervals():
    trips = pd.DataFrame({"trip": np.repeat(np.arange(20), 50), "length_mm": np.sort(catch(1000))})
    widths = []
    for options in ({}, {"cluster": "trip"}):
        sample = lw.read_lengths(trips, **options)
        mature = lw.indicators("snappers", lengths=sample, **EXACT).loc[(0, "Pmat")]
        widths.append(mature["q95"] - mature["q05"])
    assert widths[1] > 4 * widths[0]


def test_what_is_left_out_is_said():
    years = [2020] * 100 + [2021] * 5 + [np.nan] * 15
    sample = pd.DataFrame({"year": years, "length_mm": catch(120)})
    table = lw.indicators("snappers", lengths=sample, **EXACT)
    assert list(table.index.unique("year")) == [2020]
    assert "15 fish with no year were left out." in table.attrs["notes"]
    assert "Left out, with under 10 fish: 2021." in table.attrs["notes"]


@pytest.mark.parametrize(
    ("given", "words"),
    [({"bin_width": 900}, "bins"), ({"lengths": catch(8)}, "no year with 10 fish")],
)
def test_bad_input_is_refused(given, words):
    with pytest.raises(lw.InputError, match=words):
        lw.indicators("snappers", **{"lengths": catch(200), **EXACT, **given})


def test_the_command_and_the_summary_give_them(cli, tmp_path):
    fish = lw.dataset("simulated_history_lengths").assign(species="snappers")
    fish.to_csv(path := tmp_path / "fish.csv", index=False)
    expected = lw.indicators("snappers", lengths=path, seed=1)
    arguments = "indicators", "snappers", "--lengths", path, "--seed", 1
    assert "last 3 of 15 years" in cli(*arguments, "--out", tmp_path / "out.csv")[1]
    saved = pd.read_csv(tmp_path / "out.csv", index_col=["year", "indicator"])
    pd.testing.assert_frame_equal(saved, expected)
    printed = json.loads(cli(*arguments, "--json", "--plot", tmp_path / "lights.png")[1])
    assert len(printed["indicators"]) == len(expected)
    assert (tmp_path / "lights.png").stat().st_size

    stock = lw.batch(path, tmp_path / "all", workers=1, draws=2000, seed=1).iloc[0]
    pooled = lw.indicators("snappers", lengths=np.repeat(fish["length_mm"], fish["count"]), seed=1)
    median = pooled.loc[(0, "Lmean/Lopt"), "median"]
    assert stock["Lmean/Lopt_median"] == pytest.approx(median, rel=0.06)
