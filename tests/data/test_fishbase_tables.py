"""From FishBase's tables to a trait table. The small release here is made up."""

import json

import numpy as np
import pandas as pd
import pytest

import lengthwise as lw

from tests.helpers import reference
from tests.simulators.fishbase import write_release

CURVE = {"Loo": 50.0, "K": 0.2}
SPECIES = [
    ("Sparus aurata", "Sparidae", "Eupercaria/misc", "Teleostei", 70.0),
    ("Scarus exemplum", "Labridae", "Eupercaria/misc", "Teleostei", 70.0),
    ("Myxine exemplum", "Myxinidae", "Myxiniformes", "Myxini", 70.0),
]


def release(folder, growth=(CURVE,), maxima=({},), maturity=({},)):
    return write_release(
        folder,
        SPECIES,
        popgrowth=growth,
        popchar=maxima,
        maturity=maturity,
        synonyms=[
            (1, "Chrysophrys aurata", "synonym"),
            (1, "Sparus dubius", "synonym"),
            (2, "Sparus dubius", "synonym"),
            (1, "Pagrus auratus", "misapplied name"),
        ],
        popll=[(1, "TL", "FL", 0.0, 1.1), (1, "SL", "TL", 0.0, 0.8), (1, "FL", "TL", 0.0, 1.3)],
    )


@pytest.mark.parametrize(("kind", "linf"), [("TL", 500), ("FL", 550), ("SL", 625)])
def test_lengths_become_total_length_in_mm(tmp_path, kind, linf):
    table = lw.read_fishbase(release(tmp_path, [CURVE | {"Type": kind}]))
    assert table["linf_mm"][0] == pytest.approx(linf)
    assert (table["taxon"][0], table["record_length_mm"][0]) == ("Sparidae", 700)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"Data": "Lmax tmax"}, "derived from Lmax"),
        ({"MethodGrowth": "K=3/tmax & Linf=Lmax"}, "derived from Lmax"),
        ({"Comment": "Linf set equal to Lmax."}, "derived from Lmax"),
        ({"GrowthEnviron": "captivity"}, "captive"),
        ({"Auxim": "doubtful"}, "doubtful"),
        ({"Type": None}, "length type is not stated"),
        ({"Type": "FL", "SpecCode": 2}, "no ratio"),
        ({"Loo": 500.0}, "far from the species' record"),
        ({"K": 0.0}, "k is not from"),
        ({"SpecCode": 3}, "not a bony fish"),
        ({"SpecCode": 9}, "no accepted species"),
        ({"K": 0.3, "ref": 2}, "repeats"),
    ],
    ids=str,
)
def test_each_exclusion_keeps_its_row_and_reason(tmp_path, change, reason):
    table = lw.read_fishbase(release(tmp_path, [CURVE | {"K": 0.3}, CURVE | change]))
    curves = table[table["table"] == "popgrowth"].set_index("id")
    assert (curves["k"][0], curves["left_out"][0]) == (0.3, "")
    assert reason in curves["left_out"][1]
    assert curves.loc[1, ["linf_mm", "k"]].isna().all()


def test_values_join_only_the_curve_of_their_reference_sex_and_place(tmp_path):
    growth = [
        CURVE | {"Sex": "female", "tmax": 30.0, "tmaxRef": 7.0},
        CURVE | {"Sex": "male", "K": 0.3, "tmax": 9.0},
        CURVE | {"Sex": "female", "K": 0.4, "Locality": "A cape"},
        CURVE | {"ref": 1, "DataSourceRef": 5.0, "K": 0.5},  # a compilation, citing another
    ]
    maxima = [{"Sex": "female", "Lmax": 52.0}, {"ref": 5, "Lmax": 48.0, "LmaxQuality": -1}]
    maturity = [{"Sex": "Female", "Lm": 30.0, "Type1": "FL"}, {"ref": 5, "Sex": "male", "Lm": 20.0}]
    table = lw.read_fishbase(release(tmp_path, growth, maxima, maturity))
    found = table.dropna(subset="k").set_index("k")[["lmax_mm", "amax", "lmat_mm"]].sort_index()
    np.testing.assert_allclose(found.fillna(0), [[520, 0, 330], [0, 9, 0], [0, 0, 0], [0, 0, 0]])
    alone = table[table["k"].isna()].set_index("reference")
    assert alone["amax"].dropna().to_dict() == {"FishBase 7": 30}
    assert alone["lmat_mm"].dropna().to_dict() == {"FishBase 5": 200}


