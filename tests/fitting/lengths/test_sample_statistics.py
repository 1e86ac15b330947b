"""From each layout and design to Lmax, Lc and the mean length."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lengthwise as lw

from tests.helpers import reference

RNG = np.random.default_rng(1)
CM = np.round(20 + RNG.gamma(3, 5, 600))
FISH = pd.DataFrame({"year": RNG.integers(2018, 2021, 600), "length_cm": CM})


def numbers(source, lc=250, **options):
    found = lw.read_lengths(source, **options).estimate(lc)
    return found.lmax, found.lmax_sd, found.mean_length, found.se, found.n


def warnings_of(source, lc=250, **options):
    return " ".join(lw.read_lengths(source, **options).estimate(lc).warnings)


@given(st.lists(st.integers(250, 370), min_size=6, max_size=300).filter(lambda x: len(set(x)) > 1))
def test_plain_and_counted_fish_match_numpy(lengths):
    plain = pd.DataFrame({"length_mm": lengths})
    found = numbers(plain)
    expected = np.percentile(lengths, 99), np.mean(lengths), plain.sem().item(), len(lengths)
    assert (found[0], *found[2:]) == pytest.approx(expected)
    try:
        counted = numbers(plain.value_counts().reset_index())
    except lw.InputError as refusal:  # evenly and widely spaced by chance
        assert "--bins" in str(refusal)  # noqa: PT017
    else:
        assert counted == pytest.approx(found)


def test_lmax_bootstrap_matches_resampling():
    resampled = np.percentile(np.random.default_rng(2).choice(10 * CM, (4000, 600)), 99, axis=1)
    found = lw.read_lengths(FISH).estimate(250).lmax_bootstrap
    assert found.mean() == pytest.approx(resampled.mean(), abs=3)
    assert found.std() == pytest.approx(resampled.std(), rel=0.08)


def test_every_binned_layout_gives_the_same_numbers():
    down = pd.crosstab(CM // 5 * 5, FISH["year"]).rename_axis("Length").reset_index()
    across = down.set_index("Length").T.rename_axis("Year")
    synthesis = (
        across.reindex(columns=range(20, int(CM.max()) + 1, 5), fill_value=0)  # it omits no bin
        .rename(columns="l{:g}".format)
        .rename_axis("Yr")
        .reset_index()
        .assign(Seas=1, Nsamp=7)
    )
    expected = numbers(down, unit="cm", bins="lower")
    midpoints = (CM // 5 * 50 + 25)[CM >= 25]
    assert expected[2::2] == pytest.approx((midpoints.mean(), len(midpoints)))
    layouts = [
        (down[::-1], "lower"),
        (down.assign(Length=down["Length"] + 2.5), "mid"),
        (down.assign(Length=down["Length"] + 5), "upper"),
        (down.assign(Length=[f"{x:g}-{x + 4:g}" for x in down["Length"]]), None),
        (down.rename(columns=lambda x: x if x == "Length" else f"01/06/{x}"), "lower"),
        (pd.DataFrame(down.to_numpy()), "lower"),
        (down.melt("Length", value_name="count"), "lower"),
        (across, "lower"),
        (synthesis.sample(frac=1, axis=1, random_state=1), "lower"),
        (pd.concat([synthesis, synthesis.assign(Yr=-2019)]), "lower"),
    ]
    for table, bins in layouts:
        assert numbers(table, unit="cm", bins=bins) == pytest.approx(expected)
    for table in (down, across, synthesis):
        with pytest.raises(lw.InputError, match="--bins"):
            numbers(table, unit="cm")
    found = lw.read_lengths(down, unit="cm", bins="lower").estimate(260)
    assert found.lc == 250
    assert "inside a bin" in found.warnings[0]


def test_uneven_bins_keep_their_widths():
    table = pd.DataFrame({"lower_cm": [10, 12, 14, 20, 30], "count": [1, 2, 3, 4, 5]})
    fish = lw.read_lengths(table, column="lower_cm").to_dataframe()
    assert fish["length"].tolist() == [110, 130, 170, 250, 350]


def test_a_column_of_fish_per_year_is_read():
    wide = pd.DataFrame(
        {y: rows["length_cm"].reset_index(drop=True) for y, rows in FISH.groupby("year")}
    )
    assert numbers(wide, unit="cm") == pytest.approx(numbers(FISH))


def test_units_and_length_types_become_total_length_in_mm():
    expected = numbers(FISH)
    mixed = pd.DataFrame(
        {"len": np.r_[CM[:300], 10 * CM[300:]], "unit": ["cm"] * 300 + ["mm"] * 300}
    )
    for table, options in [
        (pd.DataFrame({"Length (in)": CM / 2.54}), {}),
        (pd.DataFrame({"TLmm": CM * 10}), {}),
        (pd.DataFrame({"Fork length in cm": CM / 1.1}), {"tl_ratio": 1.1}),
        (pd.DataFrame({"size": CM / 1.25}), {"unit": "cm", "length_type": "SL", "tl_ratio": 1.25}),
        (mixed, {}),
        (pd.DataFrame({"weight_kg": 0.02 * CM**3.1 / 1000}), {"weight_a": 0.02, "weight_b": 3.1}),
    ]:
        assert numbers(table, **options) == pytest.approx(expected)
    for options, message in [
        ({"unit": "mm"}, "gives the unit as cm"),
        ({"length_type": "FL", "tl_ratio": 0.9}, "total length divided by fork length"),
        ({"tl_ratio": 1.1}, "--length-type"),
        ({"where": "year=1999"}, "Its values are"),
        ({"where": "yaer=2019"}, "Did you mean 'year'"),
    ]:
        with pytest.raises(lw.InputError, match=message):
            numbers(FISH, **options)


def test_trip_weights_are_shared_among_their_fish():
    trips = pd.DataFrame({"weight_g": 0.02 * CM**3 * 4, "n": 4})
    options = {"weight_a": 0.02, "weight_b": 3}
    with pytest.raises(lw.InputError, match="--weight-per"):
        numbers(trips, **options)
    found, single = numbers(trips, 200, weight_per="row", **options), numbers(FISH, 200)
    assert found[2:] == pytest.approx((single[2], single[3], 4 * single[4]))


def test_where_keeps_only_the_rows_it_names():
    recent = numbers(FISH[FISH["year"] > 2018])
    for where in ("YEAR!=2018", ["year=2019", "year=2020"], "year>=2019", {"year": [2019, 2020]}):
        assert numbers(FISH, where=where) == recent


def test_area_weights_give_the_dissertations_means():
    means, regions = lw.dataset("hawaii_mean_lengths"), lw.dataset("hawaii_regions")
    where = {"region": regions["region"][:4], "source": "UVS"}
    found = numbers(
        means,
        230,
        species="Naso lituratus",
        unit="mm",
        where=where,
        stratum="region",
        areas=regions,
    )
    assert found[2] == pytest.approx(277, abs=1)  # Table 3.3


def test_area_weighted_mean_and_error():
    areas = {2018: 1, 2019: 3, 2020: 6}
    by_region = FISH[CM >= 25].groupby("year")["length_cm"]
    shares = np.array([0.1, 0.3, 0.6])
    expected = 10 * shares @ by_region.mean(), 10 * np.linalg.norm(shares * by_region.sem())
    assert numbers(FISH, stratum="year", areas=areas)[2:4] == pytest.approx(expected)
    with pytest.raises(lw.InputError, match="no area for 2020"):
        numbers(FISH, stratum="year", areas={2018: 1, 2019: 3})


@pytest.mark.parametrize("weighting", [None, "area", "abundance"])
@pytest.mark.slow
def test_cluster_errors_match_the_spread_of_repeated_surveys(weighting):
    rng, found = np.random.default_rng(3), []
    design = {"stratum": "reef", "areas": {0: 1, 1: 4}, "weighting": weighting} if weighting else {}
    for _ in range(100):
        trip = np.repeat(np.arange(400), rng.integers(1, 20, 400))
        length = 400 + rng.normal(0, 30, 400)[trip] + rng.normal(0, 20, len(trip))
        table = pd.DataFrame({"trip": trip, "reef": trip % 2, "length_mm": length})
        found.append(numbers(table, cluster="trip", **design))
    lmax, lmax_sd, mean, se, _ = np.transpose(found)
    assert se.mean() == pytest.approx(mean.std(), rel=0.15)
    assert lmax_sd.mean() == pytest.approx(lmax.std(), rel=0.3)
    assert numbers(table)[3] < 0.5 * se.mean()


def test_annual_means_are_weighted_by_their_sample_sizes():
    table = pd.DataFrame({"Year": [1, 2, 3, 4], "Mean length (cm)": [30, 32, 34, 36], "n": 25})
    assert numbers(table) == pytest.approx(
        (None, None, 330, np.std([300, 320, 340, 360], ddof=1) / 2, 100)
    )
    with pytest.raises(lw.InputError, match="lmax is missing"):
        lw.assess("snappers", lengths=lw.read_lengths(table), lc=250, model="bayes")
    with pytest.raises(lw.InputError, match="give the Lc"):
        numbers(table, None)


def test_impossible_lengths_are_listed():
    table = pd.DataFrame({"length_cm": [*CM, 340, -30]})
    assert numbers(table) == numbers(FISH)
    assert lw.read_lengths(table).impossible.to_numpy().tolist() == [
        [601, 3400, True],
        [602, -300, True],
    ]
    assert "left out: 3400 mm (row 601)" in warnings_of(table)
    assert "kept: 3400 mm" in warnings_of(table, outliers="keep")
    assert numbers(table, outliers="keep")[4] == numbers(FISH)[4] + 1


def test_doubtful_samples_are_warned_of():
    assert warnings_of(FISH) == ""
    assert "Small sample" in warnings_of(FISH[:40])
    mixed = pd.DataFrame({"length_mm": np.r_[CM[:99], 10 * CM]})
    assert "mix cm and mm" in warnings_of(mixed, outliers="keep")  # It is otherwise refused.
    years = 2000 + np.arange(600) % 10
    assert "trend: -" in warnings_of(
        pd.DataFrame({"year": years, "length_cm": CM - (years - 2000)}), 100
    )


def test_suggested_lc_finds_a_knife_edge_and_is_labelled():
    lengths = np.r_[RNG.uniform(200, 300, 100), 300 + RNG.exponential(80, 3000)]
    fit = lw.assess(
        "snappers", lengths=lw.read_lengths(pd.DataFrame({"length_mm": lengths})), seed=1
    )
    assert fit.inputs["lc"] == 300
    assert any("Selection is fitted" in warning for warning in fit.warnings)


def test_an_assessment_converts_fork_lengths(tmp_path):
    lengths = lw.read_lengths(pd.DataFrame({"FL_cm": CM / 1.1}), tl_ratio=1.1)
    assert "median as FL" in repr(lw.assess("Lutjanus gibbus", lengths=lengths, lc=250, seed=1))
    fit = lw.assess(
        "Lutjanus gibbus", lengths=lengths, lc=250, likelihood="mean", model="bayes", seed=1
    )
    fit.save(tmp_path / "fit.nc")
    fit = lw.load(tmp_path / "fit.nc")
    assert fit.inputs["lmax"] == pytest.approx(10 * np.percentile(CM, 99))
    assert (fit.summary() / fit.summary("FL")).loc[
        ["Linf", "K"], "median"
    ].tolist() == pytest.approx([1.1, 1])
    assert "median as FL" in repr(fit)
    assert any("biases SPR upward" in warning for warning in fit.warnings)

    by_lmax = fit.lmax_sensitivity
    assert by_lmax["SPR"].is_monotonic_decreasing
    given = {name: fit.inputs[name] for name in ("taxon", "lc", "mean_length", "se", "model")}
    rerun = lw.assess(
        **given, lmax=fit.inputs["lmax"] / 0.8, lmax_sd=fit.inputs["lmax_sd"] / 0.8, seed=2
    )
    assert by_lmax.loc[0.2, "p_overfished"] == pytest.approx(rerun.p_overfished, abs=0.03)
    assert lengths.plot(250).axes[0].lines[0].get_xdata()[0] == 250


@pytest.mark.parametrize(
    ("taxon", "sd", "rows"),
    [  # Nadon & Ault (2016), Table 6: Lmax, Linf and Lmat
        ("Scaridae", 12, [(653, 555, 384), (588, 499, 347), (522, 443, 307), (457, 388, 268)]),
        ("Acanthuridae", 35, [(558, 528, 420), (502, 472, 376), (446, 415, 329), (391, 358, 284)]),
        ("Lethrinidae", 3, [(312, 271, 218), (281, 244, 198), (250, 218, 179), (218, 190, 158)]),
    ],
)
def test_a_low_lmax_moves_the_results_as_in_table_6(taxon, sd, rows):
    for lmax, *printed in rows:
        found = lw.life_history(taxon, lmax, sd, model="published", seed=1).summary()
        assert found.loc[["Linf", "Lmat"], "median"].tolist() == pytest.approx(printed, rel=0.05)


@pytest.mark.parametrize(
    ("species", "weighted", "pooled"), [("EPI MORI", 392.3787, 400.7), ("MYC BONA", 423.209, 433.3)]
)
def test_the_florida_file_gives_its_known_statistics(species, weighted, pooled):
    path = reference("lengths/florida_keys_rvc_2012_sample.csv")
    design = {
        "stratum": ["STRAT", "PROT"],
        "cluster": "PRIMARY_SAMPLE_UNIT",
        "station": "STATION_NR",
        "areas": reference("lengths/florida_keys_rvc_2012_strata.csv"),
        "weighting": "abundance",
    }
    assert numbers(path, 0, species=species, unit="cm", **design)[2] == pytest.approx(
        weighted, abs=0.001
    )
    assert numbers(path, 0, species=species, unit="cm")[2] == pytest.approx(pooled, abs=0.05)


def test_the_karimunjawa_file_gives_its_known_statistics():
    path = reference("lengths/karimunjawa_landings_lengths.csv")
    found = numbers(path, species="Lutjanus gibbus", outliers="keep")
    assert found[2::2] == pytest.approx((391.4, 1093), abs=0.05)
    assert 2340 in lw.read_lengths(path, "Lutjanus gibbus").impossible["length"].tolist()


def test_the_puerto_rico_file_gives_its_known_statistics():
    lengths = lw.read_lengths(reference("lengths/puerto_rico_silk_snapper_lengths.csv"), unit="mm")
    expected = pd.read_csv(reference("known_answers/mlz_silk_snapper_mean_length_Lc310.csv"))
    both = lengths.estimate(310.5).annual.merge(expected, left_on="year", right_on="Year")
    assert np.isclose(both["mean_length"], both["MeanLength"], atol=0.05).sum() == 29


@pytest.mark.parametrize(
    ("name", "options", "columns"),
    [
        ("lengths/cayman_nassau_catch_biology.csv", {}, "Length_cm"),
        ("lengths/gbr_spottail_shark.csv", {"column": "STL", "unit": "mm"}, "STL"),
        ("lengths/kenya_lethrinus_lentjan_single_column.csv", {"unit": "cm"}, "Length"),
        ("known_answers/LRaw_MultiYrHead.csv", {"unit": "cm"}, slice(None)),
    ],
)
def test_real_files_of_single_fish_are_read(name, options, columns):
    expected = pd.read_csv(reference(name)).loc[:, columns].to_numpy()
    found = numbers(reference(name), 0, **options)[2]
    assert found == pytest.approx(np.nanmean(expected) * (1 if "STL" in options.values() else 10))


@pytest.mark.parametrize(
    "name", ["LFreq_MultiYr", "LFreq_MultiYrHead", "LFreq_SingYr", "synLFQ4", "goatfish"]
)
def test_real_files_of_bins_are_read(name):
    path = reference(f"known_answers/{name}.csv")
    table = pd.read_csv(path, header=None if name.endswith("Yr") else 0).to_numpy()
    expected = 10 * np.average(table[:, 0], weights=table[:, 1:].sum(axis=1))
    assert numbers(path, 0, unit="cm", bins="mid")[2] == pytest.approx(expected)


def test_real_stock_synthesis_and_annual_mean_files_are_read():
    path = reference("lengths/hawaii_opakapaka_fishing_lencomp.csv")
    assert (
        numbers(path, 0, unit="cm", bins="lower")[4]
        == pd.read_csv(path).filter(regex=r"l\d").sum().sum()
    )
    path = reference("lengths/puerto_rico_mutton_snapper_mean_length.csv")
    table = pd.read_csv(path).dropna(subset="MeanLength")
    expected = 10 * np.average(table["MeanLength"], weights=table["ss"])
    assert numbers(path, 300, unit="cm")[2] == pytest.approx(expected)


def test_an_option_may_be_a_numpy_number():
    lengths = lw.read_lengths(pd.DataFrame({"FL_cm": [20, 30]}), tl_ratio=np.float64(1.5))
    assert lengths.to_dataframe()["length"].tolist() == [300, 450]
