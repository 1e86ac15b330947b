"""Raising factors, length codes and the layouts of ICES DATRAS and Reef Life Survey."""

import zipfile

import numpy as np
import pandas as pd
import pytest

import lengthwise as lw

from tests.helpers import FIXTURES

CASES = FIXTURES / "cases"
CM = np.round(20 + np.random.default_rng(2).gamma(3, 4, 400))
EXCHANGE = """RecordType,Country,Ship,StNo,HaulNo,Year,HaulDur,HaulVal,DataType
HH,AA,S1,1,1,2020,30,V,R
HH,AA,S1,2,2,2020,30,V,C
HH,AA,S1,3,3,2020,30,I,R
RecordType,Country,Ship,StNo,HaulNo,Year,SpecCode,TotalNo,SubFactor,LngtCode,LngtClass,HLNoAtLngt
HL,AA,S1,1,1,2020,126436,12,4,1,30,2
HL,AA,S1,1,1,2020,126436,12,4,1,41,1
HL,AA,S1,2,2,2020,126436,8,1,0,255,6
HL,AA,S1,2,2,2020,126436,8,1,.,282,2
HL,AA,S1,2,2,2020,126417,2,1,0,120,2
HL,AA,S1,3,3,2020,126436,9,1,1,55,9
RecordType,Country,Ship,StNo,HaulNo,Year,SpecCode,LngtCode,LngtClass,Age,CANoAtLngt
CA,AA,S1,1,1,2020,126436,1,30,2,1
CA,AA,S1,2,2,2020,126436,0,255,1,3
"""
# The first haul is raised fourfold, the second's counts are per hour, and the third is invalid.
CAUGHT = {305: 8, 415: 4, 257.5: 3, 282.5: 1}


def shares(source, *species, **options):
    fish = lw.read_lengths(source, *species, **options).to_dataframe()
    return (fish.groupby("length")["count"].sum() / fish["count"].sum()).to_dict()


def mean_length(source, **options):
    return sum(length * share for length, share in shares(source, **options).items())


def codes(source, **options):
    return {warning.code for warning in lw.read_lengths(source, **options).estimate(200).warnings}


@pytest.mark.parametrize("is_zipped", [False, True])
def test_an_exchange_file_gives_the_catch_of_its_valid_hauls(tmp_path, is_zipped):
    (path := tmp_path / "exchange.csv").write_text(EXCHANGE)
    if is_zipped:
        with zipfile.ZipFile(path := tmp_path / "exchange.zip", "w") as archive:
            archive.writestr("exchange.csv", EXCHANGE)
            archive.writestr("Disclaimer.txt", "Cite the survey.")
    assert shares(path, "126436") == pytest.approx({x: n / 16 for x, n in CAUGHT.items()})
    assert shares(path, sheet="CA") == pytest.approx({305: 0.25, 257.5: 0.75})


def with_reversed_columns(text):
    return "\n".join(",".join(line.split(",")[::-1]) for line in text.splitlines())


@pytest.mark.parametrize(
    "saved",
    [
        EXCHANGE.replace("\n", "\r").encode(),
        EXCHANGE.replace("\n", "\r\n").encode("utf-16"),
        f"sep=,\n{EXCHANGE}".encode(),
        f"Cod of the North Sea, 2020\n\n{EXCHANGE}".encode(),
        EXCHANGE.replace(",", " ; ").encode(),
        EXCHANGE.replace("RecordType", "Record type").replace("LngtCode", "Lngt code").encode(),
        EXCHANGE.upper().encode(),
        EXCHANGE.replace("StNo,HaulNo", "STNO,HAULNO", 1).encode(),
        with_reversed_columns(EXCHANGE).encode(),
    ],
    ids=[
        "Mac",
        "UTF-16",
        "sep",
        "title",
        "spaces",
        "words",
        "capitals",
        "unlike headers",
        "reversed",
    ],
)
def test_an_exchange_file_keeps_its_hauls_however_it_was_saved(tmp_path, saved):
    (path := tmp_path / "exchange.csv").write_bytes(saved)
    assert shares(path, "126436") == pytest.approx({x: n / 16 for x, n in CAUGHT.items()})


def test_exports_that_were_joined_under_one_header_are_one_table(tmp_path):
    header = "length_cm,RecordType\n"
    (path := tmp_path / "joined.csv").write_text(f"{header}30,port\n{header}40,sea\n")
    assert shares(path) == {300: 0.5, 400: 0.5}


def test_lengths_whose_haul_has_no_record_are_named(cli, tmp_path):
    (path := tmp_path / "exchange.csv").write_text(EXCHANGE)
    assert "match no HH" not in cli("inspect", path)[1]
    path.write_text(EXCHANGE.replace("HH,AA,S1,2,2", "HH,AA,S2,2,2"))
    assert "3 rows match no HH record" in cli("inspect", path)[1]


def test_an_unknown_length_code_is_refused_with_its_row(tmp_path):
    (path := tmp_path / "exchange.csv").write_text(EXCHANGE.replace(",4,1,41,", ",4,7,41,"))
    with pytest.raises(lw.InputError, match=r"7.*no length code"):
        lw.read_lengths(path, "126436")


