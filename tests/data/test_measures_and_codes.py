"""Measures, codes, dates and files that are easily misread. The numbers are made up."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

import lengthwise as lw
from lengthwise.data.aged_fish import AgedOptions, read_aged_fish
from lengthwise.data.reading.dates import decimal_years
from lengthwise.data.reading.read import HeldFile

from tests.helpers import FIXTURES

CASES = FIXTURES / "cases"
CM = np.round(20 + np.random.default_rng(1).gamma(4, 3, 200))


def held(text, name="file.csv"):
    return HeldFile(name, text.encode())


def mean_of(source, species=None, **options):
    fish = lw.read_lengths(source, species, **options).to_dataframe()
    return np.average(fish["length"], weights=fish["count"])


@pytest.mark.parametrize(
    "header",
    [
        "disc_width_cm",
        "DW (cm)",
        "Pre-anal length (cm)",
        "PAFL_cm",
        "Head length cm",
        "LJFL_cm",
        "Ancho de disco (cm)",
    ],
)
def test_another_measure_needs_its_ratio_even_for_a_named_species(header):
    table = pd.DataFrame({"species": "Raja clavata", header: CM})
    with pytest.raises(lw.InputError, match="--tl-ratio"):
        lw.read_lengths(table, column=header)
    assert mean_of(table, column=header, tl_ratio=2.5) == pytest.approx(25 * CM.mean())


def test_an_unknown_code_of_length_type_is_not_total_length():
    with pytest.raises(lw.InputError, match="--tl-ratio"):
        lw.read_lengths(pd.DataFrame({"length_cm": CM, "length_type": "XQ"}))
    assert mean_of(pd.DataFrame({"Total length from jaw (cm)": CM})) == pytest.approx(
        10 * CM.mean()
    )


def test_either_code_of_a_datras_species_gives_all_of_its_fish():
    header = "RecordType,Country,SpecCodeType,SpecCode,LngtCode,LngtClass,HLNoAtLngt,ValidAphiaID"
    rows = [f"HL,AAA,W,126438,1,{cm},5,126438" for cm in range(20, 30)]
    rows += [f"HL,BBB,T,164758,1,{cm},5,126438" for cm in range(12, 22)]
    rows += [f"HL,BBB,T,164712,1,{cm},5,126436" for cm in range(50, 60)]
    for code in ("126438", "164758"):
        assert mean_of(held("\n".join([header, *rows])), code) == pytest.approx(210)
    without = "\n".join(row.rpartition(",")[0] for row in [header, *rows])
    with pytest.raises(lw.InputError, match="several systems"):
        lw.read_lengths(held(without), "126438")


def test_males_are_left_out_under_any_code():
    def staged(codes, **options):
        table = pd.DataFrame({"length_cm": CM, "mature": 1 * (CM > 30), "sexo": codes * 100})
        return np.isfinite(read_aged_fish(table, AgedOptions(**options)).mature).sum()

    assert staged(["Macho", "H"]) == staged([1, 2], male="1") == 100
    assert staged([1, 2], male="none") == 200
    with pytest.raises(lw.InputError, match="--male"):
        staged([1, 2])


def test_an_age_length_key_may_have_its_ages_across():
    key = pd.DataFrame(
        {
            "length_cm": [20, 25, 30, 35],
            "age1": [4, 1, 0, 0],
            "age2": [0, 3, 2, 0],
            "age3": [0, 0, 5, 6],
        }
    )
    fish = read_aged_fish(key, AgedOptions(bins="lower"))
    assert pd.Series(fish.length).groupby(fish.age).mean().tolist() == pytest.approx(
        [235, 295, 3875 / 11]
    )


@pytest.mark.parametrize(
    ("dates", "months"),
    [
        (["2020.04", "2020.12", "2020.54"], [0.48, 1.44, 6.48]),
        (["2020.04", "2020.1", "2020.12"], [3.5, 9.5, 11.5]),
        (["15-ene-2020", "15 de abril de 2020", "15/dic/20"], [0.5, 3.5, 11.5]),
        (["fev 2020", "set-20", "2020-Out"], [1.5, 8.5, 9.5]),
        (["15 ao\u00fbt 2020", "Wed, Jan 15, 2020", "2020-03-15 08:30"], [7.5, 0.5, 2.5]),
        (["15/01/2020", "01/02/20", "20200315", "2020 Q2"], [0.5, 1, 2.5, 4.5]),
    ],
)
def test_a_column_of_dates_is_read_as_meant(dates, months):
    assert 12 * (decimal_years(dates, None, "it") - 2020) == pytest.approx(months, abs=0.1)


@pytest.mark.parametrize("dates", [["01-xyz-2020"], ["13/01/2020", "01/13/2020"]])
def test_dates_with_no_one_reading_are_refused(dates):
    with pytest.raises(lw.InputError, match="not a date"):
        decimal_years(dates, None, "it")


def test_a_raising_factor_is_the_ratio_of_two_weights():
    hauls = {"catch_kg": [10, 90], "sample_weight_g": [10_000, 10_000], "length_mm": [200, 400]}
    table = pd.DataFrame(hauls).loc[[0, 1] * 30]
    assert (
        mean_of(table) == mean_of(table, raising="catch_kg/sample_weight_g") == pytest.approx(380)
    )
    assert mean_of(table, raising="none") == 300


def test_a_row_of_units_joins_its_header():
    text = "species,length,weight\n,(cm),g\n" + "".join(
        f"Gadus morhua,{x},{x**3 / 100}\n" for x in CM
    )
    assert mean_of(held(text)) == pytest.approx(10 * CM.mean())


@pytest.mark.parametrize("name", ["from_arrow.rds", "ascii.rds", "zstd.rds"])
def test_r_data_as_r_saves_it(name):
    assert mean_of(CASES / name) == pytest.approx(351.42, abs=0.01)


def test_missing_lengths_in_r_data_raise_no_numpy_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        assert lw.read_lengths(CASES / "r_missing_length.rda").to_dataframe()["count"].sum() == 118


@pytest.mark.parametrize(
    ("name", "kind", "years", "total"),
    [
        ("dlm_slots.csv", "catch", (2008, 2019), 1283.5),
        ("dlm_slots.csv", "index", (2012, 2019), 7.53),
        ("spict_inp.rda", "catch", (2001, 2014), 909.4),
        ("spict_inp.rda", "index", (2006, 2014), 10.87),
    ],
)
def test_series_of_other_tools(name, kind, years, total):
    series = lw.read_series(CASES / name, kind)
    assert (series.year.min(), series.year.max()) == years
    assert series[kind].sum() == pytest.approx(total)


def test_dlmtools_catch_at_length():
    wanted = np.average([225, 275, 325, 375, 425], weights=[4, 31, 52, 20, 6])
    assert mean_of(CASES / "dlm_slots.csv", unit="cm") == pytest.approx(wanted)


def test_a_year_of_closure_is_no_change_of_unit():
    catch = dict(enumerate([900, 950, 1000, 30, 980, 940, 1010], 2010))
    assert lw.read_series(catch, "catch").attrs["warnings"] == []
    with pytest.raises(lw.InputError, match="change of unit"):
        lw.read_series(catch | {2013: 0.95}, "catch")


def synthesis_file(months=12, second_fleet=3, discards="0"):
    """Eight steps from 2001, of a fishery that keeps 100 t in each, with no index."""
    catches = "".join(
        f"{year} 1 {fleet} 100 0.05\n" for year in range(2001, 2009) for fleet in (1, 2)
    )
    bycatch = "2 1 1 2001 2008 0\n" * (second_fleet == 2)
    lengths = "".join(f"{year} 7 1 0 0 100 {year - 1990} 30 20 10\n" for year in (1995, 2001, 2008))
    return held(
        f"#V3.30\n2001\n2008\n1\n{months}\n2\n1\n1\n20\n1\n2\n1 -1 1 1 0 boats\n"
        f"{second_fleet} -1 1 1 0 other\n{bycatch}{catches}-9999 0 0 0 0\n1 1 0 0\n2 1 0 0\n"
        f"-9999 1 1 1 1\n{discards}\n0\n4\n20 25 30 35\n{lengths}-9999 0 0 0 0 0 0 0 0 0\n",
        "data.ss",
    )


@pytest.mark.parametrize(("unit", "amounts"), [(1, (10, 30)), (2, (1 / 11, 3 / 13))])
def test_stock_synthesis_discards_are_dead_catch(unit, amounts):
    discards = f"1\n1 {unit} 0\n2004 7 1 {amounts[0]} 0.2\n2006 7 1 {amounts[1]} 0.2\n-9999 0 0 0 0"
    series = lw.read_series(synthesis_file(discards=discards), "catch")
    assert series["catch"].tolist() == pytest.approx([100, 100, 100, 110, 120, 130, 130, 130])
    assert [x["code"] for x in series.attrs["warning_details"]] == ["discards"]


def test_stock_synthesis_bycatch_quarters_and_early_lengths():
    series = lw.read_series(synthesis_file(second_fleet=2), "catch")
    assert series["catch"].sum() == 800
    assert [x["code"] for x in series.attrs["warning_details"]] == ["partial-catch"]
    assert lw.read_series(synthesis_file(months=3), "catch")["catch"].tolist() == [400, 400]
    for months, years in {12: {2001, 2008}, 3: {2001, 2002}}.items():
        assert set(lw.read_lengths(synthesis_file(months)).to_dataframe()["year"]) == years
    with pytest.raises(lw.InputError, match="no rows") as refusal:
        lw.read_series(synthesis_file(), "index")
    assert refusal.value.code == "too-few-data"


def test_a_trait_table_may_name_its_mean_temperature_in_any_way():
    table = pd.read_csv(io.StringIO("species,linf_cm,k,sstmean\nLutjanus gibbus,40,0.3,27.5"))
    assert lw.read_studies(table)["sst_c"].tolist() == [27.5]
    with pytest.raises(lw.InputError, match="codes 1"):
        lw.read_studies(table.assign(sex=1))


def test_an_accepted_species_is_offered_no_other_name():
    table = pd.DataFrame(
        {
            "species": [
                "Sebastes serranoides",
                "Sebastes semicinctus",
                "Sebastes rubrivinctus",
                "Sebastes nigrocinctus",
            ],
            "linf_mm": 400,
            "k": 0.2,
        }
    )
    assert "spelling" not in " ".join(lw.read_studies(table).attrs["warnings"])
    assert "spelling" in " ".join(
        lw.read_studies(table.replace("Sebastes serranoides", "Sebastes serranoidez")).attrs[
            "warnings"
        ]
    )