def test_families_are_the_papers(tmp_path):
    table = lw.read_fishbase(release(tmp_path, [CURVE | {"SpecCode": 2}]))
    assert table["taxon"][0] == "Scaridae"


@pytest.mark.parametrize("name", ["popgrowth", "popll", "estimate", "families"])
def test_a_missing_table_is_named(tmp_path, name):
    (release(tmp_path) / f"{name}.parquet").unlink()
    with pytest.raises(lw.InputError, match=rf"lacks {name}\.parquet\. In R"):
        lw.read_fishbase(tmp_path)


def test_a_missing_column_or_damaged_table_is_named(tmp_path):
    path = release(tmp_path) / "popgrowth.parquet"
    pd.read_parquet(path).drop(columns="Loo").to_parquet(path)
    with pytest.raises(lw.InputError, match="popgrowth lacks the column Loo"):
        lw.read_fishbase(tmp_path)
    path.write_text("<html>Not found</html>")
    with pytest.raises(lw.InputError, match="popgrowth cannot be read"):
        lw.read_fishbase(tmp_path)
    with pytest.raises(lw.InputError, match="no folder"):
        lw.read_fishbase(path)


def test_the_command_writes_the_trait_table(cli, tmp_path):
    out = tmp_path / "studies.csv"
    code, text, _ = cli("refit", "--fishbase", release(tmp_path), "--out", out, "--json")
    assert (code, json.loads(text)["usable_rows"]) == (0, 1)
    assert pd.read_csv(out)["linf_mm"][0] == 500


def test_a_synonym_is_followed_only_where_it_is_certain(tmp_path):
    prior = lw.life_history("chrysophrys_aurata", fishbase=release(tmp_path), draws=100)
    assert (prior.inputs["taxon"], prior.inputs["record_length"]) == ("Sparus aurata", 700)
    for name in ("Sparus dubius", "Pagrus auratus"):
        prior = lw.life_history(name, 500, fishbase=tmp_path, draws=100)
        assert prior.inputs["taxon"] == name
        assert "nothing was taken" in prior.inputs["notes"]


def test_assess_and_batch_say_what_they_took(cli, tmp_path):
    fish = pd.DataFrame({"FL_cm": 20 + np.random.default_rng(1).gamma(3, 4, 300)})
    fish.to_csv(bare := tmp_path / "bare.csv", index=False)
    fish.assign(species="Chrysophrys aurata").to_csv(named := tmp_path / "named.csv", index=False)
    shared = "--fishbase", release(tmp_path), "--draws", 200, "--seed", 1
    code, text, _ = cli("assess", "Chrysophrys aurata", "--lengths", bare, "--details", *shared)
    assert (code, cli("batch", named, "--out", tmp_path / "out", *shared)[0]) == (0, 0)
    for said in (text, (tmp_path / "out" / "report.html").read_text()):
        said = " ".join(said.split())
        for words in (
            "measurements of Sparus aurata",
            "700 mm",
            "family Sparidae",
            "non-commercial",
        ):
            assert words in said
    assert "Give --tl-ratio" in cli("assess", "Scaridae", "--lengths", bare, *shared)[2]


def test_the_real_release_is_read():
    """FishBase's own conversions to total length are an independent check of ours."""
    table = lw.read_fishbase(folder := reference("fishbase"))
    theirs = pd.read_parquet(folder / "popgrowth.parquet").set_index("AutoCtr")
    curves = table.dropna(subset="k").set_index("id")
    assert len(curves) > 6000
    assert set(table.loc[table["table"] == "popgrowth", "id"]) == set(theirs.index)
    assert not theirs.loc[curves.index, "Data"].fillna("").str.contains("Lmax").any()
    converted = theirs[theirs["Type"].eq("SL")]["TLinfinity"]
    assert (curves["linf_mm"] / 10 / converted - 1).abs().median() < 0.02
    blank = table[["lmax_mm", "linf_mm", "amax", "lmat_mm"]].isna().all(axis=1)
    assert (table.loc[blank, "left_out"] != "").all()