def test_raising_changes_the_shares_and_adds_no_precision():
    factors = np.where(np.arange(400) % 2 & (CM < 32), 7.0, 1.0)
    table = pd.DataFrame({"length_cm": CM, "count": 1, "Raising factor": factors})
    assert mean_length(table) == pytest.approx(10 * np.average(CM, weights=factors))
    assert mean_length(table, raising="none") == pytest.approx(10 * CM.mean())
    worth = lw.read_lengths(table).to_dataframe()["count"].sum()
    assert worth == pytest.approx(factors.sum() ** 2 / np.sum(factors**2))


def test_counts_are_not_raised_twice():
    factors = np.where(CM < 32, 7.3, 1.0)
    table = pd.DataFrame({"length_cm": CM, "count": factors, "SubFactor": factors})
    assert mean_length(table) == pytest.approx(10 * np.average(CM, weights=factors))


def test_a_factor_under_another_name_is_warned_of():
    factors = np.repeat([1, 3, 1, 6.5], 100)
    table = pd.DataFrame({"length_cm": CM, "count": 1, "RF": factors})
    assert "not-raised" in codes(table)
    assert "not-raised" not in codes(table, raising="RF") | codes(table, raising="none")
    assert mean_length(table, raising="RF") == pytest.approx(10 * np.average(CM, weights=factors))


def test_uneven_classes_meet_halfway_between_their_labels():
    labels = np.array([2.5, 5, 7.5, 10, 12.5, 15, 20, 25, 30, 35, 40, 50, 62.5])
    table = pd.DataFrame({"length_cm": labels, "count": np.arange(30, 17, -1)})
    for edge in (175, 225, 450):
        found = lw.read_lengths(table, bins="mid").estimate(edge)
        above = table[10 * labels > edge]
        assert found.lc == edge
        assert found.mean_length == pytest.approx(
            10 * np.average(above["length_cm"], weights=above["count"])
        )


@pytest.mark.parametrize("label", ["about 25", "25?", "#DIV/0!", ""])
def test_a_size_class_whose_label_is_unreadable_is_warned_of(tmp_path, label):
    sheet = "Site,15,20,{},30,35,40,Total\nA,4,9,14,6,3,1,37\nB,2,8,11,9,5,2,37\n"
    (path := tmp_path / "sheet.csv").write_text(sheet.format(25))
    assert "unused-column" not in codes(path, unit="cm", bins="lower")
    path.write_text(sheet.format(label))
    assert "unused-column" in codes(path, unit="cm", bins="lower")


def test_a_reef_life_survey_sheet_is_read(tmp_path):
    named = ["ID", "Diver", "Site No.", "Method", "Species", "Total", "Inverts"]
    rows = [
        [*named, 2.5, 5, 7.5, 10, 12.5, 15, 20],
        [*[None] * 7, 0.5, 1, 1.5, 2, 2.5, 3, 3.5],
        [1, "AB", "S1", 1, "Lutjanus gibbus", 5, 0, None, None, None, 2, None, 3, None],
        [2, "AB", "S1", 2, "Diadema setosum", 9, 9, *[None] * 7],
        [3, "CD", "S2", 1, "Lutjanus gibbus", 5, 0, None, None, None, None, None, 1, 4],
    ]
    with pd.ExcelWriter(path := tmp_path / "survey.xlsx") as book:
        pd.DataFrame({"site": [1, 2]}).to_excel(book, sheet_name="SITES")
        pd.DataFrame(rows).to_excel(book, sheet_name="DATA", header=False, index=False)
    assert shares(path, "Lutjanus gibbus") == pytest.approx({100: 0.2, 150: 0.4, 200: 0.4})


def test_mixed_units_are_refused_unless_the_user_vouches_for_them():
    table = pd.DataFrame({"length_mm": np.r_[CM[:99], 10 * CM]})
    with pytest.raises(lw.InputError, match="mix cm and mm"):
        lw.read_lengths(table)
    assert "mixed-units" in codes(table, outliers="keep")


def test_a_large_species_is_screened_among_its_own_kind(cli, tmp_path):
    names = ["Scarus psittacus"] * 400 + ["Bolbometopon muricatum"] * 3
    fish = pd.DataFrame({"species": names, "length_cm": np.r_[CM / 2, 95, 102, 110]})
    fish.to_csv(path := tmp_path / "fish.csv", index=False)
    assert "Impossible" not in "".join(cli("inspect", path)[1:])
    fish.assign(species="Scarus psittacus").to_csv(path, index=False)
    assert "Impossible" in "".join(cli("inspect", path)[1:])


@pytest.mark.parametrize(
    ("name", "options", "lc", "mean"),
    [
        ("raising_subfactor", {"column": "length_mm"}, 175, 223.35),
        ("replicate_number", {"count": "none"}, 220, 274.3),
    ],
)
def test_the_cases_give_their_right_values(name, options, lc, mean):
    found = lw.read_lengths(CASES / f"{name}.csv", **options).estimate(lc)
    assert found.mean_length == pytest.approx(mean, abs=0.01)


@pytest.mark.parametrize(("tiny", "code"), [(4, "doubtful-unit"), (40, "mixed-units")])
def test_a_few_tiny_fish_are_named_but_are_no_mix_of_units(tiny, code):
    lengths = np.r_[np.resize([30, 40, 50], tiny), np.linspace(250, 550, 2000)]
    found = codes(pd.DataFrame({"length_mm": lengths}))
    assert set(found) & {"doubtful-unit", "mixed-units"} == {code}
